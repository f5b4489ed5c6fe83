"""The short cuts of the lane kernel, each on nets where it applies and where it nearly does."""

import math
from fractions import Fraction

import numpy as np
import pytest
from llvmlite import ir
from scipy import stats

import spn
from spn.engine.compiler.values import as_words
from spn.engine.lanes import compiling, masks
from spn.engine.lanes.rates import LATTICE, uniform_pairs
from spn.engine.streams import STEP
from tests.engine.test_elementary import in_lanes
from tests.statistics import assert_close

WEAR = spn.Weibull(scale=1, shape=2)


def assert_same_runs_as_the_table_kernel(net, **job):
    """With no exponentials and no conflicts, both kernels draw the same delays."""
    job = {"until": 6, "runs": 1003, "seed": 1} | job
    table, lanes = (spn.simulate(net, kernel=kernel, **job) for kernel in ("table", "generated"))
    assert lanes.kernel == "generated"
    for place in net.places:
        assert lanes.mean(place) == pytest.approx(table.mean(place), abs=1e-12)
        assert lanes.time_average(place).mean == pytest.approx(table.time_average(place).mean)
    for name in net.transitions:
        assert lanes.firings(name).mean == pytest.approx(table.firings(name).mean)
        assert lanes.firings(name).stderr == pytest.approx(table.firings(name).stderr)


def chain(net, **second):
    new, worn, failed = net.place("new", 1), net.place("worn"), net.place("failed")
    net.transition("wear", WEAR, inputs=new, outputs=worn)
    net.transition("fail", WEAR, inputs=worn, outputs=failed, **second)


@pytest.mark.parametrize("runs", [3, 4, 129, 1003, 20_001])
def test_a_chain_needs_only_its_first_delays(net, runs):
    chain(net)
    assert "once=True" in spn.generated_source(net)
    assert_same_runs_as_the_table_kernel(net, runs=runs)


@pytest.mark.parametrize("cause", ["cycle", "inhibitor", "guard", "restart", "resample"])
def test_a_transition_that_can_be_newly_enabled_again_draws_again(net, cause):
    lit = net.place("lit")
    second = {
        "inhibitor": {"inhibitors": lit},
        "guard": {"guard": lit == 0},
        "resample": {"memory": "resample"},
    }
    chain(net, **second.get(cause, {}))
    net.transition("on", spn.Deterministic(0.7), inhibitors=lit, outputs=lit)
    net.transition(
        "off", spn.Deterministic(0.2), inputs=lit, restarts=["fail"] * (cause == "restart")
    )
    if cause == "cycle":
        net.transition("renew", spn.Deterministic(0.1), inputs="failed", outputs="new")
    assert_same_runs_as_the_table_kernel(net)


def test_firings_that_follow_from_the_marking_are_counted_exactly(net):
    parts, boxes = net.place("parts", 7), net.place("boxes", 2)
    net.transition("make", spn.Uniform(0, 0.4), outputs={parts: 2})
    net.transition("pack", spn.Uniform(0, 0.5), inputs={parts: 3}, outputs=boxes)
    net.transition("ship", spn.Uniform(0, 3), inputs={boxes: 4})
    net.transition("check", spn.Uniform(0, 1), inputs=boxes, outputs=boxes)
    assert spn.generated_source(net).count("count_by_balance") == 2
    assert_same_runs_as_the_table_kernel(net)


@pytest.mark.parametrize(
    "times",
    [[0], [6], [2.5], [0, 6], [1, 2, 3, 3.01], [1, 2, 5.9], [0.1, 0.5, 4], np.linspace(0, 6, 601)],
    ids=lambda times: f"{len(times)} to {times[-1]}",
)
def test_no_point_of_a_grid_is_skipped(net, times):
    chain(net)
    net.transition("tick", spn.Deterministic(0.5), outputs=net.place("ticks"))
    assert_same_runs_as_the_table_kernel(net, times=times)


