"""The vector log, exp and normal quantile, against NumPy and scipy over their whole range."""

import numba
import numpy as np
import pytest
from numba.extending import intrinsic
from scipy import special

from spn.engine.compiler import elementary
from spn.engine.compiler.flow import Rows
from spn.engine.compiler.operators import FUNCTIONS
from spn.engine.compiler.values import FLOAT, writing

WIDTH = 8


def in_lanes(function, *columns):
    @intrinsic
    def apply_at(_, address):
        def build(context, builder, signature, values):
            rows = Rows(builder.inttoptr(values[0], FLOAT.as_pointer()), WIDTH)
            with writing(builder):
                rows[0] = function(*(rows[row] for row in range(len(columns))))
            return context.get_dummy_value()

        return numba.none(numba.int64), build

    @numba.njit
    def apply(groups):
        for group in groups:
            apply_at(group.ctypes.data)

    count = -(-len(columns[0]) // WIDTH)
    groups = np.stack([np.resize(column, (count, WIDTH)) for column in columns], axis=1)
    apply(groups)
    return groups[:, 0].ravel()[: len(columns[0])]


def assert_within_ulps(function, exact, inputs, ulps):
    found = in_lanes(function, inputs)
    with np.errstate(all="ignore"):
        wanted = exact(inputs)
        rounded = wanted.astype(float)
    finite = np.isfinite(rounded)
    np.testing.assert_array_equal(found[~finite], rounded[~finite])
    assert np.max(np.abs(found[finite] - wanted[finite]) / np.spacing(abs(rounded[finite]))) <= ulps


def test_log_is_within_two_units_in_the_last_place():
    rng = np.random.default_rng(1)
    every_size = rng.integers(1, np.float64(np.inf).view(np.int64), 1_000_000).view(float)
    near_one = 1 + rng.uniform(-0.5, 1, 1_000_000) * 2.0 ** -rng.integers(0, 53, 1_000_000)
    edges = [0, -0.0, 5e-324, 2.0**-1022, 1, 1.7976931348623157e308, np.inf, -1, -np.inf, np.nan]
    inputs = np.concatenate([every_size, near_one, edges])
    assert_within_ulps(elementary.log, lambda x: np.log(x.astype(np.longdouble)), inputs, 2)


def test_exp_is_within_two_units_in_the_last_place():
    rng = np.random.default_rng(1)
    small = rng.uniform(-1, 1, 1_000_000) * 2.0 ** -rng.integers(0, 60, 1_000_000)
    edges = [0, 709.78, 709.79, -745.1, -745.2, 1e300, -1e300, np.inf, -np.inf, np.nan]
    inputs = np.concatenate([rng.uniform(-750, 712, 1_000_000), small, edges])
    assert_within_ulps(elementary.exp, lambda x: np.exp(x.astype(np.longdouble)), inputs, 2)


def test_the_normal_quantile_agrees_with_scipy_to_fourteen_digits():
    tail = np.geomspace(1e-300, 0.5, 500_000)
    inputs = np.concatenate([tail, 1 - tail[tail > 2.0**-53], np.linspace(0, 1, 500_001)[1:-1]])
    found = in_lanes(elementary.ndtri, inputs)
    np.testing.assert_allclose(found, special.ndtri(inputs), rtol=1e-14)


def test_the_mean_of_exp_loses_nothing_near_zero():
    sizes = np.geomspace(1e-300, 700, 200_000)
    inputs = np.concatenate([sizes, -sizes])
    found = in_lanes(lambda x: elementary.mean_exp(x, elementary.exp(x)), inputs)
    np.testing.assert_allclose(found, np.expm1(inputs) / inputs, rtol=2e-15)


@pytest.mark.parametrize("name", ["floor_divide", "remainder", "minimum", "maximum", "power"])
def test_operators_on_lanes_agree_with_numpy_at_awkward_values(name):
    sizes = [0, 1e-300, 0.1, 0.3, 1, 2, 3, 7, 2.5, 1e15, 2**53 - 1, 1e18, 1e300, np.inf]
    left, right = (x.ravel() for x in np.meshgrid(*[[*sizes, *np.negative(sizes), np.nan]] * 2))
    with np.errstate(all="ignore"):
        wanted = getattr(np, name)(left, right)
    rounding = np.where((name == "power") | (np.abs(wanted) > 2**52), 4e-16 * np.abs(wanted), 0)
    found = in_lanes(FUNCTIONS[name], left, right)
    with np.errstate(invalid="ignore"):
        same = (
            (found == wanted)
            | (np.abs(found - wanted) <= rounding)
            | np.isnan(found) & np.isnan(wanted)
        )
    assert same.all(), np.column_stack([left, right, found, wanted])[~same]
