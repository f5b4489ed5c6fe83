"""Parameters in place of counts; copying, removing and renewing."""

import math

import numpy as np
import pytest

import spn
from spn import Deterministic, Exponential, Periodic
from tests.statistics import assert_close, assert_estimate


@pytest.fixture
def loss_system(net):
    lines = net.parameter("lines", 2)
    busy = net.place("busy", capacity=lines)
    net.transition("call", Exponential(rate=3), outputs=busy)
    net.transition(
        "end", Exponential.from_moments(mean=net.parameter("talk", 1)), inputs=busy, servers=lines
    )
    net.measure("blocked", busy == lines)
    return net


def erlang_b(load, lines):
    terms = [load**n / math.factorial(n) for n in range(lines + 1)]
    return terms[-1] / sum(terms)


@pytest.mark.parametrize(("lines", "talk"), [(1, 1), (2, 1), (5, 2)])
def test_capacity_servers_and_a_mean_follow_their_parameters(loss_system, sample, lines, talk):
    job, expected = {"parameters": {"lines": lines, "talk": talk}}, erlang_b(3 * talk, lines)
    assert spn.steady_state(loss_system, **job).mean("blocked") == pytest.approx(expected)
    result = sample(loss_system, until=40, times=[40], runs=4000, **job)
    assert_close(result.mean("blocked"), expected, result.stderr("blocked"))
    assert spn.check(loss_system, **job).bounds == {"busy": lines}


def test_a_sweep_varies_crews(net, kernel):
    crews = net.parameter("crews", 1)
    idle, jobs = net.place("idle", tokens=2 * crews), net.place("jobs", 100)
    net.transition("work", Deterministic(1), inputs=jobs, servers=crews)
    found = spn.sweep(net, {"crews": [1, 2, 3]}, until=10.5, runs=8, kernel=kernel).results
    assert [each.firings("work").mean for each in found] == [10, 20, 30]
    assert [each.mean(idle)[0] for each in found] == [2, 4, 6]


def test_a_count_must_be_whole_fixed_and_in_range(net):
    n, place = net.parameter("n", 2), net.place("other")
    for tokens in (n / 4, place, net.parameter("drawn", [1, 2]), spn.schedule({0: 1, 1: 2})):
        with pytest.raises(spn.NetError, match="place 'p': tokens must be"):
            net.place("p", tokens)
    with pytest.raises(spn.NetError, match=r"'t': servers.*inhibitor"):
        net.transition("t", Deterministic(1), inputs=place, servers=place)
    net.transition("t", Deterministic(1), inputs=net.place("p", 2, capacity=n + 1), servers=n)
    for value, words in [(0, "'p'.*exceed"), (2.5, "'p'.*whole"), ([2, 3], "'p'.*drawn")]:
        with pytest.raises(spn.Error, match=words):
            spn.simulate(net, until=1, runs=1, parameters={"n": value})


@pytest.mark.parametrize("family", [spn.Weibull, spn.Lognormal, spn.Gamma, spn.Uniform, spn.Beta])
def test_from_moments_takes_parameters(net, once, sample, family):
    mean = net.parameter("mean", 0.5)
    law = family.from_moments(mean=mean, sd=net.parameter("sd", 0.2))
    assert (law.mean(), law.std()) == pytest.approx((0.5, 0.2))
    once("go", law, outputs=(gone := net.place("gone")))
    job = {"until": 99, "stop": gone >= 1, "runs": 2000}
    for value, expected in [(0.4, 0.4), (spn.Empirical([0.4, 0.5]), 0.45)]:
        assert_estimate(
            sample(net, parameters={"mean": value}, **job).first_passage.time(), expected
        )
    with pytest.raises(spn.Error, match="'go'"):
        sample(net, parameters={"mean": -1}, **job)


def test_a_copy_changes_alone_and_takes_the_originals_parts(loss_system):
    busy, variant = loss_system.places["busy"], loss_system.copy()
    variant.transition("drop", Exponential(rate=2), inputs=busy, servers=math.inf)
    variant.remove("blocked")
    assert spn.steady_state(variant).mean(busy) == pytest.approx(1 - erlang_b(1, 2))
    assert spn.steady_state(loss_system).mean("blocked") == pytest.approx(erlang_b(3, 2))


def test_removing_what_is_used_names_its_users_and_changes_nothing(loss_system):
    net = loss_system
    net.cost("paid", per_firing={"call": spn.Uniform(0, net.parameters["talk"])})
    net.transition("reset", Periodic(5), restarts="end")
    net.waiting_time("held", "busy")
    for name, users in [
        ("busy", "transition 'call', 'end' and measure 'blocked' and waiting time 'held'"),
        ("lines", "place 'busy' and transition 'end' and measure 'blocked'"),
        ("talk", "transition 'end' and cost 'paid'"),
        ("call", "cost 'paid'"),
        ("end", "transition 'reset'"),
    ]:
        with pytest.raises(spn.NetError, match=f"'{name}' is still used by {users}[.]"):
            net.remove(name)
    net.remove("end", net.transitions["reset"])
    assert list(net.transitions) == ["call"]
    net.transition("end", Deterministic(1), inputs="busy")


