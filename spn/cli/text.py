"""Plain tables for a terminal. Nothing in them is wrapped or cut, so they survive a pipe."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Sequence
from typing import Any

from rich.cells import cell_len

from spn.views.page import Table

MOST_ROWS = 60
Line = Table | str


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that a terminal does not obey them."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def print_file(content: str) -> None:
    """Print the text of a file. Its readers expect UTF-8, whatever the console's encoding is."""
    sys.stdout.flush()
    sys.stdout.buffer.write(content.encode())


def show(report: Any, lines: Sequence[Line], json: bool) -> None:
    parts = (printable(line) if isinstance(line, str) else _table(*line) for line in lines)
    print(as_json(report) if json else "\n\n".join(parts), flush=True)


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The first column is set left, and the others right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows[:MOST_ROWS]) if row]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    lines = [printable(title)]
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for width, cell in zip(widths, row, strict=True)]
        rest = [gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True)]
        lines.append("  ".join(["", row[0] + gaps[0], *rest]).rstrip())
    if len(rows) > MOST_ROWS:
        lines.append(f"  and {len(rows) - MOST_ROWS:,} more rows; --json and --out give them all")
    return "\n".join(lines)


def rounded(value: float, error: float) -> str:
    """A value to the second digit of its error, or to six digits if it has none."""
    if not (0 < error < math.inf and abs(value) < 1e15):
        return f"{value:,.6g}"
    decimals = 1 - math.floor(math.log10(error))
    return f"{value:,.{max(decimals, 0)}f}" if decimals <= 9 else f"{value:.6g}"


def as_json(report: Any) -> str:
    """Strict JSON: a number that is unknown or infinite becomes null."""

    def plain(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: plain(value) for key, value in item.items()}
        if isinstance(item, (list, tuple)):
            return [plain(value) for value in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(report), allow_nan=False)
