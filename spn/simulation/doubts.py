"""One warning for the estimates that cannot be trusted yet, however many there are."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from spn.net.errors import warn

_GATHERED: ContextVar[dict[str, None] | None] = ContextVar("doubts", default=None)
_MOST_SHOWN = 3


def message(doubts: list[str]) -> str:
    rest = len(doubts) - _MOST_SHOWN
    shown = "; ".join(doubts[:_MOST_SHOWN]) + (f"; and {rest:,} more" if rest > 0 else "")
    return (
        f"{shown}. Such an estimate cannot be trusted yet, as a rare event may decide it. Use more "
        "runs, or solve the net exactly."
    )


def voice(*doubts: str | None) -> None:
    if not (found := dict.fromkeys(filter(None, doubts))):
        return
    if (kept := _GATHERED.get()) is None:
        warn(message(list(found)))
    else:
        kept.update(found)


@contextmanager
def held() -> Iterator[dict[str, None]]:
    """Keep the doubts that are voiced inside, for the caller to voice together or to drop."""
    token = _GATHERED.set(kept := dict[str, None]())
    try:
        yield kept
    finally:
        _GATHERED.reset(token)
