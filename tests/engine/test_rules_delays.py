"""The laws that kernels draw from: truncation at zero, elapsed time and drawn parameters."""

import math

import numpy as np
import pytest
from scipy import stats

import spn
from spn import Deterministic, Empirical, Mixture, Normal, Uniform, Weibull
from tests.statistics import RUNS, assert_close, assert_share

# Each family, its arguments, and the same law before truncation.
FAMILIES = [
    (spn.Exponential, {"rate": 2}, stats.expon(scale=0.5)),
    (Weibull, {"scale": 3, "shape": 0.7}, stats.weibull_min(0.7, 0, 3)),
    (Weibull, {"scale": 3, "shape": 2, "location": 1}, stats.weibull_min(2, 1, 3)),
    (Weibull, {"scale": 3, "shape": 2, "location": -2}, stats.weibull_min(2, -2, 3)),
    (spn.Rayleigh, {"sigma": 2}, stats.rayleigh(scale=2)),
    (spn.Rayleigh, {"scale": 2}, stats.weibull_min(2, 0, 2)),
    (spn.Lognormal, {"mu": -1, "sigma": 0.5}, stats.lognorm(0.5, scale=math.exp(-1))),
    (Normal, {"mean": 1, "sd": 2}, stats.norm(1, 2)),
    (Normal, {"mean": -8, "sd": 1}, stats.norm(-8, 1)),
    (spn.Gumbel, {"location": 1, "scale": 2}, stats.gumbel_l(1, 2)),
    (spn.Gamma, {"shape": 0.5, "scale": 3}, stats.gamma(0.5, scale=3)),
    (spn.Erlang, {"stages": 3, "rate": 2}, stats.gamma(3, scale=0.5)),
    (Uniform, {"low": -1, "high": 3}, stats.uniform(-1, 4)),
    (spn.Triangular, {"low": -1, "mode": 1, "high": 4}, stats.triang(0.4, -1, 5)),
    (spn.Triangular, {"low": -3, "mode": -1, "high": 2}, stats.triang(0.4, -3, 5)),
    (spn.Beta, {"alpha": 2, "beta": 3, "low": -1, "high": 4}, stats.beta(2, 3, -1, 5)),
]
TABULATED = [
    pytest.param(stats.gumbel_r(1, 2), stats.gumbel_r(1, 2), id="scipy"),
    pytest.param(lambda p: np.log(p / (1 - p)), stats.logistic(), id="quantile function"),
    pytest.param(Empirical([-1, 1, 3], interpolate=True), stats.uniform(-1, 4), id="interpolated"),
]
LEVELS = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
each_family = pytest.mark.parametrize(("family", "arguments", "law"), FAMILIES)
new_and_aged = pytest.mark.parametrize("survived", [1, 0.4], ids=["new", "aged"])


@pytest.fixture
def fired_by(net, once, sample):
    """The share of runs in which a clock with this delay has fired by each time."""

    def run(delay, times, elapsed=0, runs=RUNS):
        once("go", delay, outputs=net.place("done"))
        ages = {"go": elapsed} if elapsed else None  # even an age of 0 can select other code
        return sample(net, until=times[-1], times=times, elapsed=ages, runs=runs).mean("done")

    return run


def remaining_quantiles(law, survived):
    """The age that this share of the truncated law outlasts, and the quantiles of what is left."""
    mass = law.sf(0) * survived
    age = 0 if survived == 1 else law.isf(mass)
    return law.isf(mass * (1 - LEVELS)) - age, age


@each_family
@new_and_aged
@pytest.mark.parametrize("varying", [False, True], ids=["numbers", "expressions"])
def test_a_family_is_truncated_at_zero(net, fired_by, family, arguments, law, survived, varying):
    unit = net.place("unit", 1) if varying else 1
    delay = family(**{name: value * unit for name, value in arguments.items()})
    runs = 4000 if varying and survived < 1 else RUNS  # each such run searches for the survival
    assert_share(fired_by(delay, *remaining_quantiles(law, survived), runs), LEVELS, runs)


@pytest.mark.parametrize(("delay", "law"), TABULATED)
@new_and_aged
def test_a_tabulated_law_is_truncated_at_zero(fired_by, delay, law, survived):
    assert_share(fired_by(delay, *remaining_quantiles(law, survived)), LEVELS)


