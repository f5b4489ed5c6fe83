"""Outputs that are drawn at each firing, and amounts that are."""

import math

import numpy as np
import pytest
from scipy import stats

import spn
from spn import Deterministic, Exponential, Immediate, Periodic, one_of
from tests.statistics import RUNS, assert_close, assert_estimate, assert_share


@pytest.mark.parametrize("delay", [Immediate(), Deterministic(1), Exponential(rate=50)], ids=repr)
def test_each_branch_has_its_chance_and_the_other_outputs_come_always(net, once, sample, delay):
    ok, bad, seen = map(net.place, ("ok", "bad", "seen"))
    once("test", delay, outputs=[seen, one_of((0.6, ok), (0.3, {bad: 2}), (0.1, None))])
    result, solution = sample(net, until=2, times=[2]), spn.solve(net, times=[2])
    assert_share([result.mean(ok)[0], result.mean(bad)[0] / 2], [0.6, 0.3])
    assert result.mean(seen) == result.firings("test").mean == 1
    assert [solution.mean(x)[0] for x in (ok, bad, seen)] == pytest.approx([0.6, 0.6, 1])
    assert solution.firings("test").mean == pytest.approx(1)


def test_chances_are_read_before_each_firing(net, sample):
    """Polya's urn: after 4 draws, each count of red from 1 to 5 is as likely."""
    red, blue = net.place("red", 1), net.place("blue", 1)
    drawn = one_of((red / (red + blue), red), (blue / (red + blue), blue))
    net.transition("draw", Deterministic(1), outputs=drawn, guard=red + blue < 6)
    names = [net.measure(f"{n} red", red == n) for n in range(1, 6)]
    result, solution = sample(net, until=9, times=[9]), spn.solve(net, times=[9])
    assert_share([result.mean(name)[0] for name in names], [0.2] * 5)
    assert [solution.mean(name)[0] for name in names] == pytest.approx([0.2] * 5)


def test_a_token_that_comes_straight_back_disturbs_no_clock(net, sample):
    up, down = net.place("up", 1), net.place("down")
    net.transition("shock", Exponential(rate=3), inputs=up, outputs=one_of((0.9, up), (0.1, down)))
    net.transition("retire", Deterministic(2), inputs=up)
    assert_share(sample(net, until=3).firings("retire").mean, math.exp(-0.6))


def test_only_a_branch_that_has_a_chance_must_fit(net, event_log):
    room, lost = net.place("room", capacity=1), net.place("lost", capacity=2)
    net.transition("come", Periodic(1), outputs=one_of((room == 0, room), (room == 1, lost)))
    assert event_log(net, until=9) == [(1, "come"), (2, "come"), (3, "come")]


@pytest.mark.parametrize("law", [spn.Weibull(scale=2, shape=2), Exponential(rate=2)], ids=repr)
def test_rework_in_the_long_run(net, law):
    """Renewal and reward: a job takes 1 / 0.8 tries, and then one unit of rest."""
    work, rest = net.place("work", 1), net.place("rest")
    net.transition("try", law, inputs=work, outputs=one_of((0.2, work), (0.8, rest)))
    net.transition("next", Exponential(rate=1), inputs=rest, outputs=work)
    net.cost("paid", per_firing={"try": 3})
    steady, cycle = spn.steady_state(net), law.mean() / 0.8 + 1
    assert steady.mean(rest) == pytest.approx(1 / cycle)
    assert (steady.throughput("try"), steady.cost_rate("paid")) == pytest.approx(
        (1.25 / cycle, 3.75 / cycle)
    )
    assert spn.check(net).place_invariants == [{"work": 1, "rest": 1}]


def test_chances_that_do_not_sum_to_1_are_refused_as_soon_as_they_are_known(net, sample):
    a, p = net.place("a"), net.parameter("p", 0.5)
    with pytest.raises(spn.NetError, match=r"'t'.*sum to 0\.9.*None"):
        net.transition("t", Periodic(1), outputs=one_of((0.5, a), (0.4, None)))
    with pytest.raises(spn.NetError, match="only be the outputs"):
        net.transition("t", Periodic(1), inputs=one_of((1, a)))
    net.transition("t", Periodic(1), outputs=one_of((p, a), (0.5, a)))
    with pytest.raises(spn.Error, match=r"'t'.*sum to 1\.1"):
        sample(net, until=3, parameters={"p": 0.6})
    net.transition("u", Periodic(2), outputs=one_of((a / 4, None), (0.25, None)), priority=-1)
    for answer in (lambda: sample(net, until=3), lambda: spn.reachability(net)):
        with pytest.raises(spn.RunError, match=r"'u'.*sum to 0\.[27]5 \(with a = "):
            answer()


