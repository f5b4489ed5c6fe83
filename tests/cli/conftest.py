from typing import NamedTuple

import pytest

from spn.cli import main


class Outcome(NamedTuple):
    code: object  # a mistake's message, or else the exit status
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        with pytest.raises(SystemExit) as exit_:
            main([*line.split(), *more])
        return Outcome(exit_.value.code, *capsys.readouterr())

    return run
