import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spn
from spn.engine import builds
from spn.engine.model import bind
from spn.engine.tables.building import build_tables
from spn.engine.worker import Worker
from tests.properties.building import build
from tests.properties.nets import random_nets
from tests.properties.searching import effort
from tests.statistics import assert_estimate


def queue(rate, service, servers=1, capacity=None, start=0):
    net = spn.Net("queue")
    line = net.place("line", start, capacity)
    net.transition("arrive", spn.Exponential(rate=rate), outputs=line)
    net.transition("serve", service, inputs=line, servers=servers)
    net.measure("full", line == servers)
    net.cost("wait", per_time=2 * line, per_firing={"serve": 1}, discount_rate=0.5)
    return net


def pollaczek_khinchine(rate, mean, sd):
    return rate * mean + rate**2 * (mean**2 + sd**2) / (2 * (1 - rate * mean))


SERVICE = spn.Lognormal.from_moments(mean=1, sd=0.8)


def test_the_m_g_1_queue_forgets_a_crowded_start():
    found = spn.long_run(queue(0.7, SERVICE, start=3000), until=200_000, seed=1)
    length = pollaczek_khinchine(0.7, 1, 0.8)
    assert (found.settled, found.warm_up > 3000 / 0.3) == (True, True)
    assert_estimate(found.mean("line"), length)
    assert_estimate(found.throughput("serve"), 0.7)
    assert_estimate(found.cost_rate("wait"), 2 * length + 0.7)


def test_losses_follow_erlangs_formula_for_any_service_law():
    terms = [3**busy / math.factorial(busy) for busy in range(5)]
    found = spn.long_run(queue(3, SERVICE, 4, 4), until=50_000, runs=1, seed=1)
    assert_estimate(found.mean("full"), terms[-1] / sum(terms))


@pytest.mark.slow
@pytest.mark.parametrize(("runs", "until"), [(1, 40_000), (4, 10_000)])
def test_intervals_cover_at_their_level_though_the_queue_has_a_long_memory(runs, until):
    net, length, seeds = queue(0.85, SERVICE), pollaczek_khinchine(0.85, 1, 0.8), 100
    found = [
        spn.long_run(net, until=until, runs=runs, seed=seed, workers=1) for seed in range(seeds)
    ]
    hits = [low <= length <= high for low, high in (x.mean("line").interval() for x in found)]
    assert np.mean(hits) > 0.95 - 4.4 * math.sqrt(0.95 * 0.05 / seeds)
    assert all(each.settled for each in found)


@pytest.mark.parametrize("runs", [1, 8])
def test_a_queue_that_grows_has_not_settled(runs):
    with pytest.warns(RuntimeWarning, match="'line'.* had not settled"):
        assert not spn.long_run(queue(1.1, SERVICE), until=50_000, runs=runs, seed=1).settled


def test_runs_that_end_in_different_ways_have_not_settled(net):
    start = net.place("start", 1)
    for name in ("left", "right"):
        net.transition(f"go {name}", spn.Exponential(rate=1), inputs=start, outputs=net.place(name))
    with pytest.warns(RuntimeWarning, match="'left', 'right' had not settled"):
        assert_estimate(spn.long_run(net, until=1000, runs=30, seed=1).mean("left"), 0.5)


@effort(0.4)
@given(st.sampled_from(["small", "servers"]).flatmap(random_nets))
def test_a_run_that_is_read_on_the_way_is_the_same_run(spec):
    net, until = build(spec)[0], float(spec.until)
    job = build_tables(bind(net)), builds.general(), until, np.array([until]), 1
    try:
        whole = Worker(*job).run_block(0, 1).mean
    except spn.Error:
        return
    *_, sliced = Worker(*job).totals_at(0, until * np.arange(1, 9) / 8)
    assert sliced == pytest.approx(whole, rel=1e-9, abs=1e-9)
