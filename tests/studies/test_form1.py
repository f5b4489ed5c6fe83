"""Checkpoints of nets that `spn.assets` built in form 1.

Commit 60639b3 wrote the files in form1, from BRIDGE, POLICIES and altered.py, each with seed 1
and interrupted half way. No later release may replace them.
"""

import copy
import gc
import json
import math
import os
import pickle
import shutil
import subprocess
import sys
import weakref
from pathlib import Path

import pandas
import pytest

import spn
from spn.assets import Action, Inspection, chain, inspected, maintained, system
from spn.cli import main
from spn.net.forms import FORM
from spn.simulation.blocks import Job
from tests.statistics import assert_close
from tests.studies.form1.altered import roof

STORED = Path(__file__).with_name("form1")
BRIDGE = "simulate bridge --until 40 --times 40 --runs 1024 --seed 1"
POLICIES = "compare facade_policies --vary policy=replace,clean --until 60 --times 60 --runs 2048"
EVERY = "inspection.every"


@pytest.fixture
def stored(tmp_path):
    return lambda name: shutil.copy(STORED / f"{name}.json", tmp_path)


@pytest.fixture
def done(monkeypatch):
    """The runs in each block that is simulated."""
    counts, run_block = [], Job.run_block

    def counting(job, summariser, block):
        counts.append(job.runs_in(block + 1) - job.runs_in(block))
        return run_block(job, summariser, block)

    monkeypatch.setattr(Job, "run_block", counting)
    return counts


def runs_in(path):
    steps = json.loads(Path(path).read_text())["steps"]
    return sum(job["block"] * n for step in steps for job in step for n, _ in job["parts"])


def command(line, path):
    with pytest.raises(SystemExit) as ending:
        main([*line.split(), "--json", "--checkpoint", str(path)])
    return ending.value.code


def assert_agree(mean, stderr, fresh):
    assert_close(mean, fresh.mean, math.hypot(stderr, fresh.stderr))


def in_form_1(function):
    token = FORM.set(1)
    try:
        return function()
    finally:
        FORM.reset(token)


def test_a_simulation_of_a_system_resumes_on_the_command_line(stored, done, capsys):
    kept = runs_in(path := stored("bridge"))
    assert not command(BRIDGE, path)
    assert kept > 0
    assert sum(done) == 2 * 1024 - kept  # the service life is a study of its own
    cost = json.loads(capsys.readouterr().out)["costs"]["cost"]
    done.clear()
    assert not command(BRIDGE, path)
    assert (json.loads(capsys.readouterr().out)["costs"]["cost"], done) == (cost, [])
    fresh = spn.simulate(spn.example("bridge"), until=40, times=[40], runs=4000, seed=2)
    assert_agree(cost["mean"], cost["stderr"], fresh.cost("cost"))


def test_a_comparison_resumes_on_the_command_line(stored, done, capsys):
    kept = runs_in(path := stored("facade_policies"))
    assert not command(POLICIES, path)
    assert kept > 0
    assert sum(done) == 2 * 2048 - kept
    rows = json.loads(capsys.readouterr().out)["quantities"]
    [row] = [x for x in rows if (x["name"], x["variant"]) == ("cost", "policy=clean")]
    nets = {x: spn.example("facade_policies", policy=x) for x in ("replace", "clean")}
    fresh = spn.compare(nets, until=60, times=[60], runs=8000, seed=2)
    assert_agree(row["mean"], row["stderr"], fresh.estimate("cost", "clean"))
    assert_agree(row["difference"], row["difference_stderr"], fresh.difference("cost", "clean"))


@pytest.mark.parametrize(
    ("change", "what"), [("--set downtime_cost=501", "net"), ("--runs 1025", "runs")]
)
def test_another_net_or_argument_is_still_refused(stored, change, what):
    assert f"it differs in its {what}" in command(f"{BRIDGE} {change}", path := stored("bridge"))
    assert Path(path).read_bytes() == (STORED / "bridge.json").read_bytes()


def test_a_net_that_was_changed_does_not_get_the_runs_of_its_original(stored):
    net = spn.example("bridge")
    net.accelerate(next(iter(net.transitions)), 2)
    job = {"until": 40, "times": [40], "runs": 1024, "checkpoint": stored("bridge")}
    with pytest.raises(spn.Error, match=r"it differs in its net\."):
        spn.simulate(net, **job)
    assert spn.simulate(spn.example("bridge"), **job).seed == 1


