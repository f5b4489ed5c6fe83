"""Studies on a machine that is short of threads or memory."""

import threading

import pytest

import spn
from spn.simulation import checkpoints
from spn.simulation.blocks import Job
from spn.simulation.threads import map_on_threads
from tests.studies.studies import fit, sweep


def allow_threads(monkeypatch, most):
    start, before = threading.Thread.start, threading.active_count()

    def limited(thread):
        if threading.active_count() - before >= most:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", limited)


@pytest.mark.parametrize("study", [sweep, fit])
def test_a_study_makes_do_with_the_threads_that_it_gets(monkeypatch, study):
    expected = study(seed=1, workers=1)
    allow_threads(monkeypatch, 1)
    assert study(seed=1, workers=8) == expected
    allow_threads(monkeypatch, 0)
    with pytest.raises(spn.LimitError, match="would not start a thread"):
        study(seed=1)


def test_of_several_errors_on_threads_the_first_is_raised():
    with pytest.raises(KeyError, match="3"):
        map_on_threads(dict.fromkeys(range(3)).__getitem__, range(50), 4)


def test_running_out_of_memory_keeps_the_finished_work(monkeypatch, tmp_path):
    path, jobs, run_block = tmp_path / "study.json", set(), Job.run_block

    def for_two_jobs(job, *arguments):
        jobs.add(job)
        if len(jobs) > 2:
            raise MemoryError
        return run_block(job, *arguments)

    expected = sweep(seed=1)
    monkeypatch.setattr(Job, "run_block", for_two_jobs)
    with pytest.raises(MemoryError):
        sweep(seed=1, workers=1, checkpoint=path)
    jobs.clear()
    assert (sweep(checkpoint=path), len(jobs)) == (expected, 1)


def test_no_memory_for_the_checkpoint_does_not_cost_the_result(monkeypatch, tmp_path):
    def short(_):
        raise MemoryError

    expected = sweep(seed=1)
    monkeypatch.setattr(checkpoints.checkpoint_files, "lines_of", short)
    monkeypatch.setattr(checkpoints, "_SECONDS", 0)
    with pytest.warns(RuntimeWarning, match="not up to date: there was no memory"):
        assert sweep(seed=1, checkpoint=tmp_path / "study.json") == expected
