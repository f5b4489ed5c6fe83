"""Saved figures are checked as they are read, and a write harms nothing that was there."""

import json
import os
import re
import stat

import pytest

import spn
from spn.net import limits
from tests.formats.test_native import STORED

posix = pytest.mark.skipif(os.name != "posix", reason="it needs named pipes and modes")


@pytest.fixture(params=["result", "fit"])
def text(request, tmp_path):
    spn.save(spn.load(STORED / f"{request.param}.json"), tmp_path / "saved.json")
    return (tmp_path / "saved.json").read_text()


def test_a_change_to_any_number_is_noticed(loaded, text):
    for digit in re.finditer(r"(?<!\d)\d", text):
        with pytest.raises(spn.FileError):
            loaded(text[: digit.start()] + str((int(digit[0]) + 1) % 10) + text[digit.end() :])


def test_a_lost_checksum_is_damage_and_a_null_one_opens_the_file_unchecked(loaded, text):
    with pytest.raises(spn.FileError, match='set its "checksum" to null'):
        loaded(text.replace('"checksum"', '"checksun"'))
    edited = json.loads(text) | {"checksum": None, "spn_version": "edited"}
    assert loaded(json.dumps(edited)).to_frame().equals(loaded(text).to_frame())


def test_a_tool_that_writes_whole_floats_as_integers_does_no_damage(loaded, text):
    plain = json.loads(text, parse_float=lambda x: int(float(x)) if x[-2:] == ".0" else float(x))
    assert loaded(json.dumps(plain, indent=3)).to_frame().equals(loaded(text).to_frame())


def test_a_net_may_be_edited(loaded, tmp_path):
    spn.save(spn.example("queue"), path := tmp_path / "net.json")
    assert loaded(path.read_text().replace('"queue"', '"shop"')).name == "shop"


def test_saving_more_than_can_be_opened_is_pointed_out(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.warns(RuntimeWarning, match="opens at most 100 bytes"):
        spn.save(spn.example("queue"), tmp_path / "net.json")


@posix
def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "net.json")
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        spn.save(spn.example("queue"), path)
        assert json.load(reader)["name"] == "queue"
    assert path.is_fifo()


@posix
def test_a_private_file_stays_private(tmp_path):
    (path := tmp_path / "net.json").touch(0o600)
    spn.save(spn.example("queue"), path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.parametrize("name", ["folder.json", "a\0b.json"])
def test_a_name_that_no_file_can_have_is_refused(tmp_path, name):
    (tmp_path / "folder.json").mkdir()
    with pytest.raises(spn.FileError, match="cannot write"):
        spn.save(spn.example("queue"), tmp_path / name)
