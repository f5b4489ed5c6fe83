"""What a reader or a writer has to tell its user, and what a reader may spend."""

from __future__ import annotations

from collections.abc import Iterable

from spn.net import limits
from spn.net.errors import LimitError, listing, warn

_TERMS_A_CHARACTER = 10


class Notes:
    """Warnings wait until the work has succeeded. Each is given once, with all that it concerns."""

    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {}

    def add(self, message: str, *names: str) -> None:
        """The names take the place of `{}`."""
        self._names.setdefault(message, {}).update(dict.fromkeys(names))

    def warn(self) -> None:
        for message, names in self._names.items():
            warn(message.replace("{}", listing(names), 1), UserWarning)


class Reading(Notes):
    """The reading of one file of `length` characters."""

    def __init__(self, dialect: str | None, length: int) -> None:
        super().__init__()
        self.dialect, self.timed = dialect, dialect != "untimed"
        self._terms_left = limits.EXPRESSION_SIZE + _TERMS_A_CHARACTER * length

    def spend(self, values: Iterable[object]) -> None:
        """A named formula is written out at each use, so a small file could take hours."""
        for value in values:
            self._terms_left -= getattr(value, "size", 0)
        if self._terms_left < 0:
            raise LimitError(
                "its formulas have too many terms once each use is written out; shorten them"
            )
