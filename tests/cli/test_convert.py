import json
from pathlib import Path

import pytest

import spn
from tests.formats import samples


@pytest.mark.filterwarnings("ignore:GreatSPN")
def test_a_model_goes_through_each_format_and_keeps_its_throughput(command):
    for line in ("kanban a.pnml --set cards=1", "a.pnml b.PNPRO", "b.PNPRO c.json"):
        assert command(f"convert {line}").code == 0
    rates = json.loads(command("solve c.json --json").out)["throughputs"]
    assert rates["leave"]["mean"] == pytest.approx(0.09258463)


@pytest.mark.parametrize(
    "verb",
    ["simulate --until 1 --runs 9", "solve", "check", "draw", "compare --until 1 --vary mu=1,2"],
)
def test_each_verb_takes_a_page_and_says_which_template_to_set(command, verb):
    text = samples.shop('type="EXP" delay="k * mu"', '<template name="k" type="REAL"/>')
    Path("n.xml").write_text(text.replace("</project>", '<gspn name="other"/></project>'))
    assert "'shop', 'other'. Choose one with --page." in command(f"{verb} n.xml").code
    assert "Give --set k=VALUE." in command(f"{verb} n.xml --page shop").code
    assert command(f"{verb} n.xml --page shop --set k=2").code == 0


def test_an_ambiguous_file_asks_for_a_dialect_and_an_untimed_one_for_delays(command):
    Path("n.pnml").write_text(samples.timed("EXPONENTIAL", "4"), "utf-8")
    assert "--dialect prom or --dialect pm4py" in command("solve n.pnml").code
    found = json.loads(command("solve n.pnml --dialect prom --json").out)
    assert found["time_to_absorption"]["mean"] == pytest.approx(8)
    assert "no delay has been given" in command("solve n.pnml --dialect untimed").code


def test_a_fit_that_was_written_out_is_a_model(command):
    fit = json.loads(command("fit simulated_facades --family exponential --out o --json").out)
    solved = json.loads(command("solve o/fit.json --until 1 --json").out)
    assert solved["parameters"] == {x["parameter"]: x["estimate"] for x in fit["estimates"]}


def test_a_simulation_that_was_written_out_loads_and_its_report_points_to_it(command):
    printed = json.loads(command("simulate queue --until 5 --runs 99 --out o --json").out)
    loaded = spn.load("o/simulation.json")
    assert (loaded.seed, loaded.runs) == (printed["seed"], 99)
    assert loaded.mean("customers").tolist() == printed["over_time"]["customers"]["mean"]
    assert "Give the simulation.json or fit.json" in command("check o/result.json").code


def test_a_saved_result_is_a_model_with_the_parameters_that_it_ran_with(command):
    given = {"arrival_rate": 0.25, "service_rate": spn.Uniform(2, 3)}
    spn.save(spn.simulate(spn.example("queue"), until=1, runs=2, parameters=given), "runs.json")
    assert command("convert runs.json net.json").code == 0
    found = spn.load("net.json").parameters
    assert (found["arrival_rate"].value, found["service_rate"].value.mean()) == (0.25, 2.5)
