import math
import operator

import numpy as np
import pytest

import spn

BINARY = "add sub mul truediv floordiv mod pow lt le gt ge eq ne".split()  # noqa: SIM905


def value_of(sample, net, expressions):
    for index, expression in enumerate(expressions):
        net.measure(f"m{index}", expression)
    result = sample(net, until=0, runs=1)
    return [result.mean(name)[0] for name in net.measures]


def test_operators_give_what_python_gives(net, sample):
    seven, two = net.place("seven", 7), net.place("two", 2)
    pairs = [((seven, two), (7, 2)), ((-seven, 3), (-7, 3)), ((np.float64(7), -two), (7, -2))]
    cases = [(getattr(operator, name), *pair) for name in BINARY for pair in pairs]
    found = value_of(sample, net, [function(*symbols) for function, symbols, _ in cases])
    assert found == pytest.approx([float(function(*numbers)) for function, _, numbers in cases])


def test_functions_and_logic_give_what_python_gives(net, sample):
    seven, none = net.place("seven", 7), net.place("none")
    cases = [
        (seven & none, 0),
        (seven & 2, 1),
        (none | seven, 1),
        (~seven, 0),
        (~none, 1),
        (abs(1 - seven), 6),
        (spn.where(none, 1 / none, seven), 7),
        (spn.minimum(seven, 9, 3), 3),
        (spn.maximum(none, seven, 3), 7),
        (spn.floor(-seven / 2), -4),
        (spn.ceil(seven / 2), 4),
        (spn.exp(seven), math.exp(7)),
        (spn.log(seven), math.log(7)),
    ]
    expressions, expected = zip(*cases, strict=True)
    assert value_of(sample, net, expressions) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    "write",
    [
        lambda a: a and 1,
        lambda a: a or 1,
        lambda a: not a,
        lambda a: 1 <= a <= 3,
        lambda a: max(a, 1),
    ],
)
def test_pythons_own_logic_says_what_to_write(net, write):
    with pytest.raises(spn.Error, match=r"\(a > 0\) & \(b > 0\).*spn\.where"):
        write(net.place("a"))


def test_the_math_module_says_what_to_write(net):
    with pytest.raises(spn.Error, match=r"spn\.exp"):
        math.exp(net.place("a"))


def test_an_expression_prints_as_it_was_typed(net):
    a, b = net.place("a"), net.place("b")
    assert repr((a - (b - 1)) * (-a) ** 2) == "(a - (b - 1)) * (-a) ** 2"
    assert repr(~((a > 0) & (b <= 2.5))) == "~((a > 0) & (b <= 2.5))"


def test_a_sum_of_thousands_of_places_is_not_too_deep(net):
    net.measure("all", sum(net.place(f"p{index}", index) for index in range(5000)))
    assert spn.simulate(net, until=0, runs=1).mean("all") == [5000 * 4999 / 2]


@pytest.mark.parametrize("grow", [lambda x: 1 - x, lambda x: x * x], ids=["deep", "large"])
def test_an_expression_past_the_limits_is_refused(net, grow):
    def build(expression):
        for _ in range(1001):
            expression = grow(expression)

    with pytest.raises(spn.Error, match="1,000,000 terms and nest 1,000 deep"):
        build(net.place("a"))
