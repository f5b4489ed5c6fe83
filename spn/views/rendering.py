"""Running Graphviz.

It runs in a process of its own even when it comes from pygraphviz, because a layout inside this
process could be stopped neither by Ctrl-C nor by a time limit.
"""

from __future__ import annotations

import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator

from spn.net.errors import Error, LimitError

# The size, in inches, shrinks a large picture to at most 8,000 pixels a side.
_PNG_OPTIONS = ("-Gdpi=200", "-Gsize=40,40")
_BUNDLED_DOT = """
import sys, pygraphviz
graph = pygraphviz.AGraph().from_string(sys.stdin.buffer.read().decode())
picture = graph.draw(format=sys.argv[1][2:], prog="dot", args=" ".join(sys.argv[2:]))
sys.stdout.buffer.write(picture)
"""
ADVICE = "Draw one module by itself, or save a .dot file and lay it out with Graphviz's sfdp."


def render(source: str, file_format: str, seconds: float) -> bytes:
    options = [f"-T{file_format}", *(_PNG_OPTIONS if file_format == "png" else ())]
    complaint = ""
    for command, environment in _programs():
        try:
            done = subprocess.run(
                [*command, *options],
                input=source.encode(),
                capture_output=True,
                timeout=seconds,
                env=environment,
            )
        except subprocess.TimeoutExpired:
            raise LimitError(
                f"its layout passed the limit of {seconds:g} seconds. {ADVICE}"
            ) from None
        except OSError as error:
            complaint = str(error)
            continue
        if done.returncode == 0 and done.stdout:
            return done.stdout
        said = done.stderr.decode(errors="replace").strip().splitlines()
        complaint = said[-1] if said else f"exit status {done.returncode}"
    if not complaint:
        raise Error(
            "Graphviz is not installed. Install it so that `dot` is on the PATH (with apt, brew or "
            "winget, its package is graphviz), or save a .dot file, which does not need it."
        )
    raise Error(
        f"Graphviz failed ({complaint}). Check that pygraphviz 2 or Graphviz is installed, "
        "or save a .dot file, which needs neither."
    )


def _programs() -> Iterator[tuple[list[str], dict[str, str] | None]]:
    """The system's dot, and then the bundled one, since a system's may lack a format."""
    if dot := shutil.which("dot"):
        yield [dot], None
    if importlib.util.find_spec("pygraphviz") is None:  # it has no wheel for some platforms
        return
    search_path = os.pathsep.join(str(folder) for folder in sys.path if folder)
    yield [sys.executable, "-P", "-c", _BUNDLED_DOT], {**os.environ, "PYTHONPATH": search_path}
