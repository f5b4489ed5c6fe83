"""PNPRO means what GreatSPN makes of it. The readings are those of its editor's own export."""

import itertools
import math
import re
import warnings
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import spn
from spn.net.expressions import apply, substitute
from tests.formats.samples import pnpro, shop
from tests.formats.test_dialects import first_rate
from tests.formats.test_writers import moves

pytestmark = pytest.mark.filterwarnings("error")


def rated(text, more='nservers="1"'):
    return shop(f'type="EXP" delay="{text}" {more}')


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("9 + -#P + 2", 4),
        ("9 - -mu + 1", 12),
        ("20 + 2 * -#P + 4", 6),
        ("9 + 12 / -#P * 2", 7),
        ("Abs[-mu * 2 + 1]", 5),
        ("30 + #P * -N + 1 + mu", 20),
        ("#P * 9 + -2 + 1 * mu", 21),
    ],
)
def test_a_minus_sign_in_a_rate_covers_the_rest(loaded, text, rate):
    with pytest.warns(UserWarning, match=f"-1 \\+ 3 is -4, and spn has read '{re.escape(text)}'"):
        assert first_rate(loaded(rated(text))) == rate


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("(-1) + 3", 2),
        ("#P * -2 + 6.5", 0.5),
        ("7 + -(1 + 3)", 3),
        ("Abs[-mu * 3]", 6),
        ("If[-1 &lt; 0, 1 + 4, 2]", 5),
    ],
)
def test_a_minus_sign_that_has_one_reading_raises_no_alarm(loaded, text, rate):
    assert first_rate(loaded(rated(text))) == rate


def test_guards_arcs_and_densities_reach_the_solvers_as_they_stand(loaded):
    text = shop('type="GEN" delay="I[-1 + 3]" guard="-#P + 4 == 1"', arc='mult="-#P + 5"')
    with pytest.warns(UserWarning, match="editor and its solvers disagree"):
        net = loaded(text)
    assert [event.time for event in spn.trace(net, until=9)] == [2]
    assert spn.reachability(net).marking(1) == {"P": 1}


@pytest.mark.parametrize(("text", "rate"), [("8 / Fract[1, 2]", 16), ("Fract[1 + 2, 4]", 0.75)])
def test_a_fraction_that_the_export_would_break_is_pointed_out(loaded, text, rate):
    with pytest.warns(UserWarning, match="Fract without brackets"):
        assert first_rate(loaded(rated(text))) == rate


@pytest.mark.parametrize("text", ["(mu)", "((2))", " mu", "half", "4 / 2"])
def test_only_a_bare_rate_keeps_its_servers(loaded, text):
    with pytest.warns(UserWarning, match="'T' has one server"):
        assert first_rate(loaded(rated(text, ""))) == 2
    assert [first_rate(loaded(rated(x, ""))) for x in ("mu", " 2.0 ", "2 * #P")] == [6, 6, 6]


@pytest.mark.parametrize("servers", ["", 'nservers="4"'])
def test_a_source_has_one_server(loaded, servers):
    nodes = f'<place name="P"/><transition name="T" type="EXP" delay="3" {servers}/>'
    arcs = '<arc tail="T" head="P" kind="OUTPUT"/><arc tail="P" head="T" kind="INHIBITOR"/>'
    with pytest.warns(UserWarning, match="'T' has no input arc, so it has one server"):
        assert first_rate(loaded(pnpro(nodes, arcs))) == 3


def test_a_transition_is_a_source_while_its_arcs_take_nothing(loaded):
    net = loaded(shop(arc='mult="Min[#P, 1]"'))
    assert moves(net) == {((3,), (2,), 0): 6, ((2,), (1,), 0): 4, ((1,), (0,), 0): 2} | {
        ((0,), (0,), 0): 2
    }


@pytest.mark.parametrize(
    ("timing", "more"),
    [
        ('type="GEN" delay="FN: f(x)"', ""),
        ('type="IMM" weight="?" priority="0.5"', ""),
        ('type="EXP" delay="k" nservers="k"', '<template name="k" type="INTEGER"/>'),
        ('type="EXP" delay="k"', '<template name="k" type="REAL" last-binding="2"/>'),
        ('type="EXP" delay="k"', '<constant name="k" consttype="REAL" value="Cos[k]"/>'),
    ],
)
def test_untimed_reads_only_what_the_structure_needs(loaded, timing, more):
    net = loaded(shop(f'{timing} guard="#P > half - 1"', more), dialect="untimed")
    assert (len(spn.reachability(net)), net.parameters["mu"].value) == (3, 2)


@pytest.mark.parametrize("text", ["|0|\n|\nf 0 0 0 0 0 0 0\n", "|256\n%\n|\n"])
def test_the_older_format_is_named(loaded, text):
    with pytest.raises(spn.FileError, match=r"\.net and a \.def file.* save it as PNPRO"):
        loaded(text)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The file's elements, once checked for what GreatSPN cannot take, and the net read back."""
    path = tmp_path_factory.mktemp("greatspn") / "net.pnpro"

    def write(net):
        spn.save(net, path)
        root = ElementTree.parse(path).getroot()
        reals = set()
        for each in root.iter("constant"):
            is_real = each.get("consttype") == "REAL"
            assert re.fullmatch(r"-?\d+(\.\d+)?" if is_real else r"-?\d+", each.get("value"))
            reals.add(each.get("name") if is_real else "")
        for each in root.iter():
            counts = each.get("guard", "") + " " + each.get("mult", "")
            assert not {".", "Pow", *reals} & set(re.findall(r"\w+|\.", counts))
            assert not re.search("Floor|Ceil|Round|Exp|Sqrt", counts + each.get("delay", ""))
        return root, spn.load(path)

    return write


