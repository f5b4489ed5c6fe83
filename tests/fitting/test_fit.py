"""Estimates, their uncertainty, and what a fit says when it is in doubt. Records are simulated."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spn
from tests.fitting.nets import forked, markov
from tests.fitting.simulated import RATES, SCALES, SHAPES, looks, panel_ages
from tests.statistics import assert_close, assert_share

chain = spn.assets.chain
RATE = -math.log(0.7) / 5
QUICK = {"runs": 4000, "seed": 1, "search": {"population": 16, "stall": 8}}


def seen_once(age=5, worn=30, **columns):
    conditions = [1] * (100 - worn) + [2] * worn
    return pd.DataFrame({"asset": range(100), "age": age, "condition": conditions} | columns)


def facades(seed, assets):
    rng = np.random.default_rng(seed)
    return looks(rng.weibull(SHAPES, (assets, 4)) * SCALES, panel_ages(rng, assets, 4, 20))


def assert_recovered(fit, truth):
    assert sorted(fit.free) == sorted(truth)
    found, errors = zip(*((fit.parameters[x], fit.stderr(x)) for x in truth), strict=True)
    assert_close(found, list(truth.values()), errors)
    assert np.all(np.array(errors) < 0.25 * np.abs(list(truth.values())))


@pytest.mark.parametrize("start", [1e-6, 0.1, 1e3])
@pytest.mark.parametrize("unit", [1, 365.25 * 86400, 1e-3])
@pytest.mark.parametrize("disguised", [False, True])
def test_one_rate_is_found_from_any_start_in_any_unit(net, start, unit, disguised):
    rate = net.parameter("rate", start)
    delay = spn.Exponential(rate=2 * rate / 2 if disguised else rate)
    net.transition("wear", delay, inputs=net.place("1", 1), outputs=net.place("2"))
    fit = spn.fit(net, seen_once(5 * unit))
    assert fit.parameters["rate"] * unit == pytest.approx(RATE, rel=1e-5)
    assert fit.stderr("rate") * unit == pytest.approx((0.3 / 70) ** 0.5 / 5, rel=1e-3)
    assert net.parameters["rate"].value == start


def test_a_binomial_fit_has_its_closed_forms():
    fit = spn.fit(chain("12", "exponential"), seen_once())
    best = 70 * math.log(0.7) + 30 * math.log(0.3)
    assert (fit.log_likelihood, fit.aic) == pytest.approx((best, 2 - 2 * best))
    assert fit.bic == pytest.approx(math.log(100) - 2 * best)
    assert (fit.row_count, fit.asset_count, fit.observation_count) == (100, 100, 100)
    for end in fit.interval("rate_1", profile=True):
        loss = best + 350 * end - 30 * math.log(-math.expm1(-5 * end))
        assert 2 * loss == pytest.approx(stats.chi2.ppf(0.95, 1), rel=0.01)
    assert fit.covariance().loc["rate_1", "rate_1"] == pytest.approx(0.3 / 70 / 25, rel=1e-3)
    assert fit.delay().mean() == pytest.approx(1 / RATE)
    assert spn.solve(fit.net, times=[5]).mean("1")[-1] == pytest.approx(0.7)


def test_the_bootstrap_has_the_spread_of_the_binomial():
    fit = spn.fit(chain("12", "exponential"), seen_once(), bootstrap=400, seed=1)
    worn = np.arange(100)
    rates, chances = -np.log1p(-worn / 100) / 5, stats.binom.pmf(worn, 100, 0.3)
    spread = (chances @ rates**2 - (chances @ rates) ** 2) ** 0.5
    assert_close(fit.stderr("rate_1"), spread, spread / (2 * 400) ** 0.5)
    low, high = fit.interval("rate_1", 0.5)
    assert_share(chances[(rates > low * 0.999) & (rates < high * 0.999)].sum(), 0.5, 400)


def test_a_weibull_panel_gives_back_its_parameters():
    fit = spn.fit(chain("ABCDE", "weibull"), facades(1, 1000))
    truth = {name: each.value for name, each in spn.example("facade").parameters.items()}
    assert_recovered(fit, truth)


@pytest.mark.parametrize("race", [True, False])
def test_a_branching_net_gives_back_its_parameters(race):
    rng, count = np.random.default_rng(2), 800
    wear, shock = 6 * rng.weibull(2, count), rng.lognormal(2, 0.7, count)
    worn = wear < shock if race else rng.random(count) < 0.7
    stays = np.transpose([np.where(worn, wear, shock), worn * rng.gamma(3, 2, count)])
    fit = spn.fit(forked(race), looks(stays, panel_ages(rng, count), "ABC"))
    assert_recovered(fit, {"wear": 6, "shock": 2, "last": 2} | ({} if race else {"share": 0.7}))


@pytest.mark.slow
@pytest.mark.parametrize(("assets", "count"), [(99, 1), (300, 4)])
def test_intervals_cover_and_the_chi_square_rejects_at_their_stated_rates(assets, count):
    rng, covered, rejected = np.random.default_rng(3), [], []
    for _ in range(100):
        ages = panel_ages(rng, assets, count, 30)
        fit = spn.fit(
            chain("ABCDE", "exponential"), looks(rng.exponential(1 / RATES, (assets, 4)), ages)
        )
        table = fit.to_frame(0.8, profile=False)
        covered += list((table.low < RATES) & (table.high > RATES))
        rejected.append(fit.chi_square().p_value < 0.2)
    assert_share(np.mean(covered), 0.8, len(covered))
    assert_share(np.mean(rejected), 0.2, len(rejected))


def test_the_ranking_finds_the_family_and_the_chi_square_rejects_a_wrong_one():
    ranking = spn.rank_families(facades(4, 400), ["exponential", "weibull", "rayleigh"])
    assert ranking.best_family == ranking.to_frame().index[0] == "weibull"
    assert ranking["exponential"].chi_square().p_value < 1e-5 < ranking.best.chi_square().p_value
    assert ranking.to_frame().parameters.to_dict() == {
        "weibull": 8,
        "rayleigh": 4,
        "exponential": 4,
    }


def test_groups_are_fitted_apart_unless_they_share():
    records = pd.concat([seen_once(site="coast"), seen_once(worn=10, site="Inland")])
    records["asset"] = range(200)
    fit = spn.fit(chain("12", "exponential"), records, groups="site")
    expected = {"rate_1 [coast]": RATE, "rate_1 [Inland]": -math.log(0.9) / 5}
    assert fit.parameters == pytest.approx(expected, rel=1e-4)
    assert fit.given({"site": "coast"}).curves([5]).mean("2") == pytest.approx([0.3], rel=1e-4)
    assert spn.solve(fit.given({"site": "inland"}).net, times=[5]).mean("2")[-1] == pytest.approx(
        0.1, rel=1e-4
    )
    fit = spn.fit(chain("12", "exponential"), records, groups="site", shared="rate")
    assert fit.parameters == pytest.approx({"rate_1": -math.log(0.8) / 5}, rel=1e-4)


def test_a_covariate_speeds_up_a_weibull_clock_and_parameters_are_shared_or_fixed():
    rng, count = np.random.default_rng(5), 1000
    salt = rng.choice([10, 20, 30], count)
    stays = rng.weibull(2, (count, 2)) * [6, 9] * np.exp(-0.04 * (salt[:, None] - 20))
    records = looks(stays, panel_ages(rng, count), "ABC", salt=salt)
    options = {"covariates": "salt", "shared": ["shape", "SALT"], "fixed": {"scale_B": 9}}
    fit = spn.fit(chain("ABC", "weibull"), records, **options)
    assert_recovered(fit, {"scale_A": 6, "shape": 2, "salt on all": 0.04})
    assert (fit.parameters["scale_B"], fit.stderr("scale_B")) == (9, 0)


def test_a_parameter_on_a_bound_is_named():
    with pytest.warns(RuntimeWarning, match="'rate_1' sits on its upper bound, 0.05"):
        fit = spn.fit(chain("12", "exponential"), seen_once(), bounds={"rate": (None, 0.05)})
    assert math.isnan(fit.stderr("rate_1"))


@pytest.mark.parametrize(
    ("net", "worn", "named"),
    [
        (chain("12", "weibull"), 30, "cannot determine 'scale_1', 'shape_1'"),
        (chain("123", "exponential"), 30, "'rate_2'"),
        (chain("12", "exponential"), 0, "'rate_1'"),
        (chain("12", "exponential"), 100, "'rate_1'"),
        (markov([(1, 2), (2, 1)]), 30, "cannot determine 'q12', 'q21'"),
    ],
)
def test_what_the_records_cannot_determine_is_named(net, worn, named):
    with pytest.warns(RuntimeWarning, match=named):
        assert spn.fit(net, seen_once(worn=worn)).problems


@pytest.mark.slow
def test_the_genetic_search_lands_near_the_exact_optimum():
    rng = np.random.default_rng(6)
    records = looks(rng.weibull(2, (200, 2)) * [6, 9], panel_ages(rng, 200, 2), "ABC")
    exact = spn.fit(chain("ABC", "weibull"), records, shared="shape")
    found = spn.fit(chain("ABC", "weibull"), records, shared="shape", method="simulated", **QUICK)
    assert found.converged
    # The runs are a sample 20 times the size of the records, and err by that much less.
    ours, theirs = found.to_frame(), exact.to_frame(profile=False)
    assert_close(ours.estimate, theirs.estimate.to_numpy(), theirs.stderr / 20**0.5)
    assert_close(ours.stderr / theirs.stderr, 1, (2 / 200) ** 0.5)


def test_a_search_that_is_cut_short_or_meets_an_impossible_look_says_so(net):
    delay = spn.Uniform(10, 10 + net.parameter("width", 5))
    net.transition("wear", delay, inputs=net.place("1", 1), outputs=net.place("2"))
    with pytest.warns(RuntimeWarning) as caught:
        fit = spn.fit(
            net, seen_once(), method="simulated", **QUICK | {"search": {"generations": 2}}
        )
    assert not fit.converged
    said = " ".join(str(each.message) for each in caught)
    assert "did not converge, and 'width'" in said
    assert "no run agrees with the records of 30 assets" in said
    with pytest.raises(spn.Error, match=r"from row 70 on.*impossible"):
        spn.fit(net, seen_once())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origin": "old"}, "choice for origin="),
        ({"origin": "first"}, "no asset is seen twice"),
        ({"method": "markov"}, "not every delay is exponential"),
        ({"fixed": "shap"}, "fixed: .*'shap'"),
        ({"bounds": {"shape": 3}}, "give 'shape' a pair"),
        ({"bounds": {"shape": (3, 2)}}, "no value"),
        ({"covariates": "colour"}, "'colour'"),
        ({"exact": "3"}, "exact: .*'3'"),
        ({"bootstrap": 5}, "20 resamples"),
        ({"search": {"populaton": 9}}, "'population'"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(spn.Error, match=message):
        spn.fit(chain("12", "weibull"), seen_once(), **options)


def test_conditions_that_the_net_lacks_are_named():
    with pytest.raises(spn.Error, match=r"condition '1', and the net has only 'A', 'B'.*mapping="):
        spn.fit(chain("AB", "weibull"), seen_once())


def test_a_search_that_nears_a_bound_ends_on_it_and_leaves_forecasts_their_errors():
    """Every stay in B is 4 years, so a gamma law's shape has no finite optimum."""
    rng = np.random.default_rng(7)
    stays = np.column_stack([rng.exponential(5, 300), np.full(300, 4)])
    with pytest.warns(RuntimeWarning, match="'shape_B' sits on its upper bound"):
        fit = spn.fit(
            chain("ABC", ["exponential", "gamma"]), looks(stays, panel_ages(rng, 300), "ABC")
        )
    life = fit.service_life().loc["mean"]
    assert_close(life.estimate, 9, life.stderr)
    assert life.stderr < 2 * 5 / 300**0.5  # twice that of lives seen exactly


@pytest.mark.slow
@pytest.mark.parametrize("feature", ["schedule", "one_of"])
def test_a_net_with_a_schedule_or_branches_is_fitted_by_simulation(feature):
    """By age 2, 1 - exp(-4 * rate) have left "new" in either net; and 600 of 1,000 have."""
    net = spn.Net()
    new, worn, rate = net.place("new", 1), net.place("worn"), net.parameter("rate", 1)
    if feature == "schedule":
        delay, outputs = spn.Exponential(rate=rate * spn.schedule({0: 1, 1: 3})), worn
    else:
        delay, outputs = spn.Exponential(rate=8 * rate), spn.one_of((0.25, worn), (0.75, new))
    net.transition("wear", delay, inputs=new, outputs=outputs)
    rows = {"asset": range(1000), "age": 2, "condition": ["worn"] * 600 + ["new"] * 400}
    job = {"runs": 20_000, "seed": 1, "search": {"population": 16, "stall": 12}}
    found = spn.fit(net, spn.read_inspections(pd.DataFrame(rows)), **job)
    assert_share(1 - np.exp(-4 * found.parameters["rate"]), 0.6, 20_000)
