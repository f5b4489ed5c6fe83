"""The words of immediates and of clocks that can tie, and the gates that shut some of them."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from spn.engine import records
from spn.engine.compiler.structs import Int32
from spn.engine.constants import LEAST_FLOAT, LEAST_WEIGHT, NONE, WEIGHT_SCALE
from spn.engine.machine import GateState, WordSum
from spn.engine.memory import records_of
from spn.engine.tables.draft import Draft, masks_of, set_of, signed
from spn.net.expressions import Expression

LEAST_EVEN = 16  # choices of one fixed weight that get words of their own


class _Word(NamedTuple):
    rank: tuple[bool, int]
    gate: int
    members: list[int]


def add_choices(draft: Draft) -> None:
    rules = draft.lowered.rules
    choosable = [
        t for t, rule in enumerate(rules) if rule.immediate or draft.transitions["ties"][t]
    ]
    weights = {t: _fixed_weight(draft, t) for t in choosable}
    words = _words(draft, weights)
    order = [t for word in words for t in word.members]
    columns: dict[str, Any] = {x: np.zeros(len(rules), np.int64) for x in ("choice", "word", "bit")}
    columns["choice"][order] = range(len(order))
    for number, word in enumerate(words):
        columns["word"][word.members] = number
        columns["bit"][word.members] = 1 << np.arange(len(word.members), dtype=np.int64)
    columns["weight"] = draft.encoder.quantities([None] * len(rules))
    for t, weight in weights.items():
        if weight is None:
            columns["weight"][t] = draft.encoder.program(rules[t].transition.weight)
        else:
            columns["weight"]["number"][t] = weight
    draft.transitions |= columns
    draft.machine |= {
        "choosable": draft.pools.add(Int32, order),
        "words": draft.pools.add(records.ChoiceWord, _records(words, weights)),
        "weights": [max((weights[t] or 0.0) * WEIGHT_SCALE, LEAST_FLOAT) for t in order],
        "word_sums": records_of(WordSum, len(words)),
        "offered": np.zeros(len(words)),
        "occupied": np.zeros(-(-len(words) // 64)),
        "open": set_of(len(words)),
        **_gates(draft, words),
    }


def _fixed_weight(draft: Draft, t: int) -> float | None:
    """None if it must be read at each offer. So is 0, at which an immediate is not enabled."""
    rule = draft.lowered.rules[t]
    if isinstance(weight := rule.transition.weight, Expression):
        return None
    return (weight or None) if rule.immediate else max(weight, LEAST_WEIGHT)


def _words(draft: Draft, weights: dict[int, float | None]) -> list[_Word]:
    """Choices in words of 64, highest rank first. Those of a word have one rank and one gate."""
    gates, rules = draft.lowered.dependencies.gates, draft.lowered.rules
    gate_of = {t: g for g, gate in enumerate(gates) if gate.shuts_choices for t in gate.members}
    keys = {
        t: ((rules[t].immediate, rules[t].transition.priority), gate_of.get(t, NONE), weight)
        for t, weight in weights.items()
    }
    counts, groups = Counter(keys.values()), defaultdict(list)
    for t, key in keys.items():
        groups[key if counts[key] >= LEAST_EVEN else (*key[:2], None)].append(t)
    return [
        _Word(rank, gate, members[start : start + 64])
        for (rank, gate, _), members in sorted(groups.items(), key=lambda x: x[0][0], reverse=True)
        for start in range(0, len(members), 64)
    ]


def _records(words: list[_Word], weights: dict[int, float | None]) -> list[tuple[Any, ...]]:
    ends = {word.rank: number + 1 for number, word in enumerate(words)}
    firsts = itertools.accumulate((len(word.members) for word in words), initial=0)
    found = []
    for number, (word, first) in enumerate(zip(words, firsts, strict=False)):
        end, base = ends[word.rank], number & -64
        rivals = (1 << min(end - base, 64)) - (2 << number - base)
        own = [weights[t] for t in word.members]
        commonest = Counter(filter(None, own)).most_common(1) or [(0.0, 0)]
        even = signed(sum(1 << bit for bit, weight in enumerate(own) if weight == commonest[0][0]))
        found.append((first, end, signed(rivals), end - base > 64, even))
    return found


def _gates(draft: Draft, words: list[_Word]) -> dict[str, Any]:
    gates, pools, words_of = draft.lowered.dependencies.gates, draft.pools, defaultdict(list)
    for number, word in enumerate(words):
        words_of[word.gate].append(number)
    sizes = [0 if gate.shuts_choices else len(gate.members) for gate in gates]
    table = records_of(
        records.Gate,
        len(gates),
        bounds=pools.add_each(records.Bound, [gate.bounds for gate in gates]),
        words=pools.add_each(records.Mask, [masks_of(words_of[g]) for g in range(len(gates))]),
        first_waiting=np.cumsum(sizes) - sizes,
        sensitive=[bool(gate.counted) for gate in gates],
    )
    states = records_of(GateState, len(gates))
    return {"gates": pools.add(records.Gate, table), "gate_states": states}
