"""Plots of a sweep's sensitivity, and of the trade between objectives."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from spn.net.checks import several
from spn.net.errors import Error
from spn.studies.points import describe
from spn.studies.policies import Front
from spn.studies.quantities import Key, find_key, keys_of
from spn.studies.sweeping import Sweep
from spn.views import figures

_MOST_LINES, _MOST_PANELS, _DEFAULT_ROWS, _MOST_LABELS = 8, 48, 3, 8
_WORDS = {"cost": "{}", "time_average": "{}, time average", "firings": "firings of {}"}


def _keys(known: list[Key], names: Any) -> list[Key]:
    single = isinstance(names, tuple) and names in known
    if not (keys := [find_key(known, name) for name in ([names] if single else several(names))]):
        raise Error("names is empty; give a cost, a place, a measure or a transition")
    return keys


def _label(axes: Axes, across: str, up: str) -> None:
    figures.write_literally(axes.set_xlabel("?"), across)
    figures.write_literally(axes.set_ylabel("?"), up)
    figures.style(axes)


def _title(key: Key) -> str:
    return _WORDS[key[0]].format(key[1])


def _bounds(estimates: list[Any], level: float) -> Any:
    return np.transpose([(each.mean, *each.interval(level)) for each in estimates])


def sensitivity(sweep: Sweep, names: Any, level: float, ax: Axes | None, saving: bool) -> Axes:
    """A row for each quantity. A small grid gets lines, and any other a column a parameter."""
    net, known = sweep.net, keys_of(sweep.net)
    usual = [key for key in known if key[0] == "cost" or key[1] in net.measures] or known
    keys = usual[: 1 if ax else _DEFAULT_ROWS] if names is None else _keys(known, names)
    values = {name: np.array([point[name] for point in sweep.points]) for name in sweep.points[0]}
    first, lines = max(values, key=lambda name: len(set(values[name]))), defaultdict(list)
    for at, point in enumerate(sweep.points):
        lines[describe({name: x for name, x in point.items() if name != first})].append(at)
    lined = len(values) == 1 or (sweep.is_grid and len(lines) <= _MOST_LINES)
    columns = [first] if lined else list(values)
    panels = _panels(len(keys), len(columns), ax, saving)
    for row, key in zip(panels, keys, strict=True):
        found = _bounds(sweep.estimates(key), level)
        for axes, name in zip(row, columns, strict=True):
            if lined:
                _draw_lines(axes, values[name], found, lines, legend=axes is panels[0][0])
            else:
                _draw_points(axes, values[name], found)
            _label(axes, name, _title(key))
            if ax is None:
                axes.label_outer()
    return panels[0][0]


def _panels(rows: int, columns: int, ax: Axes | None, saving: bool) -> Any:
    if rows * columns > (1 if ax else _MOST_PANELS):
        advice = "leave out ax=" if ax else "plot from to_frame()"
        raise Error(f"this plot needs {rows * columns} panels; give fewer names, or {advice}")
    if ax:
        return [[ax]]
    figure = figures.new_figure(saving)
    figure.set_size_inches(max(6.8, 2.4 * columns), max(3.8, 2.3 * rows))
    return figure.subplots(rows, columns, sharex="col", sharey="row", squeeze=False)


def _draw_lines(
    axes: Axes, across: Any, found: Any, lines: dict[str, list[int]], legend: bool
) -> None:
    drawn = []
    for number, points in enumerate(lines.values()):
        order, pen = sorted(points, key=across.__getitem__), figures.pen(number, number)
        mean, low, high = found[:, order]
        shade = {"color": pen["color"], "alpha": figures.BAND_OPACITY, "linewidth": 0}
        axes.fill_between(across[order], low, high, **shade)
        drawn += axes.plot(across[order], mean, marker="o", markersize=3, **pen)
    if legend and len(lines) > 1:
        key = axes.legend(drawn, ["?"] * len(drawn), frameon=False, fontsize="small")
        for text, words in zip(key.get_texts(), lines, strict=True):
            figures.write_literally(text, words)


def _draw_points(axes: Axes, across: Any, found: Any) -> None:
    from scipy.stats import spearmanr

    colour = figures.pen(0, 0)["color"]
    axes.vlines(across, found[1], found[2], color=colour, alpha=0.4, linewidth=1)
    axes.plot(across, found[0], "o", color=colour, markersize=3)
    if np.ptp(across) > 0 and np.ptp(found[0]) > 0:
        rank = spearmanr(across, found[0]).statistic
        axes.set_title(f"rank correlation {rank:+.2f}", fontsize="small", color="0.3")


def trade_off(front: Front, names: Any, level: float, ax: Axes | None, saving: bool) -> Axes:
    """The first quantity goes up. Bars are the intervals from the fresh runs."""
    keys = front._objectives[:2] if names is None else _keys(keys_of(front[0].result.net), names)
    if len(keys) != 2:
        raise Error("a front is plotted for two quantities; give two names")
    up, across = (_bounds([policy.estimate(key) for policy in front], level) for key in keys)
    axes, pen = ax or figures.new_figure(saving).add_subplot(), figures.pen(0, 0)
    tall, wide = (np.abs(each[1:] - each[0]) for each in (up, across))
    axes.errorbar(
        across[0], up[0], tall, wide, fmt="o", markersize=4, color=pen["color"], elinewidth=1
    )
    spots = np.transpose([x[0] / (np.ptp(x[0]) or 1) for x in (across, up)])
    labelled: list[int] = []
    for at, policy in enumerate(front):
        if all(abs(spots[at, 1] - spots[other, 1]) > 0.5 / _MOST_LABELS for other in labelled):
            labelled.append(at)
            place: Any = {"xytext": (7, 3), "textcoords": "offset points", "fontsize": 7}
            text = axes.annotate("?", (across[0][at], up[0][at]), color="0.3", **place)
            figures.write_literally(text, describe(policy.parameters))
    _label(axes, _title(keys[1]), _title(keys[0]))
    return axes
