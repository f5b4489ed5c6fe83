"""Fits of bridge decks and of msm's cav set, against R's msm 1.7 and a fine convolution."""

import json

import numpy as np
import pandas as pd
import pytest

import spn
from tests.fitting.nets import CAV_MOVES, markov
from tests.fitting.simulated import EXTERNAL, needs_real_records

pytestmark = [pytest.mark.external, needs_real_records]
DECKS = [(1, 2), (2, 3), (3, 4), (4, 5)]
CASES = {
    "wv_cross": {},
    "wv_cross_steel": {"covariates": "material=steel"},
    "ma_panel_conditional": {"origin": "first", "improvements": "split"},
    "ma_panel_from_new": {"improvements": "cut"},
    "cav_panel": {"origin": "first"},
    "cav_deathexact": {"origin": "first", "exact": 4},
}


def reference(case):
    return json.loads((EXTERNAL / "expected.json").read_text())[case]


@pytest.mark.parametrize("case", CASES)
def test_a_markov_fit_matches_msm(case):
    expected = reference(case)
    net = markov(CAV_MOVES if "cav" in case else DECKS)  # every rate is 0.1, where msm stalls
    fit = spn.fit(net, EXTERNAL / expected["file"], **CASES[case])
    assert (fit.method, fit.converged, fit.problems) == ("markov", True, [])
    assert -2 * fit.log_likelihood == pytest.approx(expected["minus2loglik"], abs=0.02)
    for each in [*expected["rates"], *expected.get("log_hazard_ratios", [])]:
        a, b = each["from"], each["to"]
        name = f"q{a}{b}" if "rate" in each else f"material=steel on {a} to {b}"
        found = fit.parameters[name], fit.stderr(name), *fit.interval(name, profile=False)
        wanted = each.get("rate", each.get("beta")), each["se"], each["lower"], each["upper"]
        for ours, theirs in zip(found, wanted, strict=True):
            third_figure = 10 ** (np.floor(np.log10(abs(theirs))) - 2)
            assert abs(ours - theirs) <= third_figure / 2, name


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_a_semi_markov_fit_matches_a_fine_convolution(family):
    expected = reference(f"wv_{family}")
    fit = spn.fit(spn.assets.chain("12345", family), EXTERNAL / "wv_decks.csv")
    assert (fit.method, fit.problems) == ("convolution", [])
    assert -2 * fit.log_likelihood == pytest.approx(expected["minus2loglik"], abs=0.02)
    if family == "lognormal":
        expected["mu"] = np.log(expected["median"])
    for name in fit.free:
        argument, state = name.split("_")
        # A gap of 0.02 in -2 log L is one of sqrt(0.02) standard errors.
        gap = fit.parameters[name] - expected[argument][int(state) - 1]
        assert abs(gap) < 0.02**0.5 * fit.stderr(name)


def test_mapped_ratings_give_the_fit_of_the_conditions():
    path, groups = EXTERNAL / "wv_decks.csv", "9-8, 7, 6, 5, <=4"
    fit = spn.fit(
        markov(DECKS), spn.read_inspections(path, condition="deck_rating", mapping=groups)
    )
    assert -2 * fit.log_likelihood == pytest.approx(reference("wv_cross")["minus2loglik"], abs=0.02)


def test_improvements_are_refused_with_their_count_and_the_options():
    with pytest.raises(spn.Error, match=r"230 records of 219 assets.*'MA-.*rows.*'cut'.*'split'"):
        spn.fit(markov(DECKS), EXTERNAL / "ma_decks.csv")


def test_days_and_an_unscaled_covariate_change_nothing():
    table = pd.read_csv(EXTERNAL / "wv_decks.csv")[["asset", "age", "condition", "material"]]
    table = table.assign(age=table.age * 365.25, load=np.where(table.material == "steel", 3e7, 1e7))
    fit = spn.fit(markov(DECKS), table, covariates="load")
    expected = reference("wv_cross_steel")
    assert -2 * fit.log_likelihood == pytest.approx(expected["minus2loglik"], abs=0.02)
    beta = expected["log_hazard_ratios"][1]["beta"]
    assert fit.parameters["load on 2 to 3"] * 2e7 == pytest.approx(beta, abs=5e-4)
