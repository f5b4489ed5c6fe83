import math

import numpy as np
import pytest

import spn


def failing(chance):
    net = spn.assets.chain(["up", "down"], [spn.Exponential(rate=-math.log1p(-chance))])
    net.cost("loss", per_firing={"up to down": 1000})
    return net


def test_the_runs_stop_near_the_number_that_theory_needs(kernel):
    job = {"until": 1, "runs": 10**7, "seed": 1, "kernel": kernel}
    one, three = (
        spn.simulate(failing(0.3), precision={"down": 0.01, "loss": "1%"}, workers=n, **job)
        for n in (1, 3)
    )
    needed = (1.96 / 0.01) ** 2 * 0.7 / 0.3
    assert one.precision.met
    assert 0.9 * needed < one.runs < 1.5 * needed
    assert np.ptp(one.cost("loss").interval()) / 2 <= 0.01 * one.cost("loss").mean
    assert one._summary.to_plain() == three._summary.to_plain()


def test_the_cap_ends_it_and_the_result_says_so():
    with pytest.warns(RuntimeWarning, match="after 5,000 runs, 'down' has a half-width"):
        result = spn.simulate(failing(0.3), until=1, runs=5000, seed=1, precision={"down": 1e-4})
    assert (result.runs, result.precision.met) == (5000, False)


@pytest.mark.slow
@pytest.mark.parametrize(("chance", "width"), [(0.3, 0.02), (2e-4, "70%"), (2e-4, 1e-3)])
def test_intervals_still_cover_after_stopping_on_them(chance, width):
    net, seeds, hits = failing(chance), 150, []
    for seed in range(seeds):
        job = {"times": [1], "seed": seed, "workers": 1, "kernel": "table"}
        result = spn.simulate(net, until=1, runs=10**6, precision={"down": width}, **job)
        low, high = result.interval("down")
        hits.append(result.precision.met and low[0] <= chance <= high[0])
    assert np.mean(hits) > 0.95 - 4.4 * math.sqrt(0.95 * 0.05 / seeds)


def test_a_rare_cost_does_not_stop_the_runs_by_its_absence():
    result = spn.simulate(failing(1e-12), until=1, runs=10**6, seed=1, precision={"loss": 0.1})
    # With none in n runs, a chance of 3 / n cannot be ruled out.
    assert result.cost("loss").interval()[1] >= 1000 * 3 / result.runs
    assert result.precision.met


def test_an_outcome_that_no_run_has_shown_does_not_meet_a_relative_width():
    with pytest.warns(RuntimeWarning, match="It was 0 in every run"):
        result = spn.simulate(
            failing(1e-12), until=1, runs=20_000, seed=1, precision={"loss": "9%"}
        )
    assert (result.runs, result.precision.met) == (20_000, False)


@pytest.mark.parametrize(
    ("precision", "message"),
    [(0.1, "must be a dict"), ({"dwn": 1}, "Did you mean 'down'"), ({"up": "0%"}, "positive")],
)
def test_a_wrong_precision_is_named(precision, message):
    with pytest.raises(spn.Error, match=message):
        spn.simulate(failing(0.3), until=1, runs=9, precision=precision)
