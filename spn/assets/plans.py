"""What a manager decides: how an asset is inspected, and what work is done on it."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True)
class Inspection:
    """How the condition of an asset comes to be known.

    Attributes:
        every: a period on the calendar; a distribution of the time between looks; or a dict from
            each condition to the time until the next look, once that condition has been found.
        errors: the chance that a look is one condition off; or a matrix or a dict of dicts, from
            each true condition to the chance of each report.
        obvious: the conditions that are noticed at once, with no look.
        cost: of one look.
    """

    every: Any = None
    _: KW_ONLY
    errors: Any = None
    obvious: Any = None
    cost: Any = 0


@dataclass(frozen=True)
class Action:
    """A kind of work, such as cleaning or replacement. An asset has one job at a time.

    Attributes:
        when: the conditions that call for it, once found. Of several actions for one finding, the
            first that is within its limit is taken.
        age: do it also this long after the asset was last renewed, or last had this work.
        every: do it also with this period on the calendar.
        alongside: found conditions that call for it only while other work is on site.
        outcome: the condition it leaves, by default the best; a dict of chances, in which None is
            no effect; or a dict from true conditions to either. Unless it is given by true
            condition or `renews`, it has no effect on a condition worse than it is meant for.
        renews: it makes a new asset, with fresh clocks and no earlier repairs.
        restarts_clock: whether a stay in a condition begins anew if the outcome is that condition.
        limit: how often it may be done between renewals.
        acceleration: each time it is done multiplies the speed of decay by this, until a renewal.
        wait, duration: a number or a distribution. Work with a duration takes a crew.
        closes: the asset is not available during the work.
        cost: paid when the work ends.
        setup_cost: paid when the wait ends, unless other work is on site.
    """

    name: str
    _: KW_ONLY
    when: Any = None
    age: Any = None
    every: Any = None
    alongside: Any = None
    outcome: Any = None
    renews: bool = False
    restarts_clock: bool = True
    limit: int | None = None
    acceleration: Any = None
    wait: Any = None
    duration: Any = None
    closes: bool = False
    cost: Any = 0
    setup_cost: Any = None
