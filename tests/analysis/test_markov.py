import math

import numpy as np
import pytest
from scipy import stats

import spn
from spn import Exponential, Immediate


def switches(rates):
    """Independent parts that fail and are mended, each at its pair of rates."""
    net = spn.Net()
    for index, (fail, mend) in enumerate(rates):
        down = net.place(f"down{index}", capacity=1)
        net.transition(f"fail{index}", Exponential(rate=fail), outputs=down)
        net.transition(f"mend{index}", Exponential(rate=mend), inputs=down)
    return net


@pytest.mark.parametrize(
    ("cards", "published"), [(1, 0.09258463), (2, 0.17387171), (3, 0.23307117)]
)
def test_kanban_has_its_published_throughput(cards, published):
    steady = spn.steady_state(spn.example("kanban", cards=cards))
    for name in ("enter", "split", "join", "leave"):
        assert steady.throughput(name) == pytest.approx(published, abs=1e-8)


@pytest.mark.parametrize("parts", [2, 8, 11])
def test_stiff_rates_over_time_and_in_the_long_run(parts):
    rates = [(1e-6, 1e3), (1e-6, 3e-6), *[(1e3, 2e3), (0.5, 1e-2), (1e-5, 1e-5)] * 3][:parts]
    net, times = switches(rates), np.array([1e-4, 1, 1e3, 1e6, 1e7])
    net.cost("c", per_time=net.places["down1"], discount_rate=1e-7)
    solution, steady = spn.solve(net, times=times), spn.steady_state(net)
    for index, (fail, mend) in enumerate(rates):
        share, pace, name = fail / (fail + mend), fail + mend, f"down{index}"
        assert solution.mean(name) == pytest.approx(share * -np.expm1(-pace * times), abs=1e-9)
        assert steady.mean(name) == pytest.approx(share, rel=1e-12)
        average = share * (1 + math.expm1(-pace * 1e7) / (pace * 1e7))
        assert solution.time_average(name).mean == pytest.approx(average, abs=1e-9)
    force = math.log1p(1e-7)
    worth = [-math.expm1(-pace * 1e7) / pace for pace in (force, force + 4e-6)]
    assert solution.cost("c").mean == pytest.approx((worth[0] - worth[1]) / 4, rel=1e-8)


def test_a_stiff_chain_too_large_to_eliminate_has_its_product_form():
    rates = [(1e-6, 3e-6), (2e-6, 1e-6), (1e-6, 1e3), *[(1e3, 2e3), (700, 100), (1, 2)] * 4]
    steady = spn.steady_state(switches(rates))
    for index, (fail, mend) in enumerate(rates):
        assert steady.mean(f"down{index}") == pytest.approx(fail / (fail + mend), rel=1e-9)


@pytest.mark.slow
def test_a_stiff_chain_with_a_long_one_way_path(net):
    net.transition("wear", Exponential(rate=1e-3), inputs=net.place("left", 400))
    net.include(switches([(1e3, 1e3)]), prefix="fast")
    times = np.array([1e5, 3.9e5, 1e6])
    expected = [stats.poisson.pmf(range(400), time / 1e3) @ np.arange(400, 0, -1) for time in times]
    assert spn.solve(net, times=times).mean("left") == pytest.approx(expected, abs=400 * 1e-9)


@pytest.mark.parametrize(("load", "mean"), [(0.5, 1), (1, 10_000), (2, 19_999)])
def test_a_long_queue_neither_overflows_nor_loses_accuracy(load, mean):
    steady = spn.steady_state(spn.example("queue", room=20_000), parameters={"arrival_rate": load})
    assert steady.mean("customers") == pytest.approx(mean, rel=1e-11)


@pytest.mark.slow
def test_two_long_queues_side_by_side_mix_too_slowly_to_sweep(net):
    for name in "ab":
        net.include(spn.example("queue", room=250), prefix=name)
    steady = spn.steady_state(net, parameters={"a.arrival_rate": 1, "b.arrival_rate": 0.99})
    weights = 0.99 ** np.arange(251)
    expected = 125, weights @ np.arange(251) / weights.sum()
    assert (steady.mean("a.customers"), steady.mean("b.customers")) == pytest.approx(
        expected, rel=1e-8
    )


def test_infinite_servers_give_a_poisson_count():
    solution = spn.solve(spn.example("queue", servers=math.inf, room=40), until=3, times=[0, 1])
    means = 0.8 * -np.expm1([0, -1])
    assert solution.mean("customers") == pytest.approx(means)
    assert solution.std("customers") == pytest.approx(np.sqrt(means))
    assert solution.firings("arrive").mean == pytest.approx(2.4)


