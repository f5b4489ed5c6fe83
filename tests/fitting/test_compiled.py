"""What makes a first fit quick: hazards in closed form, and what it leaves unloaded."""

import copy
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import spn
from spn.engine.compiler.structs import Buffer, Struct
from spn.fitting.likelihoods.compiling import Record
from spn.fitting.likelihoods.laws import _logarithm

TIMES = np.array([0, 1e-9, 0.3, 1, 2.5, 9, 40])


@pytest.mark.parametrize(
    ("delay", "law"),
    [
        (spn.Weibull(scale=3, shape=0.6), stats.weibull_min(0.6, scale=3)),
        (spn.Weibull(scale=3, shape=2, location=2), stats.weibull_min(2, 2, 3)),
        (spn.Weibull(scale=3, shape=2, location=-1), stats.weibull_min(2, -1, 3)),
        (spn.Rayleigh(sigma=2), stats.rayleigh(scale=2)),
        (spn.Lognormal(mu=1, sigma=0.4), stats.lognorm(0.4, scale=np.e)),
        (spn.Normal(mean=1, sd=2), stats.norm(1, 2)),
        (spn.Gumbel(location=4, scale=3), stats.gumbel_l(4, 3)),
        (spn.Gamma(shape=2.5, scale=0.8), stats.gamma(2.5, scale=0.8)),
        (spn.Erlang(3, rate=2), stats.gamma(3, scale=0.5)),
        (spn.Beta(alpha=2, beta=9, low=-1, high=50), stats.beta(2, 9, -1, 51)),
    ],
)
def test_a_log_survival_is_that_of_scipy_truncated_at_zero(delay, law):
    with np.errstate(divide="ignore"):
        found = _logarithm("logsf", delay, lambda value: value, TIMES)
    assert found == pytest.approx(law.logsf(TIMES) - law.logsf(0), rel=1e-13, abs=1e-15)


@pytest.mark.parametrize("wrong", [3.0, 2.0])
@pytest.mark.parametrize("value", [0.0, -1.0, np.nan])
def test_a_scale_or_shape_out_of_range_gives_nan(wrong, value):
    delay = spn.Weibull(scale=3, shape=2)
    with np.errstate(all="ignore"):
        found = _logarithm("logsf", delay, lambda x: value if x == wrong else x, TIMES)
    assert np.isnan(found).all()


class Sample(Struct):
    numbers: Buffer[float]


def test_a_copy_of_a_record_points_to_its_own_items():
    first = Record(Sample, numbers=np.arange(3.0))
    second = copy.deepcopy(first)
    first.memory["numbers"][:] = -1
    start, count = second.memory.root["numbers"].item()
    assert (second.memory.address + start, count) == (second.memory["numbers"].ctypes.data, 3)
    assert second.memory["numbers"].tolist() == [0, 1, 2]


def test_a_fit_of_markov_and_weibull_chains_loads_neither_numba_nor_scipy_stats():
    program = """
import sys, pandas, spn
records = {"asset": range(6), "age": [1, 2, 3, 4, 5, 6], "condition": list("AABABB")}
for family in ("exponential", "weibull"):
    spn.fit(spn.assets.chain("AB", family), pandas.DataFrame(records))
print([name for name in ("numba", "scipy.stats") if name in sys.modules])
"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.stdout == "[]\n", ran.stderr
