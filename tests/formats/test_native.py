import json
import math
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import spn
from spn.net import plain
from tests.properties.building import build
from tests.properties.nets import random_nets
from tests.statistics import assert_estimate

STORED = Path(__file__).parent / "version1"


def outcome(net, **job):
    """To the last bit, or the fault that it meets."""
    try:
        return spn.simulate(net, runs=8, seed=1, workers=1, **job)._summary.to_plain()
    except spn.Error as error:
        return str(error)


@settings(max_examples=60)
@given(st.sampled_from(["small", "servers", "sums"]).flatmap(random_nets))
def test_a_generated_net_gives_the_same_results_after_saving(reloaded, spec):
    net, arguments = build(spec)
    again, until = reloaded(net), arguments["until"]
    assert plain.to_plain(again) == plain.to_plain(net)
    np.testing.assert_equal(outcome(again, until=until), outcome(net, until=until))


@given(st.text(min_size=1).filter(str.strip), st.floats(allow_nan=False))
def test_any_name_and_number_survive_in_an_expression(reloaded, name, number):
    net = spn.Net(name)
    place = net.place(name, 2)
    net.measure(f"{name}!", -(number**-place) - (place - number) * ~(place > 1))
    [before], [after] = net.measures.values(), reloaded(net).measures.values()
    assert repr(after) == repr(before)


def test_a_sum_of_many_terms_needs_no_recursion(reloaded, net):
    net.measure("all", sum(net.place(f"p {number}", 1) for number in range(3000)))
    assert spn.simulate(reloaded(net), until=1, runs=1).mean("all")[0] == 3000


