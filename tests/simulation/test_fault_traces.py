"""A fault in a run can be followed back through the events that led to it."""

import re

import pytest

import spn


def draining(delay):
    """The fourth drip makes the weight of the pump's arc negative."""
    net = spn.Net()
    drips = net.place("drips")
    net.transition("drip", delay, outputs=drips)
    net.transition("pump", spn.Deterministic(1e9), inputs={net.place("tank", 5): 3 - drips})
    return net


def test_a_trace_and_a_run_keep_their_events():
    net = draining(spn.Deterministic(2))
    with pytest.raises(spn.RunError, match="'pump'") as caught:
        spn.trace(net, until=100)
    events = caught.value.events
    assert [(x.time, x.marking["drips"]) for x in events] == [(2, 1), (4, 2), (6, 3), (8, 4)]
    (run := spn.start(net)).advance(3)
    with pytest.raises(spn.RunError) as caught:
        run.advance(100)
    assert caught.value.events == events[1:]


def test_a_simulation_with_no_seed_says_how_to_replay_its_fault():
    net = draining(spn.Exponential(rate=1))
    with pytest.raises(spn.RunError) as caught:
        spn.simulate(net, until=1, runs=5000)  # a run has four drips with probability 0.019
    time, run, seed = re.search(r"time (\S+) of run (\d+).*seed=(\d+)", str(caught.value)).groups()
    with pytest.raises(spn.RunError) as replayed:
        spn.trace(net, until=1, seed=int(seed), run=int(run))
    assert len(replayed.value.events) == 4
    assert f"{replayed.value.events[-1].time:.6g}" == time
