"""A CSV, TSV or xlsx file, or a DataFrame, as numbered rows of text."""

from __future__ import annotations

import csv
import datetime
import io
import os
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from spn.net import limits
from spn.net.decoding import code_page, marked_encoding, read_at_most
from spn.net.errors import Error, LimitError, unknown, warn

Rows = Iterator[tuple[int, list[str]]]
_TOO_LARGE = "split it, or drop unused columns"
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\ufeff"))


class Reading(NamedTuple):
    """One way to take a source: a sheet of a workbook, or a separator of a text."""

    rows: Callable[[], Rows]
    sheet: str | None = None
    separator: str | None = None
    note: str | None = None


def tidy(cell: Any) -> str:
    if isinstance(cell, (datetime.date, datetime.datetime)):
        return cell.isoformat()
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    text = "" if cell is None else str(cell).translate(_INVISIBLE)
    return " ".join(unicodedata.normalize("NFKC", text).split())


def readings(source: Any, encoding: str | None, sheet: str | None) -> list[Reading]:
    if hasattr(source, "itertuples"):
        return [Reading(partial(_frame_rows, source))]
    if not isinstance(source, (str, os.PathLike)):
        raise Error(f"records come from a path or a DataFrame, not {type(source).__name__}")
    content = read_at_most(source, limits.RECORD_BYTES, _TOO_LARGE)
    if content.startswith(b"PK\x03\x04"):
        return _sheets(content, sheet)
    if content.startswith((b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise Error("it is an old or protected workbook, or a PDF; save it as .xlsx or CSV")
    if sheet is not None:
        raise Error("it is a text file, which has no sheets; leave out sheet=")
    text, note = _decoded(content, encoding)
    return [Reading(partial(_text_rows, text, each), None, each, note) for each in ",;\t|"]


def _frame_rows(frame: Any) -> Rows:
    """Rows are numbered by position, from 0."""
    import pandas

    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    yield -1, [tidy(name) for name in frame.columns]
    for number, row in enumerate(frame.itertuples(index=False, name=None)):
        yield number, ["" if pandas.isna(cell) is True else tidy(cell) for cell in row]


def _text_rows(text: str, separator: str) -> Rows:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(
                cell.count(separator) > 3 and "\n" in cell for cell in row
            ):
                raise csv.Error("a quoted value swallows the rows after it")
            yield line, [tidy(cell) for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise Error(f"row {line}: {error}. Look for a quotation mark that is not closed.") from None


def _decoded(content: bytes, encoding: str | None) -> tuple[str, str | None]:
    marked = marked_encoding(content)
    try:
        return content.decode(marked or encoding or "utf-8"), None
    except UnicodeDecodeError as error:
        if marked or encoding or not (guess := code_page(content)):
            line = content.count(b"\n", 0, error.start) + 1
            raise Error(
                f"row {line} is not valid {error.encoding}. Save it as UTF-8, or give encoding=."
            ) from None
    except (LookupError, TypeError, ValueError):
        raise Error(f"there is no encoding named {encoding!r}; try 'cp1252' or 'utf-8'") from None
    note = (
        f"The records are not UTF-8, and were read as {guess}. If names look wrong, give encoding=."
    )
    warn(note, UnicodeWarning)  # code pages cannot always be told apart
    return content.decode(guess), note


def _sheets(content: bytes, wanted: str | None) -> list[Reading]:
    import openpyxl

    try:
        unpacked = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > (most := 5 * limits.RECORD_BYTES):
            raise LimitError(f"it holds more than {most:,} bytes; {_TOO_LARGE}")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Error:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise _damaged(error) from None
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None and wanted not in sheets:
        raise unknown("sheet", wanted, sheets)
    chosen = [name for name in sheets if wanted in (None, name)]
    return [Reading(partial(_sheet_rows, sheets[name]), name) for name in chosen]


def _sheet_rows(sheet: Any) -> Rows:
    """Those with a value, up to their last.

    openpyxl's own rows fill every gap, and one formatted cell can be a million rows away.
    """
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    times = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
    try:
        with sheet._get_source() as source:
            parser = WorkSheetParser(source, sheet._shared_strings, True, book.epoch, **times)
            for number, cells in parser.parse():
                texts = {x["column"] - 1: text for x in cells if (text := tidy(x["value"]))}
                row = [""] * (max(texts, default=-1) + 1)
                for column, text in texts.items():
                    row[column] = text
                if row:
                    yield number, row
    except Exception as error:
        raise _damaged(error) from None


def _damaged(error: Exception) -> Exception:
    if isinstance(error, MemoryError):  # the file is not to blame
        return error
    return Error(f"it is not a whole .xlsx workbook ({error}); save it again as .xlsx or CSV")
