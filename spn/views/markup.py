"""Lines of text as Graphviz's HTML-like labels.

A circle or a bar is too small for its name. Graphviz's outside labels are placed after the layout
and land on arcs, so the name goes in the node's own label, which overflows the shape and which the
layout makes room for. That label is centred on the shape, so it is padded to be symmetric.
"""

from __future__ import annotations

import html
import math
import re
from collections.abc import Sequence

from spn.views.wording import visible

# These two have nearly the same widths, so an SVG keeps its layout on another machine.
FONT = "DejaVu Sans,Verdana,sans-serif"
NAME_SIZE = 11
DETAIL_SIZE = 9
BAR_PORT = "bar"
_OVERLONG = re.compile(".{1000}(?=.)")  # Graphviz cannot read 16 kB of text without a break
_TABLE = '<TABLE BORDER="0" CELLBORDER="0" CELLSPACING="0" CELLPADDING="0">'


def font(lines: Sequence[str], size: float, colour: str = "black") -> str:
    """Markup that shows the lines exactly."""
    if not lines:
        return ""
    # Graphviz expands \N and its kin even here.
    escaped = html.escape("\n".join(_shown(lines))).replace("\\", "\\\\")
    broken = "<BR/>".join(line or " " for line in escaped.split("\n"))
    return f'<FONT POINT-SIZE="{size}" COLOR="{colour}">{broken}</FONT>'


def plain(lines: Sequence[str], size: float = DETAIL_SIZE) -> str | None:
    return f"<{font(lines, size)}>" if lines else None


def padded(lines: Sequence[str]) -> str | None:
    """A label that keeps clear of the arc beside it."""
    if not lines:
        return None
    return f'<{_TABLE}<TR><TD CELLPADDING="3">{font(lines, DETAIL_SIZE)}</TD></TR></TABLE>>'


def bar(width: int, height: int) -> str:
    """A black bar. It is part of the label because arcs stop short of a node this thin."""
    size = f'WIDTH="{width}" HEIGHT="{height}" FIXEDSIZE="TRUE"'
    cell = f'<TD PORT="{BAR_PORT}" BGCOLOR="black" {size}></TD>'
    return f"{_TABLE[:-1]} {size}><TR>{cell}</TR></TABLE>"


def inside(name: str, details: Sequence[str]) -> str:
    """A name over its details."""
    rows = (
        f'<TR><TD CELLPADDING="1">{font([name], NAME_SIZE)}</TD></TR>',
        *(f"<TR><TD>{font([line], DETAIL_SIZE)}</TD></TR>" for line in details),
    )
    return f"<{_TABLE}{''.join(rows)}</TABLE>>"


def above_and_below(name: str, centre: str, details: Sequence[str], clearance: int) -> str:
    """A name above a shape that is `clearance` points high, and details below it."""
    height = max(_height([name], NAME_SIZE), _height(details, DETAIL_SIZE))
    cells = (
        f'<TD HEIGHT="{height}" VALIGN="BOTTOM">{font([name], NAME_SIZE)}</TD>',
        f'<TD HEIGHT="{clearance}">{centre}</TD>',
        f'<TD HEIGHT="{height}" VALIGN="TOP">{font(details, DETAIL_SIZE)}</TD>',
    )
    return f"<{_TABLE}{''.join(f'<TR>{cell}</TR>' for cell in cells)}</TABLE>>"


def beside(
    name: str, centre: str, details: Sequence[str], clearance: int, name_first: bool = True
) -> str:
    """A name on one side of a shape that is `clearance` points wide, and details on the other."""
    left, right = (font([name], NAME_SIZE), font(details, DETAIL_SIZE))[:: 1 if name_first else -1]
    width = max(_width([name], NAME_SIZE), _width(details, DETAIL_SIZE))
    cells = (
        f'<TD WIDTH="{width}" ALIGN="RIGHT" BALIGN="RIGHT">{left}</TD>',
        f'<TD WIDTH="{clearance}">{centre}</TD>',
        f'<TD WIDTH="{width}" ALIGN="LEFT" BALIGN="LEFT">{right}</TD>',
    )
    return f"<{_TABLE}<TR>{''.join(cells)}</TR></TABLE>>"


def _shown(lines: Sequence[str]) -> list[str]:
    return _OVERLONG.sub("\\g<0>\n", visible("\n".join(lines))).split("\n")


def _height(lines: Sequence[str], size: float) -> int:
    return math.ceil(1.3 * size * len(_shown(lines)))


def _width(lines: Sequence[str], size: float) -> int:
    """At least the width of the text in points, whichever font Graphviz finds."""
    return math.ceil(size * max(sum(map(_ems, line)) for line in _shown(lines)))


def _ems(character: str) -> float:
    if character in " .,:;'|()[]fijlrt":
        return 0.45
    if character in "mwMW@%" or not character.isascii():
        return 1.05
    return 0.68 if character.islower() or character.isdigit() else 0.85
