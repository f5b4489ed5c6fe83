"""However a run is stepped, copied or forced, it follows the firing rules."""

import random

from hypothesis import given
from hypothesis import strategies as st

import spn
from tests import reference
from tests.properties.building import build
from tests.properties.nets import random_nets, timetables
from tests.properties.searching import each_shape, effort

MOVES = st.lists(st.sampled_from(["step", "advance", "copy", "step"]), min_size=3, max_size=12)


@each_shape
@effort(0.1)
@given(data=st.data(), moves=MOVES)
def test_any_way_of_going_on_gives_the_events_of_the_trace(shape, data, moves):
    net, arguments = build(data.draw(random_nets(shape) | timetables(shape)))
    run, events = spn.start(net, seed=1, elapsed=arguments["elapsed"]), []
    for move in moves:
        if move == "copy":
            original, run = run, run.copy()
            original.advance(original.time + 0.5)
        elif move == "advance":
            events += run.advance(run.time + 0.3)
        elif event := run.step():
            events.append(event)
    events += run.advance(run.time + 1)
    trace = spn.trace(net, until=run.time, seed=1, elapsed=arguments["elapsed"])
    assert events == list(trace)
    assert run.marking == (trace[-1].marking if trace else trace.initial_marking)


@each_shape
@effort(0.1)
@given(data=st.data(), seed=st.integers(0, 99))
def test_the_oracle_agrees_on_what_is_enabled_and_on_what_forcing_it_does(shape, data, seed):
    spec, rng = data.draw(timetables(shape)), random.Random(seed)
    net, arguments = build(spec)
    run, state = spn.start(net, seed=1, elapsed=arguments["elapsed"]), spec.tokens | spec.parameters
    for _ in range(30):
        enabled = [x for x in spec.steps if reference.is_enabled(x, state, spec.capacities)]
        assert run.enabled == [step.name for step in enabled]
        if enabled and rng.random() < 0.6:
            time = run.time
            events = [run.fire(rng.choice(enabled).name)]
            assert events[0].time == run.time == time
        else:
            events = run.advance(run.time + 0.05) if rng.random() < 0.3 else [run.step()]
        for event in filter(None, events):
            (step,) = (step for step in spec.steps if step.name == event.transition)
            assert reference.is_enabled(step, state, spec.capacities)
            state |= reference.changes(step, state)
            assert event.marking | spec.parameters == state
        assert run.marking | spec.parameters == state
