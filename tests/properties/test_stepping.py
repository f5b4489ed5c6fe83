"""However a run is stepped, copied or forced, it follows the firing rules."""

import random
from fractions import Fraction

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
    run, given = spn.start(net, seed=1, elapsed=arguments["elapsed"]), spec.parameters
    tokens, capacities = (
        {place: reference.evaluate(n, given) for place, n in each.items()}
        for each in (spec.tokens, spec.capacities)
    )

    def state_at(time):
        """A time that is only rounded away from a change of a schedule is that instant."""
        return tokens | given | {reference.NOW: Fraction(time).limit_denominator(10**9)}

    for _ in range(30):
        enabled = [x for x in spec.steps if reference.is_enabled(x, state_at(run.time), capacities)]
        assert run.enabled == [step.name for step in enabled]
        if enabled and rng.random() < 0.6:
            time = run.time
            events = [run.fire(rng.choice(enabled).name)]
            assert events[0].time == run.time == time
        else:
            events = run.advance(run.time + 0.05) if rng.random() < 0.3 else [run.step()]
        for event in filter(None, events):
            (step,) = (step for step in spec.steps if step.name == event.transition)
            state = state_at(event.time)
            assert reference.is_enabled(step, state, capacities)
            [branch], _ = reference.possible_branches(step, state)
            tokens |= reference.changes(step, state, branch)
            assert event.marking == tokens
        assert run.marking == tokens
        if list(events) == [None]:  # nothing will ever fire, which takes long to find out
            break
