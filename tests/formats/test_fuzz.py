"""Whatever a file holds, the outcome is what it describes or an `spn.Error`."""

import re
from xml.sax.saxutils import escape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spn
from tests.formats import samples
from tests.formats.test_native import STORED, with_transition

pytestmark = pytest.mark.filterwarnings("ignore")
SAMPLES = [
    samples.shop('type="GEN" delay="0.5 * I[mu] + 0.5 * TruncatedExp[1, N]" guard="#P > 0"'),
    samples.shop('type="IMM" weight="mu" priority="half"', arc='mult="Max[1, #P]"'),
    samples.PIPE,
    samples.PAGES,
    samples.timed("LOGNORMAL", "1;0;2"),
    *((STORED / name).read_text() for name in ("net.json", "net.pnml", "result.json", "fit.json")),
]
ODD = [
    "",
    "0",
    "-1",
    "0.5",
    "1e999",
    "9" * 400,
    "NaN",
    "null",
    "true",
    "[]",
    "{}",
    '"x"',
    "[[1]]",
    "²",
]
WORDS = """P mu N up 0 1 2.5 1e999 ** == && -> True when ever inf nan #P #(P0) cap(P1) x
If[ Min[ Mod[ Fract[ Pow[ I[ R[ Pareto[ Erlang[ TruncatedExp[ Round[ where( ceil("""
PIECES = [*"+-*/(),[]#!<>~&|`:; ", *WORDS.split()]
TOKEN = re.compile(r'"[^"\n]*"|[\w.]+|.', re.S)
effort = settings(max_examples=3 * settings().max_examples)


@pytest.fixture(scope="module")
def survives(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "file"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        try:
            return isinstance(spn.load(path), (spn.Net, spn.Result, spn.Fit))
        except spn.Error as error:
            return str(error).startswith(f"{path}: ")

    return load


@effort
@given(st.sampled_from(SAMPLES), st.randoms(use_true_random=True))
def test_a_sample_with_some_tokens_changed(survives, text, random):
    tokens = TOKEN.findall(text)
    values = [at for at, token in enumerate(tokens) if token[0] == '"' or token[0].isalnum()]
    for at in random.sample(values, random.randint(1, 3)):
        odd = random.choice(ODD)
        tokens[at] = random.choice([odd, f'"{odd}"', tokens[random.choice(values)]])
    assert survives("".join(tokens))


@effort
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_expression(survives, text):
    for kind in ("EXP", "GEN"):
        assert survives(samples.shop(f'type="{kind}" delay="{escape(text)}"'))
    assert survives(samples.shop(arc=f'mult="{escape(text)}"'))
    assert survives(samples.PIPE.replace("ceil(#(P0) / 2)", escape(text)))
    assert survives(with_transition(weight=text))


@given(st.sampled_from(SAMPLES), st.floats(0, 1), st.binary(max_size=20))
def test_a_sample_that_is_cut_and_ends_in_any_bytes(survives, text, share, ending):
    assert survives(text[: int(share * len(text))].encode() + ending)
