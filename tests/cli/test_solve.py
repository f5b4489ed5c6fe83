import json
import re
from pathlib import Path

import pytest

from tests import facade


def test_the_facade_prints_exact_conditions_sojourns_and_service_life(command):
    code, out, err = command("solve facade --until 5 --out results")
    assert (code, err.count("\n")) == (0, 1)
    at_5 = re.search(r"^ +5 +(.*)$", out, re.MULTILINE)[1].split()[:5]
    known = [row[1] for row in facade.PROBABILITIES["weibull"].values()]
    assert list(map(float, at_5)) == pytest.approx(known, abs=2e-6)
    report = json.loads(Path("results/result.json").read_text())
    life = sum(facade.MEAN_SOJOURNS["weibull"][:3])
    assert report["service_life"]["time"]["mean"] == pytest.approx(life, abs=2e-4)
    assert all(each["time"] > 5 for each in report["service_life"]["quantiles"])
    assert Path("results/plot.png").exists()


def test_without_a_horizon_it_prints_the_long_run(command):
    assert re.search(r"leave +0\.0925846\n", command("solve kanban --set cards=1 --out .").out)
    assert "throughput,leave,0.0925846" in Path("summary.csv").read_text()


def test_a_stop_condition_gives_the_time_to_it(command):
    report = json.loads(command("solve queue --set room=1 --stop full --json").out)
    assert report["time_to_absorption"]["mean"] == pytest.approx(1 / 0.8)


def test_a_net_outside_both_classes_points_to_simulation(command):
    assert re.match(r"Error: transition 'unit.\.fail'.*spn simulate", command("solve fleet").code)
    assert "--max-markings" in command("solve kanban --max-markings 1e3").code


def test_check_speaks_of_invariants_deadlocks_and_dead_parts(command):
    out = command("check facade --marking A=0 --marking C=2 --graph graph.svg").out
    for words in ("A + B + C + D + E = 2", "'A to B' can never fire", "6 can be reached", "E = 2"):
        assert words in out
    assert "C to D" in Path("graph.svg").read_text()


def test_check_goes_on_past_a_net_too_large_to_visit(command):
    report = json.loads(command("check kanban --max-markings 100 --json").out)
    assert "more than 100 markings" in report["markings"]["unknown"]
    assert set(report["bounds"].values()) == {5}
