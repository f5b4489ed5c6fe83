"""Versioned JSON documents: nets, results, fits and checkpoints."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from spn._version import __version__
from spn.net.errors import Error, unknown

Plain = dict[str, Any]
VERSIONS = {"net": 1, "result": 2, "fit": 2, "checkpoint": 2}  # 2 added the checksum
_WIDTH = 200


def heading(kind: str) -> Plain:
    return {"format": f"spn {kind}", "version": VERSIONS[kind], "spn_version": __version__}


def kind_of(document: Any) -> str:
    """Of a document that this release can read."""
    kinds = {f"spn {kind}": kind for kind in VERSIONS}
    stated = document.get("format") if isinstance(document, dict) else None
    if stated is None and isinstance(document, dict) and "format_version" in document:
        raise Error(
            "it is a command's report, which holds figures and no net. "
            "Give the simulation.json or fit.json that --out wrote beside it."
        )
    if not isinstance(stated, str) or stated not in kinds:
        raise Error('it is JSON, but has no "format" of spn\'s; give a file that spn.save wrote')
    version, newest = document.get("version"), VERSIONS[kinds[stated]]
    if not isinstance(version, (int, float)) or not version >= 1 or version % 1:
        raise Error(f"its version must be a whole number, such as {newest}, not {version!r}")
    if version > newest:
        raise Error(
            f"its format has version {version!r}, and spn {__version__} reads up to {newest}. "
            "Install a later spn."
        )
    return kinds[stated]


def sealed(document: Plain) -> Plain:
    """With a checksum of the rest, for a document that nobody edits by hand."""
    return document | {"checksum": _checksum(json.loads(compact(document)))}


def is_sealed(document: Plain) -> bool:
    """Whether it has a checksum, or should have one."""
    return "checksum" in document or document["version"] > 1


def is_whole(document: Plain) -> bool:
    rest = {key: value for key, value in document.items() if key != "checksum"}
    return document.get("checksum") == _checksum(rest)


def _checksum(document: Plain) -> str:
    """Of the values alone, as tools lay JSON out again, sort its keys and write 1.0 as 1."""
    text = json.dumps(document, sort_keys=True)
    for end in ",]}":
        text = text.replace(f"-0.0{end}", f"0{end}").replace(f".0{end}", end)
    return hashlib.sha256(text.encode()).hexdigest()


def compact(item: Any) -> str:
    """Strict JSON, in which a number that is not finite is "inf", "-inf" or "nan"."""
    try:
        return json.dumps(item, ensure_ascii=False, allow_nan=False)
    except ValueError:
        return json.dumps(_spelled(item), ensure_ascii=False)


def _spelled(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _spelled(value) for key, value in item.items()}
    if isinstance(item, (list, tuple)):
        return list(map(_spelled, item))
    return str(item) if isinstance(item, float) and not math.isfinite(item) else item


def encoded(document: Plain) -> bytes:
    """With a line for each part, so that a change to one is a small diff."""
    return (_laid_out(document, "") + "\n").encode(errors="backslashreplace")


def _laid_out(item: Any, indent: str) -> str:
    if not isinstance(item, dict) or not item:
        return compact(item)
    is_section = len(indent) < 4 or (
        all(isinstance(value, dict) for value in item.values()) and "delay" not in item
    )
    if not is_section and len(line := compact(item)) < _WIDTH:
        return line
    inner = indent + "  "
    lines = (f"{inner}{compact(key)}: {_laid_out(value, inner)}" for key, value in item.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def parsed(text: str) -> Any:
    try:
        if text.startswith("\ufeff"):
            return json.loads(text)  # which names the byte-order mark in its error
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends too soon" if cut else f"this is not valid JSON ({error.msg})"
        raise Error(f"line {error.lineno}: {cause}. Correct it, or restore a copy.") from None
    except (RecursionError, ValueError):
        raise Error("it nests too deeply or has too long a number; restore a copy") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> Plain:
    if len(found := dict(pairs)) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise Error(f"{key!r} is given twice in one object; keep one")
            seen.add(key)
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)  # PNML has a text for each part


def fields(item: Any, what: str, allowed: Collection[str] | None = None) -> Plain:
    """A JSON object, in which a key that is not understood is an error."""
    if not isinstance(item, dict):
        raise Error(f"{what} must be a JSON object, in braces, not {compact(item)[:40]}")
    if allowed is not None:
        for key in item:
            if key not in allowed:
                raise unknown("key", key, allowed)
    return item


@contextmanager
def refusing_damage() -> Iterator[None]:
    """For the parts of a document that nobody writes by hand."""
    try:
        yield
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        raise Error(f"it is damaged ({cause}); restore a copy") from error
