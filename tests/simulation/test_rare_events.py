"""An interval covers, or its estimate says that it cannot be trusted yet."""

import json
import math
import re
import warnings

import pytest
from scipy import stats

import spn
from benchmarks import coverage
from benchmarks.coverage import PRICE, UNTIL, add_pump, time_down
from tests.statistics import FALSE_ALARM

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NEVER = 1e-9  # a rate at which no run shows the event


def run(net, **job):
    return spn.simulate(net, **{"until": UNTIL, "runs": 1000, "seed": 1, "workers": 1} | job)


def covers(estimate, truth):
    low, high = estimate.interval()
    return low <= truth <= high


def plant(rate=NEVER):
    net = spn.Net("plant")
    down = add_pump(net, "pump", net.parameter("rate", rate))
    net.cost("outage", per_time=2 + PRICE * down)
    return net


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in coverage.CASES if not re.search("20,000|Fit", name)]
)
def test_few_answers_are_both_trusted_and_wrong(name):
    seeds = 30
    assert coverage.tally(coverage.CASES[name](), seeds).misled <= stats.binom.isf(
        FALSE_ALARM, seeds, 0.05
    )


@pytest.mark.parametrize("kernel", ["event", "generated"])
def test_unseen_downtime_is_allowed_for_and_named_at_the_callers_line(kernel):
    result = run(plant(), kernel=kernel)
    with pytest.warns(RuntimeWarning, match="'outage' depends on 'pump down'.*more runs") as said:
        found = result.cost("outage")
    assert [each.filename for each in said] == [__file__]
    assert "1,000 runs" in found.doubt
    # None in 1,000 runs is likely enough even if one run in 500 has a failure.
    assert covers(found, 2 * UNTIL + PRICE * time_down(2e-4))
    assert found.interval()[0] >= 0


def test_frequent_downtime_has_nearly_students_interval():
    found = run(plant(1)).cost("outage")
    low, high = found.interval()
    assert found.doubt is None
    assert (high - low) / 2 < 1.15 * 1.96 * found.stderr


@pytest.mark.parametrize("discount", [0, 0.05])
def test_a_rare_condition_on_common_places_is_doubted_and_a_common_one_is_not(discount):
    trial, truth = coverage.both_down(0.01, discount)
    with pytest.warns(RuntimeWarning, match="few or none"):
        low, high = trial(1)
    assert low <= truth <= high
    trial, truth = coverage.both_down(1, discount)
    low, high = trial(1)
    assert high - low < 0.3 * truth


def test_a_threshold_that_no_run_passed_is_doubted_unless_the_net_rules_it_out(net):
    line = net.place("line")
    net.transition("come", spn.Exponential(rate=0.1), outputs=line, inhibitors={line: 12})
    net.transition("go", spn.Exponential(rate=1), inputs=line)
    for level in (12, 13):
        net.cost(f"at {level}", per_time=PRICE * (line >= level), per_firing={"go": 1})
    result = run(net)
    assert result.cost("at 13").doubt is None
    with pytest.warns(RuntimeWarning, match="line >= 12"):
        result.cost("at 12")


def test_what_cannot_vary_is_exact_and_meets_any_precision(net):
    down = add_pump(net, "pump", NEVER)
    idle, late, site = net.place("idle"), net.place("late"), net.place("site", 1)
    net.transition("audit", spn.Periodic(2), reads=site)
    net.transition("off", spn.Exponential(rate=0), outputs=idle)
    net.transition("starved", spn.Exponential(rate=1), inputs=idle)
    net.transition("after the end", spn.Uniform(11, 12), outputs=late)
    net.cost("rent", per_time=4 * (net.places["pump up"] + down))
    net.cost("audits", per_firing={"audit": 7}, per_time=site)
    net.cost("never", per_firing={"starved": PRICE}, per_time=PRICE * (idle + late))
    result = run(net, runs=10**6, precision=dict.fromkeys(net.costs, 1e-6))
    assert (result.precision.met, result.runs) == (True, 1000)
    for name, value in {"rent": 40, "audits": 45, "never": 0}.items():
        assert result.cost(name).interval() == pytest.approx((value, value))


def test_a_cost_that_would_only_start_once_the_run_has_stopped_is_not_doubted():
    assert run(plant(0.1), stop="pump down").cost("outage").doubt is None


def test_fees_that_a_rare_failure_would_interrupt_keep_a_width(net):
    add_pump(net, "pump", 1e-5, repair=0)
    net.transition("visit", spn.Periodic(1), reads="pump up")
    net.cost("fees", per_firing={"visit": 1})
    found = run(net).cost("fees")
    assert found.std == 0
    assert covers(found, sum(math.exp(-1e-5 * year) for year in range(1, 11)))


def test_an_unseen_batch_widens_places_measures_and_firings(net):
    heap, rate = net.place("heap"), 1e-5
    net.transition("slide", spn.Exponential(rate=rate), outputs={heap: 500})
    net.transition("haul", spn.Deterministic(1e-3), inputs=heap, outputs=net.place("cleared"))
    net.measure("height", 3 + 10 * net.places["cleared"])
    result, loads = run(net, times=[UNTIL]), 500 * rate * (UNTIL - 0.25)
    assert result.total_firings == 0
    assert covers(result.firings("haul"), loads)
    assert result.interval("cleared")[1] >= loads
    assert result.interval("height")[1] >= 3 + 10 * loads