def test_a_net_that_was_changed_resumes_with_the_variable_that_its_error_names(stored, done):
    path, job = stored("altered"), {"until": 30, "times": [30], "runs": 4096}
    with pytest.raises(spn.Error, match=r"it differs in its net.* SPN_ASSET_FORM=1"):
        spn.simulate(roof(), checkpoint=path, **job)
    kept, twin = runs_in(path), shutil.copy(path, f"{path}.twin")
    found = in_form_1(lambda: spn.simulate(roof(), checkpoint=twin, **job)).cost("cost")
    assert 0 < sum(done) == 4096 - kept < 4096
    assert_agree(found.mean, found.stderr, spn.simulate(roof(), seed=2, **job).cost("cost"))
    program = [sys.executable, STORED / "altered.py", path]
    environment = os.environ | {"SPN_ASSET_FORM": "1", "PYTHONPATH": str(STORED.parents[2])}
    assert float(subprocess.check_output(program, env=environment)) == found.mean
    with pytest.raises(spn.Error, match="SPN_ASSET_FORM=1"):  # the file is still of form 1
        spn.simulate(roof(), checkpoint=path, **job)


def test_the_error_for_a_checkpoint_of_the_present_form_names_no_variable(tmp_path):
    job = {"until": 9, "runs": 9, "checkpoint": tmp_path / "study.json"}
    spn.simulate(roof(), **job)
    with pytest.raises(spn.Error, match=r"it differs in its net.*start again\.$"):
        spn.simulate(pump(), **job)


def pump():
    decay = chain(["up", "worn", "down"], "rayleigh")
    return maintained(decay, Inspection(2, cost=1), [Action("mend", when="down", cost=9)])


def with_parts(net, **where):
    """Its arguments are the net's own objects, which form 1 has to get its own of."""
    job = {
        "stop": (net.measures["condition_index"] > 2) | (net.places["down"] + 1 > 1),
        "marking": {net.places["up"]: 0, net.places["worn"]: 1},
        "parameters": {net.parameters["mend.cost"]: spn.Uniform(0, net.parameters[EVERY])},
    }
    return spn.simulate(net, until=20, runs=50, **job, **where).cost("cost")


def several(net, **where):
    parts = {"a": net, "b": inspected(chain("xy", "rayleigh"), Inspection(3))}
    both = system(parts)
    parts.clear()
    return spn.compare([net, both], until=20, runs=50, **where).to_frame().to_csv()


def sweep(net, **where):
    return spn.sweep(net, {EVERY: [1, 2]}, until=20, runs=50, **where).to_frame().to_csv()


def optimise(net, **where):
    return spn.optimise(net, {EVERY: [1, 2]}, until=20, runs=50, **where).estimate("cost")


def pareto(net, **where):
    goals = ["cost", "condition_index"]
    front = spn.pareto(net, {EVERY: [1, 2]}, until=20, runs=50, minimise=goals, **where)
    return front.to_frame().to_csv()


def long_run(net, **where):
    return spn.long_run(net, until=5000, runs=2, **where).to_frame().to_csv()


def fit(net, **where):
    seen = pandas.DataFrame({"asset": range(30), "age": 1, "condition": ["up", "up", "worn"] * 10})
    job = {"method": "simulated", "runs": 100, "search": {"population": 4, "stall": 1}}
    fixed = {k: x.value for k, x in list(net.parameters.items())[1:]}
    conditions = ["up", "worn", "down"]
    return spn.fit(net, seen, conditions=conditions, fixed=fixed, **job, **where).parameters


@pytest.mark.parametrize("study", [with_parts, several, sweep, optimise, pareto, long_run, fit])
def test_every_study_of_a_net_straight_from_the_builders_resumes(study, done, tmp_path):
    path = tmp_path / "study.json"
    expected = in_form_1(lambda: study(pump(), seed=1, checkpoint=path))
    done.clear()
    assert (study(pump(), checkpoint=path), done) == (expected, [])
    assert "inspection.looking" not in pump().places  # the switch is back


def test_a_recipe_is_no_part_of_its_net_and_does_not_keep_it():
    net = spn.example("facade_policies")
    assert vars(net).keys() == vars(spn.Net()).keys()
    assert repr(pickle.loads(pickle.dumps(net))) == repr(copy.deepcopy(net)) == repr(net)
    held = weakref.ref(net)
    del net
    gc.collect()
    assert held() is None


def test_a_warning_of_a_study_points_at_its_caller():
    with pytest.warns(RuntimeWarning) as caught:
        spn.simulate(pump(), until=20, runs=10, seed=1, precision={"cost": 1e-9})
    assert caught[-1].filename == __file__
