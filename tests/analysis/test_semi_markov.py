import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import spn
from spn import Deterministic, Exponential, Immediate, Weibull
from tests import facade

WEAR = Weibull(scale=10, shape=3)


def within(expected, error=1e-6):
    return pytest.approx(expected, rel=error, abs=error)


def series(*delays, cycle=False):
    net = spn.Net()
    places = [net.place(f"s{n}", int(n == 0)) for n in range(len(delays) + (not cycle))]
    for n, delay in enumerate(delays):
        net.transition(f"t{n}", delay, inputs=places[n], outputs=places[(n + 1) % len(places)])
    return net


@pytest.mark.parametrize("family", facade.PROBABILITIES)
def test_the_facade_has_the_known_probabilities_and_sojourns(family):
    net = spn.example("facade", family=family)
    solution, steady = spn.solve(net, times=facade.YEARS), spn.steady_state(net)
    for name, known in facade.PROBABILITIES[family].items():
        assert solution.mean(name) == pytest.approx(known, abs=2e-6)
    found = [steady.before_absorption(name) for name in "ABCD"]
    assert found == pytest.approx(facade.MEAN_SOJOURNS[family], abs=1e-4)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7])
@pytest.mark.parametrize("shape", [0.3, 0.8, 40])
def test_the_stated_error_holds_at_every_scale_of_time(shape, tolerance):
    net = series(*[spn.Gamma(shape=shape, scale=1 / shape)] * 2, cycle=True)
    times, turns = np.geomspace(1e-6, 20, 30), np.arange(1, 400)[:, None]
    exact = ((-1) ** (turns + 1) * stats.gamma.cdf(times * shape, turns * shape)).sum(axis=0)
    solution = spn.solve(net, times=times, tolerance=tolerance)
    assert np.abs(solution.mean("s1") - exact).max() <= solution.error <= tolerance


@pytest.mark.parametrize("delay", [1, 0.1, math.sqrt(2)])
def test_jumps_and_corners_from_fixed_delays_are_where_they_belong(delay):
    net = series(Deterministic(delay), Exponential(rate=2), Deterministic(2 * delay))
    times = np.array([0.999999, 1, 2, 3, 3.001, 5]) * delay
    solution = spn.solve(net, times=times)
    assert solution.mean("s0") == within([1, 0, 0, 0, 0, 0])
    assert solution.mean("s3") == within(stats.expon.cdf(times, 3 * delay, 0.5))


def test_times_at_and_just_after_an_infinite_density():
    times = np.array([1.9, 2, 2.001, 2.1, 30])
    solution = spn.solve(series(Weibull(scale=3, shape=0.4, location=2)), times=times)
    assert solution.mean("s1") == within(stats.weibull_min.cdf(times, 0.4, 2, 3))


def test_a_cycle_of_tenths_keeps_time_for_thousands_of_steps():
    net = series(Deterministic(0.1), Deterministic(0.2), cycle=True)
    solution = spn.solve(net, times=[899.99, 900, 900.1])
    assert solution.mean("s0").tolist() == [0, 1, 0]
    assert solution.firings("t0").mean == 3001
    assert spn.steady_state(net).mean("s0") == pytest.approx(1 / 3)


def test_samples_with_too_many_sums_to_list_go_on_the_lattice():
    values = np.random.default_rng(1).uniform(1, 2, 200)
    sums, times = np.sort(np.add.outer(values, values).ravel()), [4, 4.5, 5]
    exact = [np.searchsorted(sums, time - values, "right").sum() / 200**3 for time in times]
    solution = spn.solve(series(*[spn.Empirical(values)] * 3), times=times, tolerance=1e-5)
    assert solution.mean("s3") == within(exact, 1e-5)


def test_a_mixture_keeps_its_atom_and_a_zero_delay_takes_no_time():
    mixed = spn.Mixture([Deterministic(0), Deterministic(2), spn.Uniform(0, 4)], [1, 1, 2])
    solution = spn.solve(series(Deterministic(0), mixed), times=[0, 1.5, 2])
    assert solution.mean("s2") == within([0.25, 0.4375, 0.75])


def test_a_race_is_not_a_choice(net):
    token, laws = net.place("token", 1), [stats.weibull_min(0.5, scale=3), stats.lognorm(1)]
    for name, law in zip("ab", laws, strict=True):
        net.transition(f"to {name}", law, inputs=token, outputs=net.place(name))
    by = [integrate.quad(lambda t: laws[0].pdf(t) * laws[1].sf(t), 0, end)[0] for end in (2, 200)]
    assert spn.solve(net, times=[2]).mean("a") == within(by[0])
    steady = spn.steady_state(net)
    assert steady.mean("a") == within(by[1])
    length = integrate.quad(lambda t: laws[0].sf(t) * laws[1].sf(t), 0, np.inf)[0]
    assert steady.time_to_absorption == within(length)


def test_tied_atoms_go_by_priority_and_then_by_weight(net):
    token = net.place("token", 1)
    rivals = {"a": (Deterministic(0.3), 0, 1), "b": (Deterministic(3 * 0.1), 0, 3)}
    rivals["c"] = (spn.Empirical([0.3, 1, 2, 3, 4]), 1, 0)
    for name, (delay, priority, weight) in rivals.items():
        arcs = {"inputs": token, "outputs": net.place(name)}
        net.transition(f"to {name}", delay, priority=priority, weight=weight, **arcs)
    solution = spn.solve(net, times=[0.3])
    assert [solution.mean(name)[0] for name in "abc"] == within([0.2, 0.6, 0.2], 1e-12)


