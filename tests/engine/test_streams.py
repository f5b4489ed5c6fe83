"""Independence of the random streams, seen through the times at which runs stop."""

import numpy as np
import pytest
from scipy import stats

import spn
from tests.statistics import FALSE_ALARM

RUNS = 100_000


def assert_independent(first, second):
    """Pairs of uniform draws fill a square evenly, in their leading digits and in later ones."""
    for scale in (1, 2**20):
        cells = (first * scale % 1 * 32).astype(int) * 32 + (second * scale % 1 * 32).astype(int)
        assert stats.chisquare(np.bincount(cells, minlength=1024)).pvalue > FALSE_ALARM
    assert stats.pearsonr(first, second).pvalue > FALSE_ALARM


@pytest.fixture(params=["race", "rates"])
def draws(request, net, sample):
    """The uniform draws behind the first delays of two transitions, or the second delay of one."""
    delay, cdf = {
        "race": (spn.Uniform(0, 1), stats.uniform.cdf),
        "rates": (spn.Exponential(rate=1), stats.expon.cdf),
    }[request.param]
    for name in ("t1", "t2"):
        left, done = net.place(f"left {name}"), net.place(f"done {name}")
        net.transition(name, delay, inputs=left, outputs=done)

    def run(name="t1", count=1, seed=1):
        def stop_times(count):
            job = {"marking": {f"left {name}": 2}, "stop": net.places[f"done {name}"] >= count}
            return sample(net, until=999, runs=RUNS, seed=seed, **job).first_passage.times

        return cdf(stop_times(count) - stop_times(count - 1))

    return run


@pytest.mark.parametrize("lag", [1, 2, 7, 8, 16, 32, 3128])
def test_runs_are_independent_within_a_batch_in_one_lane_and_across_blocks(draws, lag):
    values = draws()
    assert_independent(values[:-lag], values[lag:])


def test_successive_draws_are_independent_in_a_run_and_of_the_next_run(draws):
    first, second = draws(), draws(count=2)
    assert_independent(first, second)
    assert_independent(first[1:], second[:-1])


@pytest.mark.parametrize("seeds", [(0, 1), (1, 2), (2**32 - 1, 2**32)])
def test_neighbouring_seeds_are_independent(draws, seeds):
    one, other = (draws(seed=seed) for seed in seeds)
    assert_independent(one, other)
    assert_independent(one[1:], other[:-1])


@pytest.mark.parametrize(
    ("delay", "law"), [(spn.Uniform(0, 1), stats.uniform), (spn.Exponential(rate=1), stats.expon)]
)
def test_transitions_with_neighbouring_names_are_independent(net, once, sample, delay, law):
    names = ("t1", "t2")
    for name in names:
        once(name, delay, outputs=net.place(f"after {name}"))
    times = (
        sample(net, until=999, runs=RUNS, stop=f"after {name}").first_passage.times
        for name in names
    )
    assert_independent(*map(law.cdf, times))
