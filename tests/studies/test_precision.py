"""`precision=` in comparisons and sweeps."""

import math

import numpy as np
import pytest

import spn
from tests.statistics import assert_close, assert_estimate, tolerance

NET = spn.assets.chain(["up", "down"], "exponential", end_of_life="down")
FAIL = "up to down"


def rates(*values):
    return {str(rate): {"rate_up": rate} for rate in values}


def half_width(estimate):
    low, high = estimate.interval()
    return (high - low) / 2


def test_every_difference_meets_its_share_in_about_the_runs_of_theory():
    job = {"net": NET, "until": 1, "runs": 10**7, "seed": 1, "precision": {FAIL: "5%"}}
    found = spn.compare(rates(0.1, 0.5, 0.6), **job)
    closest = found.difference(FAIL, "0.6", baseline="0.5")
    assert found.precision.met
    assert found.precision.half_widths[FAIL] == pytest.approx(half_width(closest))
    assert (
        half_width(closest) <= 0.05 * closest.mean == pytest.approx(found.precision.targets[FAIL])
    )
    # On common numbers the difference is 1 with this chance, and otherwise 0.
    assert_estimate(closest, chance := math.exp(-0.5) - math.exp(-0.6))
    assert 0.8 < found.runs / ((1.96 / 0.05) ** 2 * (1 - chance) / chance) < 1.5
    assert {result.runs for result in found.values()} == {found.runs}


def test_rounds_give_the_runs_of_one_call_on_any_workers():
    job = {"net": NET, "until": 30, "seed": 2, "kernel": "table"}
    asked = {"runs": 10**6, "precision": {"service_life": 0.02}}
    one, three = (spn.compare(rates(0.5, 1), workers=n, **job, **asked) for n in (1, 3))
    assert one.to_frame().equals(three.to_frame())
    assert one.runs > 5000
    assert half_width(gap := one.difference("service_life", "1")) <= 0.02
    whole = spn.compare(rates(0.5, 1), runs=one.runs, **job)
    assert whole.precision is None
    same = whole.difference("service_life", "1")
    assert (gap.mean, gap.std) == pytest.approx((same.mean, same.std), rel=1e-12)


def test_intervals_cover_after_the_runs_stopped_on_them():
    net = spn.assets.chain(["up", "down"], "exponential")  # with no service life to run
    job = {"net": net, "until": 1, "times": [1], "runs": 10**6, "workers": 1}
    truth, hits, counts = math.exp(-0.5) - math.exp(-0.6), [], set()
    for seed in range(200):
        found = spn.compare(rates(0.5, 0.6), seed=seed, precision={FAIL: "15%"}, **job)
        low, high = found.difference(FAIL, "0.6").interval()
        hits.append(low <= truth <= high)
        counts.add(found.runs)
    assert len(counts) > 20  # so the runs did depend on what they showed
    assert np.mean(hits) > 0.95 - tolerance(math.sqrt(0.95 * 0.05 / len(hits)), 1)


def renamed():
    """The same in distribution, but on other random numbers."""
    net = spn.Net()
    net.transition("go", spn.Exponential(rate=0.5), inputs=net.place("up", 1))
    return net


@pytest.mark.parametrize("other", [{"rate_up": 0.5}, renamed()], ids=["paired", "unpaired"])
def test_a_difference_of_zero_meets_a_number_and_gives_a_share_up(other):
    variants, job = {"a": {"rate_up": 0.5}, "b": other}, {"until": 1, "runs": 10**8, "seed": 3}
    job |= {"net": NET, "times": [1]}
    with pytest.warns(RuntimeWarning, match="'up' of 'b' less 'a' .* It may be 0"):
        found = spn.compare(variants, precision={"up": "1%"}, **job)
    assert not found.precision.met
    assert found.runs < 10**7
    found = spn.compare(variants, precision={"up": 0.005}, **job)
    assert found.precision.met
    assert found.runs < 10**5


def test_a_pair_that_is_given_up_does_not_stop_the_others():
    variants = rates(0.5, 0.6) | {"twin": {"rate_up": 0.5}}
    job = {"net": NET, "until": 1, "times": [1], "runs": 10**8, "seed": 4}
    with pytest.warns(RuntimeWarning, match="'twin' less '0.5'"):
        found = spn.compare(variants, precision={FAIL: "1%"}, **job)
    gap = found.difference(FAIL, "0.6")
    assert half_width(gap) <= 0.01 * gap.mean
    assert found.runs < 10**6


def test_each_point_of_a_sweep_runs_as_long_as_its_own_spread_needs():
    job = {"until": 1, "seed": 5, "kernel": "table"}
    asked = {"runs": 10**7, "precision": {"down": "2%"}}
    found = spn.sweep(NET, {"rate_up": [0.2, 2]}, **job, **asked)
    assert found.precision.met
    assert found.runs == found.results[0].runs > 5 * found.results[1].runs
    for rate, result, mean in zip([0.2, 2], found.results, found.estimates("down"), strict=True):
        assert result.precision.met
        assert half_width(mean) <= 0.02 * mean.mean
        assert np.ptp(result.interval("down")) / 2 <= 0.02 * result.mean("down")[0]
        assert_estimate(mean, 1 - (1 - math.exp(-rate)) / rate)
        assert_close(result.mean("down"), 1 - math.exp(-rate), result.stderr("down"))
        alone = spn.simulate(NET, parameters={"rate_up": rate}, runs=result.runs, **job)
        assert mean.mean == pytest.approx(alone.time_average("down").mean, rel=1e-12)


def test_a_place_that_is_empty_by_the_end_meets_a_share_of_its_average():
    found = spn.sweep(NET, {"rate_up": [1]}, until=50, runs=10**5, seed=6, precision={"up": "5%"})
    assert found.precision.met
    assert_estimate(found.estimates("up")[0], 1 / 50)


def test_at_the_cap_one_warning_names_the_worst():
    job = {"until": 1, "runs": 3000, "seed": 7, "precision": {FAIL: "1%"}}
    with pytest.warns(RuntimeWarning, match="3,000 runs, 'up to down' at rate_up = 0.2") as caught:
        found = spn.sweep(NET, {"rate_up": [1, 0.2, 5]}, **job)
    assert len(caught) == 1
    assert [x.precision.met for x in (found, *found.results)] == [False, False, False, True]
    with pytest.warns(RuntimeWarning, match="3,000 runs, .* of '2' less '1' .* would get there"):
        assert not spn.compare(rates(1, 2), net=NET, **job).precision.met


def test_a_checkpoint_of_another_precision_is_refused(tmp_path):
    job = {"net": NET, "until": 1, "runs": 10**5, "checkpoint": tmp_path / "study.json"}
    spn.compare(rates(1, 2), precision={FAIL: 0.1}, **job)
    with pytest.raises(spn.FileError, match="differs in its precision"):
        spn.compare(rates(1, 2), precision={FAIL: 0.01}, **job)


def test_a_wrong_precision_is_named():
    with pytest.raises(spn.Error, match=r"precision: .* Did you mean 'service_life'"):
        spn.compare(rates(1, 2), net=NET, until=1, runs=9, precision={"service life": 1})
    with pytest.raises(spn.Error, match="precision: give 'up' a positive number"):
        spn.sweep(NET, {"rate_up": [1]}, until=1, runs=9, precision={"up": 0})
