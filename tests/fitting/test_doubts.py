"""Fits that could look sound and be wrong. Records are simulated or made up."""

import json
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import spn
from tests.fitting.simulated import looks
from tests.statistics import assert_share

chain = spn.assets.chain
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def evenly(law, count):
    return law.ppf(np.arange(1, count + 1) / (count + 1))


def table(*rows):
    return pd.DataFrame(rows, columns=["asset", "age", "condition"])


@pytest.mark.parametrize("shapes", [[3, 1], [1, 3]])
def test_yearly_looks_reject_a_constant_rate_in_whichever_condition_wears_out(shapes):
    stays = 8 * np.random.default_rng(1).weibull(shapes, (250, 2))
    records = looks(stays, np.tile(np.arange(1.0, 21), (250, 1)), "ABC")
    assert spn.fit(chain("ABC", "exponential"), records).chi_square().p_value < 1e-6


def test_exact_times_reject_a_constant_rate_though_nearly_all_are_censored():
    lives = 30 * np.random.default_rng(2).weibull(3, 2000)
    fit = spn.fit_delay(np.minimum(lives, 9), "exponential", censored=lives > 9)
    assert fit.chi_square().p_value < 1e-4


def test_the_test_of_exact_times_is_the_deviance_of_the_exits_in_each_band():
    """The bands are cut at 5.5 and 10.5, and the units spend 70, 37.5 and 12.5 in them."""
    test = spn.fit_delay(range(1, 16), "exponential", fixed={"rate": 0.2}).chi_square()
    deviance = 2 * sum(5 * math.log(5 / mean) - 5 + mean for mean in (14, 7.5, 2.5))
    assert (test.statistic, test.degrees_of_freedom) == pytest.approx((deviance, 3))


@pytest.mark.slow
def test_the_right_law_is_rejected_at_the_stated_rate():
    rng, ages, rejected = np.random.default_rng(3), np.tile(np.arange(1.0, 13), (120, 1)), []
    for _ in range(60):
        stays = rng.exponential(6, (120, 2))
        seen = spn.fit(chain("ABC", "exponential"), looks(stays, ages, "ABC"))
        exact = spn.fit_delay(np.minimum(stays[:, 0], 5), "exponential", censored=stays[:, 0] > 5)
        rejected.append([fit.chi_square().p_value < 0.3 for fit in (seen, exact)])
    assert_share(np.mean(rejected, axis=0), 0.3, 60)


def test_lives_far_outside_the_records_are_those_of_the_fitted_law():
    with pytest.warns(RuntimeWarning) as caught:
        fit = spn.fit_delay([0.01, 3] + [50] * 30, "lognormal", censored=[0] * 2 + [1] * 30)
    assert any("far beyond the oldest age in the records, 50" in str(x.message) for x in caught)
    law = stats.lognorm(fit.parameters["sigma"], scale=math.exp(fit.parameters["mu"]))
    with pytest.warns(RuntimeWarning, match="too narrow"):
        life = fit.service_life(quantiles=[0.001, 0.9])
    assert life.estimate.tolist() == pytest.approx([law.mean(), *law.ppf([0.001, 0.9])], rel=1e-3)
    assert ((life.low < life.estimate) & (life.estimate < life.high)).all()


@pytest.mark.parametrize(("unit", "sigma"), [(1, 0.5), (1e-15, 0.5), (1e4, 1e-3)])
def test_the_median_of_a_small_lognormal_sample_has_students_interval(unit, sigma):
    logs = sigma * np.array([-1.2, -0.3, 0.1, 0.4, 1.5, 0.2])
    fit = spn.fit_delay(unit * np.exp(logs), "lognormal")
    life = np.log(fit.service_life(quantiles=[0.5])[["estimate", "low", "high"]] / unit)
    exact = stats.t.interval(0.95, 5, logs.mean(), stats.sem(logs))
    assert life.loc["50%"].tolist() == pytest.approx([logs.mean(), *exact], abs=sigma / 100)
    assert life.estimate["mean"] == pytest.approx(logs.mean() + logs.var() / 2, abs=1e-5)


