"""Files that other tools saved, against their answers. They are in the folder `SPN_NETS`."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import spn
from tests.statistics import assert_close

FOLDER = Path(os.environ.get("SPN_NETS", "no such folder"))
FILES = json.loads((FOLDER / "expected.json").read_text())["files"] if FOLDER.is_dir() else {}
CASES = [
    pytest.param(name, {"expect": file.get("expect")} | case, id=f"{name} {case.get('page', '')}")
    for name, file in FILES.items()
    for case in file["cases"]
]
pytestmark = pytest.mark.external


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-9)


def named(net, case, values):
    """The answers are by id. Where a file's names are not listed, they are its ids."""
    names = case.get("id_to_name", {})
    known = {*net.places, *net.transitions}
    return {names[key] if names.get(key) in known else key: x for key, x in values.items()}


def check_markings(net, answers):
    found = spn.reachability(net)
    counts = {
        "reachable_markings": lambda: len(found),
        "tangible_markings": lambda: found.tangible_count,
        "vanishing_markings": lambda: found.vanishing_count,
        "edges": lambda: found.edge_count,
        "dead_markings": lambda: len(found.deadlocks),
        "max_tokens_in_place": lambda: max(found.bounds.values()),
    }
    if len(found) < 5000:
        totals = (sum(found.marking(index).values()) for index in range(len(found)))
        counts["max_tokens_per_marking"] = lambda: max(totals)
    wanted = counts.keys() & answers.keys()
    assert {key: counts[key]() for key in wanted} == {key: answers[key] for key in wanted}


def check_long_run(net, case, answers):
    means, rates = (named(net, case, answers[f"steady_{x}"]) for x in ("mean_tokens", "throughput"))
    if case.get("page") != "GSPN 3":  # a fixed delay runs on there while the marking changes
        exact = spn.steady_state(net)
        assert {name: exact.mean(name) for name in means} == close(means)
        assert {name: exact.throughput(name) for name in rates} == close(rates)
        if "mean_time_to_deadlock" in answers:
            assert exact.time_to_absorption == close(answers["mean_time_to_deadlock"])
    if answers.get("irreducible_ctmc", True):
        found = spn.long_run(net, until=2000 / max(rates.values()), runs=200, seed=1)
        seen = [*map(found.mean, means), *map(found.throughput, rates)]
        # An interval allows for what is too rare to have been seen, and a standard error does not.
        errors = [np.ptp(each.interval(0.6827)) / 2 for each in seen]
        assert_close([x.mean for x in seen], [*means.values(), *rates.values()], errors)


@pytest.mark.parametrize(("name", "case"), CASES)
def test_a_file_gives_its_answers(name, case):
    dialect = case.get("semantics") if case.get("semantics") in ("prom", "untimed") else None
    options = {"page": case.get("page"), "parameters": case.get("parameters"), "dialect": dialect}
    if case["expect"] and "coloured" in case["expect"]:
        with pytest.raises(spn.Error, match="coloured net"):
            spn.load(FOLDER / name, **options)
        return
    if case["expect"]:
        with pytest.warns(UserWarning, match="'request' has no input arc"):
            assert spn.load(FOLDER / name, **options).transitions["request"].servers == 1
        return
    net, answers = spn.load(FOLDER / name, **options), case["answers"]
    assert (len(net.places), len(net.transitions)) == (case["places"], case["transitions"])
    if not answers.get("bounded", True):
        with pytest.raises(spn.Error, match="markings"):
            spn.reachability(net, max_markings=20_000)
        return
    check_markings(net, answers)
    if answers.get("timeless_trap"):
        with pytest.raises(spn.Error, match="time"):
            spn.steady_state(net)
    if "steady_mean_tokens" in answers:
        check_long_run(net, case, answers)
    if transient := answers.get("transient_mean_tokens"):
        solution, means = (
            spn.solve(net, times=[transient["t"]]),
            named(net, case, transient["values"]),
        )
        assert {name: solution.mean(name)[0] for name in means} == close(means)
