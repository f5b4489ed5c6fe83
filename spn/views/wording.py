"""Text that diagrams and plots share."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from spn.net.errors import Error

# XML cannot hold most of these, and no font has a picture for the rest.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def visible(text: str) -> str:
    """The text with control characters, other than the line break, spelled as Python would."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def short_number(number: float) -> str:
    """Six significant digits, but a whole number in full."""
    return str(int(number)) if float(number).is_integer() and abs(number) < 1e9 else f"{number:g}"


def file_format(path: object, formats: Sequence[str], what: str) -> str:
    """The format that the suffix of a path asks for."""
    if not isinstance(path, (str, os.PathLike)):
        raise Error(f"the path of a {what} must be a string or a Path, not {path!r}")
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in formats:
        choices = ", ".join(f".{each}" for each in formats[:-1]) + f" or .{formats[-1]}"
        raise Error(f"cannot write a {what} to {os.fspath(path)!r}: end its name in {choices}")
    return suffix
