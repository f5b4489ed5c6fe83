"""Chains that are nearly decomposable, and matrices that are rounded as papers print them."""

from fractions import Fraction

import numpy as np
import pytest

import spn


def landscape(heights, steepness, queues=0):
    """A walk that is `steepness` times as quick downhill as up, and its mean by detailed balance.

    Queues beside it change nothing but the number of states.
    """
    net = spn.Net()
    x = net.place("x", capacity=len(heights) - 1)
    slopes = np.diff(heights)
    turns = np.flatnonzero(np.diff(slopes)) + 1

    def rate(position, sign):
        found = steepness if sign * slopes[-1] < 0 else 1
        for turn in turns[::-1]:
            found = spn.where(
                position < turn, steepness if sign * slopes[turn - 1] < 0 else 1, found
            )
        return spn.Exponential(rate=found)

    net.transition("right", rate(x, 1), outputs=x)
    net.transition("left", rate(x - 1, -1), inputs=x)
    for number in range(queues):
        queue = net.place(f"queue {number}", capacity=5)
        net.transition(f"in {number}", spn.Exponential(rate=2), outputs=queue)
        net.transition(f"out {number}", spn.Exponential(rate=3), inputs=queue)
    weights = [steepness ** (max(heights) - height) for height in heights]
    return net, float(Fraction(sum(n * w for n, w in enumerate(weights)), sum(weights)))


def hills(*lengths):
    """Up, down, up ... by these many steps."""
    steps = [(-1) ** number for number, length in enumerate(lengths) for _ in range(length)]
    return [0, *np.cumsum(steps).tolist()]


@pytest.mark.parametrize(
    ("heights", "steepness", "queues"),
    [
        (hills(320, 321), 10, 0),  # the rate over the ridge is a subnormal float
        (hills(500, 500, 900, 901), 10, 0),
        (hills(60, 59), 10**7, 1),
        (hills(24, 25), 3, 3),
        pytest.param(hills(30, 20, 20, 30), 50, 3, marks=pytest.mark.slow),
        pytest.param(hills(100, 101), 10, 3, marks=pytest.mark.slow),  # LU sees only one well
    ],
)
def test_wells_that_are_seldom_left(heights, steepness, queues):
    net, mean = landscape(heights, steepness, queues)
    assert spn.steady_state(net).mean("x") == pytest.approx(mean, rel=1e-8)


def test_rounded_rows_are_scaled():
    with pytest.warns(RuntimeWarning, match="'a' do not sum to 1"):
        net = spn.from_step_matrix([[0.67, 0.17, 0.17], [0, 1, 0], [0, 0, 1]], "abc")
    assert spn.solve(net, times=[2]).mean("a")[0] == pytest.approx((67 / 101) ** 2)
    with pytest.warns(RuntimeWarning, match="rounded"):
        net = spn.from_semi_markov([[0, 0.33, 0.66], [0] * 3, [0] * 3], {"a": [1]}, "abc")
    assert spn.steady_state(net).mean("b") == pytest.approx(1 / 3)
    with pytest.warns(RuntimeWarning, match="rounded"):
        life = spn.assets.markov_life(np.array([[0.9, 0.1], [0, 1]], np.float32))
    assert life.mean() == pytest.approx(10, rel=1e-6)


def test_a_generator_printed_to_three_digits():
    with pytest.warns(RuntimeWarning, match="off the diagonal"):
        net = spn.from_generator([[-1.24, 1.23, 0.00567], [2, -2, 0], [2, 0, -2]], "abc")
    assert spn.steady_state(net).mean("a") == pytest.approx(2 / (2 + 1.23567))


def test_rounded_chances_of_a_report():
    looks = spn.assets.Inspection(every=1, errors={"A": {"A": 0.33, "B": 0.33, "C": 0.33}})
    chain = spn.assets.chain("ABC", [spn.Exponential(rate=0)] * 2)
    replace = spn.assets.Action("replace", when="C", renews=True, cost=1)
    with pytest.warns(RuntimeWarning, match="rounded"):
        net = spn.assets.maintained(chain, looks, [replace])
    cost = spn.simulate(net, until=300, runs=1000, seed=1).cost("cost")
    assert abs(cost.mean - 100) < 4 * cost.stderr


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([[0.9, 0.2], [0, 1]], "sums to 1.1"),
        ([[0.912, 0.08], [0, 1]], "sums to 0.992"),
        ([[0.8, 0], [0.2, 1]], "transpose"),
        ([[80, 20], [0, 100]], "percentages"),
    ],
)
def test_what_rounding_cannot_explain(matrix, words):
    with pytest.raises(spn.Error, match=words):
        spn.from_step_matrix(matrix)
