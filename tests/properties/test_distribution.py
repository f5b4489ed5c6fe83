"""With random delays, a kernel and the oracle agree in distribution."""

import math
import random

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.properties.building import simulate
from tests.properties.nets import SHAPES, random_nets
from tests.properties.searching import effort, note_liveliness, oracle_run
from tests.reference import observe
from tests.statistics import tolerance

KERNEL_RUNS = 3000
SCALE = (settings().max_examples / 100) ** 0.25  # a longer search also looks closer
NO_SHRINKING = [Phase.generate]  # it would hunt for a false alarm


@effort(0.14, phases=NO_SHRINKING)
@given(spec=random_nets("small"))
def test_every_mean_of_a_small_net_is_the_oracles(kernel, spec):
    assert_same_means(spec, kernel, round(150 * SCALE))


# The oracle's time goes as the square of a net's size, so these can show gross faults only.
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "small"])
@effort(0.03, phases=NO_SHRINKING)
@given(data=st.data())
def test_every_mean_of_a_large_net_is_the_oracles(kernel, shape, data):
    assert_same_means(data.draw(random_nets(shape)), kernel, round(30 * SCALE))


def assert_same_means(spec, kernel, runs):
    rng = random.Random(1)
    histories = [oracle_run(spec, rng) for _ in range(runs)]
    note_liveliness(histories[0])
    observations = [observe(spec, history) for history in histories]
    report = simulate(spec, runs=KERNEL_RUNS, seed=1, workers=1, kernel=kernel)
    assert report.keys() == observations[0].keys()
    for key, (mean, std) in report.items():
        values = [observation[key] for observation in observations]
        # A rare event that one side never saw leaves that side's spread too small.
        stderr = max(std, np.std(values, ddof=1)) * math.sqrt(1 / runs + 1 / KERNEL_RUNS)
        assert abs(mean - np.mean(values)) <= tolerance(stderr, len(report)), key
