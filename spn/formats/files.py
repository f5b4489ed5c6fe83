"""`spn.load` and `spn.save`."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spn.formats import native
from spn.formats.notes import Notes, Reading
from spn.net import limits
from spn.net.checks import named_parameters
from spn.net.collector import collector_paused
from spn.net.decoding import code_page, marked_encoding, read_at_most
from spn.net.delays.base import Untimed
from spn.net.errors import Error, FileError, concerning, unknown, warn
from spn.net.files import write_atomically
from spn.net.net import Net

DIALECTS = ("prom", "pm4py", "untimed")
_OLDER_GREATSPN = re.compile(r"\s*\|[0-9]+[|\s]")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,99}?encoding\s*=\s*["']([\w.-]+)""")


def load(
    path: str | os.PathLike[str],
    *,
    page: str | int | None = None,
    parameters: Mapping[str, Any] | None = None,
    dialect: str | None = None,
) -> Any:
    """Read a net, a result or a fit. Its format is told from its content; see docs/files.md.

    Args:
        page: of a file with several nets, the name of one, or its number from 1.
        parameters: values for its parameters, or for GreatSPN's constants and templates.
        dialect: "prom" or "pm4py", which mean different things by the same stochastic PNML; or
            "untimed", to leave out the timing of any net.

    Raises:
        spn.Error: for a damaged file, or for what a `Net` cannot represent.

    >>> import spn
    >>> spn.save(spn.example("kanban"), "kanban.pnml")
    >>> spn.load("kanban.pnml")
    <Net 'kanban': 16 places, 16 transitions>
    """
    if dialect is not None and (dialect := str(dialect).lower()) not in DIALECTS:
        raise unknown("dialect", dialect, DIALECTS)
    given = named_parameters(parameters, "{'K': 5}")
    with concerning(_checked(path), FileError), collector_paused():
        text = _decoded(read_at_most(path, limits.FILE_BYTES, "split the net into modules"))
        start, reading = text.lstrip()[:1], Reading(dialect, len(text))
        if _OLDER_GREATSPN.match(text):
            raise Error(
                "it is one of GreatSPN's older pairs of a .net and a .def file, which spn does not "
                "read. Import the pair in GreatSPN's editor, and save it as PNPRO."
            )
        if start not in ("{", "<"):
            found = "it is empty" if not start else "line 1: it is neither JSON nor XML"
            raise Error(f"{found}. Give a file of spn, GreatSPN (PNPRO), PIPE or PNML.")
        if start == "{" and page is not None:
            raise Error("it holds one net, so leave out page=")
        loaded = native.read(text) if start == "{" else _from_xml(text, page, given, reading)
        if not isinstance(loaded, Net) and (given or dialect):
            raise Error("it holds a result or a fit, which takes no parameters= or dialect=")
        for name, value in given.items():
            if name not in loaded.parameters:
                raise unknown("parameter", name, loaded.parameters)
            loaded.parameters[name]._value = loaded._parameter_value(name, value)
        for name in list(loaded.transitions) if dialect == "untimed" else ():
            loaded.set_delay(name, Untimed(), priority=0, weight=1, servers=1, speed=1)
    reading.warn()
    return loaded


def _from_xml(text: str, page: Any, given: dict[str, Any], reading: Reading) -> Net:
    """The parameters that a reader has used are taken out of `given`."""
    from spn.formats import markup, pnml, pnpro

    root = markup.parse(text)
    if root.tag == "project":
        return pnpro.read(markup.chosen(root.all("gspn"), page), given, reading)
    if root.tag in ("pnml", "net"):
        # ProM may put a net in a module, with its final markings.
        holders = {net: x for x in (root, *root.all("module")) for net in x.all("net")}
        net = markup.chosen(list(holders) if root.tag == "pnml" else [root], page)
        return pnml.read(net, holders.get(net, root), reading)
    raise Error(f"line {root.line}: <{root.tag}> starts no net file; give PNML, PNPRO or PIPE XML")


def _checked(path: object) -> str:
    if not isinstance(path, (str, os.PathLike)):
        raise Error(f"the path must be a string or a Path, not {type(path).__name__}")
    return str(os.fspath(path))


def _decoded(content: bytes) -> str:
    """Editors change a file's encoding and leave its declaration, so UTF-8 is tried first."""
    marked, match = marked_encoding(content), _DECLARED.match(content)
    try:
        return content.decode(marked or "utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        problem = Error(f"line {line} is not valid {error.encoding}; save the file as UTF-8")
    declared = match[1].decode().lower() if match else "utf"
    if declared.startswith(("utf", "us-ascii", "ascii")):
        if marked or not (guess := code_page(content)):
            raise problem
        warn(f"the file is not UTF-8, and was read as {guess}", UnicodeWarning)
        declared = guess
    try:
        return content.decode(declared)
    except (LookupError, ValueError):
        raise problem from None


def save(item: Any, path: str | os.PathLike[str]) -> None:
    """Write a net to a .json, .pnml or .pnpro file, or a `Result` or a `Fit` to a .json file.

    JSON holds everything. The others raise `spn.Error` for what they cannot express.
    """
    suffix, notes = Path(_checked(path)).suffix.lower(), Notes()
    with concerning(f"cannot write {os.fspath(path)}", FileError), collector_paused():
        if suffix not in (".json", ".pnml", ".pnpro"):
            raise Error("end its name in .json, .pnml or .pnpro")
        if suffix == ".json":
            content = native.write(item)
        elif not isinstance(item, Net):
            raise Error(f"only a net goes in a {suffix} file, not {type(item).__name__}; use .json")
        else:
            from spn.formats import pnml_writer, pnpro_writer

            item._check_complete()
            is_pnml = suffix == ".pnml"
            content = pnml_writer.write(item) if is_pnml else pnpro_writer.write(item, notes)
    write_atomically(path, content)
    if len(content) > limits.FILE_BYTES:
        warn(
            f"{os.fspath(path)} was written, but spn.load opens at most {limits.FILE_BYTES:,} "
            "bytes. Save a smaller net, or a result with fewer times, or its to_frame()."
        )
    notes.warn()
