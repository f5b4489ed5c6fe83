"""Plots of a sweep's sensitivity, of a search, and of the trade between objectives."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from spn.net.errors import Error
from spn.studies.family import Point, describe, label
from spn.studies.policies import Front, Policy
from spn.studies.quantities import Key, find_keys
from spn.studies.sweeping import Sweep
from spn.views import figures
from spn.views.wording import visible

_MOST_LINES, _MOST_PANELS, _DEFAULT_ROWS, _MOST_LABELS = 8, 48, 3, 8
_DODGE = 0.4  # of the gap between two categories, that their lines are spread over
_LEGEND_LETTERS = 115  # that fit across a figure
_MARKERS = "os^DvP<X"
_WORDS = {
    "cost": "{}",
    "time_average": "{}, time average",
    "firings": "firings of {}",
    "waiting_time": "{}, mean",
}


class _Scale:
    """Where the points lie along one name. Text, True and False are categories, set evenly."""

    def __init__(self, points: Sequence[Point], name: str) -> None:
        self.name, values = name, [point[name] for point in points]
        self._distinct = {value: at for at, value in enumerate(dict.fromkeys(values))}
        self.count = len(self._distinct)
        self.is_number = not any(isinstance(value, (str, bool)) for value in values)
        self.spots = np.array(values if self.is_number else [self._distinct[x] for x in values])

    def mark(self, axes: Axes) -> None:
        if not self.is_number:
            words = [visible(label(value)) for value in self._distinct]
            axes.set_xticks(range(self.count), words, rotation=30 * (len("".join(words)) > 30))
            axes.set_xlim(-0.5, self.count - 0.5)
            for text, word in zip(axes.get_xticklabels(), words, strict=False):
                figures.write_literally(text, word)
        elif not (self.spots % 1).any() and self.count > 1:
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _keys(known: list[Key], names: Any) -> list[Key]:
    if not (keys := find_keys(known, names)):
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
    usual = sweep._usual_keys()[: 1 if ax else _DEFAULT_ROWS]
    keys = usual if names is None else _keys(sweep._keys, names)
    scales = [_Scale(sweep.points, name) for name in sweep.points[0]]
    first, lines = (
        max(scales, key=lambda x: (x.is_number and x.count > 1, x.count)),
        defaultdict(list),
    )
    for at, point in enumerate(sweep.points):
        lines[describe({name: x for name, x in point.items() if name != first.name})].append(at)
    lined = len(scales) == 1 or (sweep.is_grid and len(lines) <= _MOST_LINES)
    columns = [first] if lined else scales
    panels = _panels(len(keys), len(columns), ax, saving)
    for row, key in zip(panels, keys, strict=True):
        found = _bounds(sweep.estimates(key), level)
        for axes, scale in zip(row, columns, strict=True):
            if lined:
                drawn = _draw_lines(axes, scale, found, lines)
            else:
                _draw_points(axes, scale, found)
            _finish(axes, scale, key, own=ax is None)
            if len(keys) > 1:  # or a long name runs into that of the next row
                axes.yaxis.label.set_fontsize("small")
    if lined and len(lines) > 1:
        _legend(panels[0][0], drawn, list(lines), own=ax is None)
    return panels[0][0]


def candidates(policy: Policy, ax: Axes | None, saving: bool) -> Axes:
    """The objective of each candidate against each name, as the search's own runs saw it."""
    search = policy._search
    means, kept = search.means[:, 0], np.array(search.kept)
    chosen = np.array([point == policy.parameters for point in search.points])
    kinds: list[tuple[str, Any, Any]] = [
        ("breaks a limit, or is near one", ~kept, {"marker": "x", "color": "0.6"}),
        ("keeps the limits" if search.limits else "tried", kept, {"marker": "o"}),
        ("chosen", chosen, {"marker": "*", "markersize": 13, "color": figures.pen(3, 0)["color"]}),
    ]
    [row] = _panels(1, len(policy.parameters), ax, saving)
    for axes, name in zip(row, policy.parameters, strict=True):
        scale = _Scale(search.points, name)
        for words, which, look in (kind for kind in kinds if kind[1].any()):
            pen = figures.pen(0, 0) | {"linestyle": "none", "markersize": 4} | look
            axes.plot(scale.spots[which], means[which], label=words, **pen)
        _finish(axes, scale, next(iter(search.signs)), own=ax is None)
    drawn, labels = row[0].get_legend_handles_labels()
    _legend(row[0], drawn, labels, own=ax is None)
    return row[0]


