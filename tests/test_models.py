"""The ready models, against figures from theory and from the literature."""

import functools
import math
import pkgutil
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import spn
from benchmarks.simpy_models.world import estimate
from tests import facade
from tests.statistics import assert_close, assert_estimate


@pytest.mark.parametrize("family", facade.PROBABILITIES)
def test_the_facade_has_the_exact_probabilities(sample, family):
    runs, net = 1_000_000, spn.example("facade", family=family)
    result = sample(net, until=40, times=facade.YEARS, runs=runs)
    exact = np.array(list(facade.PROBABILITIES[family].values()))
    # A probability given as 0 is below 5e-7, the rounding of the figures.
    stderr = np.sqrt((exact + 5e-7) * (1 - exact + 5e-7) / runs)
    assert_close([result.mean(name) for name in "ABCDE"], exact, stderr)
    means = [transition.delay.mean() for transition in net.transitions.values()]
    assert means == pytest.approx(facade.MEAN_SOJOURNS[family], abs=1e-4)


@pytest.mark.parametrize(("cards", "throughput"), [(1, 0.09258463), (3, 0.23307117)])
def test_kanban_has_its_published_throughput(sample, cards, throughput):
    net = spn.example("kanban", cards=cards)
    # The same seed gives the same first 500 time units, so the difference leaves the start out.
    short, long = (sample(net, until=until, runs=200).firings("leave") for until in (500, 10_500))
    assert_close((long.mean - short.mean) / 1e4, throughput, long.stderr / 1e4)


def test_the_queue_loses_customers_by_erlangs_formula(sample):
    net, load = spn.example("queue", servers=3, room=3), 2.0
    terms = [load**busy / math.factorial(busy) for busy in range(4)]
    result = sample(net, until=30, times=[30], parameters={"arrival_rate": load})
    assert_close(result.mean("full"), terms[-1] / sum(terms), result.stderr("full"))


def test_a_fleet_with_a_crew_each_has_the_availability_of_renewal_theory(sample):
    life, repair, until = 100 * math.gamma(1.5), math.exp(1.125), 1e6
    result = sample(spn.example("fleet", components=3, crews=3), until=until, runs=40)
    assert_estimate(result.time_average("availability"), life / (life + repair))


def test_a_wrong_model_or_option_is_named():
    with pytest.raises(spn.Error, match="Did you mean 'facade'"):
        spn.example("façade")
    with pytest.raises(spn.Error, match="Did you mean 'cards'"):
        spn.example("kanban", card=2)
    for name, option in [("track", "sections"), ("wind_farm", "turbines"), ("wind_farm", "crews")]:
        with pytest.raises(spn.Error, match=f"{option}.* must be at least 1"):
            spn.example(name, **{option: 0})


def test_a_facade_that_is_only_replaced_lasts_its_first_three_stays():
    net = spn.example("facade_policies", policy="replace")
    result = spn.simulate(net, until=200, runs=40_000, seed=1, stop="end_of_life")
    assert_estimate(result.first_passage.time(), sum(facade.MEAN_SOJOURNS["weibull"][:3]))


def test_the_building_fails_as_often_as_renewal_theory_says():
    net = spn.example("building")
    assert len(net.places) == 2 * 25
    # Wall paint has a durability of 6 years, and a failure takes 0.3 years to mend.
    age = 6 * math.sqrt(-math.log(0.7))
    cycle = 6 * math.sqrt(math.pi) / 2 * math.erf(age / 6) + 0.3 * 0.3
    result = spn.simulate(net, until=20_000, runs=20, seed=1)
    assert_estimate(result.firings("wall paint.fail"), 0.3 * 20_000 / cycle)


def test_the_bridge_has_one_crew_and_its_joints_harm_its_bearings():
    net = spn.example("bridge")
    sealed = {"sealed": {"joints.defective on bearings": 1}, "leaking": {}}
    found = spn.compare(sealed, net=net, until=100, runs=1000, seed=1)
    assert found.difference("bearings.good to fair", "leaking").interval(0.9999)[0] > 0
    assert max(event.marking["crews at work"] for event in spn.trace(net, until=300, seed=1)) == 1


@pytest.mark.parametrize(
    ("name", "model", "options", "until", "runs"),
    [
        ("bridge", "bridge.cost", {}, 100, 200),
        ("facade_policies", "facades.policy_cost", {}, 60, 2000),
        ("track", "track.cost", {"sections": 4}, 20, 300),
        ("wind_farm", "wind_farm.cost", {"turbines": 4, "crews": 1}, 3650, 80),
    ],
)
def test_a_model_costs_what_its_simpy_model_does(name, model, options, until, runs):
    process = functools.partial(pkgutil.resolve_name(f"benchmarks.simpy_models.{model}"), **options)
    mean, stderr = estimate(process, until, runs, seed=1)
    found = spn.simulate(spn.example(name, **options), until=until, runs=5 * runs, seed=1)
    assert_close(found.cost("cost").mean, mean, math.hypot(stderr, found.cost("cost").stderr))


