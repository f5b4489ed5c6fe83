"""Each sampler against scipy.stats: the whole law, and its tails."""

import numpy as np
import pytest
from scipy import stats

import spn
from spn.net.delays.arbitrary import as_distribution
from tests.laws import CONTINUOUS, FAMILIES, TABULATED, truncated_inverse, truncated_survival
from tests.statistics import FALSE_ALARM, assert_share


def one_step(delay):
    net = spn.Net()
    net.transition("go", delay, inputs=net.place("waiting", 1), outputs=net.place("done"))
    return net


def draws(sample, net, **options):
    return sample(net, until=1e200, times=[0], stop="done", **options).first_passage.times


@pytest.mark.parametrize("name", CONTINUOUS)
def test_draws_pass_a_kolmogorov_smirnov_test(sample, name):
    delay, frozen = CONTINUOUS[name]
    levels = truncated_survival(frozen, draws(sample, one_step(delay), runs=100_000))
    assert stats.kstest(levels, "uniform").pvalue > FALSE_ALARM


@pytest.mark.slow
@pytest.mark.parametrize("name", CONTINUOUS)
def test_one_draw_in_ten_thousand_lies_in_each_far_tail(sample, name):
    delay, frozen = CONTINUOUS[name]
    survival = np.array([1 - 1e-4, 1 - 1e-3, 1e-3, 1e-4])
    times, runs = truncated_inverse(frozen, survival), 1_000_000
    result = sample(one_step(delay), until=times[-1], times=times, runs=runs)
    assert_share(result.mean("waiting"), survival, runs)


@pytest.mark.parametrize("name", [*FAMILIES, "pareto", "log-logistic", "gumbel of maxima"])
def test_the_tail_beyond_one_in_a_million_has_the_right_shape(sample, name):
    delay, frozen = CONTINUOUS[name]
    age = truncated_inverse(frozen, 1e-6)
    left = draws(sample, one_step(delay), elapsed={"go": age}, runs=20_000)
    assert stats.kstest(frozen.sf(age + left) / frozen.sf(age), "uniform").pvalue > FALSE_ALARM


@pytest.mark.parametrize("name", FAMILIES)
def test_parameters_read_from_the_marking_give_the_same_law(sample, name):
    delay, frozen = FAMILIES[name]
    net = spn.Net()
    waiting = net.place("waiting", 1)
    varying = type(delay)(**{key: value * waiting for key, value in delay.parameters.items()})
    net.transition("go", varying, inputs=waiting, outputs=net.place("done"))
    levels = truncated_survival(frozen, draws(sample, net, runs=20_000))
    assert stats.kstest(levels, "uniform").pvalue > FALSE_ALARM


@pytest.mark.parametrize("name", TABULATED)
def test_a_table_keeps_its_stated_error_out_to_the_last_draw(name):
    delay, frozen = TABULATED[name]
    tail = np.geomspace(2.0**-53, 0.5, 20_001)
    survival = np.append(tail, 1 - tail)
    table = as_distribution(delay)._table(truncated=True)
    play = np.maximum(1e-9 * np.minimum(survival, 1 - survival), 1e-15)
    least = truncated_inverse(frozen, np.minimum(survival + play, 1))
    most = truncated_inverse(frozen, np.maximum(survival - play, 0))
    assert np.all(table(survival) >= least - 1e-9 * np.abs(least))
    assert np.all(table(survival) <= most + 1e-9 * np.abs(most))


def test_a_sample_is_drawn_by_its_weights(sample):
    delay = spn.Empirical([5, 1, 2, 5], weights=[1, 2, 3, 4])
    values, counts = np.unique(draws(sample, one_step(delay)), return_counts=True)
    assert values.tolist() == [1, 2, 5]
    assert_share(counts / counts.sum(), [0.2, 0.3, 0.5])


def test_an_interpolated_sample_has_numpys_quantiles(sample):
    observed, levels = [1, 2, 4, 8, 9], np.array([0.1, 0.3, 0.6, 0.95])
    times = draws(sample, one_step(spn.Empirical(observed, interpolate=True)))
    assert_share((times[:, None] <= np.quantile(observed, levels)).mean(axis=0), levels)


def test_a_mixture_draws_each_part_by_its_weight(sample):
    delay = spn.Mixture([spn.Weibull(scale=2, shape=3), stats.lomax(2, scale=9)], [1, 3])
    times = draws(sample, one_step(delay))
    levels = (stats.weibull_min.cdf(times, 3, scale=2) + 3 * stats.lomax.cdf(times, 2, scale=9)) / 4
    assert stats.kstest(levels, "uniform").pvalue > FALSE_ALARM
