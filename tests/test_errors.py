"""Each kind of mistake raises the subclass of spn.Error that a program can tell it by."""

import json
import pickle

import pandas as pd
import pytest

import spn


def leaking():
    net = spn.Net()
    net.transition("leak", spn.Exponential(rate=net.place("level") - 1))
    return net


def two_clocks():
    net = spn.Net()
    parts = net.place("parts", tokens=2)
    net.transition("fail", spn.Weibull(scale=1, shape=2), inputs=parts, servers=2)
    return net


def spinning():
    net = spn.Net()
    net.transition("spin", spn.Immediate(), reads=net.place("on", tokens=1))
    return net


def load_bad_net(folder):
    spn.save(two_clocks(), path := folder / "net.json")
    text = json.dumps(json.loads(path.read_text())).replace('"tokens": 2', '"tokens": -2')
    path.write_text(text)
    spn.load(path)


def resume_other_file(folder):
    (path := folder / "notes.json").write_text("{}")
    spn.simulate(two_clocks(), until=1, runs=2, checkpoint=path)


def looks(conditions):
    return pd.DataFrame({"asset": [1, 1], "age": [1, 2], "condition": conditions})


CHAIN = spn.assets.chain("AB", "exponential")
MISTAKES = [
    (spn.Error, lambda _: spn.simulate(two_clocks(), until=-1, runs=1)),
    (spn.NetError, lambda _: spn.Net().place("")),
    (spn.NetError, lambda _: spn.Net().transition("t", spn.Immediate(), inputs="nowhere")),
    (spn.NetError, lambda _: spn.Net().measure("m", "text")),
    (spn.NetError, lambda _: spn.Weibull(scale=-1, shape=1)),
    (spn.FileError, lambda folder: spn.load(folder / "absent.json")),
    (spn.FileError, load_bad_net),
    (spn.FileError, resume_other_file),
    (spn.FileError, lambda folder: spn.read_inspections(folder / "absent.csv")),
    (spn.RecordsError, lambda _: spn.read_inspections(looks(["A", None]))),
    (spn.RecordsError, lambda _: spn.fit(CHAIN, looks(["A", "Z"]))),
    (spn.RunError, lambda _: spn.simulate(leaking(), until=1, runs=1)),
    (spn.RunError, lambda _: spn.solve(leaking(), until=1)),
    (spn.RunError, lambda _: spn.simulate(spinning(), until=1, runs=1)),
    (spn.UnsupportedNetError, lambda _: spn.solve(two_clocks(), until=1)),
    (spn.UnsupportedNetError, lambda folder: spn.save(two_clocks(), folder / "net.pnpro")),
    (spn.LimitError, lambda _: spn.reachability(spn.example("kanban"), max_markings=10)),
]


@pytest.mark.parametrize(("kind", "mistake"), MISTAKES)
def test_a_mistake_raises_its_kind(kind, mistake, tmp_path):
    with pytest.raises(spn.Error) as caught:
        mistake(tmp_path)
    assert type(caught.value) is kind
    assert type(pickle.loads(pickle.dumps(caught.value))) is kind  # as from a cluster's worker
