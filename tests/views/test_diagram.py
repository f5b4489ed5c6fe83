"""Files, notebooks, limits and mistakes."""

import os
import subprocess
import sys

import pytest

import spn
from spn.views import diagram as diagram_module

posix = pytest.mark.skipif(os.name != "posix", reason="the stand-in for dot is a shell script")


@pytest.fixture
def net():
    return spn.example("queue")


@pytest.fixture
def system_dot(tmp_path, monkeypatch):
    def install(script):
        (tmp_path / "dot").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "dot").chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    return install


@pytest.mark.parametrize(
    ("suffix", "start"),
    [
        ("dot", b"digraph"),
        ("gv", b"digraph"),
        ("svg", b"<?xml"),
        ("PNG", b"\x89PNG"),
        ("pdf", b"%PDF"),
    ],
)
def test_each_format_is_written_with_no_system_graphviz(net, tmp_path, monkeypatch, suffix, start):
    monkeypatch.setenv("PATH", str(tmp_path))
    spn.draw(net, tmp_path / f"net.{suffix}")
    assert [file.read_bytes()[: len(start)] for file in tmp_path.iterdir()] == [start]


@posix
def test_the_system_dot_is_preferred(net, system_dot):
    system_dot('echo "system $1"')
    assert spn.draw(net).svg() == "system -Tsvg\n"


@posix
def test_a_failing_system_dot_gives_way_to_the_bundled_one(net, system_dot):
    system_dot("exit 1")
    assert "customers" in spn.draw(net).svg()


@posix
def test_a_layout_that_never_ends_is_stopped(net, system_dot, monkeypatch):
    system_dot("exec sleep 600")
    monkeypatch.setattr(diagram_module, "_SECONDS", 0.05)
    with pytest.raises(spn.Error, match=r"'queue'.*limit of 0\.05 seconds"):
        spn.draw(net).svg()


def test_a_broken_graphviz_is_explained_and_spares_the_old_file(net, tmp_path, monkeypatch):
    (tmp_path / "pygraphviz.py").write_text("raise ImportError('no Graphviz here')")
    (tmp_path / "net.svg").write_text("old")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(spn.Error, match=r"no Graphviz here.*\.dot file"):
        spn.draw(net, tmp_path / "net.svg")
    assert (tmp_path / "net.svg").read_text() == "old"


def test_a_net_shows_itself_in_a_notebook(net):
    bundle = net._repr_mimebundle_(include=None, exclude=None)
    assert "customers" in bundle["image/svg+xml"]
    assert net._repr_mimebundle_(include=["text/plain"]) == {"text/plain": repr(net)}


def test_an_empty_net_draws():
    assert "<svg" in spn.draw(spn.Net()).svg()


def test_a_large_net_has_dot_text_but_no_picture(tmp_path):
    diagram = spn.draw(spn.example("fleet", components=300), tmp_path / "fleet.dot")
    assert (tmp_path / "fleet.dot").read_text(encoding="utf-8").count("subgraph") == 300
    with pytest.raises(spn.Error, match=r"4,201 places, transitions and arcs.*is 3,000"):
        diagram.save(tmp_path / "fleet.png")
    bundle = diagram._repr_mimebundle_()
    assert list(bundle) == ["text/plain"]
    assert "3,000" in bundle["text/plain"]


def test_drawing_loads_neither_matplotlib_nor_numba():
    code = (
        "import sys, spn; spn.draw(spn.example('queue')).svg(); "
        "print({'matplotlib', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"path": "net.jpg"}, r"'net\.jpg': end its name in \.svg"),
        ({"path": 3}, "string or a Path"),
        ({"path": "absent/net.dot"}, "folder does not exist"),
        ({"direction": "up"}, "direction must be"),
        ({"time": 1}, "pass result= too"),
        ({"result": "queue"}, "not str"),
    ],
)
def test_a_bad_argument_is_named(net, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(spn.Error, match=message):
        spn.draw(net, **arguments)


def test_a_result_must_fit_the_net_and_the_time(net, exact):
    result = exact(net)
    with pytest.raises(spn.Error, match="another net, 'queue'"):
        spn.draw(spn.example("facade"), result=result, time=0)
    with pytest.raises(spn.Error, match=r"time 0\.9 is not on.*nearest time is 1\."):
        spn.draw(net, result=result, time=0.9)
    with pytest.raises(spn.Error, match="a steady state has no times"):
        spn.draw(net, result=spn.steady_state(net), time=0)
    net.place("later")
    with pytest.raises(spn.Error, match="gained 'later'"):
        spn.draw(net, result=result, time=0)


def test_a_long_run_shades_places_and_fitted_curves_need_a_time():
    net = spn.assets.chain("AB", [spn.Deterministic(1)])
    drawn = spn.draw(net, result=spn.long_run(net, until=1000, seed=1))
    assert "Mean tokens in the long run; white is 0, darkest is 1" in drawn.svg()
    fit = spn.fit_delay([1, 2, 3], "exponential")
    with pytest.raises(spn.Error, match="choose one of their times with time="):
        spn.draw(fit.net, result=fit.curves([1, 2]))
