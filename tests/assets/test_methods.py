"""Each service-life method against its published check, and as a delay in a net."""

import math

import numpy as np
import pandas
import pytest
from scipy import special, stats

import spn
from spn import assets
from tests.statistics import RUNS, assert_share

WINDOWS = dict(zip(range(0, 90, 10), [100, 93, 85, 79, 66, 50, 34, 22, 20], strict=True))
SAMPLED = 2e-4  # the error in a probability from 65,536 points that are spread evenly


def ended_by(delay, times):
    net = assets.chain(["serving", "ended"], [delay])
    return spn.simulate(net, until=times[-1], times=times, runs=RUNS, seed=1).mean("ended")


def test_the_severity_index_weighs_each_defect():
    defects = [("stains", "B", 40), ("Stains", "d", 10), ("cracking", 2, 5), ("detachment", "E", 2)]
    expected = (40 * 0.25 + 10 * 3 * 0.67 + 5 * 2 + 2 * 4 * 1.5) / (100 * 4)
    assert assets.severity_index(defects, 100) == pytest.approx(expected)
    assert assets.severity_index(pandas.DataFrame(defects), 100) == pytest.approx(expected)


def test_the_severity_index_can_time_a_net(net):
    cracked = net.place("cracked")
    net.transition("crack", spn.Deterministic(1), outputs={cracked: 10})
    severe = assets.severity_index([("cracking", "C", cracked)], 100) >= 0.2
    assert spn.simulate(net, until=9, runs=1, stop=severe).first_passage.time().mean == 4


@pytest.mark.parametrize(("law", "power"), [("exponential", 1), ("rayleigh", 2)])
def test_durability_gives_reliability_hazard_wear_and_dates(law, power):
    life, times = assets.durability(40, law), np.array([10, 40, 90])
    wear = (times / 40) ** power
    assert life.survival(times) == pytest.approx(np.exp(-wear))
    assert life.hazard(times) == pytest.approx(power * wear / times)
    assert assets.technical_wear(life, times) == pytest.approx(wear)
    assert assets.repair_dates(life, 1 / math.e, 120) == pytest.approx([40, 80, 120])
    assert_share(ended_by(life, times), 1 - np.exp(-wear))


def test_a_calendar_is_in_order_of_time():
    lives = {"roof": assets.durability(25), "paint": assets.durability(10)}
    calendar = assets.repair_calendar(lives, 1 / math.e, 35)
    assert calendar["time"].tolist() == pytest.approx([10, 20, 25, 30])
    assert calendar["component"].tolist() == ["paint", "paint", "roof", "paint"]


def test_a_life_table_is_interpolated_both_ways():
    table = assets.LifeTable(WINDOWS)
    assert table.value([30, 45, 80]).tolist() == [79, 58, 20]
    assert [table.age_at(value) for value in (100, 79, 58, 20)] == [0, 30, 45, 80]
    assert ended_by(table.delay(66), [39.9, 40]).tolist() == [0, 1]
    assert_share(ended_by(assets.life_range(30, 40, 50), [35, 40, 50]), [0.125, 0.5, 1])


def test_the_factor_method_multiplies_numbers_laws_and_parameters(net):
    fixed = assets.factor_method(40, [1.2, 0.8, 1, 1, 1.2, 1, 1.2])
    assert fixed.mean() == pytest.approx(55.3, abs=0.005)
    laws = {"A": spn.Lognormal(mu=0.1, sigma=0.3), "B": 0.8, "E": stats.lognorm(0.4)}
    life, times = assets.factor_method(40, laws), [15, 35, 80]
    expected = stats.lognorm(0.5, scale=32 * math.exp(0.1)).cdf(times)
    assert life.cdf(times) == pytest.approx(expected, abs=5 * SAMPLED)
    assert_share(ended_by(life, times), expected)
    assert assets.factor_method(40, [net.parameter("upkeep", 1.5)]).mean() == 60


def test_the_element_method_adds_variances():
    life = assets.element_method(25, [(0, 5, 10)] * 5 + [(-5, 0, 5)] * 2)
    assert (life.mean, life.sd) == pytest.approx((50, 5.75), abs=0.005)
    assert_share(ended_by(life.delay(), [50, 50 + life.sd]), special.ndtr([0, 1]))
    skewed = assets.element_method(0, {"a": (0, 1, 3), "b": (0, 0, 4)})
    assert skewed.mean == pytest.approx(9.95 / 4.95)
    assert skewed.shares == pytest.approx({"a": 9 / 25, "b": 16 / 25})


