import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import spn
from spn.simulation import checkpoints
from tests.formats.test_native import STORED
from tests.statistics import assert_estimate
from tests.studies.studies import NET, STUDIES, compare, simulate

LONG = {"seed": 1, "runs": 100_000, "precision": None, "kernel": "table", "until": 100}
CHILD = f"""
import signal, sys
from spn.simulation import checkpoints
from tests.studies.studies import simulate
signal.signal(signal.SIGINT, signal.default_int_handler)
checkpoints._SECONDS = 0
simulate(checkpoint=sys.argv[1], workers=1, **{LONG})
"""


class Counting(ThreadPoolExecutor):
    """It counts its tasks, and is interrupted as it is given one too many."""

    def __init__(self, most=None):
        super().__init__(1)
        self.count, self.most = 0, most

    def submit(self, *task):
        if self.count == self.most:
            raise KeyboardInterrupt
        self.count += 1
        return super().submit(*task)


def blocks_in(path):
    steps = json.loads(path.read_text())["steps"] if path.exists() else []
    return sum(count for step in steps for job in step for count, _ in job["parts"])


@pytest.fixture(scope="module")
def unbroken():
    return simulate(**LONG)


@pytest.mark.parametrize("study", STUDIES)
def test_an_interrupted_study_resumes_with_its_own_seed_and_repeats_no_work(study, tmp_path):
    path = tmp_path / "study.json"
    with pytest.raises(KeyboardInterrupt), Counting(3) as executor:
        study(seed=3, checkpoint=path, executor=executor)
    assert json.loads(path.read_text())["steps"]
    assert study(checkpoint=path) == (expected := study(seed=3))
    with Counting(0) as executor:
        assert study(seed=3, checkpoint=path, executor=executor) == expected


def test_a_checkpoint_of_event_code_resumes(tmp_path):
    path, job = tmp_path / "study.json", {"seed": 3, "kernel": "event"}
    with pytest.raises(KeyboardInterrupt), Counting(3) as executor:
        simulate(checkpoint=path, executor=executor, **job)
    assert json.loads(path.read_text())["steps"][0][0]["kernel"] == "event"
    assert simulate(checkpoint=path, **job) == simulate(**job)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_process_that_is_stopped_loses_nothing_that_it_saved(tmp_path, stop, unbroken):
    path, root = tmp_path / "study.json", Path(__file__).parents[2]
    with subprocess.Popen(
        [sys.executable, "-c", CHILD, path], cwd=root, stderr=subprocess.DEVNULL
    ) as child:
        while child.poll() is None and blocks_in(path) < 3:
            time.sleep(0.01)
        child.send_signal(stop)
    assert 3 <= blocks_in(path) < 64
    assert simulate(checkpoint=path, **LONG) == unbroken


def test_a_full_disk_stops_the_study_and_leaves_the_last_checkpoint(
    tmp_path, monkeypatch, unbroken
):
    path, sync = tmp_path / "study.json", os.fsync

    def filling(file):
        if blocks_in(path):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(file)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        patch.setattr(checkpoints, "_SECONDS", 0)
        with pytest.raises(spn.Error, match=r"No space left.*Free some.*same call resumes"):
            simulate(checkpoint=path, workers=1, **LONG)
    assert (list(tmp_path.iterdir()), 0 < blocks_in(path) < 64) == ([path], True)
    assert simulate(checkpoint=path, **LONG) == unbroken


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"net": spn.example("facade_policies", policy="repair")}, "its net"),
        ({"seed": 2}, "its seed"),
        ({"runs": 21}, "its runs"),
        ({"until": 6}, "its until, times"),
        ({"parameters": {"repair.cost": 1}}, "its parameters"),
        ({"marking": {"B": 1}}, "marking"),
    ],
)
def test_a_checkpoint_of_another_call_is_refused_and_kept(tmp_path, change, message):
    job = {"net": NET, "until": 5, "runs": 20, "seed": 1, "checkpoint": tmp_path / "c"}
    spn.simulate(**job)
    saved = job["checkpoint"].read_bytes()
    with pytest.raises(spn.Error, match=f"differs in .*{message}"):
        spn.simulate(**job | change)
    with pytest.raises(spn.Error, match="another kind of study"):
        compare(checkpoint=job["checkpoint"])
    assert job["checkpoint"].read_bytes() == saved


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "my thesis", "some other file"),
        (lambda text: text[:-50], "ends too soon"),
        (lambda text: text.replace('"version": 2', '"version": 99'), "Install a later spn"),
        (lambda text: text.replace('"runs": 20', '"runs": 19'), "damaged"),
    ],
)
def test_a_file_that_is_no_sound_checkpoint_is_refused(tmp_path, damage, message):
    job = {"until": 5, "runs": 20, "checkpoint": tmp_path / "c"}
    spn.simulate(NET, **job)
    job["checkpoint"].write_text(damage(job["checkpoint"].read_text()))
    with pytest.raises(spn.Error, match=message):
        spn.simulate(NET, **job)


def test_a_checkpoint_of_version_1_resumes(tmp_path):
    path = Path(shutil.copy(STORED / "checkpoint.json", tmp_path))
    assert 0 < blocks_in(path) < 64
    net = spn.load(STORED / "net.pnml")
    result = spn.simulate(net, until=5, times=[5], runs=6400, checkpoint=path)
    assert (result.runs, result.seed) == (6400, 7)
    assert_estimate(result.firings("up to down"), 0.393469)
