"""The vector log, exp and normal quantile, against NumPy and scipy over their whole range."""

import numba
import numpy as np
from scipy import special

from spn.engine import elementary
from spn.engine.lanes import WIDTH, load, store
from spn.engine.memory import span_of
from spn.engine.structs import Array, Struct, record_at


class Values(Struct):
    items: Array[float]


values_at = record_at(Values)


def in_lanes(function, inputs):
    @numba.njit
    def apply(address):
        items = values_at(address).items
        for start in range(0, len(items), WIDTH):
            store(items, start, function(load(items, start)))

    items = np.resize(np.asarray(inputs, dtype=float), -(-len(inputs) // WIDTH) * WIDTH)
    record = np.array([(span_of(items),)], Values.dtype)
    apply(record.ctypes.data)
    return items[: len(inputs)]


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
