"""Making, lettering and saving matplotlib figures."""

from __future__ import annotations

import io
import sys
from contextlib import suppress
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from spn.views.wording import visible

_SIZE = (6.8, 3.8)  # inches: the width of a journal's page
# Text stays text, and is not in the Type 3 fonts that publishers refuse.
_SAVING = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "spn"}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Okabe and Ito's palette for colour-blind readers, with grey for its faint yellow.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#000000", "#56B4E9", "#888888")
_DASHES = ((), (5, 1.5), (1, 1.2), (5, 1.3, 1, 1.3), (2.5, 1.5), (5, 1.2, 1, 1.2, 1, 1.2), (9, 2))
BAND_OPACITY = 0.22


class _FreeFigure(Figure):
    """A figure that pyplot does not keep, and which a notebook shows only as a cell's value."""

    def _repr_png_(self) -> bytes:
        return encoded(self, "png", dpi=110)


def new_figure(saving: bool) -> Figure:
    if saving or "ipykernel" in sys.modules:
        return _FreeFigure(figsize=_SIZE, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=_SIZE, layout="constrained")


def pen(colour: int, dashes: int) -> dict[str, Any]:
    pattern = _DASHES[dashes % len(_DASHES)]
    style = (0, pattern) if pattern else "solid"
    return {"color": _COLOURS[colour % len(_COLOURS)], "linestyle": style, "linewidth": 1.5}


def style(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)


def encoded(figure: Figure, file_format: str, dpi: int = 200) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_SAVING):  # type: ignore[arg-type]
        figure.savefig(buffer, format=file_format, dpi=dpi, metadata=_UNDATED.get(file_format))
    return buffer.getvalue()


def write_literally(text: Text, words: str) -> None:
    """Show the words as they are: never as mathematics, and in fonts that have their letters."""
    text.set(text=visible(words), parse_math=False, usetex=False)
    missing = {ord(letter) for letter in text.get_text() if not letter.isascii()}
    if missing:
        missing -= _letters(font_manager.findfont(text.get_fontproperties()))
    families = list(text.get_fontfamily())
    for entry in font_manager.fontManager.ttflist:
        if not missing:
            break
        # The last-resort font claims every letter, and draws boxes.
        usable = entry.style == "normal" and entry.weight == 400 and "Last Resort" not in entry.name
        if usable and (found := missing & _letters(entry.fname)):
            families.append(entry.name)
            missing -= found
    text.set_fontfamily(families)


def _letters(font_file: str) -> set[int]:
    with suppress(OSError, RuntimeError):  # matplotlib's list of fonts can be out of date
        return set(font_manager.get_font(font_file).get_charmap())
    return set()