def test_chloride_ingress_with_fixed_and_uncertain_inputs():
    given = {"cover": 50, "diffusion": 1e-12, "surface": 0.4, "critical": 0.1}
    assert assets.chloride_ingress(**given).mean() == pytest.approx(29.93, abs=0.005)
    unsure = {
        "cover": spn.Lognormal(mu=math.log(50), sigma=0.2),
        "diffusion": spn.Lognormal(mu=math.log(1e-12), sigma=0.3),
    }
    expected = stats.lognorm(0.5, scale=29.93).cdf(times := [15, 30, 70])
    assert_share(ended_by(assets.chloride_ingress(**given | unsure), times), expected)


def test_chloride_that_is_too_weak_never_starts_corrosion():
    life = assets.chloride_ingress(
        cover=50, diffusion=1e-12, surface=spn.Uniform(0, 0.4), critical=0.1
    )
    needed = 0.1 / special.erfc(0.05 / (2 * np.sqrt(1e-12 * 31_557_600 * np.array([60, 1e9]))))
    assert life.cdf([60, 1e9]) == pytest.approx(1 - needed / 0.4, abs=SAMPLED)
    assert_share(ended_by(life, [60, 1e9]), 1 - needed / 0.4)
    assert assets.chloride_ingress(cover=5, diffusion=1, surface=1, critical=2).cdf(1e99) == 0


def test_a_markov_life_is_the_matrix_power():
    step = np.array([[0.6, 0.2, 0.1, 0.1], [0.2, 0.5, 0, 0.3], [0, 0, 1, 0], [0, 0, 0, 1]])
    powers = np.array([np.linalg.matrix_power(step, count)[0] for count in (1, 2, 7, 300)])
    life, times = assets.markov_life(step, list("abcd"), step=5), [5, 14, 35, 1500]
    assert life.cdf(times) == pytest.approx(powers[:, 3])
    assert_share(ended_by(life, times), powers[:, 3])
    earlier = assets.markov_life(step, list("abcd"), step=5, end="c")
    assert earlier.cdf(times) == pytest.approx(powers[:, 2:].sum(axis=1))


def test_medic_gives_one_interval_by_formula_as_a_net_and_as_a_delay():
    medic = assets.Medic([spn.Weibull(scale=scale, shape=2) for scale in (10, 20, 40)])
    low, high = math.exp(-(1.5**2)), math.exp(-(0.75**2))
    left = [40 * math.sqrt(-math.log(q)) - 15 for q in (high, (low + high) / 2, low)]
    assert medic.quality(15, "b") == pytest.approx((low, high))
    assert medic.residual_life(15, "b") == pytest.approx(left)
    edges = np.multiply(left, [1 - 1e-6, 1, 1 + 1e-6])
    result = spn.simulate(medic.to_net(15, "b"), until=50, times=edges, runs=RUNS, seed=1)
    assert_share([result.mean("d"), ended_by(medic.delay(15, "b"), edges)], [0, 0.5, 1])
    new = spn.simulate(medic.to_net(), until=15, runs=RUNS, seed=1)
    assert_share(new.mean("b")[-1], high - low)


@pytest.mark.parametrize(
    "law",
    [
        spn.Gamma(shape=2, scale=3),
        spn.Normal(mean=1, sd=2),
        spn.Empirical([1, 2, 7], interpolate=True),
    ],
)
def test_the_quantile_of_an_expression_is_that_of_its_value(net, law):
    net.transition("wait", spn.Deterministic(law.quantile(net.parameter("share", 0.7))))
    assert spn.trace(net, until=30)[0].time == pytest.approx(law.quantile(0.7))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: assets.severity_index([("stain", "B", 1)], 9), "defect 1: .* mean 'stains'"),
        (lambda: assets.severity_index([("stains", "B", 10)], 9), "from 0 to the facade's 9"),
        (lambda: assets.durability(0), "must be positive"),
        (lambda: assets.repair_dates(assets.durability(1), 80, 9), "between 0 and 1"),
        (lambda: assets.LifeTable({0: 50, 10: 60}), "rises after age 0"),
        (lambda: assets.LifeTable(WINDOWS).value(81), "from 0 to 80 only"),
        (lambda: assets.factor_method(40, {"C": -1}), "factor C: it must not be negative"),
        (lambda: assets.element_method(1, {"a": (5, 0, 9)}), "element 'a': give \\(low"),
        (lambda: assets.Medic([spn.Uniform(5, 9), spn.Uniform(0, 20)], "abc"), "must not cross"),
        (lambda: assets.Medic([spn.Uniform(5, 9)], "ab").quality(2, "b"), "no part is in class"),
    ],
)
def test_wrong_inputs_are_named(call, message):
    with pytest.raises(spn.Error, match=message):
        call()
