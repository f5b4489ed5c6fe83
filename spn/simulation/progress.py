"""A progress bar on standard error, for work that turns out to be long, in a terminal only."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

Kernel = Callable[..., None]

_PATIENCE = 1.0  # seconds


def _in_terminal() -> bool:
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()


@contextmanager
def progress_bar(label: str | None, total: int | None) -> Iterator[Callable[[float], None]]:
    """Give a function to call with the amount done so far. With no label it shows nothing."""
    start = time.monotonic()
    update: Callable[[float], None] | None = None
    with ExitStack() as stack:

        def report(done: float) -> None:
            nonlocal update
            if update is None and label and time.monotonic() - start > _PATIENCE and _in_terminal():
                update = _open_bar(stack, label, total)
            if update is not None:
                update(done)

        yield report


def _open_bar(stack: ExitStack, label: str, total: int | None) -> Callable[[float], None]:
    from rich import console, progress

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    task = stack.enter_context(bar).add_task(label, total=total)
    return lambda done: bar.update(task, completed=done, refresh=True)


def load_kernel(build: Callable[..., Kernel], *arguments: Any) -> Kernel:
    """What a function of `spn.engine.builds` gives."""
    with notice_if_slow("Compiling a kernel. It is kept on disk, so this happens once."):
        return build(*arguments)


@contextmanager
def notice_if_slow(message: str) -> Iterator[None]:
    """Explain a wait, if there is one."""
    timer = threading.Timer(2 * _PATIENCE, lambda: print(message, file=sys.stderr))
    if _in_terminal():
        with suppress(RuntimeError):  # there is no thread to spare
            timer.start()
    try:
        yield
    finally:
        timer.cancel()
