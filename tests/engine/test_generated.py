"""Code for one net: the source of the lanes, the cache, and when each kernel is chosen."""

import math
import os
import platform
import re
import subprocess
import sys

import numpy as np
import pytest

import spn
from spn.engine import builds
from spn.engine.lanes import compiling
from tests import facade
from tests.statistics import assert_close, assert_share

JOB = """
import spn
for name, until in [("facade", 20), ("kanban", 5)]:
    for runs in (3, 40_000):
        result = spn.simulate(spn.example(name), until=until, runs=runs, seed=1, kernel="generated")
        print(*(result.mean(place)[-1] for place in result.names))
result = spn.simulate(spn.example("facade_policies"), until=40, runs=999, seed=1, kernel="event")
print(result.cost("cost").mean)
"""
FILES = 6  # of that job: the general build, event code, and two widths of lanes for two nets
X86 = platform.machine() in ("x86_64", "AMD64")


def start_job(cache, **environment):
    environment = os.environ | {"SPN_CACHE_DIR": str(cache)} | environment
    return subprocess.Popen([sys.executable, "-c", JOB], env=environment, stdout=subprocess.PIPE)


def output_of(process):
    printed = process.communicate(timeout=200)[0]
    assert process.returncode == 0
    return [np.array(line.split(), float) for line in printed.splitlines()]


def test_the_source_holds_none_of_a_modellers_text(net):
    names = [f'zq{index}"\nraise SystemExit  # é' for index in range(5)]
    place, rate = net.place(names[0], 1), net.parameter(names[1], spn.Uniform(1, 2))
    net.transition(names[2], spn.Weibull(scale=rate * place, shape=2), inputs=place)
    net.measure(names[3], place * rate)
    net.cost(names[4], per_firing={names[2]: rate})
    assert "zq" not in spn.generated_source(net)
    assert spn.simulate(net, until=99, runs=9, kernel="generated").firings(names[2]).mean == 1


def test_no_value_of_a_parameter_changes_the_source(net):
    k, pile = net.parameter("k", 1), net.place("pile", 9)
    laws = [spn.Weibull(scale=1 + k, shape=1 + k, location=1 - k), spn.Gamma(shape=1 + k, scale=1)]
    laws += [spn.Exponential(rate=k), spn.Deterministic(k), spn.Normal(mean=99 * k, sd=1)]
    for index, law in enumerate(laws):
        options = {"guard": k, "speed": k, "weight": k, "servers": 2}
        net.transition(f"t{index}", law, inputs={pile: k}, outputs={pile: 2 * k}, **options)
    net.measure("m", pile > k)
    net.cost("c", per_firing={"t0": k}, per_time=k * pile, discount_rate=k)
    sources = {
        spn.generated_source(net, parameters={"k": value}, stop=pile < k) for value in (0, 1, 2)
    }
    assert len(sources) == 1


@pytest.mark.parametrize("kernel", ["event", "generated"])
def test_nets_of_one_structure_share_a_kernel_but_not_an_answer(kernel, tmp_path, monkeypatch):
    builds.general()  # every net needs it, so it is not counted
    monkeypatch.setenv("SPN_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(builds, "_loaded", {})
    compiling.load.cache_clear()
    for family in ("markov", "exponential"):
        net = spn.example("facade", family=family)
        result = spn.simulate(net, until=2, times=[2], runs=40_000, seed=1, kernel=kernel)
        assert_share(result.mean("A"), facade.PROBABILITIES[family]["A"][0])
    assert len(list(tmp_path.rglob("*.o"))) == 1


@pytest.mark.slow
def test_processes_share_a_cache_and_mend_a_damaged_file(tmp_path):
    results = [output_of(each) for each in [start_job(tmp_path) for _ in range(3)]]
    files = sorted(path for path in tmp_path.rglob("*") if path.is_file())
    whole, written = [path.read_bytes() for path in files], files[-1].stat().st_mtime_ns
    assert len(files) == FILES
    files[0].write_bytes(whole[0][:100])
    files[1].write_bytes(whole[2])
    files[3].write_bytes(b"")
    files[4].write_bytes(whole[4][:-1] + bytes([whole[4][-1] ^ 1]))
    results.append(output_of(start_job(tmp_path)))
    assert all(np.array_equal(np.hstack(each), np.hstack(results[0])) for each in results)
    assert [path.read_bytes() for path in files] == whole
    assert files[-1].stat().st_mtime_ns == written


@pytest.mark.slow
def test_a_processor_with_no_vector_extensions_gives_the_same_runs(tmp_path):
    native, plain = start_job(tmp_path), start_job(tmp_path, NUMBA_CPU_NAME="generic")
    native, plain = output_of(native), output_of(plain)
    assert np.hstack(plain) == pytest.approx(np.hstack(native), abs=1e-12)
    assert_share(plain[1][3], facade.PROBABILITIES["weibull"]["D"][3])
    assert len(list(tmp_path.rglob("*.o"))) == 2 * FILES


@pytest.mark.skipif(not X86, reason="it reads x86 assembly")
def test_the_assembly_has_vector_arithmetic_and_calls_no_library():
    assembly = spn.generated_source(spn.example("facade"), assembly=True)
    assert len(re.findall(r"(add|mul|div)pd\s", assembly)) > 10 * len(
        re.findall(r"(add|mul|div)sd\s", assembly)
    )
    assert not re.search(r"\$(log|exp|pow)\b", assembly)


@pytest.mark.parametrize(
    ("name", "until", "runs", "chosen"),
    [
        ("facade", 40, 1000, "table"),
        ("facade", 40, 12_000_000, "generated"),
        ("kanban", 10, 1000, "table"),
        ("bridge", 100, 20, "table"),
        ("building", 100, 10_000, "event"),
        ("queue", 3e7, 1, "generated"),
    ],
)
def test_auto_compiles_only_for_much_work(name, until, runs, chosen):
    assert spn.simulate(spn.example(name), until=until, runs=runs).kernel == chosen


def test_auto_gives_the_same_bits_as_the_kernel_it_names_on_any_number_of_workers():
    job = {"until": 40, "runs": 12_000_000, "seed": 1}
    first = spn.simulate(spn.example("facade"), workers=1, **job)
    second = spn.simulate(spn.example("facade"), workers=3, kernel="generated", **job)
    assert first.to_frame().equals(second.to_frame())
    assert first.time_average("C") == second.time_average("C")


def test_a_net_that_it_cannot_do_well_goes_to_the_table_kernel_with_a_warning(net):
    net.transition("serve", spn.Uniform(0, 1), inputs=net.place("p", 9), servers=math.inf)
    for each, reason in [
        (net, "'serve' has more than 6 servers"),
        (spn.example("fleet", components=40), "parts"),
    ]:
        with pytest.warns(RuntimeWarning, match=reason):
            assert spn.simulate(each, until=1, runs=9, kernel="generated").kernel == "table"
        with pytest.raises(spn.Error, match=reason):
            spn.generated_source(each)


def test_one_long_run_has_the_long_run_means(sample):
    net, until = spn.example("queue", room=3), 1e6
    net.transition("clear", spn.Immediate(), inputs={"customers": 3})
    for each in (spn.example("queue", room=3), net):
        # Its correlations die out within 5 time units, and its variance is below 2.
        found = sample(each, until=until, runs=1).time_average("customers").mean
        assert_close(found, spn.steady_state(each).mean("customers"), math.sqrt(2 * 5 * 2 / until))