@pytest.mark.parametrize("runs", [1, 8])
@pytest.mark.parametrize("count", [1, 4, 5, 18])
def test_rates_fire_in_proportion_and_only_within_their_bounds(net, runs, count):
    one, two, until = net.place("one", 1), net.place("two", 2), 20_000
    arcs = [
        (True, {}),
        (False, {"reads": {one: 2}}),
        (True, {"reads": {one: 1, two: 2}}),
        (False, {"reads": one, "inhibitors": {two: 2}}),
        (True, {"inhibitors": {one: 2, two: 3}}),
        (False, {"guard": one > two}),
        (True, {"guard": one < two, "reads": two}),
    ]
    rates = {}
    for number in range(count):
        enabled, options = arcs[number % len(arcs)]
        net.transition(f"t{number:02}", spn.Exponential(rate=1 + number), **options)
        rates[f"t{number:02}"] = (1 + number) * enabled
    result = spn.simulate(net, until=until, runs=runs, seed=1, kernel="generated")
    for name, rate in rates.items():
        if rate:
            assert_close(result.firings(name).mean, rate * until, math.sqrt(rate * until / runs))
        else:
            assert result.firings(name).mean == 0


@pytest.mark.parametrize("runs", [1, 8])
def test_rates_whose_sum_overflows_are_a_fault(net, runs):
    token = net.place("token", 1)
    for number in range(5):
        net.transition(f"t{number}", spn.Exponential(rate=1e308 * token), reads=token)
    with pytest.raises(spn.Error):
        spn.simulate(net, until=1, runs=runs, seed=1, kernel="generated")


@pytest.mark.parametrize(("name", "size"), [("kanban", {}), ("fleet", {"components": 2})])
def test_masks_of_either_form_give_the_same_bits(name, size, monkeypatch, tmp_path):
    net, found = spn.example(name, **size), []
    for form in (ir.IRBuilder, masks._WideMasks):
        monkeypatch.setenv("SPN_CACHE_DIR", str(tmp_path / form.__name__))
        monkeypatch.setattr(masks, "builder_for", lambda block, _, form=form: form(block))
        compiling.load.cache_clear()
        result = spn.simulate(net, until=200, runs=301, seed=1, kernel="generated")
        found.append(result._summary.to_plain())
    compiling.load.cache_clear()
    assert found[0] == found[1]
    assert len({path.read_bytes()[16:] for path in tmp_path.rglob("*.o")}) == 2


def test_the_wait_says_nothing_of_the_winner(net):
    token, runs = net.place("token", 1), 200_000
    for name, rate in [("rare", 1), ("common", 3)]:
        net.transition(
            name, spn.Exponential(rate=rate), inputs=token, outputs=net.place(f"{name}s")
        )
    times = [0.01, 0.1, 0.3, 1]
    result = spn.simulate(net, until=1, times=times, runs=runs, seed=1, kernel="generated")
    for time, found in zip(times, result.mean("rares"), strict=True):
        share = -math.expm1(-4 * time) / 4
        assert_close(found, share, math.sqrt(share * (1 - share) / runs))


def test_pairs_of_draws_fill_the_square():
    counters = (np.arange(1, 2**20 + 1, dtype=np.uint64) * STEP).view(float)
    first, second = (
        in_lanes(lambda x, n=n: uniform_pairs(as_words(x))[n], counters) for n in (0, 1)
    )
    for x, y in [(first, second), (first[1:], second[:-1]), (second[1:], second[:-1])]:
        cells = np.histogram2d(x, y, 128, [[0, 1], [0, 1]])[0]
        assert 1e-6 < stats.chisquare(cells.ravel()).pvalue < 1 - 1e-6


def test_the_lattice_of_pairs_has_no_wide_gaps():
    """The spectral test (Knuth, 3.3.4). No lattice of 2**64 points scores above 1.075."""
    long, short = (2**64, 0), (-LATTICE, 1)
    while True:  # Gauss's reduction
        dot, size = long[0] * short[0] + long[1] * short[1], short[0] ** 2 + short[1] ** 2
        times = round(Fraction(dot, size))
        long, short = short, (long[0] - times * short[0], long[1] - times * short[1])
        if short[0] ** 2 + short[1] ** 2 >= size:
            break
    assert math.sqrt(size) / 2**32 > 0.75
