"""What NumPy would cast to floats in silence, at each place that takes an array."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest

import spn

LAW = spn.Exponential(rate=1)
TAKERS = {
    "cdf": LAW.cdf,
    "hazard": LAW.hazard,
    "quantile": LAW.quantile,
    "Empirical": lambda x: spn.Empirical(x).mean(),
    "life table": spn.assets.LifeTable({0: 100, 10: 0}).value,
    "wear": lambda x: spn.assets.technical_wear(LAW, x),
    "times": lambda x: spn.solve(spn.assets.chain("AB", [LAW]), times=x).mean("A"),
    "durations": lambda x: spn.fit_delay(x, "exponential", censored=[1, 0]).delay().mean(),
}
each_taker = pytest.mark.parametrize("take", TAKERS.values(), ids=list(TAKERS))


@each_taker
@pytest.mark.parametrize(
    ("given", "said"),
    [
        (np.array([0, 1], "timedelta64[D]"), "counts of days"),
        (pd.Series(np.array([0, 1], "timedelta64[ns]")), "counts of nanoseconds"),
        ([0.0, True], "True and False"),
        (["0", "1"], "text"),
        (np.array([0, 1 + 2j]), "imaginary"),
    ],
)
def test_a_doubtful_cast_is_made_aloud_once_at_the_callers_line(take, given, said):
    with pytest.warns(RuntimeWarning, match=said) as caught:
        found = take(given)
    assert [each.filename for each in caught] == [__file__]
    assert found == pytest.approx(take([0, 1]))


@each_taker
def test_dates_and_what_is_no_number_are_refused(take):
    dates = pd.Series(pd.to_datetime(["2020-01-01", "2021-01-01"]))
    for given in (dates, dates.to_numpy(), dates.dt.tz_localize("UTC"), list(dates)):
        with pytest.raises(spn.Error, match="not dates"):
            take(given)
    with pytest.raises(spn.Error, match=r"not timedeltas\. Divide"):
        take([datetime.timedelta(0), datetime.timedelta(1)])
    for given in (["a", "b"], [[0], [0, 1]], [0, 10**400], {0: 1}):
        with pytest.raises(spn.Error, match="numbers"):
            take(given)


@each_taker
def test_numbers_of_any_type_pass_in_silence(take):
    plain = [np.uint8([0, 1]), pd.Series([0, 1], dtype="Int64"), np.ma.array([0, 1]), range(2)]
    with warnings.catch_warnings(action="error"):
        for given in plain:
            assert take(given) == pytest.approx(take([0.0, 1.0]))


def test_a_sample_leaves_out_what_is_masked_and_a_function_warns():
    values = np.ma.masked_invalid([2, np.nan, 6, 10])
    assert spn.Empirical(values).mean() == pytest.approx(6)
    weights = np.ma.masked_less([3, 1, 1, -1], 0)
    assert spn.Empirical(values, weights=weights).mean() == pytest.approx(3)
    with pytest.warns(RuntimeWarning, match="the mask of time"):
        LAW.cdf(values)


@pytest.mark.parametrize("unit", ["D", "ns"])
def test_one_timedelta_is_no_number(net, unit):
    span = np.timedelta64(5, unit)
    for take in (spn.Deterministic, lambda x: net.place("p", x), spn.assets.durability):
        with pytest.raises(spn.Error, match="timedelta"):
            take(span)
