"""The `spn` command. Each verb parses its options, calls the library and prints."""

from __future__ import annotations

import atexit
import errno
import gc
import sys
import warnings
from typing import Annotated

import typer

from spn._version import __version__
from spn.cli import check, compare, convert, draw, examples, fit, optimise, simulate, solve, sweep
from spn.cli.streams import guarded_streams
from spn.cli.text import printable
from spn.net.errors import Error
from spn.net.files import advice_for

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for verb in (
    simulate.simulate,
    solve.solve,
    fit.fit,
    compare.compare,
    sweep.sweep,
    optimise.optimise,
    check.check,
    draw.draw,
    convert.convert,
    examples.examples,
):
    app.command()(verb)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"spn {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate, solve, fit, compare, sweep, optimise and draw stochastic Petri nets."""


def _spare_the_last_collections() -> None:
    """As it exits, Python would search the libraries' objects several times, for 0.2 to 0.4 s."""
    gc.collect()  # so that a file that a model left open is still flushed
    gc.freeze()


def _shortage(error: Exception) -> str:
    """What the machine lacked. Libraries load on first use, and keep files of their own."""
    code, cause = getattr(error, "errno", None), str(error).strip().rpartition("\n")[2].rstrip(".")
    if isinstance(error, MemoryError) or code == errno.ENOMEM:
        return "out of memory. Use a coarser grid, fewer workers or a smaller net."
    if isinstance(error, OSError) and code:
        return f"{cause}. {advice_for(error, 'Correct that, and try again.')}"
    return f"{cause}. Free some memory if it is short, or else install spn again."


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # the process is the command's own
        atexit.register(_spare_the_last_collections)
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {printable(str(message))}\n"
    try:
        with guarded_streams():
            app(arguments, prog_name="spn", obj=sys.argv[1:] if arguments is None else arguments)
    except Error as error:
        sys.exit(f"Error: {printable(str(error))}")
    except (ImportError, MemoryError, OSError) as error:
        sys.exit(f"Error: {printable(_shortage(error))}")