def _legend(axes: Axes, drawn: Any, labels: list[str], own: bool) -> None:
    """Above a figure of its own, where it hides no line."""
    look: Any = {"frameon": False, "fontsize": "small"}
    if own:
        across = _LEGEND_LETTERS // (max(map(len, labels)) + 8)
        look |= {"loc": "outside upper center", "ncols": max(across, 1)}
    key = (axes.figure if own else axes).legend(drawn, ["?"] * len(drawn), **look)
    for text, words in zip(key.get_texts(), labels, strict=True):
        figures.write_literally(text, words)


def _finish(axes: Axes, scale: _Scale, key: Key, own: bool) -> None:
    scale.mark(axes)
    _label(axes, scale.name, _title(key))
    if own:
        axes.label_outer()
        axes.figure.align_ylabels()


def _panels(rows: int, columns: int, ax: Axes | None, saving: bool) -> Any:
    if rows * columns > (1 if ax else _MOST_PANELS):
        advice = "leave out ax=" if ax else "plot from to_frame()"
        raise Error(f"this plot needs {rows * columns} panels; give fewer names, or {advice}")
    if ax:
        return [[ax]]
    figure = figures.new_figure(saving)
    figure.set_size_inches(max(6.8, 2.4 * columns), max(3.8, 2.3 * rows))
    return figure.subplots(rows, columns, sharex="col", sharey="row", squeeze=False)


def _draw_lines(axes: Axes, scale: _Scale, found: Any, lines: dict[str, list[int]]) -> list[Any]:
    across, drawn = scale.spots, []
    for number, points in enumerate(lines.values()):
        order, pen = sorted(points, key=across.__getitem__), figures.pen(number, number)
        mean, low, high = found[:, order]
        if not scale.is_number:  # nothing lies between categories, so no line joins them
            spots = across[order] + _DODGE * ((number + 0.5) / len(lines) - 0.5)
            axes.vlines(spots, low, high, color=pen["color"], linewidth=1)
            drawn += axes.plot(spots, mean, _MARKERS[number], markersize=5, color=pen["color"])
            continue
        shade = {"color": pen["color"], "alpha": figures.BAND_OPACITY, "linewidth": 0}
        axes.fill_between(across[order], low, high, **shade)
        drawn += axes.plot(across[order], mean, marker="o", markersize=3, **pen)
    return drawn


def _draw_points(axes: Axes, scale: _Scale, found: Any) -> None:
    from scipy.stats import spearmanr

    known = ~np.isnan(found[0])
    across, found, colour = scale.spots[known], found[:, known], figures.pen(0, 0)["color"]
    axes.vlines(across, found[1], found[2], color=colour, alpha=0.4, linewidth=1)
    axes.plot(across, found[0], "o", color=colour, markersize=3)
    if scale.is_number and np.ptp(across) > 0 and np.ptp(found[0]) > 0:
        rank = spearmanr(across, found[0]).statistic
        axes.set_title(f"rank correlation {rank:+.2f}", fontsize="small", color="0.3")


def trade_off(front: Front, names: Any, level: float, ax: Axes | None, saving: bool) -> Axes:
    """The first quantity goes up. Bars are the intervals from the fresh runs."""
    keys = front._objectives[:2] if names is None else _keys(front[0]._search.keys, names)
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
