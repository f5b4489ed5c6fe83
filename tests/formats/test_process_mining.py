"""Stochastic PNML runs as the simulators of pm4py and ProM run it."""

import math
import warnings

import numpy as np
import pytest

import spn
from tests.formats.samples import final, process
from tests.statistics import assert_close

pytestmark = pytest.mark.filterwarnings("error")
FORK = ["slow start>a EXPONENTIAL:0.5 4", "quick start>b EXPONENTIAL:4 1"]
REWORK = [
    "file start>open EXPONENTIAL:2 7",
    "close open>end EXPONENTIAL:0.5 1",
    "amend open>start UNIFORM:1;2 2",
    "waive open>end IMMEDIATE 1 5",
]


def ending(net):
    found = spn.steady_state(net)
    return {name: found.mean(name) for name in net.places if found.mean(name) > 1e-12}


def test_pm4py_chooses_first_and_leaves_the_token_until_the_delay_ends(loaded):
    found = spn.solve(loaded(process(FORK), dialect="pm4py"), times=[1])
    a, b = 0.8 * -math.expm1(-0.5), 0.2 * -math.expm1(-4)
    assert [found.mean(x)[0] for x in ("a", "b", "start")] == pytest.approx([a, b, 1 - a - b])


@pytest.mark.parametrize(
    ("first", "second", "share"),
    [
        ("EXPONENTIAL:1 1 0", "IMMEDIATE 4 1", 0.2),
        ("IMMEDIATE 1 9", "IMMEDIATE 3 1", 0.25),
        ("EXPONENTIAL:1 3 2", "EXPONENTIAL:7 1 0", 0.75),
        ("EXPONENTIAL:1 3", "", 0.75),
        ("EXPONENTIAL:9 0", "EXPONENTIAL:1 2", 0),
        ("EXPONENTIAL:9 0", "IMMEDIATE 0", 0.5),
    ],
)
def test_only_weights_count_in_pm4py(loaded, first, second, share):
    net = loaded(process([f"x start>a {first}", f"y start>b {second}"]), dialect="pm4py")
    found = spn.steady_state(net)
    assert (found.mean("a"), found.mean("b")) == pytest.approx((share, 1 - share))


def case_length(net):
    runs = spn.simulate(net, until=1000, runs=20_000, seed=1, workers=1)
    waiting = runs.time_average("end")
    return 1000 * (1 - waiting.mean), 1000 * waiting.stderr


def test_a_loop_of_pm4py_chooses_afresh_each_time(loaded):
    """Two rounds on average: two filings, one amendment, and a closing half of the time."""
    mean, error = case_length(loaded(process(REWORK), dialect="pm4py"))
    assert_close([mean], [2 * 0.5 + 2 + 0.5 * 2], [error])


@pytest.mark.slow
def test_pm4py_itself_gives_a_case_the_same_length(loaded, tmp_path):
    warnings.simplefilter("ignore")  # pm4py warns as it is imported
    importer = pytest.importorskip("pm4py.objects.petri_net.importer.variants.pnml")
    from pm4py.algo.simulation.montecarlo.variants import petri_semaph_fifo
    from pm4py.objects.log.obj import EventLog

    # Its uniform law does not run once read from a file. A case is timed from its first event.
    steps = [
        "begin new>start IMMEDIATE 1",
        *REWORK[:2],
        "amend open>start GAMMA:2;0;1 2",
        REWORK[3],
    ]
    text = process(steps, "new", final("end"))
    *theirs, laws = importer.import_net_from_string(text, {"return_stochastic_map": True})
    options = {"provided_stochastic_map": laws, "case_arrival_ratio": 1e4, "num_simulations": 1500}
    np.random.seed(1)  # noqa: NPY002, as pm4py draws from NumPy's global stream
    options["default_num_resources_per_place"] = 10**6
    lengths = petri_semaph_fifo.apply(EventLog(), *theirs, options)[1]["cases_ex_time"]
    mean, error = case_length(loaded(text, dialect="pm4py"))
    assert_close([mean], [np.mean(lengths)], [math.hypot(error, np.std(lengths) / 1500**0.5)])


def test_parallel_branches_of_pm4py_run_side_by_side_with_a_warning(loaded):
    steps = ["split start>a,b IMMEDIATE", "x a>c DETERMINISTIC:2", "y b>d DETERMINISTIC:3"]
    with pytest.warns(UserWarning, match="pm4py runs parallel branches in turn") as said:
        net = loaded(process(steps), dialect="pm4py")
    assert [event.time for event in spn.trace(net, until=9)] == [0, 2, 3]
    assert [each.filename.endswith("conftest.py") for each in said] == [True]


