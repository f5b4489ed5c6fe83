"""With branches and schedules, the solvers agree with the kernel, which the oracle checks."""

from fractions import Fraction

import pytest
from hypothesis import Phase, given, reject
from hypothesis import strategies as st

import spn
from tests.properties.building import build
from tests.properties.processes import CAPACITY, PLACES, markov_nets, semi_markov_nets
from tests.properties.searching import effort, slow
from tests.statistics import assert_bounded_mean

RUNS = 20_000
_STEPS = st.tuples(
    st.just("schedule"),
    st.sampled_from([None, Fraction(6, 5), 2]),
    st.sampled_from([(0, Fraction(3, 10)), (0, 1)]),
    st.sampled_from([1, 0]),
    st.sampled_from([0, 2, PLACES[0]]),
)


def add_branches(data, spec):
    for step in spec.steps:
        if data.draw(st.booleans()):
            chance = data.draw(st.sampled_from([Fraction(1, 4), ("/", PLACES[1], CAPACITY)]))
            other = data.draw(st.sampled_from([{}, step.inputs, {PLACES[2]: 1}]))
            step.branches, step.outputs = ((chance, step.outputs), (("-", 1, chance), other)), {}


def add_schedules(data, spec):
    for step in spec.steps[::2]:
        roles = ["guard", "weight" if step.law.kind == "Immediate" else "speed"]
        setattr(step, data.draw(st.sampled_from(roles)), data.draw(_STEPS))
    spec.costs["c"].per_time = data.draw(_STEPS)
    spec.measures["step"] = data.draw(_STEPS)
    spec.stop = data.draw(st.sampled_from([None, ("==", ("+", PLACES[0], data.draw(_STEPS)), 3)]))


@pytest.mark.parametrize("markov", [True, slow(False)], ids=["markov", "semi-markov"])
@effort(0.4, phases=[Phase.generate])  # shrinking would hunt for a false alarm
@given(data=st.data())
def test_a_solution_is_what_the_runs_give(markov, data):
    spec = data.draw(markov_nets() if markov else semi_markov_nets())
    add_branches(data, spec)
    if markov:
        add_schedules(data, spec)
    net, arguments = build(spec)
    arguments["times"] = [float(time) for time in spec.times]
    try:
        solution = spn.solve(net, tolerance=1e-3, **arguments)
    except spn.RunError as error:
        if "time stands still" not in str(error):
            raise
        reject()
    result = spn.simulate(net, runs=RUNS, seed=1, workers=1, kernel="table", **arguments)
    for name in result.names:
        assert_bounded_mean(result.mean(name), solution.mean(name), solution.std(name), 2, RUNS)
    asked = [("firings", x) for x in net.transitions] + [("time_average", x) for x in result.names]
    for method, name in [*asked, ("cost", "c")]:
        found, exact = (getattr(each, method)(name) for each in (result, solution))
        assert_bounded_mean(found.mean, exact.mean, found.std, max(found.std, 3), RUNS)
