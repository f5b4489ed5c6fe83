"""Each timed transition's clocks and delays, the queue, and the parameters that a run draws."""

from __future__ import annotations

from typing import Any

import numpy as np

from spn.engine import records
from spn.engine.arcs import Rule
from spn.engine.compiler.primitives import SCAN_WIDTH
from spn.engine.compiler.structs import Int32
from spn.engine.constants import NONE
from spn.engine.machine import Clock, Pool
from spn.engine.memory import EMPTY, EXTENT, Extent, power_of_two, records_of
from spn.engine.rules.arithmetic import ROW
from spn.engine.rules.queue import MOST_SCANNED, NEVER
from spn.engine.streams import signed_key, signed_keys
from spn.engine.tables.draft import Draft, numbered
from spn.engine.tables.encoding import is_quick_formula
from spn.net.delays.families import Deterministic, Exponential
from spn.net.errors import Error, NetError, name_subject
from spn.net.expressions import is_number
from spn.net.schedules import reads_now

# Rows of delays drawn ahead. More would fall out of the cache, and cost more than they save.
MOST_ROWS = 8192
MOST_ROWS_ACROSS_RUNS = 12
_UNIT_WORK = Exponential(rate=1)
_DROPS = {"newest": records.NEWEST, "oldest": records.OLDEST, "random": records.RANDOM}


def add_timing(draft: Draft) -> None:
    rules, elapsed, encoder = draft.lowered.rules, draft.lowered.model.elapsed, draft.encoder
    transitions = draft.lowered.model.transitions
    kinds = np.array([_kind(rule) for rule in rules], int)
    times = np.array([elapsed.get(t.name, 0.0) for t in transitions])
    aged = (times > 0).tolist()
    encoder.add_numeric(rule.transition.delay for rule in rules if rule.rate is None)
    samplers = list(map(_samplers, [draft] * len(rules), rules, kinds.tolist(), aged))
    ties = np.array([each for _, each in samplers], bool)
    rates = encoder.quantities([1.0 if rule.rate is None else rule.rate for rule in rules])
    speeds = encoder.quantities([t.speed for t in transitions])
    draft.transitions |= {
        "kind": kinds,
        "timer": numbered(kinds != records.IMMEDIATE),
        "pool": numbered(kinds == records.SERVERS),
        "samplers": np.array([extent for extent, _ in samplers], np.int32).view(EXTENT).ravel(),
        "ties": ties,
        "ages": [x.transition.memory == "age" and not x.periodic for x in rules],
        "drops": [_DROPS[t.drops] for t in transitions],
        "aged": aged,
        "elapsed": times,
        "key": signed_keys("transition", (t.name for t in transitions)),
        "rate": rates,
        "speed": speeds,
        "pace": rates["number"] * speeds["number"],
        "pace_varies": rates["program"]["count"] + speeds["program"]["count"] > 0,
    }
    _add_sources(draft, np.array(list(map(_source, rules, kinds.tolist(), aged)), int))
    pooled = np.flatnonzero(kinds == records.SERVERS)
    has_clock = (kinds != records.IMMEDIATE) & (kinds != records.EXPONENTIAL)
    resampled = np.flatnonzero(
        has_clock & np.array([t.memory == "resample" for t in transitions], bool)
    )
    draws = [
        (encoder.samplers(law, truncated=False)[0], signed_key("parameter", parameter.name))
        for parameter, law in draft.lowered.model.drawn.items()
    ]
    draft.machine |= {
        **_queue(draft, np.flatnonzero(kinds != records.IMMEDIATE)),
        "pools": records_of(Pool, len(pooled), transition=pooled, ties=ties[pooled]),
        "resampled": draft.pools.add(Int32, resampled),
        "reread": draft.pools.add(Int32, [*resampled.tolist(), *_weighed_by_time(rules)]),
        "draws": draft.pools.add(records.Draw, draws),
        "parameters": np.zeros(len(draws)),
    }


def _weighed_by_time(rules: list[Rule]) -> list[int]:
    """Such an immediate may have been left at weight 0, though no place that it reads changes."""
    return [t for t, x in enumerate(rules) if x.immediate and reads_now(x.transition.weight)]


def _kind(rule: Rule) -> int:
    transition = rule.transition
    if rule.rate is not None:
        return records.EXPONENTIAL
    if rule.immediate:
        return records.IMMEDIATE
    if rule.periodic:
        return records.PERIODIC
    if transition.servers > 1:
        return records.SERVERS
    steady = is_number(transition.speed, 1) and transition.memory != "age"
    return records.STEADY if steady else records.PAUSABLE


def _samplers(draft: Draft, rule: Rule, kind: int, aged: bool) -> tuple[Extent, bool]:
    if kind == records.IMMEDIATE:
        return EMPTY, False
    if kind == records.EXPONENTIAL:
        return draft.encoder.delay(_UNIT_WORK, aged=False)
    try:
        return draft.encoder.delay(rule.transition.delay, aged)
    except Error as error:
        name_subject(error, f"transition {rule.transition.name!r}", NetError)
        raise


def _source(rule: Rule, kind: int, aged: bool) -> int:
    if kind == records.EXPONENTIAL:
        return records.DRAWN_AHEAD
    delay = rule.transition.delay
    if aged or delay._varies():
        return records.SAMPLED
    if isinstance(delay, Deterministic):
        return records.CONSTANT
    return records.DRAWN_AHEAD if is_quick_formula(delay) else records.SAMPLED


def _add_sources(draft: Draft, sources: Any) -> None:
    """Delays that are drawn ahead get some rows across runs, and one along the run."""
    ahead = sources == records.DRAWN_AHEAD
    across = min(MOST_ROWS // max(ahead.sum(), 1) - 1, MOST_ROWS_ACROSS_RUNS)
    if across < 1:
        sources[ahead], ahead[:], across = records.SAMPLED, False, 0
    rows = ahead.sum() * (across + 1)
    draft.transitions |= {"source": sources, "first_row": numbered(ahead) * (across + 1)}
    draft.machine |= {
        "rows_across_runs": across,
        "run_keys": np.zeros(ROW),
        "ahead": np.zeros(rows * ROW),
        "ahead_for": np.full(rows, NONE),
    }


def _queue(draft: Draft, timed: Any) -> dict[str, Any]:
    """The timers, none of them due, in the form that `rules.queue` takes for so many."""
    leaves = power_of_two(len(timed))
    fields = {
        "timed": draft.pools.add(Int32, timed),
        "clocks": records_of(Clock, len(timed), work=NONE, due=np.inf),
        "enabled": np.zeros(len(timed)),
        "close": np.zeros(len(timed)),
        "timer_bits": leaves - 1,
    }
    if len(timed) <= MOST_SCANNED:
        return fields | {"queue": NEVER | np.arange(-(-len(timed) // SCAN_WIDTH) * SCAN_WIDTH)}
    queue = NEVER | np.arange(-leaves, leaves).clip(0)
    return fields | {"queue": queue, "first_leaf": leaves, "queue_depth": leaves.bit_length() - 1}
