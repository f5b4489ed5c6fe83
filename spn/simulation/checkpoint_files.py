"""How a checkpoint lies on disk, and what can be kept of a damaged one.

It is one JSON object. Its first line has everything but the steps, with a checksum of itself and of
each later line. A line is a job, or the values of a step, so damage to one spares the others.
"""

from __future__ import annotations

import hashlib
import os
from typing import Any

from spn.net import documents
from spn.net.decoding import read_at_most
from spn.net.documents import Plain
from spn.net.errors import Error, FileError
from spn.net.files import write_atomically

Step = list[str]  # the JSON text of its lines
_START, _BEFORE_STEPS = b'{"format": "spn checkpoint"', ', "steps": ['
_MOST_BYTES = 2**34
_START_AGAIN = "Restore a copy, or delete it to start again."


def lines_of(step: list[Any]) -> Step:
    if any(item is None or isinstance(item, dict) for item in step):
        return list(map(documents.compact, step))
    return [documents.compact(step)[1:-1]] if step else []


def items_of(step: Step) -> list[Any]:
    """A job that was lost to damage is None."""
    return list(documents.parsed(f"[{','.join(step)}]"))


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def write(path: str, facts: Plain, steps: list[Step]) -> None:
    sums = [list(map(_checksum, step)) for step in steps]
    head = documents.sealed(documents.heading("checkpoint") | facts | {"step_checksums": sums})
    body = ",\n".join("[\n" + ",\n".join(step) + "\n]" for step in steps)
    write_atomically(path, f"{documents.compact(head)[:-1]}{_BEFORE_STEPS}\n{body}\n]}}\n".encode())


def read(path: str) -> tuple[Plain, list[Step]]:
    """The facts and the steps. A damaged file is refused, and never changed."""
    content = read_at_most(path, _MOST_BYTES, "give another path", _START)
    if not content.startswith(_START):
        raise Error("it is some other file, and is left as it is. Give another path.")
    text = content.decode(errors="replace")
    first, _, rest = text.partition("\n")
    if first.rstrip().endswith(_BEFORE_STEPS):
        facts = documents.parsed(first.rstrip().removesuffix(_BEFORE_STEPS) + "}")
        documents.kind_of(facts)
        steps = [[line.rstrip(",\r") for line in rest.split("\n")]]
    else:
        documents.kind_of(facts := documents.parsed(text))
        steps = [lines_of(list(step)) for step in facts.pop("steps")]
        if not documents.is_sealed(facts):
            return facts, steps
    if not documents.is_whole(facts):
        raise Error(f"its first line is damaged. It is left as it is. {_START_AGAIN}")
    found, sums = {_checksum(x): x for step in steps for x in step}, facts.pop("step_checksums")
    del facts["checksum"]
    steps = []
    for step in sums:
        steps.append([found.get(each, "null") for each in step])
        if not all(each in found for each in step):
            cause = "is damaged" if text.rstrip().endswith("\n]}") else "ends too soon"
            name = f"{path}.{_checksum(text)[:8]}.recovered"
            raise Error(f"it {cause}, and is left as it is. {_recover(name, facts, steps, sums)}")
    return facts, steps


def _recover(path: str, facts: Plain, steps: list[Step], sums: list[list[str]]) -> str:
    """Keep what is whole, up to the damaged step, as later ones were planned from its results."""
    if not (kept := sum(line != "null" for step in steps for line in step)):
        return _START_AGAIN
    if set(steps[-1]) == {"null"}:
        steps.pop()
    try:
        if not os.path.lexists(path):  # a study may have gone on in it
            write(path, facts, steps)
    except FileError as error:
        return f"Some of it could be kept, but spn {error}"
    return (
        f"{kept:,} of its {sum(map(len, sums)):,} parts were copied to {path}. "
        "Move that file into its place, and the same call works out the rest again."
    )
