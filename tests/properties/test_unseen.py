"""What a few runs are taken to rule out does not happen in many."""

import warnings

import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import spn
from tests.properties.building import build
from tests.properties.nets import random_nets
from tests.properties.searching import effort


@pytest.mark.slow
@effort(0.3)
@given(st.sampled_from(["small", "servers"]).flatmap(random_nets))
def test_a_dead_transition_never_fires_and_a_sure_cost_never_varies(spec):
    with warnings.catch_warnings(action="ignore"):
        net, arguments = build(spec)
        try:
            some, many = (
                spn.simulate(net, runs=n, seed=n, workers=1, **arguments) for n in (40, 1000)
            )
        except spn.Error:
            reject()
        live = {each.name for each in some._evidence.unseen.live}
        assert {name for name in net.transitions if many.firings(name).mean} <= live
        estimates = [*map(some.time_average, some.names), *map(some.firings, net.transitions)]
        for each in [*estimates, *map(some.cost, net.costs)]:
            low, high = each.interval()
            assert low - 1e-9 <= each.mean <= high + 1e-9
        for name in net.costs:
            if len(set(some.cost(name).interval())) == 1:
                assert many.cost(name).mean == pytest.approx(some.cost(name).mean)
