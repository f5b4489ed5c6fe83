"""The all-exponential workloads, Kanban and the ring, for spn and for rebop."""

from __future__ import annotations

import math

import spn
from benchmarks.sides import Outcome, Side

# Parts leaving in unit time, in the long run, by the number of cards.
KANBAN_THROUGHPUT = {3: 0.23307117, 5: 0.30712476}
# The line starts empty: it has yet to be filled once, and that takes at most all its cards.
KANBAN_CELLS = 4


def _kanban_outcome(firings: float, left: float, cards: int, until: float, runs: int) -> Outcome:
    """Departures vary less than a Poisson count, so that bounds their standard error."""
    expected = KANBAN_THROUGHPUT[cards] * until
    return Outcome(firings, left, expected, 5 * math.sqrt(expected / runs) + KANBAN_CELLS * cards)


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
    # It counts no firings. Each part makes four moves, and in each cell one pass and 3/7 of a
    # reject and of a redo. Parts still in the line at the end are credited to it in full.
    firings_a_part = 4 + KANBAN_CELLS * (1 + 2 * 3 / 7)

    def run(seed: int) -> Outcome:
        left = sum(_run_rebop(model, until, seed * runs + each, "left") for each in range(runs))
        firings = (left + runs * KANBAN_CELLS * cards / 2) * firings_a_part
        return _kanban_outcome(firings, left / runs, cards, until, runs)

    return Side("rebop", run)


def _run_rebop(model, until: float, seed: int, counter: str) -> int:
    """Straight into the Rust object: its wrapper would spend a millisecond a run on xarray."""
    options = {"params": {}, "seed": seed, "sparse": True, "var_names": [counter]}
    return model.gillespie.run(until, 1, **options)[1][counter][-1]


def _ring_outcome(firings: float, passed: float, size: int, until: float) -> Outcome:
    """Each place holds one token on average, so one passes it in unit time."""
    return Outcome(firings, passed, until, 5 * math.sqrt(until))


def ring_with_spn(size: int, firings: float, kernel: str) -> Side:
    net = spn.Net("ring")
    places = [net.place(f"p{index}", tokens=1) for index in range(size)]
    for index, place in enumerate(places):
        arcs = {"inputs": place, "outputs": places[(index + 1) % size]}
        net.transition(f"t{index}", spn.Exponential(rate=1), servers=math.inf, **arcs)
    until, seconds = firings / size, []

    def run(seed: int) -> Outcome:
        options = {"times": [until], "workers": 1, "kernel": kernel}
        result = spn.simulate(net, until=until, runs=1, seed=seed, **options)
        Outcome(0, result.total_firings, firings, 5 * math.sqrt(firings)).check("spn's count")
        seconds.append(result.seconds)
        return _ring_outcome(result.total_firings, result.firings("t0").mean, size, until)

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
        return _ring_outcome(firings, _run_rebop(model, until, seed, "passed"), size, until)

    return Side("rebop", run)