def test_age_replacement_has_its_known_cost(net):
    unit = net.place("unit", 1)
    net.transition("fail", WEAR, reads=unit, restarts="renew")
    net.transition("renew", Deterministic(5.026), reads=unit, restarts="fail")
    net.cost("upkeep", per_firing={"fail": 5, "renew": 1}, discount_rate=0.03)
    steady, law = spn.steady_state(net), stats.weibull_min(3, scale=10)
    assert steady.cost_rate("upkeep") == pytest.approx(0.30314, abs=5e-6)
    failed = integrate.quad(lambda t: law.pdf(t) * 1.03**-t, 0, 5.026)[0]
    renewed = law.sf(5.026) * 1.03**-5.026
    total = (5 * failed + renewed) / (1 - failed - renewed)
    assert steady.total_cost("upkeep") == within(total)
    assert spn.solve(net, times=[700]).cost("upkeep").mean == within(total, 5e-6)


def test_a_short_repair_beside_a_long_life():
    net = series(WEAR, spn.Lognormal.from_moments(mean=1e-3, sd=1e-3), cycle=True)
    down = 1e-3 / (1e-3 + 10 * math.gamma(4 / 3))
    assert spn.steady_state(net).mean("s1") == pytest.approx(down, rel=1e-9)
    assert spn.solve(net, times=[300]).mean("s1") == pytest.approx(down, rel=1e-4)


def test_elapsed_time_applies_to_the_first_clock_only():
    net = series(Weibull(scale=10, shape=2))
    assert spn.solve(net, times=[5], elapsed={"t0": 5}).mean("s0") == within(math.exp(-0.75))
    solution = spn.solve(series(Deterministic(3), cycle=True), until=7, elapsed={"t0": 2})
    assert solution.firings("t0").mean == 3


def test_first_passage_has_the_law_of_the_sum():
    net, law = series(spn.Gamma(shape=2, scale=1), spn.Gamma(shape=0.5, scale=1)), stats.gamma(2.5)
    passage = spn.solve(net, times=[1, 6], stop="s2").first_passage
    assert passage.cdf() == within(law.cdf([1, 6]))
    assert passage.time().mean == within(2.5)
    assert passage.quantile([0.05, 0.5]) == within(law.ppf([0.05, 0.5]), 1e-5)


def test_a_stop_condition_can_bring_a_net_into_the_class(net):
    net.transition("fail", WEAR, inputs=net.place("up", 4), outputs=net.place("down"), servers=4)
    passage = spn.solve(net, times=[5], stop="down").first_passage
    assert passage.cdf() == within(-math.expm1(-4 / 8))


def test_an_exponential_that_changes_nothing_runs_beside_a_clock():
    net = series(Deterministic(4))
    net.transition("look", Exponential(rate=3), reads="s0")
    assert spn.solve(net, until=9).firings("look").mean == within(12)


def test_parameters_are_read_in_the_vanishing_marking_where_the_clock_starts(net):
    flag = net.place("flag", 1)
    net.transition("lower", Immediate(), inputs=flag)
    net.transition("go", Deterministic(1 + flag), inputs=net.place("a", 1))
    assert spn.solve(net, times=[1.5, 2]).mean("a").tolist() == [1, 0]


@pytest.mark.parametrize("options", [{}, {"memory": "age", "inhibitors": "shut"}])
def test_a_clock_that_outlives_a_firing_is_named(net, once, options):
    once("close", Exponential(rate=1), outputs=net.place("shut"))
    once("later", Exponential(rate=1), reads="shut")
    once("wear", WEAR, **options)
    with pytest.raises(
        spn.Error, match=r"'wear'.*keeps its clock when 'close' fires.*spn.simulate"
    ):
        spn.solve(net, until=1)


def test_a_huge_net_outside_the_class_is_told_why():
    with pytest.raises(spn.Error, match=r"\.fail' is not exponential"):
        spn.steady_state(spn.example("fleet", components=200))


def test_calendars_drawn_parameters_and_endless_waits_are_named(net, once):
    once("inspect", spn.Periodic(1))
    once("fail", Exponential(rate=1))
    with pytest.raises(spn.Error, match=r"'inspect' keeps to a calendar.*spn.simulate"):
        spn.solve(net, until=1)
    with pytest.raises(spn.Error, match=r"'A to B' depends on 'scale_A'.*spn.simulate"):
        spn.solve(spn.example("facade"), until=1, parameters={"scale_A": spn.Uniform(1, 2)})
    with pytest.raises(spn.Error, match=r"'t0'.*has no mean"):
        spn.steady_state(series(stats.lomax(0.9), WEAR, cycle=True))
    with pytest.raises(spn.Error, match="'t0', 't1' would fire for ever"):
        spn.solve(series(*itertools.repeat(Deterministic(0), 2), cycle=True), until=1)


def test_a_chain_that_moves_only_on_a_calendar_is_solved(net):
    sound, tick = net.place("sound", 1), net.place("tick")
    net.transition("year", spn.Periodic(2), outputs=tick)
    net.transition("stay", Immediate(), inputs=tick, weight=9)
    net.transition("crack", Immediate(), inputs=[tick, sound])
    assert spn.solve(net, times=[1, 2, 7]).mean("sound") == within([1, 0.9, 0.729], 1e-12)


def test_a_tolerance_out_of_reach_is_an_error(monkeypatch):
    monkeypatch.setattr("spn.net.limits.LATTICE_STEPS", 5000)
    with pytest.raises(spn.Error, match=r"gets no closer than .*tolerance is 1e-10"):
        spn.solve(spn.example("facade"), until=40, tolerance=1e-10)
