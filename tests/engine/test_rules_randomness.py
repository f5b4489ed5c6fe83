"""A result is a function of the net, the arguments and the seed."""

import pickle
import random

import numpy as np
import pytest
from scipy import stats

import spn


def workshop(order=1):
    net = spn.Net()
    for name, tokens in [("up", 3), ("down", 0), ("found", 0)][::order]:
        net.place(name, tokens)
    life = net.parameter("life", stats.uniform(2, 3))
    steps = [
        ("fail", spn.Weibull(scale=life, shape=2), "up", "down"),
        ("inspect", spn.Periodic(1), "down", "found"),
        ("patch", spn.Periodic(2), "down", "up"),
        ("repair", spn.Exponential(rate=1), "found", "up"),
    ]
    for name, delay, source, target in steps[::order]:
        net.transition(name, delay, inputs=source, outputs=target)
    return net


@pytest.fixture
def curve(sample):
    return lambda net, **options: list(sample(net, until=20, runs=500, **options).mean("up"))


def test_a_seed_fixes_the_result_and_another_changes_it(curve):
    assert curve(workshop(), seed=7) == curve(workshop(), seed=7) != curve(workshop(), seed=8)


def test_a_result_with_no_seed_reports_one_that_repeats_it(sample, curve):
    first, second = (sample(workshop(), until=20, runs=500, seed=None) for _ in range(2))
    assert first.seed != second.seed
    assert curve(workshop(), seed=first.seed) == list(first.mean("up"))


def test_the_order_of_declaration_does_not_reach_the_result(curve):
    assert curve(workshop()) == curve(workshop(order=-1))


def test_the_automatic_kernel_gives_the_result_of_the_one_it_names():
    options = {"until": 20, "runs": 500, "seed": 1}
    automatic = [spn.simulate(workshop(), workers=workers, **options) for workers in (1, 2)]
    named = spn.simulate(workshop(), kernel=automatic[0].kernel, **options)
    assert [list(result.mean("up")) for result in automatic] == [list(named.mean("up"))] * 2


@pytest.mark.parametrize("seed", [1, None])
def test_no_global_random_state_is_changed(curve, seed):
    def state():
        return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002

    before = state()
    curve(workshop(), seed=seed)
    spn.trace(workshop(), until=20, seed=seed)
    assert state() == before


def test_no_global_random_state_is_read(curve):
    before = curve(workshop())
    random.random(), np.random.random()  # noqa: NPY002
    assert curve(workshop()) == before