def test_the_track_has_one_machine_and_renews_its_ballast_after_eight_tamps():
    events = list(spn.trace(spn.example("track"), until=40, seed=1))
    assert max(event.marking["crews at work"] for event in events) == 1
    jobs = [x.transition for x in events if re.fullmatch(r"section4\..*\.work", x.transition)]
    assert jobs[:18] == (["section4.tamp.work"] * 8 + ["section4.renew.work"]) * 2


def test_a_wind_farm_works_in_weather_windows_and_ages_only_while_it_runs():
    net = spn.example("wind_farm", turbines=4)
    seas = {"start": set(), "start on broken": set(), "start on worn": set()}
    for event in spn.trace(net, until=40_000, seed=1):
        if (job := event.transition.rpartition(".")[2]) in seas:
            seas[job] |= {sea for sea in ("calm", "choppy", "rough") if event.marking.get(sea)}
    assert list(seas.values()) == [{"calm", "choppy"}, {"calm"}, {"calm"}]
    # By renewal theory, with the mean and deviation of a pitch system's life in running days.
    life, result = (
        stats.weibull_min(1.4, scale=0.6 * 365),
        spn.simulate(net, until=4e6, runs=1, seed=1),
    )
    variation = life.var() / life.mean() ** 2
    lives = 4 * 4e6 * result.time_average("availability").mean / life.mean()
    failures = sum(result.firings(f"turbine{n}.pitch system.fail").mean for n in range(1, 5))
    assert_close(failures, lives + 4 * (variation - 1) / 2, math.sqrt(lives * variation))


@pytest.mark.slow
def test_the_girder_starts_at_its_hand_calculated_moment_and_fits_its_histories():
    girder = runpy.run_path(str(Path(__file__).parent.parent / "models" / "girder.py"))
    first = girder["moments"](2000)[0]
    bar = 500 * math.pi / 4 * 0.026**2 * 1.01
    block = 220 * bar / (0.85 * 40 * 7.9) * (1 + 0.125**2) * (1 + 0.06**2)
    moment = bar * (80 * 2.13 + 140 * 1.97 - 220 * block / 2) / (40 * 7.9 * 2.2**2)
    assert_close(first.mean(), moment, first.std() / math.sqrt(2000))
    table = girder["study"](2000, (15, 50))
    # A fit is nearer the truth than its own sample, whose gap has a known law.
    assert (table["ks"] < stats.kstwo.isf(1e-5, table["histories"])).all()
    assert len(table) == 12


def test_the_fault_tree_has_dftcalcs_unreliability(sample):
    net, job = spn.example("fault_tree"), {"until": 10_000, "times": [10_000]}
    assert spn.solve(net, **job).mean("end_of_life") == pytest.approx([0.6579003], abs=1e-7)
    result = sample(spn.example("fault_tree", shape=1 + 1e-9), **job)
    assert_close(result.mean("end_of_life"), 0.6579003, result.stderr("end_of_life"))


def test_the_call_centre_at_its_peak_is_the_erlang_a_queue(sample):
    """A birth and death process with 3 calls a minute, 13 agents and 40 lines."""
    calls = np.arange(54)
    holding = np.maximum(calls - 13, 0)
    chances = np.cumprod([1, *(3 / ((calls - holding) / 4 + holding / 3)[1:])])
    queue = holding @ chances / chances.sum()
    net = spn.example("call_centre", laws="exponential", profile=False)
    assert spn.steady_state(net).throughput("hang up") == pytest.approx(queue / 3)
    assert_estimate(sample(net, until=20_000, runs=30).waiting_time("wait"), queue / 3)


def test_the_call_centres_day_is_simulated_as_it_is_solved():
    job = {"until": 1440, "times": [430, 700, 1025, 1440]}
    net = spn.example("call_centre", laws="exponential")
    result, solution = spn.simulate(net, runs=2000, seed=1, **job), spn.solve(net, **job)
    assert_close(result.mean("talking"), solution.mean("talking"), result.stderr("talking"))
    assert_estimate(result.cost("cost"), solution.cost("cost").mean)
    calls = 60 * (7 * 0.3 + 2 * 1.5 + 3 * 3 + 2 * 2.2 + 3 * 2.8 + 4 * 1.4 + 3 * 0.5)
    general = spn.simulate(spn.example("call_centre"), until=1440, runs=300, seed=1)
    assert_estimate(general.firings("call"), calls)


def test_rejuvenation_has_the_availability_of_renewal_theory():
    ageing, crash = 1 / 240, 1 / 2160
    left = np.exp(-336 * np.array([ageing, crash]))
    shares = np.array([-crash, ageing]) / (ageing - crash)
    lasts, up = shares @ left, shares @ ((1 - left) / [ageing, crash])
    result = spn.simulate(spn.example("rejuvenation"), until=1e8, runs=20, seed=1)
    down = lasts / 6 + (1 - lasts) * 2
    assert_close(
        result.time_average("available").mean,
        up / (up + down),
        result.time_average("available").stderr,
    )
