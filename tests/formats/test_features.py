"""Schedules, branches and their like are saved whole, translated or refused; never dropped."""

import pickle

import pytest

import spn
from spn import Exponential
from spn.net import parsing, plain


def queue(feature):
    net = spn.Net()
    n, now = net.parameter("n", 2), net.parameter("now", 3)
    room = net.place(
        "room", n if feature == "tokens" else 1, n + 1 if feature == "capacity" else None
    )
    come = {"delay": Exponential(rate=now), "outputs": room, "guard": None}
    go = {"delay": Exponential(rate=2), "inputs": room, "servers": 2}
    if feature == "servers":
        go["servers"] = n
    elif feature == "drops":
        go |= {"delay": spn.Uniform(0, 1), "drops": "oldest"}
    elif feature == "one_of":
        come["outputs"] = [room, spn.one_of((1 / n, {room: n}), (1 - 1 / n, None))]
    elif feature == "schedule":
        come["delay"] = Exponential(rate=spn.schedule({0.5: n, 1e-7: 0.25}, period=2))
    elif feature == "now":
        go |= {"delay": spn.Deterministic(spn.now / now + 1), "servers": 1}
    elif feature == "lookup":
        come["delay"] = Exponential(rate=spn.lookup(spn.minimum(room, 2), [3, spn.sqrt(n), 0]))
    elif feature == "moments":
        go |= {"delay": spn.Weibull.from_moments(mean=n, sd=1), "servers": 1}
    net.transition("come", **come)
    net.transition("go", **go)
    if feature == "amount":
        net.cost("paid", per_firing={"go": spn.Gamma(shape=n, scale=1 + room)})
    elif feature == "wait":
        net.waiting_time("wait", room)
    return net


FEATURES = [
    "tokens", "capacity", "servers", "drops", "one_of", "schedule", "now", "lookup", "moments",
    "amount", "wait",
]  # fmt: skip
JOB = {"until": 6, "seed": 1, "parameters": {"n": 4}}


@pytest.mark.parametrize("feature", FEATURES)
def test_each_way_of_copying_keeps_it(feature, tmp_path):
    net, outer = queue(feature), spn.Net()
    outer.include(net)
    spn.save(net, tmp_path / "net.json")
    for again in (
        spn.load(tmp_path / "net.json"),
        spn.Net.from_networkx(net.to_networkx()),
        pickle.loads(pickle.dumps(net)),
        outer,
    ):
        assert plain.to_plain(again) == plain.to_plain(net)
        assert spn.trace(again, **JOB) == spn.trace(net, **JOB)


@pytest.mark.parametrize("feature", FEATURES)
def test_pnml_keeps_it_or_refuses(feature, tmp_path):
    net, path = queue(feature), tmp_path / "net.pnml"
    if feature in ("capacity", "one_of"):
        with pytest.raises(spn.UnsupportedNetError, match=feature):
            spn.save(net, path)
    else:
        spn.save(net, path)
        assert plain.to_plain(spn.load(path)) == plain.to_plain(net)


def test_tokens_that_another_tool_changed_in_pnml_are_kept(tmp_path):
    spn.save(queue("tokens"), path := tmp_path / "net.pnml")
    path.write_text(path.read_text().replace("<text>2</text>", "<text>7</text>"))
    assert spn.load(path).places["room"].tokens == 7


@pytest.mark.parametrize("feature", ["tokens", "capacity", "servers", "lookup"])
def test_greatspn_gets_the_same_chain(feature, tmp_path):
    net = queue(feature)
    net.set_delay("come", net.transitions["come"].delay, inhibitors={"room": 5})
    spn.save(net, tmp_path / "net.pnpro")
    first, second = (spn.solve(x, times=[0, 1, 3]) for x in (net, spn.load(tmp_path / "net.pnpro")))
    assert second.mean("room") == pytest.approx(first.mean("room"))


@pytest.mark.parametrize("feature", ["drops", "one_of", "schedule", "now", "moments"])
def test_greatspn_refuses_the_rest(feature, tmp_path):
    words = {"drops": "servers", "moments": "Weibull"}.get(feature, feature)
    with pytest.raises(spn.UnsupportedNetError, match=f"transition '(come|go)'.*{words}"):
        spn.save(queue(feature), tmp_path / "net.pnpro")


@pytest.mark.parametrize("feature", ["amount", "wait"])
def test_greatspn_is_said_to_lack_what_is_only_observed(feature, tmp_path):
    with pytest.warns(UserWarning, match="lacks '(paid|wait)'"):
        spn.save(queue(feature), tmp_path / "net.pnpro")


@pytest.mark.parametrize(
    "text",
    [
        "[1, 2]", "1 + [2]", "lookup(p)", "lookup(p, 1, 2)", "lookup([1], [1])",
        "lookup(p, [1: 2])",
        "schedule({0: 1}, 2)", "schedule([1, 2])", "schedule({0: 1, 0: 2})", "schedule({p: 1})",
        "schedule({0: 1]", "1: 2", "period=3", "schedule({0: 1: 2})", "schedule({0: 1}, period=p)",
    ],
)  # fmt: skip
def test_a_malformed_lookup_or_schedule_is_refused(net, text):
    place = net.place("p")
    with pytest.raises(spn.Error):
        parsing.read(text, lambda _: place)


def test_names_that_look_like_the_new_words_stay_names(net):
    parts = [net.place(name) for name in ("now", "@now", "period", "lookup", "schedule")]
    value = sum(parts, spn.now) * (parts[2] == 1)
    assert repr(parsing.read(parsing.written(value), net.places.__getitem__)) == repr(value)
    assert parsing.written(value).startswith("(@now + now + `@now` + period")
