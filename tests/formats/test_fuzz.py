"""Whatever a file holds, the outcome is what it describes or an `spn.Error`.

The examples are the same each time. `--hypothesis-profile=long` tries many new ones.
"""

import copy
import json
import re
import tracemalloc
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spn
from tests.formats import samples
from tests.formats.test_native import STORED, with_transition

pytestmark = pytest.mark.filterwarnings("ignore")
STEPS = ["x start>a,b NORMAL:1;1 2 1", "y start>b IMMEDIATE 0 2", "z a,b>start DETERMINISTIC:1 1"]
XML = [
    samples.shop('type="GEN" delay="0.5 * I[mu] + 0.5 * TruncatedExp[1, N]" guard="#P > 0"'),
    samples.shop('type="IMM" weight="mu" priority="half"', arc='mult="Max[1, #P]"'),
    samples.shop(
        'type="EXP" delay="k" nservers="2"',
        '<template name="k" type="REAL" last-binding="-1 + 2"/>',
        'mult="#P"',
    ),
    samples.PIPE,
    samples.store(3, "#(Stock@Default)/2", "1.5", infinite="true"),
    samples.PAGES,
    samples.timed("LOGNORMAL", "1;0;2"),
    samples.process(STEPS, after=samples.final("b")),
    samples.process(STEPS, "", around="<module>{}" + samples.final("start") + "</module>"),
    (STORED / "net.pnml").read_text(),
]
JSON = [(STORED / name).read_text() for name in ("net.json", "result.json", "fit.json")]
JSON += [samples.SHOP]
ODD = ["", "0", "-1", "0.5", "1e999", "1e15", "1e-320", "9" * 400, "NaN", "²"]
ODD += ["null", "true", "[]", "{}", '"x"', "[[1]]"]
WORDS = """P mu N up 0 1 2.5 1e999 ** == && -> True when ever inf nan #P #(P0) cap(P1) x
If[ Min[ Mod[ Fract[ Pow[ I[ R[ Pareto[ Erlang[ TruncatedExp[ Round[ where( ceil( #(P0,Default)
lookup( schedule( { } period= @now"""
PIECES = [*"+-*/(),[]#!<>~&|`:;@ ", *WORDS.split()]
TOKEN = re.compile(r'"[^"\n]*"|[\w.]+|.', re.S)
DIALECTS = st.sampled_from([None, None, "prom", "pm4py", "untimed"])
RANDOM = st.randoms(use_true_random=True)
effort = settings(max_examples=3 * settings().max_examples)


