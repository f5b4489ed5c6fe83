"""Sweeps and searches over the arguments of a function that builds nets."""

import math

import numpy as np
import pandas
import pytest

import spn
from tests.statistics import assert_estimate, assert_share

JOB = {"until": 2, "runs": 2000, "seed": 1}


def parallel(parts=1, price=0.1):
    """It is down once every part has failed, each at the rate 1 / life."""
    net = spn.Net("parallel")
    wear = spn.Exponential(rate=1 / net.parameter("life", 1))
    ups = [net.place(f"up{n}", 1) for n in range(parts)]
    for n, up in enumerate(ups):
        net.transition(f"fail{n}", wear, inputs=up)
    net.cost("cost", per_time=price * parts + net.measure("down", sum(ups) == 0))
    return net


def lamp(kind="plain"):
    net = spn.Net("lamp")
    net.transition("fail", spn.Deterministic(1), inputs=(lit := net.place("lit", 1)))
    if kind == "metered":
        net.transition("read", spn.Periodic(net.parameter("every", 0.75)))
        net.measure("dark", 1 - lit)
        net.cost("power", per_time=3 * lit)
    return net


def test_arguments_and_parameters_are_swept_together_on_common_numbers():
    built = []

    def build(parts):
        built.append(parts)
        return parallel(parts)

    found = spn.sweep(build, {"parts": [1, 2, 3], "life": [1, 4]}, **JOB)
    assert built == [1, 2, 3]
    rows = found.to_frame().query("quantity == 'mean' and name == 'down'")
    assert_share(rows["mean"], (1 - np.exp(-2 / rows.life)) ** rows.parts, 2000)
    first = [each.mean for each in found.estimates("fail0")]
    assert first == pytest.approx(first[:2] * 3, rel=1e-12)


def test_a_ready_model_takes_held_options_and_whole_numbers_from_a_table():
    points = pandas.DataFrame({"room": [1, 2], "arrival_rate": [0.5, 1.5]})
    held = {"servers": 2, "service_rate": 2}
    found = spn.sweep("queue", points, parameters=held, until=30, runs=4000, seed=1)
    assert [type(point["room"]) for point in found.points] == [int, int]
    # Erlang's loss formula, with loads of 0.25 and 0.75.
    lost = [0.25 / 1.25, 0.75**2 / 2 / (1.75 + 0.75**2 / 2)]
    assert_share([result.mean("full")[0] for result in found.results], lost, 4000)


def test_what_a_net_lacks_is_zero_but_a_measure_is_nan(tmp_path):
    with pytest.warns(RuntimeWarning, match="'every' has no effect at 'kind = plain'"):
        found = spn.sweep(lamp, {"kind": ["plain", "metered"], "every": [0.45]}, until=2, runs=9)
    means = {x: [each.mean for each in found.estimates(x)] for x in ("power", "read", "dark")}
    assert means == {
        "power": [0, 3],
        "read": [0, 4],
        "dark": [pytest.approx(math.nan, nan_ok=True), 0.5],
    }
    assert (
        found.to_frame().query("name == 'dark'")["mean"].isna().tolist() == [True] * 2 + [False] * 2
    )
    power, dark = spn.plot(found, tmp_path / "lamps.png").axes
    assert [text.get_text() for text in dark.get_xticklabels()] == ["plain", "metered"]
    assert power.lines[0].get_ydata().tolist() == [0, 3]
    assert power.lines[0].get_linestyle() == "None"


def test_a_precision_is_for_the_points_that_have_its_name():
    job = {"until": 2, "runs": 10**6, "precision": {"power": "1%"}}
    found = spn.sweep(lamp, {"kind": ["plain", "metered"]}, **job)
    assert found.precision.met
    assert [list(result.precision.targets) for result in found.results] == [[], ["power"]]


def cost_of(parts, price=0.1):
    times = np.linspace(0, 2, 2001)
    return 2 * price * parts + np.trapezoid((1 - np.exp(-times)) ** parts, times)


def test_a_search_finds_the_best_structure():
    best = spn.optimise(parallel, {"parts": range(1, 7)}, parameters={"price": 0.13}, **JOB)
    assert best.parameters == {"parts": min(range(1, 7), key=lambda n: cost_of(n, 0.13))}
    assert_estimate(best.estimate("cost"), cost_of(best.parameters["parts"], 0.13))
    assert best.estimate("fail5").mean == 0


def test_a_genetic_search_builds_nets_as_it_goes_and_resumes(tmp_path):
    pytest.importorskip("pymoo")
    over, path = {"parts": [1, 2, 3], "price": (0.1, 1)}, tmp_path / "study.json"
    job = {"until": 2, "runs": 100, "population": 6, "generations": 3, "checkpoint": path}
    best = spn.optimise(parallel, over, seed=1, **job)
    assert_estimate(best.estimate("cost"), cost_of(**best.parameters))
    assert spn.optimise(parallel, over, **job).parameters == best.parameters


def test_a_checkpoint_is_refused_if_a_later_net_has_changed(tmp_path):
    over, job = {"parts": [1, 2]}, {"until": 1, "runs": 9, "checkpoint": tmp_path / "study.json"}
    spn.sweep(parallel, over, **job)
    with pytest.raises(spn.FileError, match="now builds other nets"):
        spn.sweep(lambda parts: parallel(parts, 0.1 * parts), over, **job)


def test_a_search_refuses_a_measure_that_a_candidate_lacks():
    with pytest.raises(spn.Error, match="at kind = plain: the net has no measure 'dark'"):
        spn.optimise(lamp, {"kind": ["plain", "metered"]}, minimise="dark", **JOB)


@pytest.mark.parametrize(
    ("source", "over", "message"),
    [
        (parallel, {"part": [1]}, "no parameter or option named 'part'. Did you mean 'parts'"),
        (lamp, {"kin": ["plain"]}, "Did you mean 'kind'"),
        (parallel, {"parts": [[1]]}, "must be a number, text, True or False"),
        (lambda parts, price: None, {"parts": [1]}, "the function needs 'price'"),
        (
            lambda parts: None,
            {"parts": [1]},
            "at parts = 1: .* must return a spn.Net, not NoneType",
        ),
        (lambda n, net=lamp(): net, {"n": [1, 2]}, "at n = 2: .* second time"),  # noqa: B008
        ("queue", {"servers": [1.5]}, "at servers = 1.5: .* list the values"),
        ("kueue", {"servers": [1]}, "Did you mean 'queue'"),
        (3, {"servers": [1]}, "or a function that builds one"),
    ],
)
def test_a_wrong_function_or_name_is_named(source, over, message):
    with pytest.raises(spn.Error, match=message):
        spn.sweep(source, over, until=1, runs=9)


def test_an_error_of_the_function_itself_says_at_which_point():
    with pytest.raises(TypeError) as caught:
        spn.sweep(parallel, {"parts": [1, 2.5]}, until=1, runs=9)
    assert "at parts = 2.5" in caught.value.__notes__[0]
