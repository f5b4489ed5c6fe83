"""Whatever text a flag is given, the outcome is a value or an `spn.Error`."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import spn
from spn.cli import flags, options

PIECES = [*"=,:.-+e_%'\"\\ \n{}", "0", "1", "7", "1e999", "1e-320", "9" * 400, "9" * 5000, "²", "٣"]
PIECES += ["nan", "inf", "up", "page=", "exact=True", "parameters={'k': ...}", "\udcff"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=5).map("".join) | st.text(max_size=8)


@given(st.lists(TEXTS, min_size=1, max_size=3))
def test_each_reader_of_flags_gives_its_kind_of_value_or_an_error(texts):
    for read, kind in [
        (lambda: options.pairs(texts, "--x"), dict),
        (lambda: options.numbers([f"up={texts[0]}", *texts[1:]], "--x"), dict),
        (lambda: options.number(texts[0], "--x"), (int, float)),
        (lambda: options.count(texts[0], "--x"), int),
        (lambda: options.span(":".join(texts), "--x"), tuple),
        (lambda: options.listed(texts), list),
        (lambda: options.grids(1, ",".join(texts), 1), tuple),
        (lambda: flags.as_flags(" ".join(texts)), str),
    ]:
        with contextlib.suppress(spn.Error):
            assert isinstance(read(), kind)


@given(st.floats(), st.sampled_from([1, 10**6]))
def test_any_horizon_has_a_short_grid_that_ends_at_it(until, places):
    for grid in options.grids(until, None, places):
        assert len(grid) <= 101
        assert grid[-1] is until
        assert grid == sorted(set(grid))


@pytest.mark.parametrize("piece", ["\\'", ' \\"', " '", "page=", "parameters={'"])
def test_a_long_message_is_not_searched_again_from_each_character(piece):
    """Were it, this test would take hours."""
    assert flags.as_flags(f"{piece * 200_000}\n seed=").endswith("--seed")


FLAGS = {
    "simulate queue --until 1 --runs 8": [
        *("--set=", "--set=arrival_rate=", "--set=room=", "--set=servers=", "--times=", "--stop="),
        *("--marking=customers=", "--elapsed=arrive=", "--precision=customers="),
    ],
    "solve queue --until 1": ["--times=", "--max-markings=", "--marking=customers="],
    "check queue": ["--marking=customers=", "--max-markings="],
    "compare queue --until 1 --runs 8": ["--vary=arrival_rate=1,"],
}
ODD = ["", "-1", "0", "0.5", "1e999", "-1e999", "1e-320", "9" * 400, "nan", "x", "1,1", "5%", "="]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("line", "flag"), [(line, x) for line in FLAGS for x in FLAGS[line]])
def test_a_command_with_an_odd_value_ends_with_an_answer_or_a_message(command, line, flag):
    for value in ODD:
        code = command(line, flag + value).code
        assert code in (0, 1, 2) or code.startswith("Error: ")
