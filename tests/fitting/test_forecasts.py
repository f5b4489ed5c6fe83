"""What a fit forecasts, against closed forms and integrals."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import spn
from tests.fitting.simulated import history
from tests.statistics import assert_close, assert_share

FIRST, SECOND = stats.weibull_min(2, scale=6), stats.weibull_min(3, scale=9)
RUNS = 100_000


def known(records, simulated=False):
    net = spn.assets.chain("ABC", [spn.Weibull(scale=6, shape=2), spn.Weibull(scale=9, shape=3)])
    if simulated:  # a clock that runs through every state, and does nothing
        net.transition("tick", spn.Periodic(1000), reads=net.place("calendar", 1))
    return spn.fit(net, records, runs=RUNS, seed=1, conditions=list("ABC"), improvements="split")


def in_b(since, by, until):
    return integrate.quad(lambda t: FIRST.pdf(t) * SECOND.sf(until - t), since, by)[0]


def test_curves_and_their_bands_have_the_binomial_closed_forms():
    seen = {"asset": range(100), "age": 5, "condition": ["A"] * 70 + ["B"] * 30}
    fit = spn.fit(spn.assets.chain("AB", "exponential"), pd.DataFrame(seen))
    curves, index, error = fit.curves([5, 10]), fit.condition_index([5]), 0.0021**0.5
    assert curves.mean("A") == pytest.approx([0.7, 0.49], rel=1e-5)
    assert curves.stderr("B") == pytest.approx([error, 1.4 * error], rel=1e-3)
    odds = 0.7 / 0.3 * np.exp(np.array([-1.96, 1.96]) * error / 0.21)
    assert np.array(curves.interval("A"))[:, 0] == pytest.approx(odds / (1 + odds), rel=1e-3)
    assert [*index.mean("mean"), *index.mean("deviation")] == pytest.approx([1.3, 0.21**0.5])
    mean = -5 / math.log(0.7)
    stay = fit.sojourns().loc["A"]
    assert (stay.estimate, stay.stderr) == pytest.approx((mean, mean**2 * error / 3.5), rel=1e-3)
    expected = [mean, *stats.expon(scale=mean).ppf([0.05, 0.5, 0.95])]
    assert fit.service_life().estimate.tolist() == pytest.approx(expected, rel=1e-3)
    assert fit.counts().to_numpy() == pytest.approx(np.array([[70, 70, 0], [30, 30, 0]]), abs=1e-3)
    assert spn.plot(curves).axes[0].get_ylabel() == "Probability"


@pytest.mark.parametrize("simulated", [False, True])
def test_sojourns_curves_and_service_life_of_a_chain(simulated):
    fit = known(history((3, "A"), (8, "B")), simulated)
    assert (fit.method == "simulated") == simulated
    runs = RUNS if simulated else 10**9  # the exact ones are held to 1 part in 10,000
    means, spreads = np.array([(law.mean(), law.std()) for law in (FIRST, SECOND)]).T
    assert_close(fit.sojourns().estimate, means, spreads / runs**0.5)
    assert_share(fit.curves([8]).mean("B"), in_b(0, 8, 8), runs)
    life = fit.service_life().estimate
    assert_close(life["mean"], means.sum(), np.hypot(*spreads) / runs**0.5)
    assert_share(FIRST.sf(life["50%"]) + in_b(0, life["50%"], life["50%"]), 0.5, runs)
    assert_share(FIRST.cdf(fit.service_life("B").estimate["5%"]), 0.05, runs)


@pytest.mark.parametrize("simulated", [False, True])
def test_remaining_life_depends_on_the_whole_history(simulated):
    rows = [("early", 2, "B"), ("early", 8, "B"), ("late", 7, "A"), ("late", 8, "B")]
    rows += [("ended", 8, "C"), ("repaired", 9, "C"), ("repaired", 10, "B")]
    fit = known(pd.DataFrame(rows, columns=["asset", "age", "condition"]), simulated)
    table = fit.remaining_life()
    for asset, entry in [("early", (0, 2)), ("late", (7, 8))]:
        agreeing = in_b(*entry, 8)
        lasting = [in_b(*entry, 8 + table.loc[asset, x]) / agreeing for x in ("5%", "50%", "95%")]
        assert_share(lasting, [0.95, 0.5, 0.05], RUNS * agreeing if simulated else 10**7)
    assert table.loc["ended", "50%"] == 0
    assert_share(SECOND.cdf(table.loc["repaired", "50%"]), 0.5, RUNS if simulated else 10**7)
    assert fit.remaining_life(until=1).loc["late", "50%"] == math.inf


def test_remaining_life_after_exact_moves_counts_from_the_last():
    net = spn.assets.chain("ABC", [FIRST, SECOND])
    fit = spn.fit(net, history((4, "B"), (9, "B")), exact=True)
    expected = optimize.brentq(lambda t: SECOND.sf(5 + t) / SECOND.sf(5) - 0.5, 0, 20)
    assert fit.remaining_life()["50%"].item() == pytest.approx(expected, rel=1e-3)


def test_counts_are_predicted_from_the_looks_before():
    counts = known(history((3, "A"), (8, "B"))).counts()
    expected = in_b(0, 3, 3) + in_b(3, 8, 8) / FIRST.sf(3)
    assert counts.loc["B"].tolist() == pytest.approx([1, expected, expected - 1], abs=1e-3)
