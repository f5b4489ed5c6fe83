"""The library's messages name its arguments. On the command line they should name flags."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from spn.net.errors import Error

_NAMES = (
    "age|asset|best|bounds|built|checkpoint|condition|date|date_order|decimal|dialect|encoding|end|exact|fixed|"
    "improvements|mapping|maximise|method|minimise|missing|one_of|origin|page|runs|samples|search|seed|"
    "shared|sheet|states|thresholds"
)
_SUBJECTS = {"over": "--vary", "subject_to": "--subject-to"} | {
    name: f"--{name}" for name in ("minimise", "maximise", "precision")
}
# Quoted text is the user's own, and is matched only so that it is passed over.
_ARGUMENT = re.compile(
    rf"""(?<![\w\\])(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""
    rf"""|(?<![\w/\\.-])({_NAMES})=(?:'([^']*)'|(True|False)|\{{('[^']*'): \.\.\.\}})?"""
)


def _flag(match: re.Match[str]) -> str:
    name, text, truth, key = match.groups()
    if name is None:
        return match[0]
    value = text or {"True": "all", "False": "none"}.get(truth) or (key and f"{key[:-1]}:NAME,...'")
    return f"--{name.replace('_', '-')} {value or ''}".rstrip()


def as_flags(message: str) -> str:
    message = re.sub(r"parameters=\{'(\w+)': \.\.\.\}", r"--set \1=VALUE", message)
    message = re.sub(
        r"\('(cost|time_average|firings|waiting_time)', '([^']*)'\)", r"'\1:\2'", message
    )
    subject, colon, rest = message.partition(": ")
    message = _SUBJECTS.get(subject, subject) + colon + rest
    return _ARGUMENT.sub(_flag, message)


@contextmanager
def speaking_of_flags() -> Iterator[None]:
    usual = warnings.formatwarning
    warnings.formatwarning = lambda text, *rest, **more: usual(as_flags(str(text)), *rest, **more)
    try:
        yield
    except Error as error:
        raise Error(as_flags(str(error))) from error
    finally:
        warnings.formatwarning = usual
