"""The all-exponential workloads, Kanban and the ring, for spn and for rebop."""

from __future__ import annotations

import functools
import math
import statistics
from collections.abc import Sequence

import rebop

import spn
from benchmarks.sides import Answer, Sample, Side, check, timed, warmed

KANBAN_THROUGHPUT = 0.30712476  # parts leaving in unit time, with five cards, by spn.steady_state
# A part makes four moves, and in each of four cells one pass and 3/7 of a reject and of a redo.
FIRINGS_A_PART = 4 + 4 * (1 + 2 * 3 / 7)


def kanban_sample(seconds: float, until: float, runs: int, left: Answer) -> Sample:
    """Peers count no firings, so each side of one long run is credited with the long-run rate."""
    if runs > 1:
        return Sample(runs / seconds, left)
    # Departures vary less than a Poisson count, so that bounds their standard error.
    throughput = Answer(left.mean / until, math.sqrt(KANBAN_THROUGHPUT / until))
    return Sample(KANBAN_THROUGHPUT * FIRINGS_A_PART * until / seconds / 1e6, throughput)


def mean_of(counts: Sequence[float]) -> Answer:
    stderr = statistics.stdev(counts) / math.sqrt(len(counts)) if len(counts) > 1 else math.nan
    return Answer(statistics.fmean(counts), stderr)


@functools.cache
def kanban_with_spn(until: float, runs: int, kernel: str) -> Side:
    net, options = spn.example("kanban"), {"times": [until], "workers": 1, "kernel": kernel}

    def run(seed: int) -> Sample:
        seconds, result = timed(
            lambda: spn.simulate(net, until=until, runs=runs, seed=seed, **options)
        )
        left = result.firings("leave")
        sample = kanban_sample(seconds, until, runs, Answer(left.mean, left.stderr))
        return sample._replace(kernel=result.kernel)

    return warmed(run)


def kanban_with_rebop(until: float, runs: int) -> Side:
    net = spn.example("kanban")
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

    def run(seed: int) -> Sample:
        seeds = range(seed * runs, (seed + 1) * runs)
        seconds, left = timed(lambda: [_run_rebop(model, until, each, "left") for each in seeds])
        return kanban_sample(seconds, until, runs, mean_of(left))

    return run


def _run_rebop(model, until: float, seed: int, counter: str) -> int:
    """Straight into the Rust object: its wrapper would spend a millisecond a run on xarray."""
    options = {"params": {}, "seed": seed, "sparse": True, "var_names": [counter]}
    return int(model.gillespie.run(until, 1, **options)[1][counter][-1])


def ring_sample(seconds: float, size: int, until: float, passed: float, runs: int = 1) -> Sample:
    """The answer is the tokens that pass a place in unit time, of which 1 is expected.

    That count varies with the Poisson total of all moves, and with where the tokens end.
    """
    variance = until / size + min(size / 12, math.sqrt(until / math.pi))
    answer = Answer(passed / until, math.sqrt(variance / runs) / until)
    return Sample(size * until * runs / seconds / 1e6, answer)


def ring(size: int) -> spn.Net:
    net = spn.Net("ring")
    places = [net.place(f"p{index}", tokens=1) for index in range(size)]
    for index, place in enumerate(places):
        arcs = {"inputs": place, "outputs": places[(index + 1) % size]}
        net.transition(f"t{index}", spn.Exponential(rate=1), servers=math.inf, **arcs)
    return net


@functools.cache
def ring_with_spn(size: int, firings: float, kernel: str, runs: int = 1) -> Side:
    """Timed without set-up, which would blur the cost of a firing in a large ring."""
    net, until = ring(size), firings / size / runs

    def run(seed: int) -> Sample:
        options = {"times": [until], "workers": 1, "kernel": kernel}
        result = spn.simulate(net, until=until, runs=runs, seed=seed, **options)
        check("spn's count", Answer(result.total_firings), Answer(firings, math.sqrt(firings)))
        sample = ring_sample(result.seconds, size, until, result.firings("t0").mean, runs)
        return sample._replace(kernel=result.kernel)

    return warmed(run)


def ring_firing(size: int, firings: float, kernel: str) -> Side:
    """In nanoseconds a firing."""
    side = ring_with_spn(size, firings, kernel)

    def run(seed: int) -> Sample:
        sample = side(seed)
        return sample._replace(figure=1e3 / sample.figure)

    return run


def ring_with_rebop(size: int, firings: float) -> Side:
    model = rebop.Gillespie()
    for index in range(size):
        model.add_reaction(
            1.0, [f"p{index}"], [f"p{(index + 1) % size}"] + ["passed"] * (index == 0)
        )
    model.gillespie.set_init({f"p{index}": 1 for index in range(size)})
    until = firings / size

    def run(seed: int) -> Sample:
        seconds, passed = timed(lambda: _run_rebop(model, until, seed, "passed"))
        return ring_sample(seconds, size, until, passed)

    return run
