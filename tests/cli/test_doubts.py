import json
from pathlib import Path

import pytest

import spn
from benchmarks.coverage import add_pump


@pytest.mark.parametrize(
    "line",
    [
        "simulate plant.json",
        "simulate plant.json --precision outage=5",
        "compare plant.json --vary rate=1e-9,2e-9",
    ],
)
def test_a_doubt_is_warned_of_once_and_printed_and_written(command, line):
    net = spn.Net("plant")
    net.cost("outage", per_time=1e6 * add_pump(net, "pump", net.parameter("rate", 1e-9)))
    spn.save(net, "plant.json")
    with pytest.warns(RuntimeWarning, match="'outage' depends on 'pump down'") as said:
        printed = command(f"{line} --until 10 --runs 200 --seed 1 --out o").out
    assert sum("trusted" in str(each.message) for each in said) == 1
    assert "Not to be trusted yet" in printed
    assert "Not to be trusted yet" in Path("o/report.html").read_text("utf-8")
    assert "'outage'" in json.loads(Path("o/result.json").read_text())["doubts"][0]


def test_the_sojourn_in_a_state_that_no_run_entered_is_doubted(command, net):
    new, cracked, gone = net.place("new", 1), net.place("cracked"), net.place("gone")
    net.transition("wear", spn.Exponential(rate=1), inputs=new, outputs=gone)
    net.transition("crack", spn.Exponential(rate=1e-9), inputs=new, outputs=cracked)
    net.transition("fall", spn.Exponential(rate=1), inputs=cracked, outputs=gone)
    spn.save(net, "beam.json")
    with pytest.warns(RuntimeWarning, match="the time in 'cracked'"):
        found = json.loads(command("simulate beam.json --until 5 --seed 1 --json").out)
    assert len(found["doubts"]) == 1