def test_the_names_of_a_choice_give_way_to_those_of_the_file(loaded):
    text = process(FORK).replace('"a"', '"slow chosen"').replace('"b"', '"choose slow"')
    found = ending(loaded(text, dialect="pm4py"))
    assert (found["slow chosen"], found["choose slow"]) == pytest.approx((0.8, 0.2))


@pytest.mark.parametrize(
    "rivals", [("DETERMINISTIC:1", "DETERMINISTIC:2"), ("IMMEDIATE 1 2", "IMMEDIATE 1 1")]
)
def test_a_choice_that_the_tools_settle_differently_asks_for_the_dialect(loaded, rivals):
    text = process([f"x start>a {rivals[0]}", f"y start>b {rivals[1]}"])
    with pytest.warns(UserWarning, match="among 'x', 'y'.*dialect='prom'"):
        net = loaded(text)
    for each in (net, loaded(text, dialect="prom")):
        assert [event.transition for event in spn.trace(each, until=9)] == ["x"]


def test_a_choice_among_immediates_of_one_priority_needs_no_dialect(loaded):
    net = loaded(process(["x start>a IMMEDIATE 1 1", "y start>b IMMEDIATE 3 1"]))
    assert ending(net) == pytest.approx({"a": 0.25, "b": 0.75})


RACE = ["x start>a EXPONENTIAL:4", "y start>b EXPONENTIAL:1"]


def test_a_module_shows_that_prom_wrote_the_file(loaded):
    net = loaded(process(RACE, around="<module>{}" + final("a") + "</module>"))
    assert ending(net) == pytest.approx({"a": 0.2, "b": 0.8})


def test_only_prom_marks_the_sources_of_a_net_without_tokens(loaded):
    with pytest.warns(UserWarning, match="'start' got one, as in ProM"):
        assert ending(loaded(process(RACE, ""), dialect="prom"))["b"] == pytest.approx(0.8)
    with pytest.warns(UserWarning, match="only ProM puts one in 'start'"):
        unsure = loaded(process(["x start>a DETERMINISTIC:1"], ""))
    others = [loaded(process(RACE, ""), dialect=name) for name in ("pm4py", "untimed")]
    for net in (unsure, loaded(process(["x start>a"], "")), *others):
        assert net.places["start"].tokens == 0


def test_prom_disregards_the_priority_of_a_timed_transition(loaded):
    with pytest.warns(UserWarning, match="priority of the timed 'x' has no effect"):
        net = loaded(process([f"{RACE[0]} 1 3", RACE[1]]), dialect="prom")
    assert ending(net)["a"] == pytest.approx(0.2)


def test_a_weight_of_zero_fires_in_prom_unless_a_rival_of_its_priority_has_more(loaded):
    steps = ["x start>a IMMEDIATE 0 2", "y start>b IMMEDIATE 5 1"]
    steps += ["u a>c IMMEDIATE 0 1", "v a>d IMMEDIATE 1 1"]
    assert ending(loaded(process(steps), dialect="prom")) == pytest.approx({"d": 1})


@pytest.mark.parametrize("dialect", ["prom", "pm4py"])
def test_a_case_ends_at_its_final_marking(loaded, dialect):
    steps = ["do start>end DETERMINISTIC:1", "undo end>start DETERMINISTIC:1"]
    where = {"after": final("end")} if dialect == "pm4py" else {"around": "{}" + final("end")}
    assert len(spn.trace(loaded(process(steps, **where), dialect=dialect), until=9)) == 1


@pytest.mark.parametrize(
    ("label", "message"),
    [
        ("<inscription><text>2</text></inscription>", "the weight 1, but spn keeps those of 'x'"),
        ("<arctype><text>inhibitor</text></arctype>", "spn keeps the inhibitor.* of 'x'"),
    ],
)
def test_arcs_that_prom_would_flatten_are_kept_with_a_warning(loaded, label, message):
    text = process(RACE[:1]).replace('target="x"/>', f'target="x">{label}</arc>')
    with pytest.warns(UserWarning, match=message):
        assert spn.reachability(loaded(text, dialect="prom")).edge_count == 0


def test_a_normal_law_without_spread_is_a_fixed_time(loaded):
    [event] = spn.trace(loaded(process(["x start>a NORMAL:6;0"])), until=9)
    assert event.time == 6
