"""The lanes and the table kernel draw from the same streams, so with no conflict they agree."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import spn
from tests.properties.building import build, simulate
from tests.properties.nets import random_nets
from tests.properties.searching import effort
from tests.reference import Law, Spec, Step


@st.composite
def nets_for_both(draw):
    spec = draw(random_nets(draw(st.sampled_from(["small", "small", "servers", "sums"]))))
    for index, step in enumerate(spec.steps):
        step.priority = step.priority * len(spec.steps) + index
        if step.law.kind == "Exponential":  # each kernel has its own way with these
            step.speed = ("*", step.speed, step.law.arguments["rate"])
            step.law = Law("Weibull", {"scale": 1, "shape": 1})
        if step.servers > 3:
            step.servers = 6 if step.servers == math.inf else 3
    return spec


@st.composite
def state_machines(draw):
    """One token that moves among places, beside a switch that interrupts it."""
    places, names = ["a", "b", "c", "d"], [f"t{index}" for index in range(draw(st.integers(3, 8)))]
    place, rarely = st.sampled_from(places), st.sampled_from([False, False, False, True])
    restarted = st.lists(st.sampled_from(names), max_size=2, unique=True)
    switch = Step("switch", Law("Deterministic", {"delay": 0.7}), resets={"off": ("-", 1, "off")})
    switch.restarts, steps = draw(restarted), [switch]
    for index, name in enumerate(names):
        step = Step(name, Law("Weibull", {"scale": 1 + index / 4, "shape": 2}))
        step.inputs, step.outputs = {places[index % 4]: 1}, {draw(place): 1}
        step.inhibitors = {"off": 1} if draw(rarely) else {}
        step.memory = draw(st.sampled_from(["age", "resample"])) if draw(rarely) else "enabling"
        step.restarts = draw(restarted) if draw(rarely) else ()
        steps.append(step)
    if draw(rarely):
        steps.append(Step("jump", Law("Immediate"), {"b": 1}, {"d": 1}, reads={"off": 1}))
    tokens = dict.fromkeys([*places, "off"], 0) | {draw(place): 1}
    return Spec(tokens, steps, 9, [0, 2, 4, 6, 9], measures={"m": (">", "a", "off")})


@pytest.mark.parametrize("nets", [nets_for_both, state_machines])
@effort(0.2)
@given(data=st.data(), runs=st.sampled_from([77, 2, 1100]))
def test_both_kernels_give_the_same_runs(nets, data, runs):
    spec = data.draw(nets())
    assert spn.generated_source(build(spec)[0])
    table, generated = (simulate(spec, runs=runs, seed=1, kernel=k) for k in ("table", "generated"))
    for key, (mean, std) in table.items():
        assert generated[key][0] == pytest.approx(mean, rel=1e-9, abs=1e-9), key
        assert generated[key][1] == pytest.approx(std, rel=1e-6, abs=1e-6), key
