"""Markov nets with schedules, against products of matrix exponentials."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, linalg

import spn
from spn import Exponential, Immediate, schedule


@pytest.fixture
def pump(net):
    """Two schedules whose periods share no short cycle."""
    up, down = net.place("up", 1), net.place("down")
    load, crew = schedule({0: 0.2, 1: 0.9}, period=3), schedule({0: 1, 0.5: 0}, period=2**0.5)
    net.transition("fail", Exponential(rate=load), inputs=up, outputs=down)
    net.transition(
        "fix", Exponential(rate=net.parameter("pace", 2)), inputs=down, outputs=up, guard=crew
    )
    net.cost("cost", per_firing={"fix": 10 * load}, per_time=down, discount_rate=0.1)
    return net


def rates_at(time, pace):
    return 0.2 if time % 3 < 1 else 0.9, pace * (time % 2**0.5 < 0.5)


CHANGES = sorted(
    {3 * k + x for k in range(4) for x in (0, 1)}
    | {k * 2**0.5 + x for k in range(9) for x in (0, 0.5)}
)


def chance_down(time, pace):
    vector = np.array([1.0, 0.0])
    for start, end in itertools.pairwise([*(x for x in CHANGES if x < time), time]):
        fail, fix = rates_at((start + end) / 2, pace)
        vector = vector @ linalg.expm(np.array([[-fail, fail], [fix, -fix]]) * (end - start))
    return vector[1]


@pytest.mark.parametrize("pace", [2, 1e6], ids=["mild", "stiff"])
def test_probabilities(pump, pace):
    times = [0, 0.25, 1, 3, 7.7, 10]
    found = spn.solve(pump, times=times, parameters={"pace": pace})
    assert found.mean("down") == pytest.approx(
        [chance_down(x, pace) for x in times], abs=found.error
    )
    assert found.error < 1e-7
    assert (found.method, found.names) == ("markov", ("up", "down"))


def test_a_discounted_cost(pump):
    def paid(time):
        fail, fix = rates_at(time, 2)
        return chance_down(time, 2) * (1 + fix * 10 * fail) * 1.1**-time

    expected = integrate.quad(paid, 0, 5, points=[x for x in CHANGES if x < 5])[0]
    assert spn.solve(pump, until=5).cost("cost").mean == pytest.approx(expected)


def test_first_passage_follows_the_summed_hazard(pump):
    passage = spn.solve(pump, times=[1, 4, 6], stop="down").first_passage
    assert passage.cdf() == pytest.approx(1 - np.exp([-0.2, -2.2, -4]))
    assert passage.quantile(0.5) == pytest.approx(1 + (math.log(2) - 0.2) / 0.9)
    with pytest.raises(spn.UnsupportedNetError, match="restricted_time"):
        passage.time()


def test_a_stopped_run_keeps_its_marking_and_its_step(net):
    step = net.measure("step", schedule({0: 0, 1: 1, 2: 2, 3: 3}))
    net.transition("go", Exponential(rate=1), inputs=net.place("up", 1), outputs=net.place("down"))
    found = spn.solve(net, times=[4], stop=net.places["down"] | (step == 2))
    assert found.mean("step") == pytest.approx([math.exp(-1) + math.exp(-2)])
    assert 4 * found.time_average("up").mean == pytest.approx(1 + math.exp(-2))
    assert found.first_passage.restricted_time().mean == pytest.approx(1 - math.exp(-2))


def test_a_change_sets_off_immediates_that_are_counted_and_paid_for(net):
    """Each day's look finds a failure with chance 1 - 1 / e, and mends it."""
    up, down, looked = net.place("up", 1), net.place("down"), net.place("looked")
    morning = schedule({0: 1, 0.5: 0}, period=1)
    net.transition("fail", Exponential(rate=1), inputs=up, outputs=down)
    net.transition(
        "mend", Immediate(), inputs=down, outputs=up, inhibitors=looked, guard=morning, priority=1
    )
    net.transition("look", Immediate(), outputs=looked, inhibitors=looked, guard=morning)
    net.transition("forget", Immediate(), inputs=looked, guard=~morning)
    net.cost("cost", per_firing={"mend": 1}, discount_rate=1)
    found = spn.solve(net, times=[2.5, 3])
    assert found.mean(up) == pytest.approx([math.exp(-0.5), 1])
    assert found.firings("look").mean == pytest.approx(4)
    assert found.cost("cost").mean == pytest.approx((1 - 1 / math.e) * 7 / 8)


def test_what_no_solver_takes_is_refused_by_name(pump):
    for answer in (spn.steady_state, spn.generator, spn.reachability):
        with pytest.raises(spn.UnsupportedNetError, match=r"transition 'f(ail|ix)'.*a schedule"):
            answer(pump)
    pump.waiting_time("outage", "down")
    with pytest.raises(spn.UnsupportedNetError, match=r"'outage'.*spn\.simulate"):
        spn.solve(pump, until=1).waiting_time("outage")
    pump.transition("paint", spn.Uniform(1, 2))
    with pytest.raises(spn.UnsupportedNetError, match=r"schedule.*'paint' is not exponential"):
        spn.solve(pump, until=1)
    pump.cost("inflated", per_firing={"fix": spn.now})
    with pytest.raises(spn.UnsupportedNetError, match=r"cost 'inflated' reads spn\.now"):
        spn.solve(pump, until=1)


def test_a_schedule_in_a_rate_leaves_the_markings_to_be_explored(pump):
    pump.set_delay("fix", Exponential(rate=1), guard=None)
    assert len(spn.reachability(pump)) == 2
