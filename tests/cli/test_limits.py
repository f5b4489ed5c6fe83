"""Commands on a machine that is short of disk, memory or Graphviz."""

import errno
import io
import json
import os
import subprocess
import sys

import pytest

import spn

VERBS = [
    "simulate queue --until 1 --runs 9",
    "simulate queue --until 1 --runs 9 --json",
    "solve queue",
    "fit simulated_facades --family exponential",
    "compare queue --vary arrival_rate=0.1,0.2 --until 1 --runs 9",
    "check queue",
    "draw queue",
    "examples",
    "examples queue",
    "--version",
    "solve --help",
]


def failure(code):
    return OSError(code, os.strerror(code))


class Failing(io.RawIOBase):
    """It takes a few bytes, and then fails as a disk or a pipe would."""

    def __init__(self, code):
        self.code, self.room = code, 3

    def writable(self):
        return True

    def write(self, content):
        if content and not self.room:
            raise failure(self.code)
        self.room -= (taken := min(len(content), self.room))
        return taken


@pytest.fixture
def failing(command, monkeypatch):
    """Run a command line with some of its streams failing."""

    def run(line, code, streams=("stdout",), buffer=io.BufferedWriter):
        with monkeypatch.context() as patch:
            for name in streams:
                patch.setattr(sys, name, io.TextIOWrapper(buffer(Failing(code)), "utf-8"))
            return command(line)

    return run


@pytest.fixture
def no_graphviz(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(sys.modules, "pygraphviz", None)


@pytest.mark.parametrize("line", VERBS)
def test_a_full_disk_gets_one_message_and_a_closed_pipe_none(failing, line):
    assert failing(line, errno.ENOSPC).code == (
        f"Error: cannot write to standard output: {os.strerror(errno.ENOSPC)}. Free some space."
    )
    assert failing(line, errno.EPIPE).code == 1


def test_a_file_that_is_printed_in_part_without_a_buffer_is_noticed(failing):
    assert "Free some space" in failing("draw queue", errno.ENOSPC, buffer=lambda raw: raw).code


def test_output_that_was_closed_from_the_start_is_noticed_only_if_needed(command, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        assert "cannot write to standard output" in command("draw queue").code
        assert command("convert queue queue.json").code == 0


@pytest.mark.usefixtures("no_graphviz")
def test_the_folder_is_written_though_nobody_reads_the_tables(failing, tmp_path):
    assert failing("solve queue --out found", errno.EPIPE, ("stdout", "stderr")).code == 1
    assert json.loads((tmp_path / "found/result.json").read_text())["net"] == "queue"
    assert (tmp_path / "found/report.html").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_python_adds_no_complaint_of_its_own_as_it_exits(unbuffered):
    with open("/dev/full", "w") as full:
        words = [sys.executable, "-m", "spn", "--help"]
        plain = os.environ | {"PYTHONIOENCODING": "ascii", "PYTHONUNBUFFERED": unbuffered}
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True, env=plain)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith("Error: cannot write to standard output")


@pytest.mark.usefixtures("no_graphviz")
def test_a_folder_on_a_full_disk_gets_what_fits_and_names_the_rest(command, monkeypatch, tmp_path):
    def small_files_only(file):
        if os.fstat(file).st_size > 1000:
            raise failure(errno.ENOSPC)

    monkeypatch.setattr(os, "fsync", small_files_only)
    outcome = command("simulate queue --until 1 --runs 9 --out found")
    assert "customers" in outcome.out
    assert [path.name for path in (tmp_path / "found").iterdir()] == ["summary.csv"]
    assert "Free some space. Not written: over_time.csv, simulation.json, plot.png" in outcome.code


@pytest.mark.usefixtures("no_graphviz")
def test_without_graphviz_only_the_picture_is_missing(command, tmp_path):
    outcome = command("solve queue --out found")
    assert outcome.code == 0
    assert "net.svg was not written" in outcome.err
    assert "Graphviz is not installed" in (tmp_path / "found/report.html").read_text()
    assert "Install it so that `dot` is on the PATH" in command("draw queue net.svg").code
    assert command("draw queue net.dot").code == 0


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (MemoryError(), "out of memory"),
        (failure(errno.ENOMEM), "out of memory"),
        (ImportError("Sorry.\n\nblas.so: failed to map segment"), "segment. Free some memory"),
        (failure(errno.ENOSPC), "Free some space"),
    ],
)
def test_a_shortage_inside_a_library_gets_one_message(command, monkeypatch, error, message):
    def short(*_, **__):
        raise error

    monkeypatch.setattr(spn, "check", short)
    assert message in command("check queue").code
