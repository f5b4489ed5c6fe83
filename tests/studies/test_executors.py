"""Studies on other processes. The Dask cluster is a real one, started here on loopback."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import spn
from spn.cli import main
from tests.studies.studies import NET, STUDIES, simulate

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def client():
    simulate(runs=9, precision=None)  # so that the workers find the kernel on disk
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.parametrize("study", STUDIES)
def test_a_cluster_gives_the_local_result_to_the_last_bit(client, study):
    before = sum(tasks_done(client).values())
    assert study(seed=1, executor=client) == study(seed=1)
    assert sum(tasks_done(client).values()) > before


def test_the_generated_kernel_and_any_executor_do_too(client):
    job = {"seed": 1, "kernel": "generated"}
    with ThreadPoolExecutor(3) as threads:
        assert (
            simulate(executor=client, **job) == simulate(executor=threads, **job) == simulate(**job)
        )


def test_a_fault_on_a_worker_is_the_error_that_a_local_run_gives(client, net):
    net.transition("go", spn.Exponential(rate=2 - net.place("count")), outputs={"count": 3})
    with pytest.raises(spn.Error) as local:
        spn.simulate(net, until=1, runs=500, seed=1)
    with pytest.raises(spn.Error) as remote:
        spn.simulate(net, until=1, runs=500, seed=1, executor=client)
    assert str(remote.value) == str(local.value)


def test_the_command_line_takes_the_address(client, capsys):
    found = []
    for more in ([], ["--scheduler", client.scheduler.address]):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(["simulate", "facade", "--until", "9", "--seed", "1", "--json", *more])
        found.append(json.loads(capsys.readouterr().out))
    assert [found[0][key] == found[1][key] for key in ("over_time", "service_life")] == [True] * 2


@pytest.mark.slow
def test_a_worker_that_is_killed_in_mid_study_changes_nothing(client):
    job = {"seed": 2, "runs": 100_000, "precision": None, "kernel": "table", "until": 100}
    (victim, process), before = next(iter(client.run(os.getpid).items())), tasks_done(client)
    with ThreadPoolExecutor(1) as thread:
        study = thread.submit(simulate, executor=client, **job)
        while tasks_done(client)[victim] == before[victim] and not study.done():
            time.sleep(0.01)
        assert not study.done()
        os.kill(process, signal.SIGKILL)
        assert study.result(200) == simulate(**job)


def test_an_executor_that_is_closed_or_is_none_is_named():
    (closed := ThreadPoolExecutor(1)).shutdown()
    for executor, message in [(closed, "Check that it is open"), ("a:1", "must be a Dask Client")]:
        with pytest.raises(spn.Error, match=message):
            spn.simulate(NET, until=1, runs=9, executor=executor)
