"""Hypothesis strategies for nets and processes that have exact answers."""

import math
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from tests.reference import Cost, Law, Spec, Step

PLACES = ["b", "c", "a"]
CAPACITY = 2
_place, _sometimes = st.sampled_from(PLACES), st.sampled_from([False, False, True])
_size = st.sampled_from([1, Fraction(1, 2), 2, Fraction(3, 10)])
_varying = st.one_of(
    _size, st.tuples(st.just("+"), _size, _place), st.tuples(st.just("*"), _size, _place)
)


@st.composite
def _steps(draw, name, laws):
    step = Step(name, draw(laws), priority=draw(st.sampled_from([0, 0, 1])), weight=draw(_varying))
    source, target, other = draw(st.permutations(PLACES))
    step.inputs, step.outputs = {source: draw(st.sampled_from([1, 1, 2]))}, {target: 1}
    extra = draw(st.sampled_from([None, None, "reads", "inhibitors", "resets", "outputs", "guard"]))
    if extra == "guard":
        step.guard = ("!=", other, source)
    elif extra:
        getattr(step, extra)[other] = draw(st.sampled_from([1, ("+", 1, ("%", source, 2))]))
    if draw(_sometimes) and draw(_sometimes):
        step.outputs = {}
    if step.law.kind != "Immediate":
        step.servers = draw(st.sampled_from([1, 2, math.inf]))
        step.speed = draw(_varying) if draw(_sometimes) else 1
        step.memory = draw(st.sampled_from(["enabling", "age", "resample"]))
    return step


@st.composite
def _specs(draw, timed):
    laws = st.one_of(timed, timed.map(lambda law: law), st.just(Law("Immediate")))
    steps = [draw(_steps(f"t{index}", laws)) for index in range(draw(st.integers(3, 6)))]
    if not draw(_sometimes):
        steps.append(Step("feed", draw(timed), outputs={draw(_place): 1}))
    rate = draw(st.sampled_from([0, Fraction(1, 4), Fraction(-1, 10)]))
    return Spec(
        {place: draw(st.sampled_from([1, 2, 0])) for place in PLACES},
        steps,
        until=3,
        times=[0, Fraction(3, 10), 1, 2],
        capacities=dict.fromkeys(PLACES, CAPACITY),
        measures={"m": (">", draw(_place), draw(_varying))},
        costs={"c": Cost({step.name: draw(_varying) for step in steps[:2]}, draw(_varying), rate)},
    )


_exponential = _varying.map(lambda rate: Law("Exponential", {"rate": rate}))
_positive = st.one_of(_size, st.tuples(st.just("+"), _size, _place))
_general = st.one_of(
    _positive.map(lambda scale: Law("Weibull", {"scale": scale, "shape": Fraction(3, 2)})),
    _positive.map(lambda delay: Law("Deterministic", {"delay": delay})),
    _positive.map(lambda sd: Law("Normal", {"mean": Fraction(1, 2), "sd": sd})),
    _positive.map(lambda high: Law("Uniform", {"low": Fraction(1, 10), "high": high})),
    st.just(Law("Empirical", parts=(Fraction(1, 2), 1, 2), weights=(1, 2, 1))),
    _exponential,
)


def markov_nets():
    """Bounded nets of exponentials and immediates, which may loop, and may do so for ever."""
    return _specs(_exponential)


@st.composite
def semi_markov_nets(draw):
    """Nets of races, in which every clock is drawn again after each firing."""
    spec = draw(_specs(_general))
    for step in spec.steps:
        step.memory = "resample"
        if step.law.kind != "Immediate" and draw(_sometimes):
            spec.elapsed[step.name] = Fraction(1, 5)
    return spec


@st.composite
def stochastic_matrices(draw, final_rows=False):
    size = draw(st.integers(2, 4))
    row = st.lists(st.sampled_from([1, 0, 3, 0, 7]), min_size=size, max_size=size)
    weights = np.array([draw(row if final_rows and i else row.filter(any)) for i in range(size)])
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
