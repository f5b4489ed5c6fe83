"""Reading a file that a person saved, in whatever encoding."""

from __future__ import annotations

import codecs
import io
import os
from pathlib import Path

from spn.net.errors import FileError, LimitError

_PIECE = 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]


def read_at_most(path: str | os.PathLike[str], most: int, advice: str, start: bytes = b"") -> bytes:
    """A file's content; or only its first bytes, if they are not `start`."""
    try:
        with Path(path).open("rb") as file:
            if (first := file.read(len(start))) != start:
                return first
            # `read` sets aside all that it is asked for, and a pipe or a device states no size.
            size, content = os.fstat(file.fileno()).st_size, io.BytesIO(first)
            content.seek(len(first))
            while max(size, content.tell()) <= most:
                if not content.write(file.read(_PIECE)):
                    return content.getvalue()
    except (OSError, ValueError) as error:
        raise FileError(
            f"cannot read it: {getattr(error, 'strerror', error)}. Check its path."
        ) from None
    raise LimitError(f"it holds more than {most:,} bytes; {advice}")


def marked_encoding(content: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    start = content[:2000]
    if not marked and start.count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return marked


def code_page(content: bytes) -> str | None:
    """The likely encoding of a text that is not UTF-8."""
    from charset_normalizer import from_bytes

    loose = content.decode(errors="replace")
    # In a file that is mostly UTF-8, any one reading would split a name into two spellings.
    if sum(each > "\x7f" for each in loose) >= 2 * loose.count("\ufffd"):
        return None
    found = list(from_bytes(content, cp_isolation=_CODE_PAGES))
    best = [each for each in found if each.chaos <= found[0].chaos]
    western = any("cp1252" in each.could_be_from_charset for each in best)
    return "cp1252" if western else found[0].encoding if found else None
