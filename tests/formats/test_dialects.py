import math

import numpy as np
import pytest

import spn
from tests.formats.samples import PAGES, PIPE, pnml, pnpro, shop, step, timed


def first_rate(net):
    """Of leaving the initial marking."""
    return sum(rate for *_, rate in spn.reachability(net).to_networkx().edges(0, data="rate"))


@pytest.mark.filterwarnings("ignore:as in GreatSPN")
@pytest.mark.parametrize(
    ("attributes", "rate"),
    [
        ("", 3),
        ('delay="mu"', 6),
        ('delay="mu" nservers="half"', 4),
        ('delay="N"', 3),
        ('delay="mu / 4"', 0.5),
        ('delay="2 * #P" nservers="5"', 6),
        ('delay="1/2 + Fract[1, 4] - -1"', 1.75),
        ('delay="Mod[-7, 3] + Abs[-2] + Round[2.5] + Floor[N / 2] + Ceil[0.1]"', 6),
        ('delay="Pow[2, N] + Sqrt[9] * Exp[0] + Min[N, 1] + Max[mu, 1]"', 14),
        ('delay="when #P / 2 == 1 &amp;&amp; !(mu &lt; 1) : 7; ever 9;"', 7),
        ('delay="If[False || #P != 3, 1, If[True -> False, 2, 5]]"', 5),
        ('guard="#P > N"', 0),
    ],
)
def test_a_greatspn_rate_has_the_value_and_the_servers_that_greatspn_gives_it(
    loaded, attributes, rate
):
    assert first_rate(loaded(shop(f'type="EXP" {attributes}'))) == pytest.approx(rate)


def test_the_enabling_degree_is_rounded_down_under_old_and_new_names(loaded):
    old = shop(arc='multiplicity="2"').replace("kind=", "type=")
    assert [first_rate(loaded(text)) for text in (shop(arc='mult="N/2+1"'), old)] == [2, 2]


@pytest.mark.parametrize(
    ("density", "mean"),
    [
        ("I[mu]", 2),
        ("Uniform[1, N]", 2),
        ("R[1, 4]", 2.5),
        ("Erlang[mu, 5]", 2.5),
        ("Triangular[1, 4]", 2.5),
        ("Pareto[mu, 3]", 3),
        ("TruncatedExp[0.5, mu]", 2 * (1 - math.exp(-1))),
        ("0.25 * I[8] + R[0, 3] * Fract[1, 4]", 3.125),
    ],
)
def test_a_greatspn_density_has_its_mean(loaded, density, mean):
    transition = loaded(shop(f'type="GEN" delay="{density}"')).transitions["T"]
    assert (transition.delay.mean(), transition.servers) == (pytest.approx(mean), 1)


def test_a_constant_is_a_parameter_only_if_changing_it_would_work(loaded):
    net = loaded(shop(), parameters={"half": 4, "mu": 0.5})
    assert (net.places["P"].tokens, list(net.parameters), first_rate(net)) == (7, ["mu"], 3.5)


def test_a_template_must_be_bound(loaded):
    text = shop('type="EXP" delay="k"', '<template name="k" type="REAL"/>')
    with pytest.raises(spn.Error, match=r"'k' has no value.*parameters=\{'k'"):
        loaded(text)
    assert first_rate(loaded(text, parameters={"k": 4})) == 12
    with pytest.warns(UserWarning, match="last binding, 5"):
        assert first_rate(loaded(text.replace('"REAL"/>', '"REAL" last-binding="5"/>'))) == 15


def test_several_nets_are_listed_and_chosen_by_name_or_number(loaded):
    text = shop().replace("</project>", '<gspn name="empty"/></project>')
    with pytest.raises(spn.Error, match="2 nets: 'shop', 'empty'"):
        loaded(text)
    assert [loaded(text, page=page).name for page in ("empty", 1, "2")] == [
        "empty",
        "shop",
        "empty",
    ]


def test_pipe_has_ids_in_expressions_named_rates_and_capacities(loaded):
    net = loaded(PIPE)
    assert {k: (x.tokens, x.capacity) for k, x in net.places.items()} == {
        "P1": (3, None),
        "out": (0, 4),
    }
    assert (first_rate(net), net.parameters["pace"].value) == (4.5, 1.5)
    other = net.transitions["T1"]
    assert (repr(other.weight), other.priority) == ("ceil(P1 / 2) * 4", 2)
    assert repr(other.inputs[0].weight) == "P1 + 1"


def test_pages_and_references_make_one_net_and_ids_settle_names(loaded):
    net = loaded(PAGES)
    assert ([*net.places], [*net.transitions]) == (["a", "b"], ["u", "go"])
    assert spn.reachability(net).marking(1) == {"a": 1, "b": 1}


def test_an_untimed_net_is_drawn_and_checked_and_runs_once_it_has_delays(loaded):
    net = loaded(step())
    [name] = net.transitions
    assert name in spn.draw(net).svg()
    assert (len(spn.reachability(net)), spn.check(net).dead_transitions) == (3, {})
    for job in (lambda: spn.trace(net, until=1), lambda: spn.steady_state(net)):
        with pytest.raises(spn.Error, match=f"no delay has been given for '{name}'"):
            job()
    net.set_delay(name, spn.Deterministic(4), servers=2)
    assert [event.time for event in spn.trace(net, until=9)] == [4, 4]


