"""Each likelihood against integrals and matrix exponentials that are written out here."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import spn
from tests.fitting.nets import CAV_MOVES, forked, markov
from tests.fitting.simulated import RATES, SCALES, SHAPES, history, looks, panel_ages
from tests.statistics import assert_close, assert_share

RUNS = 200_000
WEAR, SHOCK = stats.weibull_min(2, scale=6), stats.lognorm(0.7, scale=math.exp(2))
LAST = stats.gamma(3, scale=2)


def chance(net, *pairs, **options):
    return math.exp(spn.log_likelihood(net, history(*pairs), **options))


def quad(function, low, high):
    return integrate.quad(function, low, high)[0]


def check(net, pairs, expected, **options):
    assert chance(net, *pairs, **options) == pytest.approx(expected, rel=2e-4)
    if "exact" not in options:
        found = chance(net, *pairs, method="simulated", runs=RUNS, seed=1, **options)
        assert_share(found, expected, RUNS)


def test_a_history_has_its_joint_probability_and_not_that_of_its_intervals():
    pairs = zip([2, 6, 12, 20], "ABCD", strict=True)
    check(spn.example("facade"), list(pairs), 0.197225)  # interval by interval gives 0.134


@pytest.mark.parametrize("race", [True, False])
def test_a_race_and_a_choice_by_weight_have_their_own_likelihoods(race):
    def to_b(t):
        return WEAR.pdf(t) * (SHOCK.sf(t) if race else 0.7)

    def to_c(t):
        return SHOCK.pdf(t) * (WEAR.sf(t) if race else 0.3)

    net = forked(race)
    stay = WEAR.sf(4) * SHOCK.sf(4) if race else 0.7 * WEAR.sf(4) + 0.3 * SHOCK.sf(4)
    check(net, [(4, "A")], stay)
    through_b = quad(lambda t: to_b(t) * (LAST.sf(7 - t) - LAST.sf(11.3 - t)), 2.5, 7)
    check(net, [(2.5, "A"), (7, "B"), (11.3, "C")], through_b)
    either_way = quad(lambda t: to_c(t) + to_b(t) * LAST.cdf(9 - t), 3, 9)
    check(net, [(3, "A"), (9, "C")], either_way)
    density = to_c(9) + quad(lambda t: to_b(t) * LAST.pdf(9 - t), 3, 9)
    check(net, [(3, "A"), (9, "C")], density, exact="C")
    check(net, [(5, "B"), (9, "C")], to_b(5) * LAST.pdf(4), exact=True)
    check(net, [(5, "B"), (9, "B")], to_b(5) * LAST.sf(4), exact=True)
    check(net, [(9, "C")], to_c(9), exact=True)


def test_the_time_in_state_at_a_first_look_follows_from_the_age():
    def in_b(until):
        return quad(lambda t: WEAR.pdf(t) * LAST.sf(until - t), 0, 8)

    net = spn.assets.chain("ABC", [WEAR, LAST])
    assert chance(net, (8, "B"), (11, "B"), origin="first") == pytest.approx(
        in_b(11) / in_b(8), rel=2e-4
    )


def test_a_condition_is_just_entered_after_an_improvement_and_a_cut_drops_the_rest():
    net, pairs = spn.assets.chain("ABC", [WEAR, LAST]), [(8, "C"), (10, "B"), (13, "B")]
    first = quad(lambda t: WEAR.pdf(t) * LAST.cdf(8 - t), 0, 8)
    assert chance(net, *pairs, improvements="cut") == pytest.approx(first, rel=2e-4)
    assert chance(net, *pairs, improvements="split") == pytest.approx(first * LAST.sf(3), rel=2e-4)
    with pytest.raises(spn.Error, match=r"'1' goes from 'C' at 8 to 'B' at 10 \(rows.*'cut'"):
        chance(net, *pairs)


@pytest.mark.parametrize("label", ["A or B", "b|a", "sound"])
def test_a_condition_may_be_one_of_several(label):
    net = spn.assets.chain("ABC", [WEAR, LAST])
    records = history((8, label), one_of={"sound": ["A", "B"]} if label == "sound" else None)
    expected = 1 - quad(lambda t: WEAR.pdf(t) * LAST.cdf(8 - t), 0, 8)
    assert math.exp(spn.log_likelihood(net, records)) == pytest.approx(expected, rel=2e-4)


@settings(max_examples=30)
@given(
    st.lists(st.floats(1e-3, 20), min_size=7, max_size=7),
    st.lists(st.tuples(st.floats(0.01, 3), st.sets(st.integers(1, 3), min_size=1)), max_size=5),
    st.booleans(),
)
def test_a_markov_likelihood_is_a_product_of_matrix_exponentials(rates, steps, exact):
    q = np.zeros((4, 4))
    q[tuple(np.transpose(CAV_MOVES) - 1)] = rates
    q -= np.diag(q.sum(axis=1))
    chances, age, pairs = np.eye(4)[0], 0, []
    for gap, states in steps:
        chances = chances @ linalg.expm(q * gap) * np.isin([1, 2, 3, 4], list(states))
        pairs.append((age := age + gap, " or ".join(map(str, states))))
    chances = chances @ linalg.expm(q * 0.5)
    expected = chances @ q[:, 3] if exact else chances[3]
    options = {"exact": "4"} if exact else {}
    found = chance(markov(CAV_MOVES, rates), *pairs, (age + 0.5, "4"), **options)
    assert found == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("origin", ["new", "first"])
@pytest.mark.parametrize("whole", [False, True])
def test_weibull_laws_of_shape_1_have_the_markov_likelihood(origin, whole):
    rng = np.random.default_rng(1)
    ages = panel_ages(rng, 300)
    records = looks(rng.exponential(1 / RATES, (300, 4)), np.ceil(ages) if whole else ages)
    q = np.diag(RATES, 1) - np.diag([*RATES, 0])
    expected = 0
    for _, own in records.groupby("asset"):
        states = [0, *map("ABCDE".index, own.condition)]
        steps = list(zip(np.diff(own.age, prepend=0), states, states[1:], strict=False))
        expected += sum(np.log(linalg.expm(q * t)[a, b]) for t, a, b in steps[origin == "first" :])
    net = spn.assets.chain("ABCDE", [spn.Weibull(scale=1 / rate, shape=1) for rate in RATES])
    assert spn.log_likelihood(net, records, origin=origin) == pytest.approx(expected, abs=0.002)


def test_the_convolution_agrees_with_numpy_draws_on_every_history_of_three_looks():
    stays = np.random.default_rng(2).weibull(SHAPES, (RUNS, 4)) * SCALES
    seen = looks(stays, np.tile([3.3, 9.1, 17.7], (RUNS, 1))).condition.to_numpy().reshape(-1, 3)
    shares = pd.DataFrame(seen).value_counts(normalize=True).loc[lambda share: share > 0.002]
    net = spn.example("facade")
    found = [chance(net, *zip([3.3, 9.1, 17.7], each, strict=True)) for each in shares.index]
    assert len(found) > 10
    assert_share(shares.to_numpy(), found, RUNS)


def test_a_net_that_only_simulation_can_take_has_its_closed_form():
    """A renewal every 5 years is no semi-Markov step, as its clock runs through both states."""
    net = spn.assets.chain("AB", [WEAR])
    net.transition("renew", spn.Periodic(5), resets=["A", "B"], outputs="A", restarts="A to B")
    expected = WEAR.cdf(4) * WEAR.sf(2) * (1 - WEAR.sf(4.5) / WEAR.sf(2))
    assert_share(chance(net, (4, "B"), (7, "A"), (9.5, "B"), runs=RUNS, seed=1), expected, RUNS)
    with pytest.raises(spn.Error, match="'convolution' cannot be used"):
        chance(net, (4, "B"), method="convolution")


def test_a_quality_that_is_drawn_once_a_run_is_integrated_out(net):
    net.transition(
        "wear",
        spn.Exponential(rate=net.parameter("frailty", spn.Gamma(shape=2, scale=0.1))),
        inputs=net.place("A", 1),
        outputs=net.place("B"),
    )
    expected = (1 + 0.1 * 3) ** -2 - (1 + 0.1 * 8) ** -2  # Lomax's law
    assert_share(chance(net, (3, "A"), (8, "B"), runs=RUNS, seed=1), expected, RUNS)


def test_a_look_that_no_run_hit_counts_as_half_a_run():
    found = chance(spn.example("facade"), (0.01, "E"), method="simulated", runs=1000, seed=1)
    assert found == pytest.approx(0.5 / 1000)


def test_common_random_numbers_make_a_small_step_a_small_change():
    records, net = history((9, "C")), spn.example("facade")

    def gain(**options):
        ends = [{"scale_A": SCALES[0] * factor} for factor in (1.01, 1)]
        return np.subtract(
            *(spn.log_likelihood(net, records, parameters=x, **options) for x in ends)
        )

    # Fewer than 1 run in 100 changes its condition, where fresh runs would all be new draws.
    assert_close(gain(method="simulated", runs=RUNS, seed=1), gain(), (0.01 / RUNS) ** 0.5 / 0.5)


@pytest.mark.parametrize(
    ("options", "parameters"),
    [
        ({"groups": "site"}, {"rate_A [coast]": 0.2, "rate_A [town]": 0.1}),
        ({"covariates": "site=coast"}, {"rate_A": 0.1, "site=coast on A to B": math.log(2)}),
    ],
)
def test_it_takes_the_parameters_that_groups_and_covariates_add(options, parameters):
    seen = {"asset": [1, 2], "age": 5, "condition": ["B", "A"], "site": ["coast", "town"]}
    net, records = spn.assets.chain("AB", "exponential"), pd.DataFrame(seen)
    found = spn.log_likelihood(net, records, parameters=parameters, **options)
    assert found == pytest.approx(math.log(1 - math.exp(-1)) - 0.5)
