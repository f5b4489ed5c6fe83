"""Comparisons of sampled values with known ones, by standard errors."""

import numpy as np
from scipy import special

FALSE_ALARM = 1e-5  # for each call, however many values it compares
RUNS = 40_000


def tolerance(stderr, comparisons):
    """The gap that chance allows. A little is added for rounding, as the error may be 0."""
    return -special.ndtri(FALSE_ALARM / (2 * comparisons)) * np.asarray(stderr) + 1e-9


def assert_close(observed, expected, stderr):
    gaps = np.abs(np.asarray(observed) - expected)
    allowed = tolerance(stderr, gaps.size)
    assert gaps.size, "there is nothing to compare"
    assert np.all(gaps <= allowed), f"{observed} is not within {allowed} of {expected}"


def assert_share(observed, probability, runs=RUNS):
    """Compare a share of the runs with its probability, which also gives the standard error."""
    probability = np.asarray(probability)
    assert_close(observed, probability, np.sqrt(probability * (1 - probability) / runs))


def assert_estimate(estimate, expected):
    assert_close(estimate.mean, expected, estimate.stderr)


def assert_bounded_mean(observed, expected, std, span, runs):
    """Compare a sample mean with the true one, given the true deviation and the range of values.

    Bernstein's inequality adds a little to the standard errors, and so holds for rare events too.
    """
    gaps = np.abs(np.asarray(observed) - expected)
    surprise = np.log(2 * gaps.size / FALSE_ALARM)
    allowed = np.asarray(std) * np.sqrt(2 * surprise / runs) + 2 * span * surprise / (3 * runs)
    assert np.all(gaps <= allowed + 1e-9), f"{observed} is not within {allowed} of {expected}"
