"""With fixed delays, a kernel and the oracle agree event for event."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spn
from tests.properties.building import build, simulate
from tests.properties.nets import certain_nets, timetables
from tests.properties.searching import each_shape, effort, note_liveliness, oracle_run
from tests.reference import observe


def replay(spec, run):
    """Check one run's trace, whose choices the oracle follows if the rules allow them."""
    net, arguments = build(spec)
    events = list(spn.trace(net, seed=1, run=run, **arguments))
    history = oracle_run(spec, random.Random(0), (event.transition for event in events))
    assert [(event.time, event.transition, event.marking) for event in events] == [
        (pytest.approx(float(time), abs=1e-12), name, marking)
        for time, name, marking in history.events
    ]
    return history


def assert_reports(report, observations):
    assert report.keys() == observations[0].keys()
    for key, (mean, std) in report.items():
        values = [observation[key] for observation in observations]
        assert mean == pytest.approx(np.mean(values), rel=1e-10, abs=1e-10), key
        assert std == pytest.approx(np.std(values, ddof=1), rel=1e-7, abs=1e-7), key


@each_shape
@effort(0.25)
@given(data=st.data())
def test_a_net_with_no_randomness_gives_the_oracles_answers(kernel, shape, data):
    spec = data.draw(certain_nets(shape))
    history = replay(spec, run=0)
    note_liveliness(history)
    # With this many runs a block holds several, so one run could leave something to the next.
    report = simulate(spec, runs=130, seed=1, workers=1, kernel=kernel)
    assert_reports(report, [observe(spec, history)] * 2)


@each_shape
@effort(0.1)
@given(data=st.data())
def test_every_choice_is_allowed_and_a_result_sums_up_its_traces(shape, data):
    spec = data.draw(timetables(shape))
    histories = [replay(spec, run) for run in range(2)]
    note_liveliness(histories[0])
    report = simulate(spec, runs=2, seed=1, workers=1, kernel="table")  # the kernel that traces
    assert_reports(report, [observe(spec, history) for history in histories])
