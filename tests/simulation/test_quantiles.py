"""Quantiles of costs and firings, and the values of single runs."""

import pickle

import numpy as np
import pytest
from scipy import stats

import spn
from tests.statistics import RUNS, assert_share

SHARES = np.array([0, 0.001, 0.05, 0.5, 0.95, 0.999, 1])


@pytest.fixture
def claims(net):
    made = net.place("made")
    net.transition("claim", spn.Exponential(rate=2), outputs=made)
    net.cost("paid", per_firing={"claim": 100})
    net.cost("balance", per_time=made - 3, discount_rate=0.1)
    net.measure("half", made / 3)
    return net


def test_the_quantiles_of_a_poisson_count_and_of_its_cost(claims, sample, kernel):
    result, shares = sample(claims, until=3), [0.1, 0.5, 0.9]
    assert result.kernel == kernel
    assert (
        result.firings("claim").quantile(shares).tolist() == stats.poisson(6).ppf(shares).tolist()
    )
    assert result.cost("paid").quantile(0.9) == 100 * stats.poisson(6).ppf(0.9)


def test_a_continuous_cost_has_its_laws_quantiles(net, sample):
    law = spn.Weibull(scale=5, shape=0.8)
    net.transition("fail", law, inputs=net.place("up", 1))
    net.cost("life", per_time=net.places["up"])
    found, shares = sample(net, until=1e4).cost("life"), SHARES[1:-1]
    assert_share(law.cdf(found.quantile(shares)), shares)
    low, high = found.quantile_interval(shares, level=0.99999)
    assert np.all((low < law.quantile(shares)) & (law.quantile(shares) < high))
    assert found.quantile_interval(1)[1] == np.inf


@pytest.mark.parametrize(("name", "method"), [("balance", "cost"), ("claim", "firings")])
def test_they_are_within_1_percent_of_the_runs_own_of_either_sign(claims, sample, name, method):
    result = sample(claims, until=3 if method == "cost" else 300, keep=[name], runs=5000)
    values, found = result.per_run(name), getattr(result, method)(name)
    expected = np.quantile(values, SHARES, method="inverted_cdf")
    assert found.quantile(SHARES) == pytest.approx(expected, rel=0.01)
    assert (values.mean(), values.std(ddof=1)) == pytest.approx((found.mean, found.std))


def test_workers_change_nothing_and_runs_add_no_memory(claims, sample):
    job = {"until": 3, "keep": ["balance", "claim"]}
    one, three = sample(claims, **job), sample(claims, **job | {"workers": 3})
    for method, name in [("cost", "balance"), ("firings", "claim")]:
        assert np.array_equal(one.per_run(name), three.per_run(name))
        assert np.array_equal(*(getattr(x, method)(name).quantile(SHARES) for x in (one, three)))
    many = sample(claims, until=3, runs=10 * RUNS)
    assert len(pickle.dumps(many)) < 2 * len(pickle.dumps(sample(claims, until=3)))


def test_each_runs_course_is_that_of_its_trace(claims):
    times, job = [0, 0.5, 2, 3], {"until": 3, "seed": 4, "stop": claims.places["made"] >= 5}
    result = spn.simulate(claims, runs=300, times=times, keep=["made", "half", "paid"], **job)
    for run in (0, 1, 170, 299):
        fired = [event.time for event in spn.trace(claims, run=run, **job)]
        counts = np.searchsorted(fired, times, side="right")
        assert result.per_run("made")[run].tolist() == counts.tolist()
        assert result.per_run(claims.measures["half"])[run].tolist() == (counts / 3).tolist()
        assert result.per_run("paid")[run] == 100 * len(fired)
    assert result.per_run("half").mean(axis=0) == pytest.approx(result.mean("half"))


def test_rounds_files_and_checkpoints_keep_them(claims, tmp_path):
    claims.transition("settle", spn.Exponential(rate=1), inputs="made")
    claims.waiting_time("open", "made")
    job = {"until": 3, "runs": 10**5, "seed": 1, "times": [1, 3], "precision": {"paid": 5}}
    job |= {"keep": ["made", "claim", "paid"], "checkpoint": tmp_path / "kept"}
    result = spn.simulate(claims, **job)
    assert result.per_run("made").shape == (result.runs, 2)
    assert 1000 < result.runs < 10**5
    spn.save(result, tmp_path / "result.json")
    for again in (spn.load(tmp_path / "result.json"), spn.simulate(claims, **job)):
        assert all(np.array_equal(again.per_run(x), result.per_run(x)) for x in job["keep"])
        for method, name in [("cost", "balance"), ("firings", "claim"), ("waiting_time", "open")]:
            first, second = (getattr(x, method)(name) for x in (result, again))
            assert first == second
            assert np.array_equal(first.quantile(SHARES), second.quantile(SHARES))


def test_a_variant_and_a_point_have_quantiles_too(claims):
    claims.set_delay("claim", spn.Exponential(rate=claims.parameter("rate", 2)))
    job = {"until": 3, "runs": 20_000, "seed": 1}
    compared = spn.compare({"a": claims, "b": claims.copy()}, **job)["b"]
    assert (
        compared.cost("paid").quantile(0.9) == 100 * compared.firings("claim").quantile(0.9) == 900
    )


def test_mistakes_say_what_to_do(claims):
    claims.cost("claim", per_time=1)
    result = spn.simulate(claims, until=1, runs=5, keep="claim")
    assert result.per_run(claims.costs["claim"]).tolist() == [1] * 5
    for call, words in [
        (lambda: result.per_run("claim"), r"several things.*net\.costs"),
        (lambda: result.per_run("paid"), r"keep=\['paid'\]"),
        (lambda: result.cost("paid").quantile(95), "from 0 to 1"),
        (lambda: spn.simulate(claims, until=1, runs=5, keep=["payd"]), "keep: .*'paid'"),
        (lambda: spn.simulate(claims, until=1, runs=10**7, keep=["made"]), "fewer runs"),
    ]:
        with pytest.raises(spn.Error, match=words):
            call()
