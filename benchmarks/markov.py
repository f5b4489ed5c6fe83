"""The all-exponential workloads, Kanban and the ring, for spn and for rebop."""

from __future__ import annotations

import math

import spn
from benchmarks.sides import Outcome, Side

# Parts leaving in unit time, in the long run, by the number of cards. The first is published,
# and the other is from spn.steady_state.
KANBAN_THROUGHPUT = {3: 0.23307117, 5: 0.30712476}
# The line starts empty: it has yet to be filled once, and that takes at most all its cards.
KANBAN_CELLS = 4


def _kanban_outcome(firings: float, left: float, cards: int, until: float, runs: int) -> Outcome:
    """Departures vary less than a Poisson count, so that bounds their standard error."""
    expected = KANBAN_THROUGHPUT[cards] * until
    return Outcome(firings, left, expected, 5 * math.sqrt(expected / runs) + KANBAN_CELLS * cards)


def kanban_by_departures(left: float, cards: int, until: float, runs: int) -> Outcome:
    """For a peer that counts no firings. Parts still in the line are credited to it in full."""
    # Each part makes four moves, and in each cell one pass and 3/7 of a reject and of a redo.
    firings_a_part = 4 + KANBAN_CELLS * (1 + 2 * 3 / 7)
    firings = runs * (left + KANBAN_CELLS * cards / 2) * firings_a_part
    return _kanban_outcome(firings, left, cards, until, runs)


def kanban_with_spn(until: float, runs: int, kernel: str, cards: int = 5) -> Side:
    net = spn.example("kanban", cards=cards)

    def run(seed: int) -> Outcome:
        options = {"times": [until], "workers": 1, "kernel": kernel}
        result = spn.simulate(net, until=until, runs=runs, seed=seed, **options)
        left = result.firings("leave").mean
        return _kanban_outcome(result.total_firings, left, cards, until, runs)

    return Side("spn", run)


def kanban_with_rebop(until: float, runs: int, cards: int = 5) -> Side:
    import rebop

    net = spn.example("kanban", cards=cards)
    species = {name: f"p{index}" for index, name in enumerate(net.places)}
    model = rebop.Gillespie()
    for transition in net.transitions.values():
        inputs = [species[place.name] for place, _ in transition.inputs]
        outputs = [species[place.name] for place, _ in transition.outputs]
        # rebop has no min, so this stands for a single server.
        busy = " * ".join(f"{name} / ({name} + 1e-12)" for name in inputs)
        counter = ["left"] * (transition.name == "leave")
        rate = transition.delay.parameters["rate"]
        model.add_reaction(f"{rate} * {busy}", inputs, outputs + counter)
    model.gillespie.set_init({species[name]: place.tokens for name, place in net.places.items()})

    def run(seed: int) -> Outcome:
        left = sum(_run_rebop(model, until, seed * runs + each, "left") for each in range(runs))
        return kanban_by_departures(left / runs, cards, until, runs)

    return Side("rebop", run)


def _run_rebop(model, until: float, seed: int, counter: str) -> int:
    """Straight into the Rust object: its wrapper would spend a millisecond a run on xarray."""
    options = {"params": {}, "seed": seed, "sparse": True, "var_names": [counter]}
    return model.gillespie.run(until, 1, **options)[1][counter][-1]


def ring_outcome(firings: float, passed: float, until: float) -> Outcome:
    """Each place holds one token on average, so one passes it in unit time."""
    return Outcome(firings, passed, until, 5 * math.sqrt(until))


def ring(size: int) -> spn.Net:
    net = spn.Net("ring")
    places = [net.place(f"p{index}", tokens=1) for index in range(size)]
    for index, place in enumerate(places):
        arcs = {"inputs": place, "outputs": places[(index + 1) % size]}
        net.transition(f"t{index}", spn.Exponential(rate=1), servers=math.inf, **arcs)
    return net


def ring_with_spn(size: int, firings: float, kernel: str, runs: int = 1) -> Side:
    net, until, seconds = ring(size), firings / size / runs, []

    def run(seed: int) -> Outcome:
        options = {"times": [until], "workers": 1, "kernel": kernel}
        result = spn.simulate(net, until=until, runs=runs, seed=seed, **options)
        Outcome(0, result.total_firings, firings, 5 * math.sqrt(firings)).check("spn's count")
        seconds.append(result.seconds)
        return ring_outcome(result.total_firings, result.firings("t0").mean, until)

    return Side("spn", run, seconds=seconds)


def ring_with_rebop(size: int, firings: float) -> Side:
    import rebop

    model = rebop.Gillespie()
    for index in range(size):
        model.add_reaction(
            1.0, [f"p{index}"], [f"p{(index + 1) % size}"] + ["passed"] * (index == 0)
        )
    model.gillespie.set_init({f"p{index}": 1 for index in range(size)})
    until = firings / size

    def run(seed: int) -> Outcome:
        return ring_outcome(firings, _run_rebop(model, until, seed, "passed"), until)

    return Side("rebop", run)