def test_a_branch_that_no_run_took_is_allowed_for(net, once):
    ruin = net.place("ruin")
    once("try", Deterministic(1), outputs=one_of((1e-5, ruin), (1 - 1e-5, None)))
    net.transition("look", Exponential(rate=1))
    net.cost("cost", per_firing={"look": 1}, per_time=1e6 * ruin)
    with pytest.warns(RuntimeWarning, match="ruin"):
        low, high = spn.simulate(net, until=10, runs=1000, seed=1).cost("cost").interval()
    assert low < 10 + 90 < high


AMOUNTS = [
    (spn.Lognormal.from_moments(mean=5, sd=3), 5, 9),
    (spn.Normal(mean=1, sd=4), 1, 16),
    (stats.uniform(-3, 12), 3, 12),
    ([-2, 0, 8], 2, 56 / 3),
    (spn.Mixture([Deterministic(1), spn.Normal(mean=-1, sd=2)]), 0, 3),
]


@pytest.mark.parametrize(("law", "mean", "variance"), AMOUNTS)
def test_a_fresh_amount_at_each_firing_gives_a_compound_poisson_sum(
    net, sample, law, mean, variance
):
    net.transition("claim", Exponential(rate=2))
    net.cost("paid", per_firing={"claim": law})
    result = sample(net, until=3, keep="paid")
    assert_estimate(result.cost("paid"), 6 * mean)
    squares = (result.per_run("paid") - 6 * mean) ** 2
    assert_close(squares.mean(), 6 * (variance + mean**2), squares.std() / RUNS**0.5)
    assert spn.solve(net, until=3).cost("paid").mean == pytest.approx(6 * mean, abs=1e-8)


def test_an_amounts_law_reads_the_marking_before_and_is_discounted(net, sample):
    done = net.place("done", capacity=2)
    net.transition("work", Deterministic(1), outputs=done)
    net.cost("paid", per_firing={"work": spn.Uniform(0, 10 * (done + 1))}, discount_rate=0.25)
    assert_estimate(sample(net, until=5).cost("paid"), 5 * 0.8 + 10 * 0.64)
    assert spn.solve(net, until=5).cost("paid").mean == pytest.approx(5 * 0.8 + 10 * 0.64)


def test_a_solver_gives_a_heavy_tail_its_true_mean_or_refuses(net, once):
    claim = once("claim", Immediate())
    net.cost("heavy", per_firing={claim: stats.pareto(1.1)})
    assert spn.solve(net, until=1).cost("heavy").mean == pytest.approx(11)
    for law in (stats.pareto(0.9), spn.Quantile(lambda p: (1 - p) ** (-1 / 1.1))):
        variant = net.copy()
        variant.cost("wild", per_firing={claim: law})
        with pytest.raises(spn.UnsupportedNetError, match=r"'wild'.*no mean"):
            spn.solve(variant, until=1)


def test_two_costs_draw_their_own_amounts(net, once, sample):
    work, law = once("work", Immediate()), spn.Normal(mean=0, sd=1)
    costs = [net.cost(name, per_firing={work: law}) for name in ("labour", "parts")]
    first, second = map(sample(net, until=1, keep=costs).per_run, costs)
    assert_close(np.mean(first * second), 0, RUNS**-0.5)


def test_an_amounts_law_that_goes_wrong_is_named(net, sample):
    done = net.place("done")
    net.transition("work", Periodic(1), outputs=done)
    net.cost("paid", per_firing={"work": spn.Gamma(shape=2 - done, scale=1)})
    with pytest.raises(spn.RunError, match=r"cost 'paid'.*time 3.*'work'.*done = 2.*shape"):
        sample(net, until=5)