def test_outer_quantiles_of_a_small_sample_are_not_to_be_trusted():
    with pytest.warns(RuntimeWarning, match="fewer than 30 moves"):
        spn.fit_delay([4, 7, 9, 12, 15], "weibull").service_life()
    spn.fit_delay(evenly(stats.weibull_min(2), 30), "weibull").service_life()


def test_only_what_rests_on_few_exits_is_widened():
    lives = evenly(stats.weibull_min(2, scale=6), 40)
    rows = [(unit, age, "B") for unit, age in enumerate(lives)]
    rows += [(unit, lives[unit] + stay, "C") for unit, stay in enumerate([3, 5, 6, 9])]
    stays = spn.fit(chain("ABC", "weibull"), table(*rows), exact=True).sojourns()
    errors = np.log(stays.high / stays.estimate) * stays.estimate / stays.stderr
    assert errors.tolist() == pytest.approx([1.959964, stats.t.ppf(0.975, 3) * (4 / 3) ** 0.5])


def test_a_bootstrap_of_few_assets_says_that_it_is_too_narrow():
    with pytest.warns(RuntimeWarning, match="bootstrap of 4 assets"):
        spn.fit_delay([2, 3, 7, 11], "exponential", bootstrap=20, seed=1)


def test_late_entry_gives_the_maximum_of_the_truncated_likelihood():
    rng = np.random.default_rng(4)
    lives, entry = 40 * rng.weibull(2.5, 400), rng.choice([0, 20, 35], 400)
    lives, entry = lives[lives > entry], entry[lives > entry]
    ends, ended = np.minimum(lives, entry + 15), lives < entry + 15

    def exposure(shape):
        return (ends**shape - entry**shape).sum()

    def cost(shape):  # with the scale at its best for this shape
        rate = ended.sum() / exposure(shape)
        return ended.sum() - np.log(rate * shape * ends[ended] ** (shape - 1)).sum()

    best = optimize.minimize_scalar(cost, bounds=(1, 5))
    fit = spn.fit_delay(ends, censored=~ended, entry=entry)
    scale = (exposure(best.x) / ended.sum()) ** (1 / best.x)
    assert fit.parameters == pytest.approx({"scale": scale, "shape": best.x}, rel=1e-3)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    assert fit.observation_count == len(ends)
    assert min(fit.chi_square().p_value, fit.kolmogorov_smirnov().p_value) > 1e-4


def test_a_late_entry_keeps_its_age_in_the_likelihood_and_in_forecasts():
    first, second = stats.weibull_min(2, scale=6), stats.weibull_min(3, scale=9)
    net, options = chain("ABC", [first, second]), {"exact": True, "origin": "first"}
    moved = [("moved", 3, "A"), ("moved", 5, "B"), ("moved", 7, "B")]
    records = table(*moved, ("once", 4, "A"), ("twice", 2, "A"), ("twice", 4, "A"))
    expected = first.pdf(5) / first.sf(3) * second.sf(2) * first.sf(4) / first.sf(2)
    assert spn.log_likelihood(net, records, **options) == pytest.approx(math.log(expected))
    fit = spn.fit(net, records, **options)
    left = fit.remaining_life("B")["50%"][["once", "twice"]]
    assert left.tolist() == pytest.approx([first.isf(first.sf(4) / 2) - 4] * 2, rel=1e-4)
    left = fit.remaining_life()["50%"]["moved"]
    assert left == pytest.approx(second.isf(second.sf(2) / 2) - 2, rel=1e-3)