@pytest.mark.parametrize(
    "arc",
    [
        '><type value="inhibitor"/></arc>',
        '><type value="inhibition"/></arc>',
        'type="inhibitor"/>',
        'type="tapnInhibitor"/>',
        "><arctype><text>inhibitor</text></arctype></arc>",
    ],
)
def test_each_spelling_of_an_inhibitor_blocks(loaded, arc):
    assert spn.reachability(loaded(step(arc=arc))).edge_count == 0


@pytest.mark.parametrize(
    ("law", "parameters", "dialect", "mean"),
    [
        ("EXPONENTIAL", "4", "prom", 4),
        ("EXPONENTIAL", "4", "pm4py", 0.25),
        ("EXPONENTIAL", "1.0", None, 1),
        ("UNIFORM", "2;6", "prom", 4),
        ("UNIFORM", "2;6", "pm4py", 5),
        ("LOGNORMAL", "1;0.5", None, math.exp(1.125)),
        ("LOGNORMAL", "0.5;0;3", None, 3 * math.exp(0.125)),
        ("LOGNORMAL", "0.5;2;3", None, 2 + 3 * math.exp(0.125)),
        ("GAMMA", "2;3", None, 6),
        ("GAMMA", "2;1;3", "pm4py", 7),
        ("NORMAL", "50;2", None, 50),
        ("BETA", "1;3", None, 0.25),
        ("DETERMINISTIC", "7", None, 7),
    ],
)
def test_prom_and_pm4py_laws_have_their_means(loaded, law, parameters, dialect, mean):
    [transition] = loaded(timed(law, parameters), dialect=dialect).transitions.values()
    assert (transition.delay.mean(), transition.weight) == (pytest.approx(mean), 3)


def with_policy(policy):
    block = f"""<toolspecific tool="StochasticPetriNet"><property key="timeUnit">hours</property>
<property key="executionPolicy">{policy}</property></toolspecific><page"""
    return timed("UNIFORM", "2;6").replace("<page", block)


def test_a_policy_of_prom_is_the_memory_and_shows_who_wrote_the_file(loaded):
    [transition] = (net := loaded(with_policy("race (age memory)"))).transitions.values()
    assert (transition.memory, transition.delay.mean(), net.time_unit) == ("age", 4, "hour")


LAUGHS = '<!DOCTYPE pnml [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]>\n<pnml>&b;</pnml>'
REFUSED = [
    (timed("UNIFORM", "2;6"), "dialect='prom' or dialect='pm4py'"),
    (timed("GAUSSIAN_KERNEL", "1;2"), "line 5: .* the law 'GAUSSIAN_KERNEL'"),
    (timed("NORMAL", "1"), "no NORMAL law of 1 parameters"),
    (with_policy("global preselection"), "'global preselection'"),
    (step(arc='type="transport"/>'), "line 6: spn has no arc of the kind 'transport'"),
    (step(arc="><inscription><text>1.5</text></inscription></arc>"), "line 6: .* whole number"),
    (step().replace('target="t"', 'target="p"'), "of one kind"),
    (step().replace('target="t"', 'target="q"'), "the id 'q' leads to no place"),
    (step().replace('id="t"', 'id="p"'), "line 5: the id 'p' is used twice"),
    (PAGES.replace('ref="b"', 'ref="r1"'), "the id 'r1' leads to no place"),
    (pnml("", "http://www.pnml.org/version-2009/grammar/symmetricnet"), "coloured net"),
    (PIPE.replace("<def", '<token id="Red"/><def'), "line 3: it is a coloured net"),
    (PIPE.replace("ceil", "__import__"), "no function that spn can use named '__import__'"),
    (pnpro('<color-class name="C"/>'), "coloured net"),
    (shop('type="CONT"'), "transition 'T': it is continuous"),
    (shop('type="GEN" delay="2 * Exp[-2 * x]"'), "a formula in x"),
    (shop('type="GEN" delay="I[1] + I[2]"'), "sums to 2"),
    (shop('type="EXP" delay="2 +* 3"'), "line 4: transition 'T': .* at character 4"),
    (shop().replace("5 / 2", ""), "line 6: <constant> has no value"),
    (shop().replace("5 / 2", "N"), "define each other"),
    (shop().replace("INPUT", "TEST"), "no arc of the kind 'TEST'"),
    (shop(arc='mult="mu"'), "its mult 'mu' must be a whole number"),
    (step()[:-40], "line 6: the file ends too soon"),
    (step().replace("</place>", "</plaice>"), r"line 4: this is not valid XML \(mismatched tag"),
    (LAUGHS, "line 1: entities and outside definitions are not read"),
    ('<!DOCTYPE pnml SYSTEM "outside.dtd"><pnml/>', "entities and outside definitions"),
    ("<pnml>" + "<page>" * 300, "may nest 200 deep"),
    ("<html/>", "starts no net file"),
    ("asset,age", "neither JSON nor XML"),
    ("", "it is empty"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_what_is_wrong_or_beyond_spn_is_refused_by_name(loaded, text, message):
    with pytest.raises(spn.Error, match=f"file: .*{message}"):
        loaded(text)


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_line_end_reads_the_same(loaded, tmp_path, encoding, declared):
    text = step().replace("UTF-8", encoding) if declared else step()
    spn.save(
        net := loaded(("\n" + text).replace("\n", "\r\n").encode(encoding)), tmp_path / "n.json"
    )
    again = loaded((tmp_path / "n.json").read_text("utf-8").encode(encoding))
    assert [*net.transitions] == [*again.transitions] == ["Prüfung für Träger"]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(np.int64(10**10))
    with pytest.raises(spn.Error, match="more than 250,000,000 bytes"):
        spn.load(tmp_path / "huge")
