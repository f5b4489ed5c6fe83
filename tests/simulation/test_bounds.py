import itertools
import math

import numpy as np
import pytest

import spn
from spn.net.expressions import Symbol, on_arrays
from spn.simulation.bounds import bounds, terms

X, Y = Symbol("x"), Symbol("y")
FORMULAS = [
    X * Y - X / 2,
    X / Y,
    X**Y,
    X // (Y + 4),
    X % (Y + 4),
    X**2 - 2**Y,
    (X == 1) | ~(Y != 2),
    (X > 0) & (Y <= 1),
    spn.where(X, Y, -Y),
    spn.exp(spn.minimum(X, Y)) + spn.log(abs(Y) + 1),
    3 - (-(X + 2 * Y) / 4 + X * 5),
]


@pytest.mark.parametrize("formula", FORMULAS, ids=repr)
def test_bounds_hold_every_value_in_the_box(formula):
    for ends in itertools.product([(-3, 2), (0, 0), (0, 3), (2, 2), (-2, -1)], repeat=2):
        grids = np.meshgrid(*(np.arange(low, high + 0.25, 0.5) for low, high in ends))
        values = on_arrays(formula, dict(zip((X, Y), grids, strict=True)).get)
        least, most = bounds(formula, dict(zip((X, Y), ends, strict=True)).get)
        assert all(least <= value <= most for value in values.flat if not math.isnan(value))


def test_terms_gather_like_parts_and_drop_the_constant():
    found = terms(3 - (-(X + 2 * Y) / 4 + X * 5) + (X > 1) - (X > 1))
    assert {term.name: factor for factor, term in found} == {"x": -4.75, "y": 0.5}
