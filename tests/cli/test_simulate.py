import csv
import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests import facade
from tests.statistics import assert_close, assert_share

DECAY = """
import spn
print("chatter")
net = spn.Net("decay")
rate = net.parameter("rate", 1)
net.transition("go", spn.Exponential(rate=rate), inputs=net.place("a", 1), outputs=net.place("é"))
"""


@pytest.fixture
def decay(command):
    Path("decay.py").write_text(DECAY, encoding="utf-8")


def test_the_facade_prints_conditions_sojourns_and_service_life(command):
    code, out, err = command("simulate facade --until 40 --runs 40000 --seed 1")
    assert (code, err) == (0, "")
    at_20 = re.search(r"^ +20 +(.*)$", out, re.MULTILINE)[1].split()
    assert_share(float(at_20[3]), facade.PROBABILITIES["weibull"]["D"][3])
    for words in ("Mean sojourn", "Service life", "firings a second"):
        assert words in out


def test_event_code_can_be_asked_for(command):
    assert "(event kernel)" in command("simulate queue --until 10 --kernel event").out


def test_sojourns_and_service_life_are_not_cut_short_by_the_horizon(command):
    report = json.loads(
        command("simulate facade --until 5 --seed 1 --set family=gumbel --json").out
    )
    exact = facade.MEAN_SOJOURNS["gumbel"]
    found = [*report["sojourns"].values(), report["service_life"]["time"]]
    means, errors = ([each[key] for each in found] for key in ("mean", "stderr"))
    assert_close(means, [*exact, sum(exact[:3])], errors)


@pytest.mark.parametrize("model", ["kanban", "queue", "fleet"])
def test_each_ready_model_runs_and_draws(command, model):
    assert "Firings in a run" in command(f"simulate {model} --until 10 --runs 10").out
    assert command(f"draw {model}").out.startswith("digraph")


@pytest.mark.usefixtures("decay")
def test_a_model_file_takes_parameters_and_its_prints_stay_out_of_the_json(command):
    _, out, err = command("simulate decay.py --until 1 --times 1 --set rate=2 --seed 1 --json")
    assert_share(json.loads(out)["over_time"]["a"]["mean"], math.exp(-2), 10_000)
    assert err == "chatter\n"


@pytest.mark.usefixtures("decay")
def test_a_marking_and_a_stop_condition_reach_the_run(command):
    out = command("simulate decay.py --until 1 --marking a=0 --stop é --runs 1e2 --json").out
    assert json.loads(out)["first_passage"]["censored"] == 100


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_file_may_be_saved_as_windows_saves_it(command, encoding):
    declaration = "# coding: cp1252" * (encoding == "cp1252")
    Path("decay.py").write_text(declaration + DECAY, encoding=encoding, newline="\r\n")
    assert list(json.loads(command("simulate decay.py --until 1 --json").out)["over_time"]) == [
        "a",
        "é",
    ]


def test_out_writes_tables_a_plot_and_a_diagram(command):
    assert command("simulate facade --until 40 --seed 1 --out new/results").code == 0
    folder = Path("new/results")
    with (folder / "over_time.csv").open() as file:
        means = {
            (row["name"], float(row["time"])): float(row["mean"]) for row in csv.DictReader(file)
        }
    assert_share(means["C", 10], facade.PROBABILITIES["weibull"]["C"][2], 10_000)
    assert json.loads((folder / "result.json").read_text())["format_version"] == 1
    assert "service_life,mean," in (folder / "summary.csv").read_text()
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert "A to B" in (folder / "net.svg").read_text()


def test_a_name_is_neither_a_formula_nor_a_terminal_command(command):
    Path("odd.py").write_text("import spn\nnet = spn.Net()\nnet.place('=1+1\\x1b[2J')")
    assert "=1+1\\x1b[2J" in command("simulate odd.py --until 1 --out .").out
    assert ",'=1+1" in Path("over_time.csv").read_text()


def test_a_printed_example_runs_as_a_file(command):
    assert all(name in command("examples").out for name in ("facade", "fleet", "kanban", "queue"))
    Path("mine.py").write_text(command("examples kanban").out)
    assert command("draw mine.py mine.svg --set cards=7").code == 0
    assert ">7<" in Path("mine.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate facde --until 1", "Did you mean 'facade'"),
        ("simulate none.py --until 1", "no file 'none.py'"),
        ("simulate . --until 1", "is a folder"),
        ("simulate facade --until -1", "until must be from 0"),
        ("simulate facade --until 1 --runs many", "--runs must be a number"),
        ("simulate facade --until 1 --set scale_a=2", "Did you mean 'scale_A'"),
        ("simulate facade --until 1 --set scale_A", "NAME=VALUE"),
        ("simulate facade --until 1 --set scale_A=-2", "'A to B'.*scale must be positive"),
        ("simulate facade --until 1 --set family=weibul", "family must be one of"),
        ("simulate facade --until 1 --times 0,5", "5 does not"),
        ("simulate facade --until 1 --out decay.py/results", "needs a folder"),
        ("simulate kanban --until 1 --set cards=1.5", "whole number"),
        ("draw facade net.docx", r"\.svg"),
        ("draw facade none/net.svg", "folder does not exist"),
        ("examples kanbam", "Did you mean 'kanban'"),
    ],
)
@pytest.mark.usefixtures("decay")
def test_a_mistake_is_one_message(command, line, message):
    code, out, _ = command(line)
    assert re.fullmatch(f"Error: .*{message}.*", code)
    assert out == ""


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (b"import spn\nnet = spn.Net()\nnet.place('a', -1)", "bad.py, line 3: place 'a'"),
        (b"import spn\nnet = spn.Nett()", "bad.py, line 2: AttributeError"),
        (b"\n\nnet = (", "bad.py, line 3: SyntaxError"),
        (b"", "needs a spn.Net called net"),
        (b"def build(): pass", "must return a spn.Net"),
        (b"def build(size): pass", "--set size=VALUE"),
        (b"\n\nname = '\xe9'", "line 3.*save it as UTF-8"),
    ],
)
def test_a_fault_in_a_model_file_gives_its_line(command, source, message):
    Path("bad.py").write_bytes(source)
    assert re.search(message, command("simulate bad.py --until 1").code)


@pytest.mark.usefixtures("decay")
def test_printed_dot_is_utf8_whatever_the_console():
    line, environment = [sys.executable, "-m", "spn", "draw", "decay.py"], dict(os.environ)
    dot = subprocess.check_output(line, env=environment | {"PYTHONIOENCODING": "ascii"})
    assert ">é<" in dot.decode()


def test_python_dash_m_reports_a_mistake_without_a_traceback():
    line = [sys.executable, "-m", "spn", "simulate", "facde", "--until", "1"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)


def test_a_precision_and_a_checkpoint_cover_the_service_life_too(command):
    line = "simulate facade --until 20 --precision D=2% --checkpoint kept --json"
    first, again = (json.loads(command(line).out) for _ in range(2))
    assert first["precision"]["met"]
    assert [first[key] == again[key] for key in ("seed", "runs", "service_life")] == [True] * 3


def test_the_long_run_is_printed_and_written(command):
    text = command("simulate queue --set room=1 --long-run --until 1e5 --seed 1 --out o").out
    full = json.loads(Path("o/result.json").read_text())["means"]["full"]
    assert_close(full["mean"], 0.8 / 1.8, full["stderr"])
    assert "Firings in unit time" in text