def test_a_name_that_two_parts_have_needs_its_kind(loss_system):
    loss_system.cost("blocked", per_time=1)
    with pytest.raises(spn.Error, match="a measure and a cost"):
        loss_system.remove("blocked")
    loss_system.remove("blocked", kind="measure")
    assert (list(loss_system.measures), list(loss_system.costs)) == ([], ["blocked"])
    with pytest.raises(spn.Error, match="'busy'"):
        loss_system.remove("bussy")


def test_a_result_is_saved_as_it_ran_whatever_is_removed_since(loss_system, tmp_path):
    loss_system.place("spare", tokens=loss_system.parameters["lines"])
    job = {"until": 5, "runs": 50, "parameters": {"lines": 3}, "marking": {"spare": 2}}
    result = spn.simulate(loss_system, **job)
    loss_system.remove("end", "talk", "spare")
    spn.save(result, tmp_path / "result.json")
    again = spn.load(tmp_path / "result.json")
    assert again.firings("end") == result.firings("end")
    assert (again.parameters, again._model.marking) == ({"lines": 3, "talk": 1}, [0, 2])


@pytest.fixture
def pump():
    pump = spn.Net()
    seals, worn = pump.place("seals", pump.parameter("fitted", 2)), pump.place("worn")
    pump.transition(
        "wear", Deterministic(3), inputs=seals, outputs=[worn, pump.place("log")], memory="age"
    )
    return pump


def test_renewing_a_module_resets_its_own_places_and_restarts_its_clocks(net, pump, event_log):
    with net.module("site"):
        first = net.include(pump, "a", share="log")
        net.include(pump, "b", share="log")
        net.transition("replace", Periodic(100, offset=5), renews=first)
    net.transition("rebuild", Periodic(100, offset=12), renews="site", resets={"site.b.seals": 1})
    log = event_log(net, until=30, parameters={"site.a.fitted": 3})
    assert [time for time, name in log if name == "site.a.wear"] == [3, 8, 11, 15, 18, 21]
    assert [time for time, name in log if name == "site.b.wear"] == [3, 6, 15]
    assert spn.trace(net, until=12)[-1].marking["log"] == 5


def test_age_replacement_has_its_renewal_cost_rate(net, sample):
    law = spn.Weibull(scale=1, shape=2)
    with net.module("part"):
        up, down = net.place("up", 1), net.place("down")
        net.transition("fail", law, inputs=up, outputs=down)
        net.transition("replace", Deterministic(0.5), reads=up, renews="part")
    net.transition("mend", spn.Immediate(), reads=down, renews="part")
    cycle = math.sqrt(math.pi) / 2 * math.erf(0.5)
    assert spn.steady_state(net).throughput("mend") == pytest.approx(law.cdf(0.5) / cycle)
    assert_estimate(sample(net, until=5000, runs=40).firings("mend"), 5000 * law.cdf(0.5) / cycle)


def test_a_renewal_that_would_miss_a_part_is_refused(net, pump):
    net.include(pump, "pump")
    with pytest.raises(spn.NetError, match=r"'replace': renews.*'pump'"):
        net.transition("replace", Periodic(5), renews="pumb")
    net.transition("replace", Periodic(5), renews="pump")
    with net.module("pump"):
        net.place("later")
    with pytest.raises(spn.NetError, match=r"'replace' renews 'pump', but 'pump\.later'"):
        spn.simulate(net, until=1, runs=1)
    net.remove("pump.later")
    assert np.array_equal(spn.simulate(net, until=5, runs=1, times=[5]).mean("pump.seals"), [2])


def test_a_sweep_varies_a_capacity(loss_system):
    found = spn.sweep(loss_system, {"lines": [1, 4]}, until=40, times=[40], runs=4000, seed=1)
    for lines, result in zip([1, 4], found.results, strict=True):
        assert_close(result.mean("blocked"), erlang_b(3, lines), result.stderr("blocked"))


def test_a_count_that_only_rounding_keeps_from_being_whole_is_whole(net):
    place = net.place("p", tokens=net.parameter("daily", 4.1) * 30)
    assert place.tokens == 123
    assert spn.start(net, parameters={"daily": 8.2}).marking == {"p": 246}


def test_a_module_is_removed_without_what_it_shares(net, pump):
    first, _ = (net.include(pump, name, share="log") for name in "ab")
    net.remove(first)
    assert [*net.places, *net.parameters] == ["log", "b.seals", "b.worn", "b.fitted"]