def test_a_saved_fit_that_ignored_late_entry_says_so(tmp_path):
    path, ends = tmp_path / "fit.json", np.array([11, 12, 14, 15, 17, 20])
    spn.save(spn.fit_delay(ends, "rayleigh", entry=[10] * 6), path)
    assert spn.load(path).problems == []
    document = json.loads(path.read_text())
    spn.save(spn.fit_delay(ends - 10, "rayleigh"), path)
    as_new = json.loads(path.read_text()) | {"checksum": None}
    path.write_text(json.dumps(as_new | {key: document[key] for key in ("records", "arguments")}))
    with pytest.warns(RuntimeWarning, match="as new at its first row"):
        assert spn.load(path).problems


def test_unknown_ages_are_a_warning_unless_the_law_has_no_memory():
    rows = [(n, year, "AB"[year > 2000 and n % 3 == 0]) for n in range(30) for year in (2000, 2005)]
    records = pd.DataFrame(rows, columns=["asset", "year", "condition"])
    spn.fit(chain("AB", "exponential"), records, origin="first")
    with pytest.warns(RuntimeWarning, match="first seen: 30.*built=") as caught:
        spn.fit(chain("AB", "rayleigh"), records, origin="first")
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("weibull3", stats.weibull_min(3, 5e4, 20)),
        ("weibull3", stats.weibull_min(1.8, 300, 4)),
        ("weibull", stats.weibull_min(900, scale=70)),
        ("normal", stats.norm(5000, 2)),
        ("gumbel", stats.gumbel_l(5000, 2)),
    ],
)
def test_a_narrow_law_is_fitted_at_least_as_well_as_by_its_true_values(family, law):
    fit = spn.fit_delay(times := evenly(law, 60), family)
    assert (fit.converged, fit.problems) == (True, [])
    assert fit.log_likelihood >= law.logpdf(times).sum()


def test_a_threshold_that_closes_on_the_shortest_time_is_no_maximum():
    with pytest.warns(RuntimeWarning) as caught:
        spn.fit_delay(evenly(stats.weibull_min(0.7, 5, 10), 30), "weibull3")
    assert any("has no maximum" in str(each.message) for each in caught)


def test_the_search_does_not_give_up_on_an_outlier():
    times = np.append(np.tile([5, 10, 15], 700), 99_999_999)
    assert spn.fit_delay(times, "exponential").delay().mean() == pytest.approx(times.mean(), 1e-4)


def test_units_that_say_nothing_change_nothing_and_masked_ones_are_listed():
    times = np.ma.masked_less([6, -1, 0, 10, 7], 0)
    fit = spn.fit_delay(times, "exponential", censored=[0, 0, 1, 0, 1], entry=[0, 0, 0, 2, 7])
    assert fit.delay().mean() == pytest.approx((6 + 8) / 2, rel=1e-4)
    assert list(fit.unused.values()) == [[1]]


@pytest.mark.parametrize(
    ("durations", "entry", "message"),
    [
        ([4, 0], None, r"0 if it is censored.*durations\[1\]"),
        ([4, 5], [0, 5], r"entry\[1\] is 5"),
        ([4, 5], [-1, 0], r"entry\[0\] is -1"),
        ([4, 5], [1], "for each"),
        (np.ma.masked_all(2), None, "masked"),
    ],
)
def test_an_impossible_life_is_named(durations, entry, message):
    with pytest.raises(spn.RecordsError, match=message):
        spn.fit_delay(durations, entry=entry)


def test_a_ranking_warns_if_its_best_law_gives_an_absurd_mean():
    lives = evenly(stats.weibull_min(0.2, scale=900), 300)
    records = looks(lives[:, None], np.tile([1, 4, 30], (300, 1)), "AB")
    with pytest.warns(RuntimeWarning, match="mean stay in A.*tail"):
        ranking = spn.rank_families(records, ["exponential", "weibull"], states="AB")
    assert (ranking.best_family, ranking["exponential"].problems) == ("weibull", [])


def test_rare_failures_at_a_constant_rate_are_no_problem():
    with warnings.catch_warnings(action="error"):
        fit = spn.fit_delay([1] * 1000, "exponential", censored=np.arange(1000) >= 4)
    assert fit.service_life().estimate["mean"] == pytest.approx(250, rel=1e-4)
