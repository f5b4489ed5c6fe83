"""The number of workers does not reach a result."""

from unittest import mock

from hypothesis import given
from hypothesis import strategies as st

from spn.simulation import blocks
from tests.properties.building import simulate
from tests.properties.nets import random_nets
from tests.properties.searching import each_shape, effort


@each_shape
@effort(0.04)
@given(data=st.data(), runs=st.sampled_from([200, 2, 65, 333]), seed=st.integers(0, 2**48))
def test_a_result_is_the_same_to_the_last_bit(kernel, shape, data, runs, seed):
    spec = data.draw(random_nets(shape))
    with mock.patch.object(blocks, "_LEAST_FIRINGS", 0):  # so small a job would be one block
        one, two, three = (
            simulate(spec, runs=runs, seed=seed, workers=workers, kernel=kernel)
            for workers in (1, 2, 3)
        )
    assert one == two == three