@pytest.mark.parametrize(
    ("rate", "options"),
    [
        (lambda p, k: 1 / k, lambda p, k: {"inputs": p, "servers": math.inf}),
        (lambda p, k: 1 / k, lambda p, k: {"inputs": {p: 2}, "servers": 2}),
        (lambda p, k: k, lambda p, k: {"inputs": {p: k}, "servers": math.inf}),
        (lambda p, k: spn.exp(-p / k), lambda p, k: {"inputs": p, "servers": 3}),
        (lambda p, k: 2, lambda p, k: {"outputs": p, "inhibitors": {p: 9}, "servers": 3}),
        (lambda p, k: 2, lambda p, k: {"inputs": {p: p % k}, "servers": 4}),
        (lambda p, k: 2, lambda p, k: {"inputs": p, "resets": {p: 2}, "servers": 4}),
        (lambda p, k: spn.where(p > k, 2.5, 1), lambda p, k: {"inputs": {p: spn.ceil(p / k)}}),
        (lambda p, k: 2, lambda p, k: {"inputs": p, "guard": (p > 2.5) & (p != 4.5)}),
    ],
)
def test_a_written_net_suits_the_solver_and_follows_its_constants(net, written, rate, options):
    p, k = net.place("p", 7), net.parameter("k", 2)
    net.transition("t", spn.Exponential(rate=rate(p, k)), **options(p, k))
    again = written(net)[1]
    for value in (2.0, 3.0):
        k._value = again.parameters["k"]._value = value
        assert moves(again) == pytest.approx(moves(net))


def test_a_constant_is_whole_only_where_it_counts(net, written):
    p, count, rate = net.place("p", 3), net.parameter("count", 2), net.parameter("rate", -1)
    net.transition("t", spn.Exponential(rate=spn.where(p > count, -rate, 2)), inputs=p)
    net.transition("u", spn.Deterministic(count), inputs={p: 30_000})
    root = written(net)[0]
    assert [x.get("consttype") for x in root.iter("constant")] == ["INTEGER", "REAL"]
    # The export would lose I[count], and take a bare 30000 for the index of a constant.
    assert root.find(".//*[@name='u']").get("delay") == "I[(1.0 * count)]"
    assert root.find(".//arc[@head='u']").get("mult") == "(30000)"


def test_a_fractional_threshold_is_fixed_with_a_warning(net, written):
    p = net.place("p", 5)
    net.transition("t", spn.Exponential(rate=1), inputs=p, guard=p >= net.parameter("k", 2.5))
    with pytest.warns(UserWarning, match="'t' will not follow a change of a constant"):
        assert moves(written(net)[1]) == moves(net)


def test_what_has_no_whole_form_is_written_for_the_editor_with_a_warning(net, reloaded):
    p = net.place("p", 5)
    net.transition("t", spn.Exponential(rate=1), inputs=p, guard=p / 5 > 0.5)
    with pytest.warns(UserWarning, match="its solver will reject 't'"):
        assert moves(reloaded(net, "pnpro")) == moves(net)


def test_keywords_are_renamed(net, written):
    names = ["Log", "clock", "enum", "Rect", "not", "NaN"]
    total = sum(net.place(name, 1) for name in names)
    net.transition("t", spn.Exponential(rate=total), inputs="Log")
    with pytest.warns(UserWarning, match="no keywords"):
        again = written(net)[1]
    assert (first_rate(again), again.places.keys() & names) == (6, set())


UNARY = ["negative", "floor", "ceil", "logical_not"]
BINARY = [
    "add",
    "subtract",
    "multiply",
    "minimum",
    "less",
    "greater_equal",
    "equal",
    "not_equal",
    "logical_or",
]
DIVIDING = ["divide", "floor_divide", "remainder"]
TREES = st.recursive(
    st.sampled_from(["p", "q", "whole", "part", 0.0, 2.0, -3.0, 0.5, -1.25]),
    lambda inner: (
        st.tuples(st.sampled_from(UNARY), inner)
        | st.tuples(st.sampled_from(BINARY), inner, inner)
        | st.tuples(st.sampled_from(DIVIDING), inner, st.sampled_from([2.0, -4.0, "whole", 0.5]))
        | st.tuples(st.just("where"), inner, inner, inner)
    ),
    max_leaves=7,
)


@given(st.lists(TREES, min_size=1, max_size=3))
def test_any_expression_keeps_its_value_as_a_rate_and_as_a_guard(reloaded, trees):
    warnings.filterwarnings("ignore", "GreatSPN.s (solver|editor will)")
    net = spn.Net()
    names = {name: net.place(name) for name in "pq"}
    names |= {"whole": net.parameter("whole", 4), "part": net.parameter("part", 1.5)}

    def built(tree):
        if isinstance(tree, tuple):
            return apply(tree[0], *map(built, tree[1:]))
        return names.get(tree, tree)

    for number, value in enumerate(map(built, trees)):
        net.transition(f"t{number}", spn.Exponential(rate=value + names["p"]), guard=value)

    def table(each):
        for p, q, t in itertools.product((0, 1, 6), (3,), each.transitions.values()):
            known = {"p": p, "q": q} | {name: x.value for name, x in each.parameters.items()}
            rate, guard = t.delay.parameters["rate"], 1 if t.guard is None else t.guard
            rate, guard = (substitute(x, lambda y, k=known: k[y.name]) for x in (rate, guard))
            yield rate, bool(guard)

    assert list(table(reloaded(net, "pnpro"))) == list(table(net))
