"""Shared fixtures, and the hypothesis profiles.

The default profile is quick and tries the same examples each time. To search further, with new
examples, run `pytest tests/properties --hypothesis-profile=long`.
"""

import functools
import os

import pytest
from hypothesis import HealthCheck, Phase, settings

import spn
from spn.engine.compiler import native
from tests.statistics import RUNS

settings.register_profile(
    "quick",
    max_examples=60,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "long", settings.get_profile("quick"), max_examples=2000, derandomize=False, print_blob=True
)
settings.register_profile(
    "unshrunk", settings.get_profile("quick"), max_examples=100, phases=[Phase.generate]
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Hundreds of kernels should not end up in the user's cache. xdist's workers share this one."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    with pytest.MonkeyPatch.context() as patch:
        # numba's build is one file and slow to make, so that one outlasts the tests.
        patch.setenv("NUMBA_CACHE_DIR", str(native.cache_folder(["NUMBA_CACHE_DIR"]).parent))
        patch.setenv("SPN_CACHE_DIR", str(folder))
        yield


@pytest.fixture(
    scope="session", params=["table", "generated", pytest.param("event", marks=pytest.mark.slow)]
)
def kernel(request):
    """The name of each kernel, to pass to `spn.simulate`."""
    return request.param


@pytest.fixture
def net():
    return spn.Net()


@pytest.fixture
def once(net):
    """Add to `net` a transition that can fire once, as it takes the token of its own place."""

    def add(name, delay, **options):
        return net.transition(name, delay, inputs=net.place(f"before {name}", 1), **options)

    return add


@pytest.fixture
def sample(kernel):
    """`spn.simulate` on each kernel, with a seed and enough runs for `tests.statistics`."""
    return functools.partial(spn.simulate, runs=RUNS, seed=1, workers=1, kernel=kernel)


@pytest.fixture
def event_log(sample):
    """The (time, transition) pairs of a net that leaves nothing to chance.

    A trace takes no kernel, so each kernel is held to the same number of firings in every run.
    """

    def run(net, **arguments):
        events = spn.trace(net, seed=1, **arguments)
        result = sample(net, runs=130, **arguments)
        for name in net.transitions:
            count = sum(event.transition == name for event in events)
            assert (result.firings(name).mean, result.firings(name).stderr) == (count, 0), name
        return [(event.time, event.transition) for event in events]

    return run
