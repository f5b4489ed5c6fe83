import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot

import spn


@pytest.fixture(autouse=True)
def headless():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_lines_are_the_means_and_bands_the_intervals(facade):
    figure = spn.plot(facade, names=["C", facade.net.measures["end_of_life"]], level=0.9)
    (axes,) = figure.axes
    assert legend(figure) == ["C", "end_of_life", "90% confidence"]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (year)", "Probability")
    for name, line, band in zip(["C", "end_of_life"], axes.lines, axes.collections, strict=True):
        assert np.array_equal(line.get_xydata().T, [facade.times, facade.mean(name)])
        assert set(band.get_paths()[0].vertices[:, 1]) == set(np.ravel(facade.interval(name, 0.9)))


def test_an_exact_result_has_no_band(exact):
    figure = spn.plot(exact(spn.example("queue")))
    assert legend(figure) == ["customers", "waiting", "full"]
    assert not figure.axes[0].collections


def test_a_single_time_is_a_visible_point(exact):
    assert spn.plot(exact(spn.example("queue"), times=[1])).axes[0].lines[0].get_marker() == "o"


def test_several_results_are_told_apart(facade, exact):
    other = exact(spn.example("facade"))
    figure = spn.plot({"simulated": facade, "exact": other}, names=["A", "B"])
    assert legend(figure) == ["A", "B", "simulated", "exact", "95% confidence"]
    assert len({(line.get_color(), line.get_linestyle()) for line in figure.axes[0].lines}) == 4
    figure = spn.plot([other, other], names="A")
    assert legend(figure) == ["facade 1", "facade 2"]
    assert figure.axes[0].get_legend().get_title().get_text() == "A"


@pytest.mark.parametrize(
    ("model", "names", "means", "label"),
    [
        ("queue", "full", {}, "Probability"),
        ("queue", "customers", {"customers": 0.5}, "Mean tokens"),
        ("queue", ["customers", "full"], {}, "Mean"),
        ("fleet", ["unit1.down", "crews"], {}, "Probability"),
        ("kanban", "cell1.rework", {}, "Mean tokens"),
        ("facade", "E", {"A": 1}, "Probability"),
        ("facade", "E", {"A": 2}, "Mean tokens"),
    ],
)
def test_the_axis_says_probability_only_of_one(exact, model, names, means, label):
    assert spn.plot(exact(spn.example(model), **means), names=names).axes[0].get_ylabel() == label


@pytest.mark.parametrize("kind", ["outputs", "resets"])
def test_a_place_filled_by_an_expression_is_not_a_probability(exact, kind):
    net = spn.Net()
    arcs = {kind: {net.place("b"): net.parameter("n", 3)}}
    net.transition("t", spn.Immediate(), inputs=net.place("a", 1), **arcs)
    assert spn.plot(exact(net), names="b").axes[0].get_ylabel() == "Mean tokens"


def test_many_names_are_cut_with_a_note_unless_asked_for(exact):
    kanban = exact(spn.example("kanban"))
    figure = spn.plot(kanban)
    assert legend(figure) == list(kanban.names[:8])
    assert "'cell3.rework' and 5 more" in figure.axes[0].get_title("left")
    assert legend(spn.plot(exact(spn.example("fleet")))) == ["availability"]
    figure = spn.plot(kanban, names=kanban.names)
    assert (len(legend(figure)), figure.axes[0].get_title("left")) == (16, "")


@pytest.mark.filterwarnings("error")
def test_names_show_as_typed(exact, tmp_path):
    names = ["_hidden", "$a$", r"$\nonsense{$", r"\$5", "<&amp;>", "Ünï ⌓"]
    net = spn.Net(time_unit="$h$")
    for name in names:
        net.place(name)
    spn.plot(exact(net), tmp_path / "plot.svg")
    texts = ElementTree.parse(tmp_path / "plot.svg").iterfind(".//{*}text")
    assert {*names, "Time ($h$)"} <= {text.text for text in texts}


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_saving_writes_one_file_and_leaves_no_figure_open(facade, tmp_path, suffix, start):
    spn.plot(facade, tmp_path / f"plot.{suffix}", names="A")
    assert [file.read_bytes()[:4] for file in tmp_path.iterdir()] == [start]
    assert pyplot.get_fignums() == []


def test_a_script_can_show_the_figure_with_pyplot(facade):
    assert spn.plot(facade, names="A") is pyplot.gcf()


def test_a_notebook_gets_the_figure_only_as_a_value(facade, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    assert spn.plot(facade, names="A")._repr_png_().startswith(b"\x89PNG")
    assert pyplot.get_fignums() == []


def test_plots_on_given_axes_add_up(exact):
    figure, axes = pyplot.subplots()
    result = exact(spn.example("queue"))
    spn.plot(result, names="full", ax=axes)
    assert spn.plot(result, names="waiting", ax=axes) is figure
    assert legend(figure) == ["full", "waiting"]
    assert axes.lines[0].get_color() != axes.lines[1].get_color()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"path": "plot.dot"}, r"end its name in \.png, \.svg or \.pdf"),
        ({"names": "end_of_lif"}, "Did you mean 'end_of_life'"),
        ({"names": []}, "names is empty"),
        ({"names": [3]}, "not 3"),
        ({"level": 95}, "level must lie between 0 and 1"),
        ({"ax": "left"}, "one matplotlib Axes"),
        ({"result": []}, "no result to plot"),
        ({"result": spn.Net()}, "not Net"),
    ],
)
def test_a_bad_argument_is_named_and_opens_no_figure(facade, arguments, message):
    with pytest.raises(spn.Error, match=message):
        spn.plot(**{"result": facade, **arguments})
    assert pyplot.get_fignums() == []


def test_results_must_have_a_name_and_a_time_unit_in_common(facade, exact):
    net = spn.Net(time_unit="day")
    with pytest.raises(spn.Error, match="no place or measure is in every result"):
        spn.plot([facade, exact(net)])
    net.place("A")
    with pytest.raises(spn.Error, match="'day', 'year'"):
        spn.plot([facade, exact(net)])