def test_a_loop_of_immediates_that_is_seldom_left_keeps_its_accuracy(net):
    a, b = net.place("a", 1), net.place("b")
    for name, source, target, weight in [("ab", a, b, 1), ("ba", b, a, 1)]:
        net.transition(name, Immediate(), inputs=source, outputs=target, weight=weight)
    for name, source, weight in [("left", a, 1e-13), ("right", b, 3e-13)]:
        net.transition(
            f"go {name}", Immediate(), inputs=source, outputs=net.place(name), weight=weight
        )
    solution = spn.solve(net, times=[0])
    assert solution.mean("left") == pytest.approx(0.25, rel=1e-11)
    assert solution.firings("ab").mean == pytest.approx(2.5e12, rel=1e-11)


def test_immediates_that_never_end_are_named(net):
    net.transition("spin", Immediate(), reads=net.place("p", 1))
    with pytest.raises(spn.Error, match=r"from \{p = 1\} on, 'spin' would fire for ever"):
        spn.steady_state(net)


def test_the_gamblers_ruin_ends_by_its_known_chances_and_time(net):
    purse = net.place("purse", 3)
    playing = net.measure("playing", (purse > 0) & (purse < 10))
    net.transition("win", Exponential(rate=1), outputs=purse, guard=playing)
    net.transition("lose", Exponential(rate=1), inputs=purse, guard=playing)
    net.cost("stakes", per_firing={"win": 2, "lose": 2})
    net.cost("rent", per_time=1)
    steady = spn.steady_state(net)
    assert (steady.mean("purse"), steady.std("purse")) == pytest.approx((3, math.sqrt(21)))
    assert [steady.time_to_absorption, steady.before_absorption("playing")] == pytest.approx(
        [10.5] * 2
    )
    assert (steady.total_cost("stakes"), steady.total_cost("rent")) == pytest.approx((42, math.inf))


def test_the_time_to_lose_a_redundant_pair_is_right_when_it_is_huge():
    net, fail, mend = switches([(1e-6, 1e3)] * 2), 1e-6, 1e3
    both = net.places["down0"] & net.places["down1"]
    mean = (3 * fail + mend) / (2 * fail**2)
    assert spn.steady_state(net, stop=both).time_to_absorption == pytest.approx(mean, rel=1e-12)
    passage = spn.solve(net, times=[mean], stop=both).first_passage
    assert passage.time().mean == pytest.approx(mean, rel=1e-12)
    assert passage.cdf() == pytest.approx(-math.expm1(-1), abs=1e-9)


def test_first_passage_has_the_erlang_law_and_ends_the_costs(net):
    pile = net.place("pile")
    net.transition("add", Exponential(rate=2), outputs=pile)
    net.cost("rent", per_time=1)
    solution = spn.solve(net, until=2, times=[1], stop=pile >= 3)
    passage, law = solution.first_passage, stats.erlang(3, scale=0.5)
    assert [*passage.cdf(), passage.probability.mean] == pytest.approx(law.cdf([1, 2]))
    assert passage.quantile([0.1, 0.5, 0.9]) == pytest.approx([*law.ppf([0.1, 0.5]), math.inf])
    restricted = law.expect(lambda time: min(time, 2))
    assert [passage.restricted_time().mean, solution.cost("rent").mean] == pytest.approx(
        [restricted] * 2
    )


def test_a_generator_goes_into_a_net_and_comes_back():
    matrix = np.array([[-3, 1, 2], [0, 0, 0], [4, 0.5, -4.5]])
    found = spn.generator(spn.from_generator(matrix, "xyz", start="z"))
    order = found.markings.argmax(axis=1)
    assert np.array_equal(found.matrix.toarray(), matrix[np.ix_(order, order)])
    assert found.initial @ found.markings == pytest.approx([0, 0, 1])


def test_a_measure_that_is_not_finite_names_its_marking(net):
    net.measure("ratio", 1 / net.place("p", 1))
    net.transition("go", Exponential(rate=1), inputs="p")
    with pytest.raises(spn.Error, match=r"measure 'ratio'.*inf in the marking \{\}"):
        spn.solve(net, until=1)


def test_a_net_with_nothing_to_fire_stays_as_it_is(net):
    assert spn.solve(net, until=5).names == ()
    net.place("p", 3)
    assert spn.solve(net, until=5).time_average("p").mean == spn.steady_state(net).mean("p") == 3


def test_a_solution_is_plotted_and_drawn_like_a_simulation():
    net = spn.example("queue")
    results = {"exact": spn.solve(net, until=5), "simulated": spn.simulate(net, until=5, runs=99)}
    assert len(spn.plot(results, names="customers").axes[0].lines) == 2
    assert list(results["exact"].to_frame()) == list(results["simulated"].to_frame())
    assert "in the long run" in spn.draw(net, result=spn.steady_state(net)).source
