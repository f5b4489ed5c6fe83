"""A damaged checkpoint is refused and left alone, and never gives other figures."""

import json
import re
import shutil
import tracemalloc
from contextlib import suppress

import pytest

import spn
from spn.simulation import checkpoint_files
from spn.simulation.blocks import Job
from tests.formats.test_native import STORED
from tests.studies.studies import STUDIES, fit, optimise, sweep


def pump(path=None):
    net = spn.load(STORED / "net.pnml")
    result = spn.simulate(net, until=5, times=[5], runs=6400, seed=7, checkpoint=path)
    return result._summary.to_plain()


def with_next_digit(text, at):
    return f"{text[:at]}{(int(text[at]) + 1) % 10}{text[at + 1 :]}"


def damage_line(path, number):
    """Change a digit in one of the lines that hold results."""
    text = path.read_text()
    digit = re.search(r"\.\d", (line := [*re.finditer(r"\n[{\d].*", text)][number])[0])
    path.write_text(with_next_digit(text, line.start() + digit.start() + 1))


def recovered(study, path, cause="is damaged"):
    """The file that the error names, moved into the place of the damaged one."""
    before = path.read_bytes()
    with pytest.raises(spn.FileError, match=f"{cause}.* copied to") as refusal:
        study(seed=1, checkpoint=path)
    assert path.read_bytes() == before
    return shutil.move(re.search(r"copied to (.*)\. Move", str(refusal.value))[1], path)


@pytest.fixture
def blocks(monkeypatch):
    """The jobs that have run a block."""
    jobs, run_block = set(), Job.run_block
    monkeypatch.setattr(Job, "run_block", lambda job, *x: jobs.add(job) or run_block(job, *x))
    return jobs


def test_no_changed_digit_changes_what_is_read(tmp_path):
    pump(path := tmp_path / "study.json")
    text, whole = path.read_text(), checkpoint_files.read(str(path))
    with open(path, "r+b", buffering=0) as file:
        for digit in re.finditer(r"\d", text):
            file.seek(0)
            file.write(with_next_digit(text, digit.start()).encode())
            with suppress(spn.Error):  # the last digit of a float may round away
                assert checkpoint_files.read(str(path)) == whole


@pytest.mark.parametrize("study", STUDIES)
def test_each_kind_of_study_refuses_a_changed_figure(study, tmp_path):
    study(seed=1, checkpoint=(path := tmp_path / "study.json"))
    damage_line(path, 0)
    before = path.read_bytes()
    with pytest.raises(spn.FileError, match=r"study\.json: it is damaged, and is left as it is"):
        study(seed=1, checkpoint=path)
    assert path.read_bytes() == before


def test_only_the_damaged_point_of_a_sweep_runs_again(tmp_path, blocks):
    whole = sweep(seed=1, checkpoint=(path := tmp_path / "study.json"))
    damage_line(path, 1)
    blocks.clear()
    assert sweep(checkpoint=recovered(sweep, path)) == whole
    assert len(blocks) == 1


@pytest.mark.parametrize("study", [optimise, fit])
def test_a_search_goes_on_from_what_is_left_of_a_file_that_was_cut(study, tmp_path):
    whole = study(seed=1, checkpoint=(path := tmp_path / "study.json"))
    text = path.read_text()
    path.write_text(text[: (text.index("\n") + len(text)) // 2])
    assert study(checkpoint=recovered(study, path, "ends too soon")) == whole


def test_a_recovered_file_in_which_the_study_went_on_is_not_written_over(tmp_path):
    sweep(seed=1, checkpoint=(path := tmp_path / "study.json"))
    damage_line(path, 1)
    for _ in range(2):
        with pytest.raises(spn.FileError):
            sweep(checkpoint=path)
        [copy] = tmp_path.glob("*.recovered")
        lost = json.loads(copy.read_text())["steps"][0].count(None)
        sweep(checkpoint=copy)
    assert lost == 0


@pytest.mark.parametrize(
    "rewrite", [lambda text: text.replace("\n", "\r\n"), lambda text: json.dumps(json.loads(text))]
)
def test_other_line_ends_are_no_damage(tmp_path, blocks, rewrite):
    whole = pump(path := tmp_path / "study.json")
    path.write_bytes(rewrite(path.read_text()).encode())
    blocks.clear()
    assert (pump(path), blocks) == (whole, set())


@pytest.mark.parametrize(
    "change", [{"block": 2**31}, {"block": 0}, {"block": 6400}, {"kernel": "tab1e"}]
)
def test_an_impossible_plan_is_noticed_in_version_1(tmp_path, change):
    stored = json.loads((STORED / "checkpoint.json").read_text())
    stored["steps"][0][0] |= change
    (path := tmp_path / "study.json").write_text(json.dumps(stored))
    with pytest.raises(spn.FileError, match="it is damaged"):
        pump(path)


def test_a_checkpoint_of_version_1_gains_checksums_as_it_goes_on(tmp_path):
    path = tmp_path / "study.json"
    assert pump(shutil.copy(STORED / "checkpoint.json", path)) == pump(path)
    damage_line(path, 0)
    with pytest.raises(spn.FileError, match="it is damaged"):
        pump(path)


def test_reading_takes_the_memory_of_the_file_and_not_of_the_limit(tmp_path):
    pump(path := tmp_path / "study.json")
    with open(film := tmp_path / "film", "wb") as file:
        file.truncate(2**28)
    tracemalloc.start()
    try:
        checkpoint_files.read(str(path))
        spn.load(STORED / "net.json")
        with pytest.raises(spn.Error, match="some other file"):
            checkpoint_files.read(str(film))
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()
