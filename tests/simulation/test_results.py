import math

import numpy as np
import pytest
from scipy import stats

import spn
from spn.simulation.passage import KEPT_TIMES
from tests.statistics import assert_close, assert_estimate, assert_share


@pytest.fixture
def decay(net):
    delay = spn.Exponential(rate=net.parameter("rate", 1))
    net.transition("go", delay, inputs=net.place("a", 1), outputs=net.place("b"))
    return net


@pytest.mark.parametrize(
    ("name", "expected"), [("b", (0, 1 - 0.025**0.01)), ("a", (0.025**0.01, 1))]
)
def test_the_interval_stays_wide_when_every_run_agrees(decay, sample, name, expected):
    result = sample(decay, until=1, runs=100, times=[1], parameters={"rate": 1e-12})
    assert np.ravel(result.interval(name)) == pytest.approx(expected)


def test_a_firing_never_seen_still_has_an_interval(decay, sample):
    firings = sample(decay, until=1, runs=100, parameters={"rate": 1e-12}).firings("go")
    assert firings.interval() == pytest.approx((0, 1 - 0.025**0.01))


def test_a_probability_has_the_clopper_pearson_interval(decay, sample):
    result = sample(decay, until=1, runs=200, times=[1])
    exact = stats.binomtest(round(result.mean("b")[0] * 200), 200).proportion_ci(0.99)
    assert np.ravel(result.interval("b", 0.99)) == pytest.approx((exact.low, exact.high))


def test_the_spread_of_a_small_change_on_a_huge_count_is_not_lost(net, sample):
    pile = net.place("pile", 10**12)
    net.transition("add", spn.Exponential(rate=4), outputs=pile)
    net.measure("half", pile / 2)
    result = sample(net, until=1, times=[1])
    variance_error = math.sqrt((4 + 2 * 4**2) / result.runs)  # of a Poisson sample
    assert_close([result.std("pile") ** 2, 4 * result.std("half") ** 2], 4, variance_error)
    assert result.stderr("pile") == pytest.approx(result.std("pile") / math.sqrt(result.runs))


def test_one_run_has_no_standard_error(decay, sample):
    assert math.isnan(sample(decay, until=1, runs=1).time_average("a").stderr)


def test_a_frame_has_a_row_for_each_name_and_time(decay, sample):
    result = sample(decay, until=2, times=[1, 2])
    frame = result.to_frame()
    assert list(frame.columns) == ["time", "name", "mean", "std", "stderr", "low", "high"]
    assert list(zip(frame["name"], frame["time"], strict=True)) == [
        ("a", 1),
        ("a", 2),
        ("b", 1),
        ("b", 2),
    ]
    assert_share(frame["mean"], [*np.exp([-1, -2]), *-np.expm1([-1, -2])])


@pytest.mark.parametrize("runs", [KEPT_TIMES // 10, 4 * KEPT_TIMES])
def test_first_passage_quantiles_are_those_of_the_law(decay, sample, runs):
    passage = sample(decay, until=99, runs=runs, stop="b").first_passage
    levels = np.array([0.01, 0.5, 0.99])
    stderr = np.sqrt(levels / (1 - levels) / runs)  # the level's error, over the density
    assert_close(passage.quantile(levels), -np.log1p(-levels), stderr)
    low, high = passage.quantile_interval(0.5)
    assert high - low == pytest.approx(2 * 1.96 * stderr[1], rel=5 / math.sqrt(1.96 * runs**0.5))
    assert_estimate(passage.time(), 1)


def test_censored_runs_leave_the_mean_and_late_quantiles_unknown(decay, sample):
    passage = sample(decay, until=1, stop="b").first_passage
    assert passage.quantile(0.9) == math.inf
    assert_estimate(passage.restricted_time(), 1 - math.exp(-1))
    with pytest.raises(spn.Error, match="had not met the stop condition"):
        passage.time()


def test_the_passage_cdf_has_the_clopper_pearson_interval(decay, sample):
    passage = sample(decay, until=1, runs=200, times=[1], stop="b").first_passage
    exact = stats.binomtest(passage.reached, 200).proportion_ci(0.95)
    assert np.ravel(passage.cdf_interval()) == pytest.approx((exact.low, exact.high))


def test_the_throughput_is_firings_over_seconds(decay, sample):
    result = sample(decay, until=99, runs=1000)
    assert result.firings_per_second * result.seconds == pytest.approx(1000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"until": -1}, "until must be from 0"),
        ({"until": math.inf}, "until must be a finite"),
        ({"runs": 0}, "runs must be at least 1"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"kernel": "tabel"}, "Did you mean 'table'"),
        ({"times": [1, 0.5]}, "0.5 follows 1"),
        ({"times": [0, 3]}, "3 does not"),
        ({"times": [math.nan]}, "nan does not"),
        ({"times": range(10**12)}, "Use a coarser grid"),
        ({"parameters": {"rat": 1}}, "Did you mean 'rate'"),
        ({"parameters": {"rate": -1}}, "transition 'go'.*rate must not be negative"),
        ({"marking": {"a": -1}}, "marking: place 'a'"),
        ({"elapsed": {"go": -1}}, "'go' must not be negative"),
        ({"stop": "c"}, "no place or measure named 'c'"),
    ],
)
def test_a_bad_argument_is_refused(decay, arguments, message):
    with pytest.raises(spn.Error, match=message):
        spn.simulate(decay, **{"until": 2, "runs": 1} | arguments)


def test_asking_a_result_for_what_it_lacks_says_what_to_do(decay, sample):
    result = sample(decay, until=1, runs=1)
    with pytest.raises(spn.Error, match="Did you mean 'go'"):
        result.firings("Go")
    with pytest.raises(spn.Error, match=r"net\.measure"):
        result.mean(decay.places["a"] > 0)
    with pytest.raises(spn.Error, match="pass stop="):
        _ = result.first_passage
