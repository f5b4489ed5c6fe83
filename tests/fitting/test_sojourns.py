"""Times that were seen exactly, against scipy's own fits. Records are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spn
from tests.statistics import assert_close, assert_share


@pytest.mark.parametrize(
    ("family", "law"),
    [("weibull", stats.weibull_min), ("gamma", stats.gamma), ("lognormal", stats.lognorm)],
)
def test_a_censored_fit_is_that_of_scipy(family, law):
    lives = 10 * np.random.default_rng(1).weibull(2, 300)
    times, censored = np.minimum(lives, 12), lives > 12
    theirs = law(*law.fit(stats.CensoredData.right_censored(times, censored), floc=0))
    fit = spn.fit_delay(times, family, censored=censored)
    expected = np.where(censored, theirs.logsf(times), theirs.logpdf(times)).sum()
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-4)
    assert fit.delay().mean() == pytest.approx(theirs.mean(), rel=1e-3)


def test_a_mixture_of_two_weibulls_is_recovered_and_one_weibull_is_rejected():
    rng = np.random.default_rng(2)
    lives = np.where(rng.random(2000) < 0.3, 2 * rng.weibull(3, 2000), 10 * rng.weibull(5, 2000))
    seen = {"durations": np.minimum(lives, 11), "censored": lives > 11}
    fit, single = spn.fit_delay(family="weibull_mixture", **seen), spn.fit_delay(**seen)
    table = fit.to_frame().loc[["weight", "scale1", "shape1", "scale2", "shape2"]]
    assert_close(table.estimate, [0.3, 2, 3, 10, 5], table.stderr)
    for test in (spn.Fit.kolmogorov_smirnov, spn.Fit.chi_square):
        assert test(single).p_value < 1e-5 < test(fit).p_value


def test_kolmogorov_smirnov_is_that_of_scipy_and_holds_its_level_under_censoring():
    rng, net = np.random.default_rng(3), {"family": "exponential", "fixed": {"rate": 0.1}}
    times = rng.exponential(10, 50)
    found, expected = spn.fit_delay(times, **net), stats.kstest(times, stats.expon(scale=10).cdf)
    assert found.kolmogorov_smirnov().p_value == pytest.approx(expected.pvalue)
    fits = [
        spn.fit_delay(np.minimum(x, 9), censored=x > 9, **net)
        for x in rng.exponential(10, (60, 80))
    ]
    assert_share(np.mean([fit.kolmogorov_smirnov().p_value < 0.3 for fit in fits]), 0.3, 60)


@pytest.mark.parametrize("best", ["high", "low"])
def test_thresholds_turn_a_monitored_quantity_into_conditions(best):
    sign = 1 if best == "high" else -1
    table = pd.DataFrame({"asset": 1, "age": [1, 4, 6, 9], "moment": [9, 7.5, 7.1, 3]})
    table["moment"] *= sign
    records = spn.read_inspections(
        table, condition="moment", thresholds=[8 * sign, 7 * sign], best=best
    )
    assert records.to_frame().condition.tolist() == ["1", "2", "2", "3"]
    fit = spn.fit(spn.assets.chain(records.conditions, "exponential"), records, exact=True)
    assert fit.parameters == pytest.approx({"rate_1": 1 / 4, "rate_2": 1 / 5}, rel=1e-4)


@pytest.mark.parametrize(
    ("durations", "censored", "message"),
    [([1, -2], None, r"durations\[1\] is -2"), ([], None, "none"), ([1], [0, 1], "for each")],
)
def test_bad_durations_are_named(durations, censored, message):
    with pytest.raises(spn.Error, match=message):
        spn.fit_delay(durations, censored=censored)
