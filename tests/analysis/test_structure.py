import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import linalg

import spn
from spn.net.invariants import semiflows

ONE = spn.Exponential(rate=1)


@given(arrays(int, (6, 3), elements=st.integers(-2, 2), fill=st.nothing()))
def test_semiflows_are_the_minimal_supports_of_a_search_of_all_subsets(matrix):
    rows = {
        str(i): {str(j): int(n) for j, n in enumerate(row) if n} for i, row in enumerate(matrix)
    }
    found, supports = semiflows(rows), []
    for size in range(1, 7):
        for subset in itertools.combinations(range(6), size):
            null = linalg.null_space(matrix[list(subset)].T)
            if null.shape[1] == 1 and np.all(null * np.sign(null[0]) > 1e-9):
                supports.append(subset)
    assert sorted(tuple(sorted(map(int, each))) for each in found) == sorted(supports)
    for weights in found:
        assert not sum(n * matrix[int(i)] for i, n in weights.items()).any()


def test_kanban_keeps_its_cards():
    structure = spn.check(spn.example("kanban", cards=3))
    assert len(structure.place_invariants) == 6  # cells 2 and 3 move together, and may swap cards
    assert set(structure.bounds.values()) == {3}
    assert sorted(map(len, structure.transition_invariants)) == [2, 2, 2, 2, 8]
    assert structure.conflicts["cell1.busy"] == ["cell1.reject", "cell1.pass"]
    assert (structure.dead_transitions, structure.unconnected) == ({}, [])


def test_each_reason_that_a_transition_is_dead(net):
    a, b, never = net.place("a", 1), net.place("b"), net.place("never")
    net.place("alone")
    net.transition("move", ONE, inputs=a, outputs={b: 2})
    net.transition("lives", ONE, reads={b: 2})
    net.transition("greedy", ONE, reads={b: 3})
    net.transition("starved", ONE, inputs=never, outputs={never: 2})
    net.transition("torn", ONE, reads=a, inhibitors=a)
    net.transition("off", ONE, reads=a, guard=net.parameter("on", 0))
    net.transition("idle", ONE)
    structure = spn.check(net)
    reasons = {"greedy": "more than 2", "starved": "'never'", "torn": "inhibitor", "off": "guard"}
    assert structure.dead_transitions.keys() == reasons.keys()
    assert all(words in structure.dead_transitions[name] for name, words in reasons.items())
    assert structure.unconnected == ["alone", "idle"]
    assert {"a": 2, "b": 1} in structure.place_invariants


def test_a_long_ring_has_one_invariant_and_too_many_are_reported_as_unknown(net):
    places = [net.place(f"p{index}") for index in range(5000)]
    for index, place in enumerate(places):
        for twin in "ab"[: 1 + (index < 40)]:
            net.transition(f"{twin}{index}", ONE, inputs=places[index - 1], outputs=place)
    structure = spn.check(net)
    assert structure.place_invariants == [dict.fromkeys(net.places, 1)]
    assert structure.transition_invariants is None


def test_a_large_fleet_keeps_its_units_and_its_crews():
    structure = spn.check(spn.example("fleet", components=2000))
    assert sorted(map(len, structure.place_invariants)) == [3] * 2000 + [2001]


def test_a_table_is_matched_by_its_labels():
    table = pd.DataFrame({"down": [1, 0], "up": [0, 3]}, index=["up", "down"])
    assert spn.steady_state(spn.from_generator(table)).mean("up") == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: spn.from_generator([[-1, 2], [0, 0]], "ab"), "row of state 'a' sums to 1"),
        (lambda: spn.from_generator([[0.9, 0.1], [0, 1]]), "use from_step_matrix"),
        (lambda: spn.from_generator([[0, -1], [0, 0]], "ab"), "from 'a' to 'b' is -1"),
        (
            lambda: spn.from_generator([[0, np.nan], [0, 0]], "ab"),
            "from 'a' to 'b' must be a finite",
        ),
        (lambda: spn.from_generator([[0, 1]]), "must be square"),
        (lambda: spn.from_generator([[0, 1], [0]]), "all of one length"),
        (lambda: spn.from_generator([[0, 1], [0, 0]], "aa"), "distinct names"),
        (lambda: spn.from_generator([[0]], ["good"], start="god"), "Did you mean 'good'"),
        (lambda: spn.from_step_matrix([[0.9, 0.08], [0, 1]]), "sums to 0.98"),
        (lambda: spn.from_step_matrix([[1]], step=0), "step must be positive"),
        (lambda: spn.from_semi_markov([[1]], {}, "a"), "from 'a' to 'a': it is missing"),
        (lambda: spn.from_semi_markov([[1]], {"a": ONE, "b": ONE}, "a"), "'b', which no move uses"),
        (lambda: spn.from_semi_markov([[1]], {"0": [1, 2]}, elapsed=2), "can have lasted 2"),
    ],
)
def test_a_builder_refuses_what_is_no_process(build, message):
    with pytest.raises(spn.Error, match=message):
        build()