@pytest.fixture(scope="module")
def survives(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "file"

    def load(content, dialect=None):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        try:
            return isinstance(spn.load(path, dialect=dialect), (spn.Net, spn.Result, spn.Fit))
        except spn.Error as error:
            return str(error).startswith(f"{path}: ")

    return load


@effort
@given(st.sampled_from(XML + JSON), DIALECTS, RANDOM)
def test_a_sample_with_some_tokens_changed(survives, text, dialect, random):
    tokens = TOKEN.findall(text)
    values = [at for at, token in enumerate(tokens) if token[0] == '"' or token[0].isalnum()]
    for at in random.sample(values, random.randint(1, 3)):
        odd = random.choice(ODD)
        tokens[at] = random.choice([odd, f'"{odd}"', tokens[random.choice(values)]])
    assert survives("".join(tokens), dialect)


@effort
@given(st.sampled_from(XML), DIALECTS, RANDOM)
def test_valid_xml_with_parts_lost_copied_or_changed(survives, text, dialect, random):
    root = ElementTree.fromstring(text)
    for _ in range(random.randint(1, 3)):
        node, other = random.choices(list(root.iter()), k=2)
        key, value = (
            random.choice([*node.attrib, "id"]),
            random.choice([*ODD, *other.attrib.values()]),
        )
        match random.randrange(5):
            case 0:
                node[:] = random.sample(list(node), max(len(node) - 1, 0))
            case 1:
                node.append(copy.deepcopy(other))
            case 2:
                node.attrib.pop(key, None)
            case 3:
                node.set(key, value)
            case 4:
                random.choice([x for x in root.iter() if not len(x)]).text = value
    assert survives(ElementTree.tostring(root), dialect)


def slots(item):
    """Each container in a JSON document with each of its keys, but few of a long list."""
    keys = item if isinstance(item, dict) else range(min(len(item), 2))
    for key in keys:
        yield item, key
        if isinstance(item[key], (dict, list)):
            yield from slots(item[key])


@pytest.fixture(scope="module")
def kept_result(tmp_path_factory):
    """It has no checksum, so that a change reaches the reader."""
    (path := tmp_path_factory.mktemp("kept") / "file.json").write_text(samples.SHOP)
    spn.save(
        spn.simulate(spn.load(path), until=9, runs=3, seed=1, times=[9], keep=["up", "fail"]), path
    )
    return json.dumps(json.loads(path.read_text()) | {"checksum": None})


@effort
@given(text=st.sampled_from([*JSON, None]), random=RANDOM)
def test_valid_json_with_a_part_lost_or_changed(survives, kept_result, text, random):
    document = json.loads(text or kept_result)
    (parent, key), (other, at) = random.choices(list(slots(document)), k=2)
    odd = [None, True, -1, 0, 0.5, 10**9, 10**30, 1e300, "inf", "nan", "", [], {}, [[]], {"a": 1}]
    parent[key] = random.choice([*odd, copy.deepcopy(other[at]), [parent[key]]])
    if random.random() < 0.2:
        del parent[key]
    assert survives(json.dumps(document))


def places_for(text):
    """Files with the text wherever an expression can stand."""
    yield with_transition(weight=text)
    text = escape(text)
    yield from (samples.shop(f'type="{kind}" delay="{text}"') for kind in ("EXP", "GEN"))
    yield samples.shop(arc=f'mult="{text}"')
    yield samples.shop().replace("5 / 2", text)
    yield samples.PIPE.replace("ceil(#(P0) / 2)", text)
    yield samples.PIPE.replace("#(P0)+1", text)


@settings(max_examples=2 * settings().max_examples)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_for_an_expression(survives, text):
    assert all(map(survives, places_for(text)))


def formulas(atoms, forms):
    """Texts that follow a grammar, and so get past its parser."""
    return st.recursive(
        st.sampled_from([*atoms.split(), "0", "1", "2.5", "1e999", "1e-320", "9" * 30]),
        lambda inner: st.builds(str.format, st.sampled_from(forms), inner, inner, inner),
        max_leaves=6,
    )


SIGNS = ["({})", "-{}", *(f"{{}} {sign} {{}}" for sign in "+-*/")]
PAIRED = [
    "Min",
    "Mod",
    "Pow",
    "Fract",
    "R",
    "Uniform",
    "Erlang",
    "Triangular",
    "Pareto",
    "TruncatedExp",
]
GREATSPN = [f"{name}[{{}}, {{}}]" for name in PAIRED] + ["I[{}]", "Sqrt[{}]", "Round[{}]"]
GREATSPN += ["If[{}, {}, {}]", "when {} : {}; ever {};", "!{}", "{} < {}", "{} -> {}"]
OWN = ["{} ** {}", "{} % {}", "{} & {}", "~{}", "log({})", "where({}, {}, {})", "ndtri({})"]
OWN += ["lookup({}, [{}, {}])", "schedule({{0: {}, {}: 1}}, period={})", "weibull_power({})"]


@settings(max_examples=2 * settings().max_examples)
@given(
    formulas("#P mu N True I[1]", SIGNS + GREATSPN)
    | formulas("#(P0) cap(P1) #(P0@Default)", [*SIGNS, "floor({})"])
    | formulas("up `up` inf nan @now", SIGNS + OWN)
)
def test_any_well_formed_expression(survives, text):
    assert all(map(survives, places_for(text)))


@given(st.sampled_from(XML + JSON), st.floats(0, 1), st.binary(max_size=20))
def test_a_sample_that_is_cut_and_ends_in_any_bytes(survives, text, share, ending):
    assert survives(text[: int(share * len(text))].encode() + ending)


@pytest.mark.parametrize("piece", ["1", " ", "a", "#(", "`", "cap", ",", "[", "; ", "Fract["])
def test_a_long_run_is_not_searched_again_from_each_character(survives, piece):
    """Were it, this test would take hours."""
    assert all(map(survives, places_for(f"1{piece * 300_000}?")))


DOUBLING = "".join(
    f'<constant name="c{n + 1}" consttype="REAL" value="c{n} + c{n}"/>' for n in range(60)
)
NESTED = "Mod[" * 10 + "#P" + ", 7]" * 10
SWELLING = {
    "constants": samples.shop(more='<constant name="c0" consttype="REAL" value="1"/>' + DOUBLING),
    "functions": samples.shop(f'type="EXP" delay="{"Abs[" * 60}#P{"]" * 60}"'),
    "uses": samples.shop(
        more="".join(f'<transition name="t{n}" type="IMM" weight="{NESTED}"/>' for n in range(500))
    ),
}


@pytest.mark.parametrize("text", SWELLING.values(), ids=SWELLING)
def test_a_small_file_cannot_swell_into_a_huge_net(loaded, text):
    with pytest.raises(spn.Error, match="terms"):
        loaded(text)


@pytest.mark.parametrize("text", XML + JSON, ids=range(len(XML + JSON)))
def test_a_large_number_in_a_small_file_asks_for_no_large_memory(survives, text):
    survives(text)  # so that nothing is imported below
    numbers = list(re.finditer(r"(?<![\w.])\d+(?![\w.])", text))
    tracemalloc.start()
    try:
        for found in numbers[:: len(numbers) // 20 + 1]:
            assert survives(f"{text[: found.start()]}40000000{text[found.end() :]}")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30e6
