"""What only a process of its own can show: pools, signals, terminals and caches."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import spn

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals and terminals")

POOLS = """
import multiprocessing, sys, spn

def job(net):
    result = spn.simulate(net, until=40, runs=20_000, seed=1, workers=2, kernel=sys.argv[1])
    return result.mean("D").tolist()

if __name__ == "__main__":
    net = spn.example("facade")
    results = [job(net)]
    for method in ("fork", "spawn"):
        with multiprocessing.get_context(method).Pool(2) as pool:
            results += pool.map(job, [net, net])
    print(len(results), results.count(results[0]))
"""
ENDLESS = """
import signal, sys, spn
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
net = spn.Net("endless")
net.transition("tick", spn.Exponential(rate=1))
spn.simulate(net, until=1, runs=1, kernel=sys.argv[1])
print("ready", flush=True)
try:
    spn.simulate(net, until=1e15, runs=1, kernel=sys.argv[1])
except KeyboardInterrupt:
    print("interrupted")
"""
ONE_DRAW = """
import sys, spn
net = spn.Net()
net.transition("wait", spn.Uniform(2 + 1e-9, 2 + 2e-9), inputs=net.place("b", 1))
for kernel in sys.argv[1:]:
    result = spn.simulate(net, until=9, runs=8, kernel=kernel)
    print(round(result.time_average("b").mean * 9))
"""
OUR_BUILDS = ["auto", "event", "generated"]


@pytest.mark.slow
def test_threads_then_forked_and_spawned_pools_give_one_result(tmp_path, kernel):
    (tmp_path / "pools.py").write_text(POOLS)
    command = [sys.executable, tmp_path / "pools.py", kernel]
    assert subprocess.check_output(command, text=True, timeout=200).split() == ["5", "5"]


def endless(kernel, stderr):
    command = [sys.executable, "-c", ENDLESS, kernel]
    environment = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, env=environment)
    assert process.stdout.readline() == b"ready\n"
    return process


def test_ctrl_c_stops_a_run_that_would_take_years_and_a_pipe_gets_no_bar(kernel):
    process = endless(kernel, subprocess.PIPE)
    try:
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=30) == (b"interrupted\n", b"")
    finally:
        process.kill()


def test_a_terminal_gets_a_progress_bar(kernel):
    screen, terminal = os.openpty()
    process = endless(kernel, terminal)
    os.close(terminal)
    try:
        shown, deadline = b"", time.monotonic() + 60
        os.set_blocking(screen, False)
        while b"Simulating endless" not in shown and time.monotonic() < deadline:
            time.sleep(0.1)
            shown += os.fdopen(screen, "rb", buffering=0, closefd=False).read() or b""
        assert b"Simulating endless" in shown
    finally:
        process.kill()
        process.communicate()
        os.close(screen)


@pytest.fixture
def installed_copy(tmp_path, kernels):
    """A copy of the package, and a function that prints a draw of each kernel."""
    package = tmp_path / "spn"
    shutil.copytree(
        Path(spn.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_CACHE", "XDG_"))}
    inherited["SPN_CACHE_DIR"] = str(tmp_path / "cache")

    def draw(**environment):
        options = {"cwd": tmp_path, "env": inherited | environment, "text": True, "timeout": 300}
        printed = subprocess.check_output([sys.executable, "-c", ONE_DRAW, *kernels], **options)
        return set(printed.splitlines())

    return package, draw


@pytest.mark.parametrize(
    "kernels", [OUR_BUILDS, pytest.param(["table"], marks=pytest.mark.slow)], ids=["own", "numba"]
)
def test_a_sampler_edited_in_another_file_is_not_hidden_by_the_cache(installed_copy):
    package, draw = installed_copy
    assert draw() == {"2"}
    assert list(package.parent.rglob("*.o")), "nothing was cached"
    families = package / "net/delays/families.py"
    families.write_text(families.read_text().replace("return high - s", "return 3 * high - s"))
    assert draw() == {"6"}


@pytest.mark.parametrize("kernels", [OUR_BUILDS], ids=["own"])
def test_it_runs_where_no_cache_can_be_written(installed_copy, tmp_path):
    package, draw = installed_copy
    # Files in the way of the folders stop even a user whom permissions do not.
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert draw(HOME=str(tmp_path / "home"), SPN_CACHE_DIR="") == {"2"}
    assert not list(tmp_path.rglob("*.o"))