@each_family
def test_the_cdf_describes_the_truncated_law(family, arguments, law):
    times, _ = remaining_quantiles(law, 1)
    assert family(**arguments).cdf(times) == pytest.approx(LEVELS)


@pytest.mark.parametrize("shape", [0.02, 0.05, 0.2])
def test_a_gamma_of_small_shape_can_be_drawn(fired_by, shape):
    assert_share(fired_by(spn.Gamma(shape=shape, scale=1), stats.gamma.ppf(LEVELS, shape)), LEVELS)


def test_the_moments_describe_the_truncated_law():
    half = Normal(mean=0, sd=1)
    assert (half.mean(), half.variance()) == pytest.approx(((2 / math.pi) ** 0.5, 1 - 2 / math.pi))


def test_a_sample_loses_its_negative_values_and_keeps_zero(fired_by):
    delay = Empirical([-1, 0, 2], weights=[4, 1, 3])
    assert_share(fired_by(delay, [0, 1.9, 2]), [0.25, 0.25, 1])


def test_a_discrete_scipy_law_keeps_its_atoms(fired_by):
    assert_share(fired_by(stats.poisson(2), [0, 0.9, 1, 4]), stats.poisson.cdf([0, 0, 1, 4], 2))


def test_the_parts_of_a_mixture_are_truncated_separately(fired_by):
    delay = Mixture([Uniform(-9, 1), Deterministic(2)], [1, 3])
    assert_share(fired_by(delay, [0.5, 1, 2]), [1 / 8, 1 / 4, 1])


def test_an_aged_weibull_clock_is_conditional_on_survival(fired_by):
    assert_share(1 - fired_by(Weibull(scale=10, shape=2), [5], elapsed=5), 0.47237)


def test_elapsed_time_shifts_the_weights_of_a_mixture(fired_by):
    delay = Mixture([Uniform(0, 2), Deterministic(5)])
    assert_share(fired_by(delay, [0.5, 1, 4], elapsed=1), [1 / 6, 1 / 3, 1])


def test_an_aged_clock_has_outlasted_an_atom_at_the_elapsed_time(fired_by):
    assert_share(fired_by(Empirical([1, 2, 3, 4]), [0, 1, 2], elapsed=2), [0, 0.5, 1])


def test_elapsed_time_applies_to_the_first_clock_only(net, event_log):
    net.transition("go", Deterministic(10))
    assert event_log(net, until=26, elapsed={"go": 4}) == [(6, "go"), (16, "go"), (26, "go")]


def test_elapsed_time_waits_for_the_first_clock_to_start(net, once, event_log):
    on = net.place("on")
    once("start", Deterministic(3), outputs=on)
    once("go", Deterministic(10), reads=on)
    assert event_log(net, until=99, elapsed={"go": 4}) == [(3, "start"), (9, "go")]


def test_elapsed_time_is_lost_with_its_clock(net, once, event_log):
    once("renew", Deterministic(3), restarts=once("go", Deterministic(10)))
    assert event_log(net, until=99, elapsed={"go": 4}) == [(3, "renew"), (13, "go")]


@each_family
def test_a_drawn_parameter_is_not_truncated(net, sample, family, arguments, law):
    value = net.parameter("value", family(**arguments))
    for level in LEVELS:
        net.measure(f"below {level}", value <= law.ppf(level))
    result = sample(net, until=1, times=[1])
    assert_share([result.mean(name)[0] for name in net.measures], LEVELS)


def test_a_parameter_is_drawn_once_a_run(net, sample):
    count = net.place("count")
    net.transition("add", Deterministic(net.parameter("delay", Uniform(0, 1))), outputs=count)
    passage = sample(net, until=2, times=[0.5, 1, 1.5], stop=count == 2).first_passage
    assert_share(passage.cdf(), [1 / 4, 1 / 2, 3 / 4])


def test_a_drawn_parameter_can_depend_on_an_earlier_one(net, sample):
    first = net.parameter("z", Normal(mean=0, sd=1))
    net.measure("product", first * net.parameter("a", Normal(mean=first, sd=1)))
    assert_close(sample(net, until=1, times=[1]).mean("product"), 1, math.sqrt(3 / RUNS))
