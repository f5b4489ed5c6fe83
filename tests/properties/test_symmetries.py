"""What must stay the same when a net is run, reordered or rescaled."""

import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spn
from tests.properties.building import build, simulate
from tests.properties.nets import random_nets
from tests.properties.processes import markov_nets
from tests.properties.searching import effort
from tests.properties.theory import Chain


def lets_time_pass(spec):
    return not Chain(spec).time_stands_still()


@effort(1)
@given(spec=st.one_of(markov_nets().filter(lets_time_pass), random_nets("small")))
def test_invariants_bounds_and_dead_transitions_hold_along_every_trace(spec):
    net, arguments = build(spec)
    structure = spn.check(net)
    for run in range(3):
        for event in spn.trace(net, seed=1, run=run, **arguments):
            marking = event.marking
            assert event.transition not in structure.dead_transitions
            assert all(n is None or marking[place] <= n for place, n in structure.bounds.items())
            for weights in structure.place_invariants:
                assert sum(n * (marking[p] - spec.tokens[p]) for p, n in weights.items()) == 0


@effort(0.15)
@given(spec=random_nets("small"), data=st.data())
def test_the_order_of_declaration_changes_no_bit_of_a_result(kernel, spec, data):
    other = copy.deepcopy(spec)
    other.steps = data.draw(st.permutations(other.steps))
    for table in ("tokens", "measures", "costs"):
        setattr(other, table, dict(data.draw(st.permutations(list(getattr(other, table).items())))))
    for step in other.steps:
        step.inputs, step.outputs = (
            dict(reversed(each.items())) for each in (step.inputs, step.outputs)
        )
    job = {"runs": 200, "seed": 1, "workers": 1, "kernel": kernel}
    assert simulate(spec, **job) == simulate(other, **job)


@effort(0.15)
@given(spec=markov_nets().filter(lets_time_pass))
def test_memory_policies_agree_on_an_exponential_net(kernel, spec):
    reports = []
    for memory in ("enabling", "age", "resample"):
        for step in spec.steps:
            step.memory = memory
        reports.append(simulate(spec, runs=200, seed=1, workers=1, kernel=kernel))
    assert reports[0] == reports[1] == reports[2]


def in_other_units(spec, factor):
    """The same net, with every time multiplied by the factor."""
    other = copy.deepcopy(spec)
    other.until, other.times = spec.until * factor, [time * factor for time in spec.times]
    other.costs = {}
    for step in other.steps:
        if step.law.kind == "Periodic":
            step.law.arguments = {k: ("*", x, factor) for k, x in step.law.arguments.items()}
        elif step.law.kind != "Immediate":
            step.speed = ("/", step.speed, factor)
    return other


@effort(0.15)
@given(spec=random_nets("small"), factor=st.sampled_from([12, 365, 1 / 52, 3.15e7]))
def test_a_simulation_scales_with_the_time_unit(kernel, spec, factor):
    job = {"runs": 200, "seed": 1, "workers": 1, "kernel": kernel}
    plain = simulate(in_other_units(spec, 1), **job)
    for key, (mean, _) in simulate(in_other_units(spec, factor), **job).items():
        unit = factor if key == ("restricted_time",) else 1
        assert mean / unit == pytest.approx(plain[key][0], rel=1e-9, abs=1e-9), key


@pytest.mark.parametrize("factor", [1e-6, 365, 1e9])
def test_a_solution_scales_with_the_time_unit(factor):
    net = spn.example("facade", family="weibull3")
    times = {name: p.value for name, p in net.parameters.items() if not name.startswith("shape")}
    scaled = {name: value * factor for name, value in times.items()}
    plain = spn.solve(net, times=[3, 20])
    other = spn.solve(net, times=np.array([3, 20]) * factor, parameters=scaled)
    assert other.mean("C") == pytest.approx(plain.mean("C"), abs=2e-6)
