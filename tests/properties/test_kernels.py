"""The two kernels draw from the same streams, so with no conflict they give the same runs."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import spn
from tests.properties.building import build, simulate
from tests.properties.nets import random_nets
from tests.properties.searching import effort
from tests.reference import Law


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


@effort(0.3)
@given(spec=nets_for_both(), runs=st.sampled_from([2, 77, 1100]))
def test_both_kernels_give_the_same_runs(spec, runs):
    assert spn.generated_source(build(spec)[0])
    table, generated = (simulate(spec, runs=runs, seed=1, kernel=k) for k in ("table", "generated"))
    for key, (mean, std) in table.items():
        assert generated[key][0] == pytest.approx(mean, rel=1e-9, abs=1e-9), key
        assert generated[key][1] == pytest.approx(std, rel=1e-6, abs=1e-6), key