def test_a_rare_value_of_a_drawn_parameter_is_allowed_for(net):
    sizes = [spn.Deterministic(0), spn.Deterministic(1)]
    flood = net.parameter("flood", spn.Mixture(sizes, [1 - 1e-5, 1e-5]))
    net.cost("damage", per_time=PRICE * flood)
    with pytest.warns(RuntimeWarning, match="'flood'"):
        assert covers(run(net).cost("damage"), PRICE * UNTIL * 1e-5)


def test_a_time_to_stop_allows_for_a_long_way_that_no_run_took(net):
    start, aside, end = net.place("start", 1), net.place("aside"), net.place("end")
    net.transition("direct", spn.Exponential(rate=1), inputs=start, outputs=end)
    net.transition("stray", spn.Exponential(rate=1e-5), inputs=start, outputs=aside)
    net.transition("return", spn.Deterministic(1e5), inputs=aside, outputs=end)
    assert covers(run(net, until=1e6, stop="end").first_passage.time(), 2 / (1 + 1e-5))


def test_precision_is_not_met_in_doubt_and_a_saved_claim_is_judged_again(tmp_path):
    with pytest.warns(RuntimeWarning, match="precision is not met: 'outage'"):
        result = run(plant(), runs=3000, precision={"outage": 1e9})
    assert (result.runs, result.precision.met) == (3000, False)
    spn.save(result, path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    document["precision"] = {"half_widths": {"outage": 0}, "targets": {"outage": 0.1}}
    path.write_text(json.dumps(document | {"checksum": None}))
    loaded = spn.load(path)
    assert not loaded.precision.met
    with pytest.warns(RuntimeWarning, match="'pump down'"):
        loaded.cost("outage")


def test_a_difference_that_no_run_showed_keeps_a_width():
    variants = {"old": {"rate": 2e-6}, "new": {"rate": 1e-6}}
    found = spn.compare(variants, net=plant(), until=UNTIL, runs=500, seed=1)
    gap = time_down(1e-6) - time_down(2e-6)
    assert covers(found.difference("pump down", "new"), gap / UNTIL)
    assert covers(found.difference("pump fails", "new"), -1e-6 * UNTIL)
    with pytest.warns(RuntimeWarning, match="variant 'old'.*variant 'new'") as said:
        assert covers(found.difference("outage", "new"), PRICE * gap)
    assert len(said) == 1


def test_a_sweep_warns_once_and_names_the_points():
    swept = spn.sweep(plant(), {"rate": [1e-9, 2e-9, 1]}, until=UNTIL, runs=200, seed=1)
    with pytest.warns(RuntimeWarning, match="at rate = 1e-09.*at rate = 2e-09") as said:
        found = swept.estimates("outage")
    assert [each.doubt is None for each in found] == [False, False, True]
    with pytest.warns(RuntimeWarning) as again:
        swept.to_frame()
    assert len(said) == len(again) == 1


def test_a_search_claims_no_limit_or_winner_on_an_unseen_event():
    job = {"until": UNTIL, "runs": 100, "seed": 1}
    with pytest.warns(RuntimeWarning, match="beats the next candidate in 'outage'"):
        spn.optimise(plant(), {"rate": [1e-9, 1e-7]}, **job)
    with pytest.warns(RuntimeWarning, match="the limit on 'pump down' is kept"):
        best = spn.optimise(plant(), {"rate": [1e-6]}, subject_to={"pump down": 1e-9}, **job)
    assert not best.feasible
    assert spn.optimise(plant(), {"rate": [1e-6]}, subject_to={"pump down": 0.1}, **job).feasible


def test_a_search_trusts_a_cost_that_the_calendar_fixes():
    pump = spn.assets.chain(["up", "down"], [spn.Exponential(rate=0.2)])
    net = spn.assets.maintained(
        pump, spn.assets.Inspection(every=2, cost=1), spn.assets.Action("mend", when="down")
    )
    job = {"until": 20, "runs": 200, "seed": 1, "subject_to": {"cost": 5}}
    best = spn.optimise(net, {"inspection.every": [2, 4, 5]}, minimise="down", **job)
    assert (best.parameters, best.feasible) == ({"inspection.every": 4}, True)


def test_a_long_run_that_saw_no_failure_has_not_settled():
    with pytest.warns(RuntimeWarning, match="'outage' had not settled"):
        found = spn.long_run(plant(), until=1000, seed=1)
    assert covers(found.cost_rate("outage"), 2 + PRICE * NEVER / 10)


def test_a_queue_near_saturation_does_not_settle_within_its_relaxation_time():
    assert coverage.tally(coverage.queue(0.97, 1, 4000), 12).misled <= 1


@pytest.mark.parametrize("name", ["facade_policies", "bridge", "building", "fleet", "queue"])
def test_ready_models_raise_no_doubt(name):
    net = spn.example(name)
    result = run(net, until=40)
    with warnings.catch_warnings(record=True) as said:
        found = [*map(result.cost, net.costs), *map(result.time_average, result.names)]
    assert not said
    assert not any(each.doubt for each in found)
