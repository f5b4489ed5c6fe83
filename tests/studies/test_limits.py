"""What is too large is refused before it is unrolled."""

import itertools

import pytest

import spn

QUEUE, RATE, JOB = spn.example("queue"), "arrival_rate", {"until": 1, "runs": 2}


@pytest.mark.parametrize(
    ("over", "options"),
    [
        ({RATE: range(10**30)}, {}),
        ({RATE: itertools.count(1)}, {}),
        ({RATE: range(1000), "service_rate": range(1000)}, {}),
        (itertools.repeat({RATE: 1}), {}),
        ({RATE: spn.Uniform(1, 2)}, {"samples": 10**12}),
    ],
)
def test_a_sweep_of_too_many_points(over, options):
    with pytest.raises(spn.LimitError, match="100,000 points"):
        spn.sweep(QUEUE, over, **JOB, **options)


@pytest.mark.parametrize("times", [range(10**12), range(10**30)])
def test_too_many_times(times):
    with pytest.raises(spn.LimitError, match="coarser grid"):
        spn.sweep(QUEUE, {RATE: [1]}, times=times, **JOB)


def test_a_range_inside_the_times():
    with pytest.raises(spn.Error, match="flat list"):
        spn.simulate(QUEUE, times=[range(10**12)], **JOB)


def test_endless_variants():
    with pytest.raises(spn.LimitError, match="2 to 20 variants"):
        spn.compare(itertools.repeat(QUEUE), **JOB)


@pytest.mark.parametrize(
    ("values", "options"), [(range(10**30), {}), ((1, 2), {"population": 10**10})]
)
def test_a_search_of_too_many_candidates(values, options):
    with pytest.raises(spn.LimitError, match="1,000,000"):
        spn.optimise(QUEUE, {RATE: values}, minimise="full", **JOB, **options)
