"""With random delays, a kernel and the oracle agree in distribution."""

import math
import random

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.properties.building import simulate
from tests.properties.nets import random_nets
from tests.properties.searching import each_shape, effort, note_liveliness, oracle_run
from tests.reference import observe
from tests.statistics import tolerance

KERNEL_RUNS = 3000
# The oracle's time goes as the square of a net's size. A longer search also looks closer.
ORACLE_RUNS = {"small": 200, "servers": 60, "sums": 60}
SCALE = math.sqrt(settings().max_examples / 100)


@each_shape
@effort(0.06, phases=[Phase.generate])  # shrinking would hunt for a false alarm
@given(data=st.data())
def test_every_quantity_has_the_oracles_mean(kernel, shape, data):
    spec, rng = data.draw(random_nets(shape)), random.Random(1)
    runs = round(ORACLE_RUNS.get(shape, 40) * SCALE)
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
