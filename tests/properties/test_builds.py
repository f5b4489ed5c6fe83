"""The builds of the rules give the same results to the last bit, wherever their code came from."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spn
from spn.engine import builds
from spn.engine.compiler import modules
from spn.engine.model import bind
from spn.engine.rules.queue import MOST_SCANNED
from spn.engine.tables.building import build_tables
from spn.engine.worker import Worker
from tests.properties.building import build, simulate
from tests.properties.large import coupled, seeded_net
from tests.properties.nets import SHAPES, random_nets, timetables
from tests.properties.searching import effort, slow

SMALL = ("small", "servers")
LARGE = {
    "repeated modules": lambda: coupled([seeded_net("small", 1)] * 90),
    "repeated pools": lambda: coupled([seeded_net("servers", 2)] * 20),
    "several kinds of module": lambda: coupled([seeded_net("small", n % 5) for n in range(80)]),
    "no two modules alike": lambda: coupled([seeded_net("small", n) for n in range(10, 90)]),
    "many immediates": lambda: coupled([seeded_net("immediates", n % 2) for n in range(8)]),
}


def assert_builds_agree(net, *, until, runs, seed=1, first=0, **arguments):
    """Compare every number of a block of runs, and each run's own. Returns a worker that ran."""
    tables, times = build_tables(bind(net, **arguments)), np.linspace(0, until, 4)
    kernels = {
        "general": builds.general(),
        "numba": builds.by_numba(),
        "event": builds.for_net(tables.image),
    }
    blocks = {}
    for name, kernel in kernels.items():
        worker = Worker(tables, kernel, until, times, seed)
        blocks[name] = worker.run_block(first, runs, each_run=True)._asdict()
    for name in ("numba", "event"):
        for field, value in blocks["general"].items():
            np.testing.assert_array_equal(blocks[name][field], value, f"{name}: {field}")
    return worker


def assert_builds_agree_on_a_draw(data, shape):
    net, arguments = build(data.draw(random_nets(shape) | timetables(shape)))
    first, seed = data.draw(st.sampled_from([0, 5, 2**40 - 3])), data.draw(st.integers(0, 2**48))
    assert_builds_agree(net, runs=70, seed=seed, first=first, **arguments)


@pytest.mark.parametrize("shape", SMALL)
@effort(0.15)
@given(data=st.data())
def test_the_builds_agree_on_a_small_random_net(shape, data):
    assert_builds_agree_on_a_draw(data, shape)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape not in SMALL])
@effort(0.05)
@given(data=st.data())
def test_the_builds_agree_on_a_larger_random_net(shape, data):
    assert_builds_agree_on_a_draw(data, shape)


@pytest.mark.parametrize("name", [x if "repeated" in x else slow(x) for x in LARGE])
def test_the_builds_agree_on_a_large_net(name):
    net, arguments = build(LARGE[name]())
    memory = assert_builds_agree(net, runs=20, **arguments).memory
    assert memory["fired"] > 20 * len(net.transitions) / 4
    assert len(memory["gates"])
    assert len(memory["pools"])
    assert len(memory["tokens"]) > len(net.places), "it should have totals"
    assert (len(memory["timed"]) > MOST_SCANNED) == ("module" in name)


@pytest.mark.slow
def test_transitions_past_the_limit_on_code_share_general_code(tmp_path, monkeypatch):
    monkeypatch.setenv("SPN_CACHE_DIR", str(tmp_path))
    net, arguments = build(seeded_net("hubs", 1))
    sizes = []
    for limit in (0, 4000):
        with mock.patch.object(modules, "MOST_INSTRUCTIONS", limit):
            monkeypatch.setattr(builds, "_loaded", {})
            assert_builds_agree(net, runs=70, **arguments)
        (path,) = [x for x in tmp_path.rglob("*.o") if b"events" in x.read_bytes()]
        sizes.append(path.stat().st_size)
        path.unlink()
    assert sizes[0] < sizes[1]


@pytest.mark.parametrize(
    ("name", "options", "until"),
    [
        slow("bridge", {}, 100),
        ("building", {}, 50),
        ("facade_policies", {"policy": "repair"}, 100),
        slow("fleet", {"components": 5000}, 20),
        ("kanban", {}, 100),
        ("track", {}, 30),
        slow("wind_farm", {}, 2000),
    ],
)
def test_the_builds_agree_on_a_ready_model(name, options, until):
    worker = assert_builds_agree(spn.example(name, **options), until=until, runs=40)
    assert worker.memory["fired"] > 400


@pytest.mark.parametrize("runs", [3, 64, 65, 700])
def test_a_result_is_the_same_by_any_name_of_kernel_on_any_workers(runs):
    spec = coupled([seeded_net("small", 3)] * 8)
    first, *others = (
        simulate(spec, runs=runs, seed=1, kernel=kernel, workers=workers)
        for kernel, workers in [("table", 1), ("auto", 2), ("event", 1), ("event", 3)]
    )
    assert others == [first] * 3


def test_event_code_serves_only_nets_of_its_structure_and_holds_none_of_their_floats(net):
    """Each variant follows others in one cache, so code that was wrongly shared would show."""
    k, rate, pile = net.parameter("k", 1), net.parameter("rate", 1), net.place("pile", 4)
    heap = net.place("heap", capacity=9)
    net.transition("fill", spn.Exponential(rate=rate), outputs={pile: k}, speed=rate)
    net.transition("move", spn.Weibull(scale=rate, shape=k), inputs=pile, outputs=heap, servers=2)
    net.transition("tip", spn.Immediate(), inputs={heap: 2 + k}, weight=rate, guard=pile > k)
    net.transition("spill", spn.Immediate(), inputs={heap: 3}, resets={pile: k})
    net.transition("check", spn.Periodic(rate, offset=k), reads=heap)
    net.measure("load", rate * pile + k * heap)
    net.cost("cost", per_firing={"tip": rate}, per_time=k * pile, discount_rate=rate - 1)
    variants = [{"parameters": {"k": k, "rate": rate}} for k in (1, 2) for rate in (1, 0.5, 0.3)]
    variants += [{"marking": {"pile": n}} for n in (0, 7)] + [{"elapsed": {"move": 0.5}}]
    for arguments in variants:
        assert_builds_agree(net, until=10, runs=40, **arguments)
