"""`spn sweep`, `spn optimise`, and `spn compare --precision`."""

import csv
import json
from pathlib import Path

import pytest

MODEL = """import spn
def build(lamps=1, kind="plain"):
    net = spn.Net("lamps")
    lit, life = net.place("lit", lamps), net.parameter("life", 4)
    net.transition("use", spn.Deterministic(life), inputs=lit, servers=lamps)
    net.cost("use", per_time=lit * {"plain": 3, "led": 1}[kind])
    net.measure("light", 2 * lit)
    return net
"""


@pytest.fixture
def found(command):
    Path("m.py").write_text(MODEL)
    return lambda line: json.loads(command(f"{line} --until 10 --runs 9 --json").out)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_sweep_varies_options_and_parameters_and_writes_its_files(found):
    report = found("sweep m.py --set lamps=2 --vary kind=plain,led --vary life=0.1:0.3:0.1 --out o")
    assert [tuple(point["values"].values()) for point in report["points"]] == [
        (kind, life) for kind in ("plain", "led") for life in (0.1, 0.2, 0.3)
    ]
    costs = [float(row["mean"]) for row in rows("o/sweep.csv") if row["quantity"] == "cost"]
    assert costs == pytest.approx([0.6, 1.2, 1.8, 0.2, 0.4, 0.6])
    assert json.loads(Path("o/result.json").read_text()) == report
    assert {"plot.png", "net-1.svg", "report.html"} <= {x.name for x in Path("o").iterdir()}


def test_a_sweep_prints_what_is_asked_for(command, found):
    text = command("sweep m.py --vary lamps=1,5 --until 10 --runs 9 --show cost:use").out
    assert [line.split() for line in text.splitlines()[3:6]] == [
        ["lamps", "use"],
        ["1", "12"],
        ["5", "60"],
    ]
    assert "light" not in text


@pytest.mark.parametrize("suffix", ["json", "pnpro"])
def test_a_net_file_is_sampled(command, found, suffix):
    command(f"convert m.py m.{suffix}")
    report = found(f"sweep m.{suffix} --vary life=2:6 --samples 4")
    lit = [x for x in report["quantities"] if (x["quantity"], x["name"]) == ("time_average", "lit")]
    assert sorted(int(row["life"]) for row in lit) == [2, 3, 4, 5]
    assert [row["mean"] for row in lit] == pytest.approx([row["life"] / 10 for row in lit])


@pytest.mark.parametrize("verb", ["sweep", "compare"])
def test_a_precision_sets_the_runs_and_is_reported(command, verb):
    line = f"{verb} queue --vary servers=1,2 --until 5 --seed 1 --precision serve=0.02"
    report = json.loads(command(f"{line} --json").out)
    assert report["precision"]["met"]
    assert 0.01 < report["precision"]["half_widths"]["serve"] <= 0.02
    with pytest.warns(RuntimeWarning, match="after 500 runs"):
        assert ": not reached" in command(f"{line} --runs 500").out


def test_the_cheapest_that_keeps_a_limit_is_found(found):
    # The light averages 0.8 a lamp, so it takes three.
    report = found(
        "optimise m.py --vary lamps=1:5:1 --vary kind=plain,led --subject-to light=2: --out o"
    )
    [best] = report["policies"]
    assert (best["values"], best["feasible"]) == ({"lamps": 3, "kind": "led"}, True)
    assert [row["mean"] for row in rows("o/policies.csv") if row["quantity"] == "cost"] == ["12.0"]
    tried = [(row["use"], row["kept_limits"]) for row in rows("o/candidates.csv")]
    assert tried[2:6] == [("24.0", "False"), ("8.0", "False"), ("36.0", "True"), ("12.0", "True")]
    assert Path("o/plot.png").read_bytes().startswith(b"\x89PNG")


def test_several_objectives_give_a_front(found):
    line = "optimise m.py --vary lamps=1,2 --vary kind=plain,led --minimise cost:use"
    report = found(f"{line} --maximise light --out o")
    assert [x["values"] for x in report["policies"]] == [
        {"lamps": n, "kind": "led"} for n in (1, 2)
    ]
    assert [x["objectives"] for x in report["candidates"]][-1] == pytest.approx([8, 1.6])
    assert Path("o/plot.png").exists()


def test_the_reported_seed_repeats_a_search(found):
    first = found(line := "optimise queue --vary servers=1,2 --minimise waiting")
    assert found(f"{line} --seed {first['seed']}") == first


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep m.py", "say what to vary"),
        ("sweep m.py --vary knd=led", "--vary: there is no parameter or option named 'knd'"),
        ("sweep m.py --vary kind=neon", "at kind = neon: m.py, line 6: KeyError"),
        ("sweep m.py --vary lamps=a", "each of --vary lamps must be a number"),
        ("sweep m.py --vary life=", "has no values"),
        ("sweep m.py --vary life=1:2", "needs a step"),
        ("sweep m.py --vary life=2:1:1", "LOW below HIGH"),
        ("sweep m.py --vary life=1:2:0", "a positive step"),
        ("sweep m.py --vary life=1:1e30:1", "use a longer step"),
        ("sweep m.py --vary life=1,2 --samples 4", "takes LOW:HIGH"),
        ("sweep m.py --vary life=1,2 --set life=3", "in both --set and --vary"),
        ("sweep m.py --vary life=1,2 --show use", "write 'cost:use' or 'firings:use'"),
        ("optimise queue --vary servers=1,2", "with --minimise or --maximise"),
        ("optimise m.py --vary life=1,2 --minimise lit --maximise lit", "twice"),
        ("optimise m.py --vary life=1,2 --subject-to lit=2:1", "takes LOW:HIGH, LOW: or :HIGH"),
        ("optimise m.py --vary life=1,2 --subject-to lite=2", "--subject-to: there is no"),
    ],
)
def test_a_mistake_is_one_message(command, found, line, message):
    assert message in command(f"{line} --until 1").code
