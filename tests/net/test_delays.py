import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import spn
from spn.net.delays.arbitrary import as_distribution
from tests.laws import CONTINUOUS, FAMILIES, truncated_inverse

SURVIVAL = np.array([0.999, 0.9, 0.5, 0.1, 1e-3])


@pytest.mark.parametrize("name", CONTINUOUS)
def test_the_functions_of_a_law_are_those_of_scipy_truncated_at_zero(name):
    delay, frozen = CONTINUOUS[name]
    law, times = as_distribution(delay), truncated_inverse(frozen, SURVIVAL)
    assert law.survival(times) == pytest.approx(SURVIVAL, rel=1e-7)
    assert law.cdf(times) == pytest.approx(1 - SURVIVAL, rel=1e-7)
    assert law.quantile(1 - SURVIVAL) == pytest.approx(times, rel=1e-7)
    assert law.hazard(times) == pytest.approx(frozen.pdf(times) / frozen.sf(times), rel=1e-5)
    assert (law.cdf(-1), law.survival(-1), law.hazard(-1)) == (0, 1, 0)


@pytest.mark.parametrize("name", FAMILIES)
def test_moments_are_integrals_of_the_quantile_function(name):
    law, frozen = FAMILIES[name]

    def moment(power):
        def integrand(hazard):
            return truncated_inverse(frozen, math.exp(-hazard)) ** power * math.exp(-hazard)

        return integrate.quad(integrand, 0, 100, points=[0.1, 1, 10], limit=200)[0]

    assert law.mean() == pytest.approx(moment(1), rel=1e-6)
    assert law.std() == pytest.approx(math.sqrt(moment(2) - moment(1) ** 2), rel=1e-6)


@pytest.mark.parametrize("family", [spn.Weibull, spn.Lognormal, spn.Gamma, spn.Uniform, spn.Beta])
def test_from_moments_gives_those_moments(family):
    law = family.from_moments(mean=0.4, sd=0.15)
    assert (law.mean(), law.std()) == pytest.approx((0.4, 0.15))


def test_no_edge_of_a_parameters_range_is_met_with_nan(net):
    edges = itertools.product([-1, 0, 1], repeat=3)
    laws = [spn.Triangular(low=a, mode=b, high=c) for a, b, c in edges if a <= b <= c > max(a, 0)]
    laws += [
        spn.Uniform(0, 1),
        spn.Beta(alpha=1, beta=1, low=-1),
        spn.Gumbel(location=900, scale=1),
    ]
    for index, law in enumerate(laws):
        net.transition(f"t{index}", law)
        assert law.survival(0) == 1
    with pytest.raises(spn.Error, match="below zero"):
        net.transition("never", spn.Triangular(low=-1, mode=0, high=0))


def test_a_published_weibull_mean_and_deviation_give_its_shape_and_scale():
    found = spn.Weibull.from_moments(mean=1.8, sd=2.4).parameters
    assert (found["shape"], found["scale"]) == pytest.approx((0.7599, 1.5280), abs=5e-5)


def test_a_mixture_and_a_sample_describe_themselves():
    law = spn.Mixture([spn.Deterministic(2), spn.Exponential(rate=0.25)], [1, 3])
    assert law.mean() == pytest.approx(3.5)
    assert law.cdf(2) == pytest.approx(0.25 + 0.75 * (1 - math.exp(-0.5)))
    observed = spn.Empirical([1, 2, 2, 7])
    assert (observed.mean(), observed.variance(), observed.quantile(0.75)) == (3, 5.5, 2)


def test_a_moment_that_does_not_exist_is_infinite():
    assert as_distribution(stats.cauchy(3)).mean() == math.inf


def test_a_law_uses_the_declared_value_of_a_parameter_but_not_a_place(net):
    assert spn.Exponential(rate=net.parameter("rate", 4)).mean() == 0.25
    with pytest.raises(spn.Error, match="depends on 'p'"):
        spn.Exponential(rate=net.place("p", 1)).mean()


def test_a_quantile_function_can_be_sent_to_another_process():
    copy = pickle.loads(pickle.dumps(spn.Quantile(lambda p: 4 * p - 1)))
    assert copy.quantile(0.5) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: spn.Weibull(scale=0, shape=2), "scale must be positive"),
        (lambda: spn.Weibull(scale=1, shape=math.nan), "shape must be a number"),
        (lambda: spn.Exponential(rate=-1), "rate must not be negative"),
        (lambda: spn.Exponential(rate=math.inf), "finite"),
        (lambda: spn.Exponential(rate="2"), "rate must be a number"),
        (lambda: spn.Deterministic(-1), "must not be negative"),
        (lambda: spn.Periodic(0), "period must be positive"),
        (lambda: spn.Erlang(2.5, rate=1), "whole number"),
        (lambda: spn.Uniform(3, 3), "use Deterministic"),
        (lambda: spn.Triangular(low=0, mode=3, high=2), "mode must not be above"),
        (lambda: spn.Rayleigh(), "either scale= or sigma="),
        (lambda: spn.Empirical([]), "one number or more"),
        (lambda: spn.Empirical([1, math.nan]), r"values\[1\] is nan"),
        (lambda: spn.Mixture([spn.Deterministic(1)], [0]), "some weight must be positive"),
        (lambda: spn.Mixture([spn.Immediate()]), "timing rule"),
        (lambda: spn.Gamma.from_moments(mean=1, sd=0), "positive mean and sd"),
        (lambda: spn.Uniform(0, 1).quantile(2), "from 0 to 1"),
    ],
)
def test_a_bad_parameter_is_refused(make, message):
    with pytest.raises(spn.Error, match=message):
        make()


@pytest.mark.parametrize(
    ("delay", "message"),
    [
        (2.5, r"spn\.Deterministic"),
        (spn.Immediate, "is a class"),
        (stats.gamma, "its parameters"),
        (stats.gamma(-1), "not one valid distribution"),
        (stats.uniform(-3, 1), "below zero"),
        (spn.Uniform(-3, -1), "below zero"),
        (lambda p: 1 - p, "never decrease"),
        (lambda: 1, "must map a probability"),
    ],
)
def test_what_cannot_be_a_delay_is_refused_with_its_transition(net, delay, message):
    with pytest.raises(spn.Error, match=f"transition 't'.*{message}"):
        net.transition("t", delay)
