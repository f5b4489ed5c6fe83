"""Standard output and error, where a full disk or a closed pipe does not cut a command short.

A verb prints its tables before it writes the files of `--out`, and must still write them.
"""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

from spn.net.errors import FileError
from spn.net.files import advice_for


class _Guarded:
    """A stream that notes its first failure, and takes nothing after it."""

    def __init__(self, stream: Any, failures: list[OSError]) -> None:
        self._stream, self.failures = stream, failures

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @property
    def buffer(self) -> _Guarded:
        return _Guarded(self._stream.buffer, self.failures)

    def _attempt(self, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return None if self.failures else action(*arguments)
        except OSError as error:
            self.failures.append(error)
            return None

    def write(self, content: Any) -> int:
        rest = content
        # Without buffers, a stream of bytes takes only as many as fit.
        while (count := self._attempt(self._stream.write, rest)) and count < len(rest):
            rest = rest[count:]
        return len(content)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def finish(self) -> None:
        self.flush()
        if self.failures:
            with suppress(OSError):  # or Python would try again as it exits, and complain
                self._stream.close()


class _Closed(io.RawIOBase):
    """For a stream that was closed before the process began, which Python gives as None."""

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        if content:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        return 0


def _guarded(stream: Any) -> Any:
    return _Guarded(stream or io.TextIOWrapper(_Closed(), "utf-8"), [])


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Run a command to its end. If it went well but its output was lost, fail then."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not crash an ASCII console
    out, err = _guarded(sys.stdout), _guarded(sys.stderr)
    try:
        with redirect_stdout(out), redirect_stderr(err):
            try:
                yield
            finally:
                out.finish()
                err.finish()
    except SystemExit as ending:
        if ending.code or not out.failures:
            raise
    if out.failures:
        error = out.failures[0]
        if error.errno == errno.EPIPE:  # its reader has had enough, as `head` has
            sys.exit(1)
        advice = advice_for(error, "Send it somewhere else.")
        raise FileError(f"cannot write to standard output: {error.strerror}. {advice}")
