import math

import numpy as np
import pytest
from scipy import integrate, optimize

import spn
from spn.assets import Action, Inspection, chain, maintained
from tests.statistics import assert_close, assert_estimate


def replacement_rate(age):
    """Renewal theory for a Weibull life of scale 10 and shape 3, with costs of 1 and 5."""
    cycle = integrate.quad(lambda time: math.exp(-((time / 10) ** 3)), 0, age)[0]
    return (5 - 4 * math.exp(-((age / 10) ** 3))) / cycle


def test_the_search_finds_the_best_age_of_replacement():
    actions = [
        Action("planned", age=9, renews=True, cost=1),
        Action("failure", when="down", renews=True, cost=5),
    ]
    net = maintained(chain(["up", "down"], [spn.Weibull(scale=10, shape=3)]), None, actions)
    search = {"population": 10, "generations": 6, "seed": 1}
    best = spn.optimise(net, {"planned.age": (1, 15)}, until=50_000, runs=8, **search)
    age, cost = best.parameters["planned.age"], best.estimate("cost")
    assert replacement_rate(5.026) == pytest.approx(0.30314, abs=1e-5)
    # The optimum is flat, so the search may lose what its own runs cannot tell apart.
    assert_close(replacement_rate(age), 0.30314, 2 * cost.stderr / 50_000)
    assert_estimate(cost, 50_000 * replacement_rate(age))
    assert (best.result.runs, best.result.seed != 1) == (32, True)


def inspected_pump():
    pump = chain(["up", "down"], [spn.Exponential(rate=0.1)])
    return maintained(pump, Inspection(every=3, cost=1), Action("mend", when="down"))


def unavailability(period):
    return 1 + math.expm1(-0.1 * period) / (0.1 * period)


def test_a_limit_on_condition_is_kept_at_the_least_cost():
    job = {"until": 60, "runs": 2000, "seed": 1, "subject_to": {"down": 0.15}}
    assert 3 < optimize.brentq(lambda period: unavailability(period) - 0.15, 1, 9) < 4
    best = spn.optimise(inspected_pump(), {"inspection.every": range(1, 7)}, **job)
    assert (best.parameters, best.feasible) == ({"inspection.every": 3}, True)
    with pytest.warns(RuntimeWarning, match="the nearest has inspection.every = 5"):
        assert not spn.optimise(inspected_pump(), {"inspection.every": [5, 6]}, **job).feasible


def test_a_front_leaves_out_what_is_beaten():
    over = {"inspection.every": [1, 2, 5], "mend.cost": [0, 500]}
    front = spn.pareto(inspected_pump(), over, minimise=["cost", "down"], until=60, runs=99, seed=1)
    assert [list(policy.parameters.values()) for policy in front] == [[5, 0], [2, 0], [1, 0]]


def test_the_front_spans_the_trade_of_theory(tmp_path):
    job = {"until": 60, "runs": 300, "seed": 1, "population": 8, "generations": 4}
    over = {"inspection.every": (1, 10)}
    front = spn.pareto(inspected_pump(), over, minimise=["cost", "down"], **job)
    table = front.to_frame()
    periods = table["inspection.every"].to_numpy()
    assert np.ptp(periods) > 6
    assert (np.diff(periods) < 0).all()
    ends = 60 % periods
    down = [
        (60 - x) * unavailability(p) + x * unavailability(x or 1)
        for p, x in zip(periods, ends, strict=True)
    ]
    assert_close(table["down"], np.divide(down, 60), table["down stderr"])
    axes = spn.plot(front, tmp_path / "front.svg").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("down, time average", "cost")
    assert axes.lines[0].get_ydata().tolist() == table["cost"].tolist()


@pytest.mark.parametrize(
    ("over", "options", "message"),
    [
        ({"every": (1, 2)}, {}, "over: there is no parameter named 'every'"),
        ({"inspection.every": (2, 1)}, {}, "must be \\(low, high\\)"),
        ({"inspection.every": [-1, 1]}, {}, "at inspection.every = -1: transition"),
        ({"inspection.every": [1]}, {"minimise": ["cost", "down"]}, "use spn.pareto"),
        ({"inspection.every": [1]}, {"subject_to": {"dwn": 1}}, "subject_to: .* mean 'down'"),
    ],
)
def test_a_wrong_search_is_named(over, options, message):
    with pytest.raises(spn.Error, match=message):
        spn.optimise(inspected_pump(), over, until=1, runs=9, **options)