WAITS = {"a": spn.Weibull(scale=3, shape=2)}
LAWS = [
    spn.Empirical([1, 1, 2.5]),
    spn.Empirical([3, -1, 2], interpolate=True),
    spn.Mixture([spn.Rayleigh(sigma=1), stats.gamma(2, scale=3)], [1, 2]),
    stats.poisson(mu=3),
    stats.rv_discrete(values=([1, 4], [0.5, 0.5])),
    stats.rv_histogram(([1, 3], [0, 1, 2])),
    stats.Normal(mu=1, sigma=2),
    lambda share: 4 * share**2 - 1,
    spn.from_semi_markov([[0, 1], [0, 0]], WAITS, "ab", elapsed=1)
    .transitions["a to b (first)"]
    .delay,
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_a_tabulated_law_is_saved_as_a_delay_and_as_a_parameter(reloaded, net, law):
    net.transition("tick", law)
    net.measure("drawn", net.parameter("value", law))
    np.testing.assert_equal(outcome(reloaded(net), until=20), outcome(net, until=20))


def test_modules_survive_and_a_changed_number_changes_one_line(reloaded, tmp_path):
    net = spn.example("bridge")
    assert spn.draw(reloaded(net)).source == spn.draw(net).source
    spn.save(net, tmp_path / "a.json")
    spn.save(spn.load(tmp_path / "a.json", parameters={"crews": 2}), tmp_path / "b.json")
    first, second = ((tmp_path / name).read_text().splitlines() for name in ("a.json", "b.json"))
    assert [b.strip() for a, b in zip(first, second, strict=True) if a != b] == ['"crews": 2,']


def test_a_result_keeps_its_figures_and_what_repeats_them(reloaded):
    net = spn.example("facade")
    job = {
        "parameters": {"scale_A": spn.Uniform(1, 2)},
        "marking": {"B": 1},
        "elapsed": {"A to B": 1},
    }
    result = spn.simulate(
        net, until=9, runs=2000, stop=net.places["D"] > 0, precision={"A": 1}, **job
    )
    net.place("declared later")
    again = reloaded(result)
    pandas.testing.assert_frame_equal(again.to_frame(), result.to_frame(), check_exact=True)
    assert again.first_passage.times.tolist() == result.first_passage.times.tolist()
    assert (again.seed, again.precision, again.parameters) == (
        result.seed,
        result.precision,
        result.parameters,
    )
    assert reloaded(again)._model.marking == [1, 1, 0, 0, 0]


@pytest.mark.parametrize("kernel", ["event", "generated"])
def test_a_result_keeps_the_name_of_its_kernel(reloaded, kernel):
    result = spn.simulate(spn.example("facade"), until=9, runs=100, kernel=kernel)
    assert reloaded(result).kernel == kernel


@pytest.mark.parametrize(
    "options", [{"covariates": "exposure", "shared": "exposure"}, {"bootstrap": 20}]
)
def test_a_fit_keeps_its_estimates_and_forecasts(reloaded, options):
    net = spn.assets.chain("ABCDE", "exponential", end_of_life="D")
    fit = spn.fit(net, spn.example_file("simulated_facades"), **options)
    fit = fit.given({"exposure": "coastal"} if "covariates" in options else {})
    again = reloaded(reloaded(fit))
    assert (repr(again), again.bic, again.notes, again.seed) == (
        repr(fit),
        fit.bic,
        fit.notes,
        fit.seed,
    )
    for table in ("to_frame", "counts", "service_life", "remaining_life"):
        pandas.testing.assert_frame_equal(getattr(again, table)(), getattr(fit, table)())


def test_the_files_of_version_1_open():
    """A pump fails at the rate 0.1. The fit is to 30 failures in 100 pumps seen at age 5."""
    net, result, fit = (spn.load(STORED / f"{kind}.json") for kind in ("net", "result", "fit"))
    assert spn.solve(spn.load(STORED / "result.json").net, times=[5]).mean("up") == pytest.approx(
        math.exp(-0.5)
    )
    assert (result.runs, result.seed, result.times.tolist()) == (50, 7, [0, 5])
    assert_estimate(result.first_passage.probability, 1 - math.exp(-0.5))
    assert_estimate(result.cost("upkeep"), 900 * (1 - math.exp(-0.5)))
    assert fit.parameters["rate_up"] == pytest.approx(-math.log(0.7) / 5, rel=1e-5)
    assert fit.service_life().estimate["mean"] == pytest.approx(-5 / math.log(0.7), rel=1e-5)
    stored = json.loads((STORED / "net.json").read_text())
    assert plain.to_plain(net).items() <= stored.items()
    assert spn.simulate(net, until=9, runs=9).total_firings > 0


def test_a_tool_that_sorts_the_keys_changes_no_figure(loaded, tmp_path):
    result = spn.simulate(spn.example("facade_policies"), until=9, runs=20)
    spn.save(result, tmp_path / "r.json")
    again = loaded(json.dumps(json.loads((tmp_path / "r.json").read_text()), sort_keys=True))
    pandas.testing.assert_frame_equal(again.to_frame(), result.to_frame())
    text = (STORED / "net.json").read_text().replace("life", "years")
    assert [*loaded(json.dumps(json.loads(text), sort_keys=True)).parameters] == ["years", "load"]


def test_the_document_in_the_manual_loads(loaded):
    page = (Path(__file__).parents[2] / "docs" / "files.md").read_text()
    net = loaded(page.split("```json")[1].split("```")[0])
    assert net.transitions["fail"].delay.mean() == pytest.approx(10 * math.sqrt(math.pi))


def document(**parts):
    return json.dumps({"format": "spn net", "version": 1, "places": {"up": {}}} | parts, indent=1)


def with_transition(**given):
    return document(transitions={"t": {"delay": {"law": "Immediate"}} | given})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document()[:-9], "line 5: the file ends too soon"),
        (document().replace(",", "", 1), "line 3: this is not valid JSON"),
        (document(version=2), "version 2, .* Install a later spn"),
        ("{}", 'has no "format"'),
        ('{"a":' * 5000, "nests too deeply"),
        (document().replace('"up": {}', '"up": {}, "up": {}'), "'up' is given twice"),
        (document(places={"up": {"token": 1}}), "place 'up': .* Did you mean 'tokens'"),
        (with_transition(guard="upp > 1"), "transition 't': .* Did you mean 'up'"),
        (with_transition(guard="__import__('os')"), "out of place"),
        (with_transition(guard="(up > 1"), "ends too soon"),
        (with_transition(guard="up" + " + (up" * 2000 + ")" * 2000), "nest 1,000 deep"),
        (with_transition(delay={"law": "Weibul"}), "Did you mean 'Weibull'"),
        (with_transition(delay={"law": "Weibull", "scale": 1}), "Weibull takes scale, shape"),
        (with_transition(delay={"law": "scipy.stats.describe"}), "no distribution named"),
        ((STORED / "result.json").read_text().replace("[0.0, 5.0]", "[5.0]", 1), "it is damaged"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_document_is_refused_with_its_cause(loaded, text, message):
    with pytest.raises(spn.Error, match=message):
        loaded(text)


def test_a_source_that_the_first_release_exported_keeps_its_servers():
    """GreatSPN would give it one. It had three, each at rate 0.5."""
    net = spn.load(STORED.with_name("exports1") / "source.pnpro")
    assert_estimate(spn.simulate(net, until=10, runs=2000, seed=1).firings("arrive"), 3 * 0.5 * 10)
