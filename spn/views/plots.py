"""Plotting means over time, with their confidence bands."""

from __future__ import annotations

import math
import os
import textwrap
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spn.net.errors import Error, listing
from spn.net.files import write_atomically
from spn.studies.policies import Front, Policy
from spn.studies.sweeping import Sweep
from spn.views import figures, study_plots
from spn.views.curves import Curve, asked_names, default_names, labelled_results, time_label
from spn.views.quantities import PROBABILITY, quantity
from spn.views.wording import file_format

_Key = list[tuple[str, Artist]]

_LEGEND_ROWS = 16


def plot(
    result: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    names: Any = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Figure:
    """Plot the means of places and measures over time, with confidence bands at `level`.

    `result` is one result, or several to draw together: a list, or a dict from label to result.
    `names` chooses the places and measures. By default it is all of them, or at most eight, with a
    note of what is left out. The plot goes on `ax` or on a new figure, which is returned, and is
    written to `path` if that is given: .png, .svg or .pdf.

    Of a `Sweep` it shows how the named quantities depend on the parameters, of a `Policy` the
    candidates of its search, and of a `Front` the trade between two objectives.

    Raises `spn.Error` for an unknown name, another suffix, or results in different time units.

    >>> import spn
    >>> result = spn.simulate(spn.example("facade"), until=40, runs=1000, seed=1)
    >>> spn.plot(result, names=["D", "E"]).axes[0].get_ylabel()
    'Probability'
    """
    suffix = None if path is None else file_format(path, ("png", "svg", "pdf"), "plot")
    if ax is not None and not isinstance(ax, Axes):
        raise Error(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    saving = path is not None
    if isinstance(result, Sweep):
        axes = study_plots.sensitivity(result, names, level, ax, saving)
    elif isinstance(result, Policy):
        axes = study_plots.candidates(result, ax, saving)
    elif isinstance(result, Front):
        axes = study_plots.trade_off(result, names, level, ax, saving)
    else:
        axes = _over_time(result, names, level, ax, saving)
    figure = axes.figure.figure  # the whole figure, if the axes are in a subfigure
    if path is not None and suffix:
        write_atomically(path, figures.encoded(figure, suffix))
    return figure


def _over_time(result: Any, names: Any, level: float, ax: Axes | None, saving: bool) -> Axes:
    labelled = labelled_results(result)
    labels, results = [label for label, _ in labelled], [each for _, each in labelled]
    shown, omitted = default_names(results) if names is None else (asked_names(labelled, names), [])
    curves = [[Curve.of(each, name, level) for name in shown] for each in results]
    across, up = time_label(results), quantity(results, shown)

    axes = ax or figures.new_figure(saving).add_subplot()
    key = _draw_curves(axes, curves, labels, shown)
    if any(curve.has_band for row in curves for curve in row):
        band = Patch(color="black", alpha=figures.BAND_OPACITY, linewidth=0)
        key.append((f"{100 * level:g}% confidence", band))
    _add_legend(axes, key, shown[0] if len(shown) == 1 < len(results) else "", outside=ax is None)
    _label_axes(axes, across, up)
    if omitted:
        _note_omitted(axes, omitted)
    if ax is None:
        _style_axes(axes, up)
    return axes


def _draw_curves(
    axes: Axes, curves: list[list[Curve]], labels: list[str], names: list[str]
) -> _Key:
    """Draw a row of curves for each result, and return the entries of the legend."""
    if len(labels) == 1 or len(names) == 1:
        # Dashes repeat what colour says, for printing in grey. Earlier plots keep their own pens.
        words = names if len(labels) == 1 else labels
        pairs = zip(words, (curve for row in curves for curve in row), strict=True)
        return [
            (word, _draw_curve(axes, curve, word, figures.pen(number, number)))
            for number, (word, curve) in enumerate(pairs, start=len(axes.lines))
        ]
    for dashes, (label, row) in enumerate(zip(labels, curves, strict=True)):
        for colour, (name, curve) in enumerate(zip(names, row, strict=True)):
            _draw_curve(axes, curve, f"{label}: {name}", figures.pen(colour, dashes))
    pens = [(name, figures.pen(number, 0)) for number, name in enumerate(names)]
    pens += [
        (label, figures.pen(0, number) | {"color": "0.35"}) for number, label in enumerate(labels)
    ]
    return [(word, Line2D([], [], **pen)) for word, pen in pens]


def _draw_curve(axes: Axes, curve: Curve, label: str, pen: dict[str, Any]) -> Line2D:
    lone = len(curve.times) == 1
    shade = {"color": pen["color"], "alpha": figures.BAND_OPACITY}
    if curve.has_band and lone:
        axes.vlines(curve.times, curve.low, curve.high, linewidth=6, **shade)
    elif curve.has_band:
        axes.fill_between(curve.times, curve.low, curve.high, linewidth=0, **shade)
    return axes.plot(curve.times, curve.mean, label=label, marker="o" if lone else "", **pen)[0]


def _add_legend(axes: Axes, key: _Key, title: str, outside: bool) -> None:
    drawn = [handle for _, handle in key]
    earlier = [] if outside else zip(*axes.get_legend_handles_labels(), strict=True)
    if any(handle in axes.lines for handle in drawn):
        key = [(word, line) for line, word in earlier if line not in drawn] + key
    columns = math.ceil(len(key) / _LEGEND_ROWS)
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if outside else {}
    # The words go in afterwards, because a legend drops those that start with an underscore.
    legend = axes.legend(
        [handle for _, handle in key],
        ["?"] * len(key),
        title=title and "?",
        frameon=False,
        fontsize="small",
        handlelength=2.6,
        ncols=columns,
        **place,
    )
    for text, (word, _) in zip(legend.get_texts(), key, strict=True):
        figures.write_literally(text, word)
    figures.write_literally(legend.get_title(), title)
    if outside:
        _make_room(axes.figure.figure, legend)


def _make_room(figure: Figure, legend: Artist) -> None:
    """Grow the figure, so that a large legend does not squeeze the axes."""
    needed = legend.get_window_extent().transformed(figure.dpi_scale_trans.inverted())
    width, height = figure.get_size_inches()
    figure.set_size_inches(max(width, needed.width + 5), max(height, needed.height + 1))


def _label_axes(axes: Axes, across: str, up: str) -> None:
    figures.write_literally(axes.set_xlabel(across), across)
    axes.set_ylabel(up)


def _note_omitted(axes: Axes, omitted: list[str]) -> None:
    note = textwrap.fill(f"Not shown: {listing(omitted, 3)}. Choose with names.", 85)
    figures.write_literally(axes.set_title("", loc="left", fontsize=8, color="0.3"), note)


def _style_axes(axes: Axes, up: str) -> None:
    figures.style(axes)
    axes.margins(x=0)
    least, most = axes.dataLim.intervaly
    # A level near 1, such as an availability, would be flattened by an axis from 0.
    if 0 <= least <= most / 2:
        top = 1.04 * most or 1
        top = min(top, 1.02) if up == PROBABILITY else top
        axes.set_ylim(-0.01 * top, top)  # a curve at 0 stays clear of the axis
