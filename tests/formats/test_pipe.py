"""PIPE's arcs and expressions. The answers are worked out from the source of PIPE 5."""

import pytest

import spn
from tests.formats.samples import PIPE, store


def first_move(net):
    """Its rate, and the tokens that it leaves in Stock and Out; or None."""
    move = net.transitions["Move"]
    net.set_delay(move, move.delay, inhibitors=[dict(move.inhibitors), "Out"])
    graph = spn.reachability(net).to_networkx()
    for _, end, rate in graph.edges(0, data="rate"):
        return rate, *graph.nodes[end]["marking"].values()
    return None


@pytest.mark.filterwarnings("ignore:as in PIPE")
@pytest.mark.parametrize(
    ("tokens", "options", "move"),
    [
        (4, {"taken": "#(Stock)"}, (1, 0, 1)),
        (0, {"taken": "#(Stock)"}, None),
        (0, {"taken": "0"}, None),
        (2, {"taken": "0"}, (1, 2, 1)),
        (7, {"taken": "#(Stock)/2", "given": "#(Stock)/4"}, (1, 4, 1)),
        (2, {"taken": "2.5"}, None),
        (3, {"taken": "2.5", "given": "1.9"}, (1, 1, 1)),
        (2, {"taken": "#(Stock)+0.5"}, None),
        (4, {"taken": "#(Stock@Default)-1", "given": "#(Stock,Default)"}, (1, 1, 4)),
        (4, {"rate": "#(Stock, Default) / 8"}, (0.5, 3, 1)),
        (7, {"taken": "2.5", "infinite": "true"}, (3, 5, 1)),
        (7, {"taken": "0.5", "infinite": "true"}, None),
        (1, {"taken": "#(Stock)/2", "infinite": "true"}, None),
        (5, {"taken": "#(Stock)/2", "infinite": "true"}, (2, 3, 1)),
        (1, {"taken": "2", "kind": "inhibitor"}, None),
        (0, {"taken": "0", "kind": "inhibitor"}, (1, 0, 1)),
        (1, {"taken": "2", "kind": "inhibition"}, (1, 1, 1)),
    ],
)
def test_an_arc_enables_and_moves_as_in_pipe(loaded, tokens, options, move):
    assert first_move(loaded(store(tokens, **options))) == move


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"taken": "2", "kind": "inhibitor"}, "of 'Move' blocks at one token"),
        ({"given": "#(Stock)/2"}, "of 'Move' moves only the whole part"),
        ({"taken": "0"}, "'Move' needs a token"),
    ],
)
def test_what_would_surprise_a_user_of_pipe_is_pointed_out(loaded, options, message):
    with pytest.warns(UserWarning, match=message):
        loaded(store(1, **options))


@pytest.mark.filterwarnings("error")
def test_ordinary_arcs_raise_no_alarm(loaded):
    net = loaded(store(3, "#(Stock)", "floor(#(Stock)/2)"))
    assert first_move(net) == (1, 0, 1)


@pytest.mark.parametrize(
    "text", [store(1, rate="#(Stock,Red)"), store(1).replace("Default,1", "Red,1", 1)]
)
def test_a_second_colour_is_refused_though_it_is_not_declared(loaded, text):
    with pytest.raises(spn.FileError, match=r"the colours '\w+' and '\w+'"):
        loaded(text)


def test_a_rate_is_linked_by_id_before_name(loaded):
    other = '<definition id="s" name="r" expression="7"/><place id="P0">'
    net = loaded(PIPE.replace('<place id="P0">', other))
    assert repr(net.transitions["T0"].delay.parameters["rate"]) == "pace"


def test_untimed_passes_over_a_rate_that_makes_no_sense(loaded):
    net = loaded(store(2, rate="sin(", infinite="perhaps"), dialect="untimed")
    assert len(spn.reachability(net)) == 3
