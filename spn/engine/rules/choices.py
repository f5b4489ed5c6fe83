"""Choosing among enabled immediates and tied clocks: by rank, then at random by weight.

Ranks put every immediate above every timed transition, and then follow priority. Each choice is a
bit, in words that are sorted by rank, so the lowest bit that is set has the highest rank.
"""

from __future__ import annotations

from spn.engine.compiler.language import called, inlined
from spn.engine.compiler.primitives import bit_count, lowest_bit, nth_bit, without_lowest_bit
from spn.engine.constants import LEAST_FLOAT, NONE, WEIGHT_SCALE
from spn.engine.machine import Machine
from spn.engine.records import Transition
from spn.engine.rules.arithmetic import uniform


@inlined
def offer(m: Machine, transition: Transition, on: bool) -> None:
    """Put it among the choices, or take it out. A branch here would often be mispredicted."""
    word, flag = transition.word, 1 << (transition.word & 63)
    bits = m.offered[word] & ~transition.bit | transition.bit & -int(on)
    m.offered[word] = bits
    m.occupied[word >> 6] = m.occupied[word >> 6] & ~flag | flag & -int(bits != 0)


@inlined
def offer_at(m: Machine, transition: Transition, weight: float) -> None:
    """At weight 0 it is not on offer. A fixed weight is never 0."""
    if len(transition.weight.program):
        m.weights[transition.choice] = max(weight * WEIGHT_SCALE, LEAST_FLOAT)
        m.word_sums[transition.word].bits = 0
        if weight > 0:  # it seldom changes, so a branch is quicker than waiting for it
            offer(m, transition, True)
        else:
            offer(m, transition, False)
    else:
        offer(m, transition, True)


@inlined
def added_weights(m: Machine, word: int) -> float:
    """They are added afresh, so rounding never builds up."""
    bits, first, total = m.offered[word], m.words[word].first, 0.0
    while bits:
        total += m.weights[first + lowest_bit(bits)]
        bits = without_lowest_bit(bits)
    return total


@inlined
def weight_of_word(m: Machine, word: int) -> float:
    bits, known = m.offered[word], m.word_sums[word]
    if bits & ~m.words[word].even == 0:
        return bit_count(bits) * m.weights[m.words[word].first + lowest_bit(bits)]
    if known.bits != bits:
        known.bits, known.weight = bits, added_weights(m, word)
    return known.weight


@inlined
def next_word(m: Machine, word: int, end: int) -> int:
    """The next word that has something on offer; at least `end` if there is none before that."""
    word += 1
    while word < end:
        later = (m.occupied[word >> 6] & m.open[word >> 6]) >> (word & 63)
        if later:
            return word + lowest_bit(later)
        word = (word | 63) + 1
    return end


@inlined
def choice_within(m: Machine, word: int, share: float) -> int:
    """The choice at which a word's weights add up to `share`."""
    bits, first = m.offered[word], m.words[word].first
    passed, rest = 0, bits
    if bits & ~m.words[word].even == 0:
        passed = int(share / m.weights[first + lowest_bit(bits)])
    else:
        while rest:  # to the end, since a random exit would be mispredicted
            share -= m.weights[first + lowest_bit(rest)]
            passed, rest = passed + (share >= 0), without_lowest_bit(rest)
    return first + nth_bit(bits, min(passed, bit_count(bits) - 1))


@inlined
def draw_for_choice(m: Machine) -> float:
    """It is drawn one choice early, so that a choice need not wait for it."""
    drawn, m.choice_draw = m.choice_draw, uniform(0, m.run_key, m.choices_drawn)
    m.choices_drawn += 1
    return drawn


@called
def choose_by_weight(m: Machine, first: int) -> int:
    """Among the choices that have the rank of this word."""
    end, word, total = m.words[first].end, int(first), 0.0
    while word < end:
        total += weight_of_word(m, word)
        word = next_word(m, word, end)
    share = total * draw_for_choice(m)
    word, later = int(first), next_word(m, first, end)
    while later < end:
        weight = weight_of_word(m, word)
        if share < weight:
            break
        share -= weight
        word, later = later, next_word(m, later, end)
    return m.choosable[choice_within(m, word, share)]


@inlined
def choose(m: Machine) -> int:
    """The transition that fires at this instant, or NONE if time must pass first."""
    for summary in range(len(m.occupied)):
        words = m.occupied[summary] & m.open[summary]
        if words:
            first = 64 * summary + lowest_bit(words)
            word, bits = m.words[first], m.offered[first]
            rivals = (words & word.rivals) | word.spills
            if rivals | without_lowest_bit(bits) == 0:
                return m.choosable[word.first + lowest_bit(bits)]
            if rivals:
                return choose_by_weight(m, first)
            if bits & ~word.even:
                share = draw_for_choice(m) * added_weights(m, first)
                return m.choosable[choice_within(m, first, share)]
            passed = int(draw_for_choice(m) * 2.0**52) * bit_count(bits) >> 52
            return m.choosable[word.first + nth_bit(bits, passed)]
    return NONE
