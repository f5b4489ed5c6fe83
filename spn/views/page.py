"""A report as one HTML page that needs no other file, no script and no network."""

from __future__ import annotations

import base64
import html
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from spn.views.wording import visible

_MOST_ROWS, _FOLDED_ROWS = 1000, 30
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 58rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; margin-bottom: .3rem }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 2px solid #0072b2 }
figure { margin: 1.3rem 0; overflow-x: auto; break-inside: avoid }
figcaption, summary { font-weight: 600; margin: .3rem 0 }
img { max-width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
td { white-space: nowrap }
thead th { border-bottom: 1px solid #555; vertical-align: bottom }
th:first-child { text-align: left; padding-left: 0 }
tbody th { font-weight: 400 }
pre { background: #f4f4f4; padding: .7rem; white-space: pre-wrap; font-size: 13px }
"""


class Table(NamedTuple):
    """The first column holds labels. The header may be empty."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class Picture(NamedTuple):
    title: str
    svg: bytes


class Code(NamedTuple):
    title: str
    text: str


Part = Table | Picture | Code | str


def page(title: str, sections: Iterable[tuple[str, Sequence[Part]]]) -> bytes:
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{_text(title)}</h1>",
    ]
    for heading, parts in sections:
        lines += [f"<h2>{_text(heading)}</h2>"] * bool(heading and parts)
        lines += map(_part, parts)
    return "\n".join([*lines, "</body>\n</html>\n"]).encode()


def _text(words: str) -> str:
    return html.escape(visible(words))


def _part(part: Part) -> str:
    if isinstance(part, str):
        return f"<p>{_text(part)}</p>"
    title, length = _text(part.title), 0
    if isinstance(part, Picture):
        # As an image, an SVG file can run nothing, and its ids cannot clash with another's.
        data = base64.b64encode(part.svg).decode()
        body = f'<img alt="{title}" src="data:image/svg+xml;base64,{data}">'
    elif isinstance(part, Code):
        lines = part.text.expandtabs(4).splitlines()
        body, length = "<pre>" + "\n".join(map(_text, lines)) + "</pre>", len(lines)
    else:
        body, length = "\n".join(_table(part)), len(part.rows)
    if length > _FOLDED_ROWS:
        return f"<details><summary>{title}</summary><figure>{body}</figure></details>"
    return f"<figure><figcaption>{title}</figcaption>{body}</figure>"


def _table(table: Table) -> Iterator[str]:
    yield "<table>"
    if table.header:
        cells = "".join(f'<th scope="col">{_text(cell)}</th>' for cell in table.header)
        yield f"<thead><tr>{cells}</tr></thead>"
    yield "<tbody>"
    for label, *values in table.rows[:_MOST_ROWS]:
        cells = "".join(f"<td>{_text(cell)}</td>" for cell in values)
        yield f'<tr><th scope="row">{_text(label)}</th>{cells}</tr>'
    yield "</tbody></table>"
    if (rest := len(table.rows) - _MOST_ROWS) > 0:
        yield f"<p>{rest:,} more rows are in the files beside this page.</p>"
