import numpy as np
import pandas
import pytest

import spn
from tests.statistics import assert_share

NET = spn.assets.chain(["up", "down"], "weibull")


def test_a_grid_has_every_combination_on_one_kernel_and_common_numbers(kernel, monkeypatch):
    from spn.engine.lanes import compiling

    sources, load = set(), compiling.load
    monkeypatch.setattr(compiling, "load", lambda *job: (sources.add(job), load(*job))[1])
    over = {"scale_up": [4, 4.001, 8], "shape_up": [1, 3]}
    found = spn.sweep(NET, over, until=5, runs=5000, seed=1, kernel=kernel)
    rows = found.to_frame().query("quantity == 'mean' and name == 'up'")
    assert len(rows) == 6
    assert_share(rows["mean"], np.exp(-((5 / rows.scale_up) ** rows.shape_up)), 5000)
    # On independent runs, neighbours would differ by about 0.009.
    assert 0 <= rows["mean"].iloc[2] - rows["mean"].iloc[0] < 0.002
    assert len(sources) == (kernel == "generated")


def test_a_sample_follows_its_laws_and_is_plotted_against_each_parameter(tmp_path):
    over = {"scale_up": spn.Uniform(2, 10), "shape_up": spn.Uniform(1.9, 2.1)}
    found = spn.sweep(NET, over, samples=16, until=5, runs=500, seed=1)
    scales = sorted(point["scale_up"] for point in found.points)
    assert np.floor((np.array(scales) - 2) * 2).tolist() == list(range(16))
    first, second = spn.plot(found, tmp_path / "sweep.png", names="up").axes
    assert (first.get_xlabel(), second.get_xlabel()) == ("scale_up", "shape_up")
    assert first.lines[0].get_ydata().tolist() == [each.mean for each in found.estimates("up")]


def test_listed_points_keep_their_order_and_are_drawn_in_that_of_the_axis(tmp_path):
    found = spn.sweep(NET, pandas.DataFrame({"scale_up": [9, 1, 5]}), until=5, runs=500, seed=1)
    assert found.points == [{"scale_up": 9}, {"scale_up": 1}, {"scale_up": 5}]
    line = spn.plot(found, tmp_path / "sweep.svg", names="down").axes[0].lines[0]
    assert line.get_xdata().tolist() == [1, 5, 9]
    assert (np.diff(line.get_ydata()) < 0).all()


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ({"scale": [1]}, "Did you mean 'scale_up'"),
        ({"scale_up": []}, "1 to 100,000 points"),
        ({"scale_up": range(1000), "shape_up": range(1000)}, "this has 1,000,000"),
        ({"scale_up": spn.Uniform(1, 2)}, "with samples="),
        ({"scale_up": [1, -1]}, "at scale_up = -1: transition 'up to down'"),
    ],
)
def test_a_wrong_sweep_is_named(over, message):
    with pytest.raises(spn.Error, match=message):
        spn.sweep(NET, over, until=1, runs=9)


@pytest.mark.parametrize(("study", "more"), [(spn.sweep, {}), (spn.optimise, {"minimise": "up"})])
def test_a_parameter_cannot_be_both_varied_and_held(study, more):
    with pytest.raises(spn.Error, match="'scale_up' is in parameters= too"):
        study(NET, {"scale_up": [1, 2]}, until=1, runs=2, parameters={"scale_up": 3}, **more)
