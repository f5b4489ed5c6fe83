"""The rules of inspection and maintenance: by theory, and by schedules worked out by hand."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import spn
from spn.assets import Action, Inspection, chain, inspected, maintained
from tests.statistics import RUNS, assert_estimate, assert_share


def steady(*stays):
    return chain("ABCDE"[: len(stays) + 1], [spn.Deterministic(stay) for stay in stays])


def dates(net, transition, until, **arguments):
    events = spn.trace(net, until=until, seed=1, **arguments)
    return [event.time for event in events if event.transition == transition]


def test_periodic_inspection_has_the_unavailability_of_theory(sample):
    pump = chain(["up", "down"], [spn.Exponential(rate=0.1)])
    net = maintained(pump, Inspection(every=3), Action("renew", when="down"))
    assert_estimate(sample(net, until=30).time_average("available"), 1 - 0.136061)


ONE_OFF = np.array([[8, 2, 0, 0], [1, 8, 1, 0], [0, 1, 8, 1], [0, 0, 2, 8]]) / 10
UNEVEN = np.array([[7, 2, 1, 0], [2, 5, 2, 1], [0, 3, 6, 1], [1, 0, 1, 8]]) / 10
# Two reports are certain, and one of those is wrong.
PARTLY = np.array([[10, 0, 0, 0], [2, 5, 3, 0], [0, 0, 0, 10], [0, 0, 4, 6]]) / 10


@pytest.mark.parametrize(
    ("errors", "seen"), [(0.2, ONE_OFF), (UNEVEN, UNEVEN), (PARTLY, PARTLY), (None, np.eye(4))]
)
def test_a_markov_chain_with_imperfect_inspection_follows_a_matrix_product(sample, errors, seen):
    rates = np.array([0.4, 0.3, 0.25])
    decay = expm(2 * (np.diag(rates, 1) - np.diag([*rates, 0])))
    # What each report does to each true condition. Work never worsens, nor mends beyond its reach.
    clean = np.array([[1, 0, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    repair = np.array([[1, 0, 0, 0], [0.3, 0.7, 0, 0], [0.3, 0.6, 0.1, 0], [0, 0, 0, 1]])
    effects, prices = [np.eye(4), clean, repair, np.eye(4)[[0] * 4]], np.array([0, 5, 20, 100])
    look = sum(seen[:, [report]] * effects[report] for report in range(4))
    shares, cost, expected = np.eye(4)[0], 0, []
    for time in range(2, 21, 2):
        cost += (1 + shares @ decay @ seen @ prices) * 1.05**-time
        expected.append(shares := shares @ decay @ look)

    actions = [
        Action("clean", when="B", cost=5),
        Action("repair", when="C", outcome={"A": 0.3, "B": 0.6, None: 0.1}, cost=20),
        Action("replace", when="D", renews=True, cost=100),
    ]
    asset = chain("ABCD", [spn.Exponential(rate=rate) for rate in rates])
    net = maintained(asset, Inspection(2, errors=errors, cost=1), actions, discount_rate=0.05)
    result = sample(net, until=20, times=range(2, 21, 2))
    assert_share([result.mean(name) for name in "ABCD"], np.transpose(expected))
    assert_estimate(result.cost("cost"), cost)


def test_a_look_sees_the_step_of_a_discrete_chain_at_its_own_instant():
    asset = spn.from_step_matrix([[0.7, 0.3], [0, 1]], ["sound", "worn"])
    net = maintained(asset, Inspection(every=1), Action("mend", when="worn"))
    result = spn.simulate(net, until=10, runs=RUNS, seed=1)
    assert_estimate(result.firings("mend.work"), 3)
    assert result.time_average("worn").mean == 0


def test_reports_have_the_chances_of_their_errors():
    looks = Inspection(every=1, errors={"B": {"A": 0.25, "B": 0.6, "C": 0.15}})
    result = spn.simulate(inspected(steady(0.5, 9), looks), until=2, times=2, runs=RUNS, seed=1)
    assert_share([result.mean(f"inspection.found {x}")[0] for x in "ABC"], [0.25, 0.6, 0.15])


def test_the_next_look_is_timed_by_the_last_finding_or_by_the_work():
    looks = Inspection({"A": 4, "B": 2, "C": 1})
    assert dates(inspected(steady(5, 6), looks), "inspection.visit", 14) == [4, 8, 10, 12, 13, 14]
    net = maintained(steady(5, 6), looks, Action("mend", when="C", duration=0.5))
    assert dates(net, "inspection.visit", 21) == [4, 8, 10, 12, 16.5, 20.5]


def test_the_next_look_is_timed_by_the_report_whether_or_not_it_was_in_doubt():
    looks = Inspection(
        {"A": 4, "B": 2, "C": 1, "D": 3}, errors={"B": "C", "C": {"A": 0.5, "B": 0.5}}
    )
    net = maintained(steady(5, 4.5, 90), looks, Action("mend", when="D"))
    assert dates(net, "inspection.visit", 11) == [4, 8, 9, 10]
    result = spn.simulate(net, until=12, runs=RUNS, seed=1)
    assert_estimate(result.firings("inspection.visit"), 4.5)


@pytest.mark.parametrize(("errors", "doubtful"), [(None, 0), (0.2, 1)])
def test_only_a_report_that_is_left_to_chance_takes_a_firing_of_its_own(errors, doubtful):
    # In A and B, no report can call for the work. The last look is in C.
    net = maintained(steady(2.5, 2, 9), Inspection(1, errors=errors), Action("mend", when="D"))
    result = spn.simulate(net, until=5, runs=100, seed=1)
    jobs = result.firings("mend.work").mean
    assert result.total_firings / 100 == pytest.approx(2 + 5 + doubtful + jobs)


def test_an_obvious_condition_is_noticed_once_for_a_job():
    net = maintained(steady(3), None, Action("mend", when="B", duration=1))
    assert dates(net, "inspection.notice B", 12) == [3, 7, 11]


def test_a_clock_on_a_record_of_an_inspected_asset_starts_again_at_each_look():
    net = inspected(steady(1), Inspection(every=2))
    net.transition("report", spn.Deterministic(1.5), reads="inspection.found B")
    assert dates(net, "report", 8) == [3.5, 5.5, 7.5]


def test_looks_at_random_times_give_a_markov_chain():
    pump = chain(["up", "down"], [spn.Exponential(rate=1)])
    mend = Action("mend", when="down", duration=spn.Exponential(rate=4), closes=True)
    net = maintained(pump, Inspection(spn.Exponential(rate=2)), mend)
    assert spn.steady_state(net).mean("available") == pytest.approx(1 / (1 + 1 / 2 + 1 / 4))


def test_an_obvious_condition_needs_no_look():
    net = maintained(steady(3, 4), Inspection(10, obvious="C"), Action("mend", when="C", wait=1))
    assert dates(net, "mend.work", 25) == [8, 16, 24]


def test_a_repair_gives_way_at_its_limit_and_speeds_decay_until_a_renewal():
    repair = Action("repair", when="B", limit=2, acceleration=2)
    net = maintained(steady(8), None, [repair, Action("replace", when="B", renews=True)])
    assert dates(net, "repair.work", 28) == [8, 12, 22, 26]
    assert dates(net, "replace.work", 28) == [14, 28]
    assert dates(net, "replace.work", 28, parameters={"repair.limit": 0}) == [8, 16, 24]


def test_a_finding_that_is_past_its_limit_does_not_outlive_the_next_look():
    actions = [Action("repair", when="B", limit=1), Action("replace", when="C", renews=True)]
    net = maintained(steady(1.5, 2), Inspection(every=1), actions)
    assert dates(net, "repair.work", 12) == [2, 8]
    assert dates(net, "replace.work", 12) == [6, 12]


@pytest.mark.parametrize(("restarts", "worn"), [(True, []), (False, [5, 11])])
def test_work_that_leaves_the_condition_restarts_its_clock_or_not(restarts, worn):
    net = maintained(steady(5), None, Action("paint", every=3, restarts_clock=restarts))
    assert dates(net, "A to B", 12) == worn


def test_an_age_counts_from_any_renewal():
    actions = [Action("planned", age=4, renews=True), Action("mend", when="B", renews=True)]
    net = maintained(steady(5), None, actions)
    assert dates(net, "planned.work", 13, elapsed={"A to B": 2}) == [7, 11]


def test_a_finding_and_a_date_at_one_instant_make_one_job():
    net = maintained(steady(3), Inspection(every=4), Action("mend", when="B", every=4, cost=1))
    assert dates(net, "mend.work", 12) == [4, 8, 12]


def test_decay_goes_on_during_work_and_may_put_the_asset_beyond_it():
    net = maintained(steady(2, 1), Inspection(2), Action("mend", when="B", duration=1.5, cost=7))
    result = spn.simulate(net, until=9, runs=1)
    assert (result.mean("C")[-1], result.cost("cost").mean) == (1, 7)


def test_an_order_that_waits_gives_way_to_a_worse_finding():
    actions = [Action("repair", when="B", wait=9), Action("replace", when="C", renews=True)]
    net = maintained(steady(2, 1), None, actions)
    assert (dates(net, "repair.work", 9), dates(net, "replace.work", 9)) == ([], [3, 6, 9])


def test_an_outcome_may_depend_on_the_true_condition():
    patch = Action("patch", every=5, outcome={"C": "B", "B": {"A": 1}})
    assert dates(maintained(steady(1, 3), None, patch), "patch.to B", 15) == [5, 10, 15]
    assert dates(maintained(steady(1, 9), None, patch), "patch.to A", 15) == [5, 10, 15]


def test_costs_of_conditions_closures_and_work_are_discounted():
    mend = Action("mend", when="B", wait=1, duration=2, closes=True, cost=100, setup_cost=10)
    net = maintained(steady(4, 50), None, mend, condition_costs={"B": 3}, discount_rate=0.1)
    result = spn.simulate(net, until=10, runs=1)
    stay = 3 * (1.1**-4 - 1.1**-7) / math.log(1.1)
    assert result.cost("cost").mean == pytest.approx(10 * 1.1**-5 + 100 * 1.1**-7 + stay)
    assert result.time_average("available").mean == pytest.approx(0.8)
    assert result.time_average("condition_index").mean == pytest.approx(1.3)


def test_a_fit_stands_for_its_net():
    fit = spn.fit_delay([3, 5, 8, 4], "exponential")
    net = maintained(fit, None, Action("mend", when="ended", wait=spn.Exponential(rate=1)))
    assert spn.steady_state(net).mean("available") == pytest.approx(5 / 6, rel=1e-5)


@pytest.mark.parametrize(
    ("inspection", "action", "message"),
    [
        (None, Action("mend"), "action 'mend': nothing calls for it"),
        (None, Action("mend", when="Z"), "action 'mend': there is no condition named 'Z'"),
        (None, Action("mend", when="B", outcome={"A": 0.5}), "outcome: the chances sum to 0.5"),
        (None, Action("mend", when="B", setup_cost=1), "need a duration"),
        (None, Action("mend", when="B", cost=-1), "cost must be at least 0"),
        (None, Action("mend", when="B", limit=1.5), "limit must be a whole number"),
        (None, [Action("mend", when="B")] * 2, "that name is taken"),
        (None, "mend", "must be a spn.assets.Action"),
        (5, (), "must be a spn.assets.Inspection"),
        (Inspection(), (), "inspection: say how often"),
        (Inspection({"A": 1}), (), "add 'B', 'C'"),
        (Inspection(0), (), "every must be positive"),
        (Inspection(1, errors=[[1, 0], [0, 1]]), (), "needs 3 rows and columns"),
        (Inspection(1, errors={"A": {"B": 2}}), (), "errors: in condition 'A': the chances sum"),
    ],
)
def test_a_wrong_plan_is_refused_by_name(inspection, action, message):
    with pytest.raises(spn.Error, match=message):
        maintained(steady(1, 1), inspection, action)


def test_a_net_that_work_could_not_put_back_is_refused():
    laws = {"a": spn.Uniform(0, 1)}
    net = spn.from_semi_markov([[0, 0.5, 0.5], [0, 0, 0], [0, 0, 0]], laws, ["a", "b", "c"])
    with pytest.raises(spn.Error, match="hold one token"):
        maintained(net)
    with pytest.raises(spn.Error, match="'a to b' must move the token"):
        maintained(net, conditions=["a", "b", "c"])


@pytest.mark.parametrize(
    ("limit", "cleaned", "fixed"), [(0, [7, 14, 21], []), (1, [13, 20], [6]), (9, [], [6, 12, 18])]
)
def test_a_waiting_order_gives_way_only_to_work_that_is_within_its_limit(limit, cleaned, fixed):
    clean = Action("clean", when="B", wait=2, outcome={"B": "A", "C": "A"})
    net = maintained(steady(5, 1), None, [clean, Action("fix", when="C", limit=limit)])
    assert (dates(net, "clean.work", 22), dates(net, "fix.work", 22)) == (cleaned, fixed)
