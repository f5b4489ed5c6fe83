import math

import numpy as np
import pytest

import spn
from tests.statistics import assert_close, assert_estimate


def part(scale, extra=False):
    """Its life is scale times one exponential draw, so a difference has a known variance."""
    net = spn.assets.chain(["up", "down"], [spn.Weibull(scale=scale, shape=1)], end_of_life="down")
    net.cost("use", per_time=2 * net.places["up"])
    if extra:
        net.transition("chime", spn.Periodic(100))
    return net


def test_paired_differences_have_the_mean_and_the_variance_of_theory(kernel):
    nets = {"base": part(10), "better": part(11, extra=True), "worse": part(8)}
    found = spn.compare(nets, until=1000, runs=40_000, seed=1, kernel=kernel)
    spread = math.sqrt(2 / 40_000)  # of an exponential sample's deviation
    for name, unit in [("use", 2), ("up", 1e-3), ("service_life", 1)]:
        assert_estimate(gap := found.difference(name, "better"), unit)
        assert_close(gap.std, unit, unit * spread)
        assert gap.variance_ratio == pytest.approx(10**2 + 11**2)
        assert_estimate(found.difference(name, "better", baseline="worse"), 3 * unit)
    assert found.difference("chime", "better").interval() == (10, 10)
    row = found.to_frame().query("name == 'use' and variant == 'worse'").iloc[0]
    assert_close([row["mean"], row["difference"]], [16, -4], [row.stderr, row.difference_stderr])


def test_a_variant_has_the_runs_that_simulate_gives_it():
    job = {"until": 30, "runs": 500, "seed": 4}
    found, alone = spn.compare({"a": part(10), "b": part(8)}, **job), spn.simulate(part(8), **job)
    assert found["b"].mean("up") == pytest.approx(alone.mean("up"), rel=1e-12)


@pytest.mark.slow
def test_intervals_of_differences_cover_at_their_level():
    rates = {"slow": {"rate_up": 0.5}, "fast": {"rate_up": 0.6}}
    net, truth = spn.assets.chain(["up", "down"], "exponential"), math.exp(-0.5) - math.exp(-0.6)
    hits = []
    for seed in range(150):
        found = spn.compare(rates, net=net, until=1, runs=64, times=[1], seed=seed, workers=1)
        low, high = found.difference("up to down", "fast").interval()
        hits.append(low <= truth <= high)
    # Only about four runs in 64 differ, and at times none.
    assert np.mean(hits) > 0.95 - 4.4 * math.sqrt(0.95 * 0.05 / 150)


@pytest.mark.parametrize(
    ("variants", "options", "message"),
    [
        ({"a": part(1)}, {}, "takes 2 to 20 variants"),
        ([part(1), part(2)], {}, "two variants have one name"),
        ({"a": {}, "b": {}}, {}, "variant 'a': .* give their net with net="),
        ({"a": {}, "b": {"x": 1}}, {"net": part(1)}, "variant 'b': there is no parameter"),
        ({"a": part(1), "b": part(2)}, {"end": "don"}, "Did you mean 'down'"),
    ],
)
def test_wrong_variants_are_named(variants, options, message):
    with pytest.raises(spn.Error, match=message):
        spn.compare(variants, until=1, runs=9, **options)


def test_variants_share_parameters_and_may_end_on_a_condition():
    net = spn.Net()
    stay = spn.Deterministic(net.parameter("first", 1) + net.parameter("second", 1))
    net.transition("fail", stay, inputs=net.place("up", 1), outputs=(down := net.place("down")))
    job = {"net": net, "until": 20, "runs": 2, "parameters": {"first": 3, "second": 4}}
    for end in (down, down > 0):
        found = spn.compare({"a": {}, "b": {net.parameters["second"]: 6}}, end=end, **job)
        assert [found.estimate("service_life", label).mean for label in "ab"] == [7, 9]
    with pytest.raises(spn.Error, match="net= is for variants that are dicts"):
        spn.compare({"a": net, "b": net}, **job)
