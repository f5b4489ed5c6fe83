import math

import numpy as np
import pytest
from scipy import stats

import spn
from spn.assets import Action, chain, maintained, system
from tests.assets.test_maintenance import dates, steady


def pump(rate=1.0, **options):
    wear = chain(["up", "down"], [spn.Exponential(rate=rate)])
    mend = Action("mend", when="down", duration=spn.Exponential(rate=3), cost=10)
    return maintained(wear, None, mend, **options)


@pytest.mark.parametrize(("structure", "needed"), [("series", 4), ("parallel", 1), (3, 3)])
def test_a_structure_has_the_binomial_reliability(structure, needed):
    part = chain(["up", "down"], [spn.Exponential(rate=1)], end_of_life="down")
    found = spn.solve(system(dict.fromkeys("abcd", part), structure), times=[0.4])
    expected = stats.binom.sf(needed - 1, 4, math.exp(-0.4))
    assert found.mean("available") == pytest.approx([expected])
    assert found.mean("end_of_life") == pytest.approx([1 - expected])


@pytest.mark.parametrize("crews", [1, 2, 3])
def test_shared_crews_give_the_machine_repair_model(crews):
    steps = [(3 - down) / (3 * min(down + 1, crews)) for down in range(3)]
    shares = np.cumprod([1, *steps]) / np.cumprod([1, *steps]).sum()
    net = system(dict.fromkeys("abc", pump()), 2, downtime_cost=100)
    found = spn.steady_state(net, parameters={"crews": crews})
    assert found.mean("available") == pytest.approx(shares[:2].sum())
    failures = shares @ [3, 2, 1, 0]
    assert found.cost_rate("cost") == pytest.approx(10 * failures + 100 * shares[2:].sum())


def test_systems_nest_and_share_one_crew():
    pair = system({"a": pump(), "b": pump()}, "parallel")
    nested = spn.steady_state(system({"pair": pair, "c": pump()}, "parallel"))
    shares = np.cumprod([1, 1, 2 / 3, 1 / 3])
    assert nested.mean("available") == pytest.approx(1 - shares[3] / shares.sum())


def test_a_system_adds_the_costs_named_cost_and_keeps_others_apart():
    part = chain("AB", [spn.Deterministic(100)], end_of_life="B")
    part.cost("carbon", per_time=1)
    net = system({"bare": part, "kept": maintained(part, condition_costs={"A": 3})})
    result = spn.simulate(net, until=10, runs=2)
    assert [result.cost(x).mean for x in ("cost", "bare.carbon", "kept.carbon")] == [30, 10, 10]
    assert "condition_index" not in net.measures  # it would speak for one component only


@pytest.mark.parametrize(("cause", "failure"), [("joint", 7), ("joint.B", 7), ("joint.A", 6)])
def test_a_neighbour_speeds_decay_while_its_condition_lasts(cause, failure):
    parts = {"joint": maintained(steady(4)), "bearing": maintained(steady(10))}
    net = system(parts, neighbours={(cause, "bearing"): 2})
    assert dates(net, "bearing.A to B", 20) == [failure]


def test_opportunistic_work_joins_other_work_and_saves_its_setup():
    def part(*stays):
        work = Action("mend", when="C", alongside="B", wait=1, duration=0.5, cost=1, setup_cost=100)
        return maintained(steady(*stays), None, work)

    net = system({"a": part(3, 3), "b": part(5, 90), "c": part(50, 50)}, crews=1)
    result = spn.simulate(net, until=9, runs=50, seed=1)
    assert result.cost("cost").mean == 102
    assert sorted(dates(net, "a.mend.work", 9) + dates(net, "b.mend.work", 9)) == [7.5, 8]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"components": {"a": pump(), "b": pump(discount_rate=0.1)}}, "'a', 'b' have different"),
        ({"components": {"a": steady(1)}}, "component 'a' needs a measure"),
        ({"components": {"a": maintained(steady(1))}, "crews": 2}, "crews has no effect"),
        ({"components": {"x": system({"a": pump()}, crews=2)}}, "'x' has crews of its own"),
        (
            {
                "components": {
                    "a": pump(),
                    "b": maintained(steady(1), None, Action("mend", when="B")),
                }
            }
            | {"share": "mend.cost"},
            "'a', 'b' have different values of 'mend.cost'",
        ),
        ({"components": [pump()]}, "must be a dict"),
        ({"structure": 3}, "structure must be at most 1"),
        ({"share": "crew"}, "Did you mean 'crews'"),
        ({"neighbours": {("a", "b"): 2}}, "no component or transition named 'b'"),
    ],
)
def test_a_wrong_system_is_refused_by_name(options, message):
    with pytest.raises(spn.Error, match=message):
        system(**{"components": {"a": pump()}} | options)
