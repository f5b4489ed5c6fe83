"""A plot of the cost of a firing against the size of a ring."""

from __future__ import annotations

import statistics

from matplotlib.figure import Figure

from benchmarks import gillespy, markov

SMALL, LARGE = (3, 10, 30, 75), (300, 1000)
MOST = (*SMALL, *LARGE, 10**4)


def plot(path: str, rounds: int) -> None:
    lines = {
        "spn, table kernel": (lambda n: markov.ring_with_spn(n, 4e6, "table"), (*MOST, 10**5)),
        "spn, event code": (lambda n: markov.ring_with_spn(n, 4e6, "event"), MOST),
        "spn, generated, one run": (lambda n: markov.ring_with_spn(n, 4e6, "generated"), SMALL),
        "spn, generated, 256 runs": (
            lambda n: markov.ring_with_spn(n, 2e7, "generated", 256),
            SMALL,
        ),
        "rebop": (lambda n: markov.ring_with_rebop(n, 1e8 / (n + 10)), (*SMALL, *LARGE)),
    }
    if gillespy.available():
        lines["GillesPy2"] = (lambda n: gillespy.ring(n, 1e8 / (n + 10)), (*SMALL, *LARGE))
    figure = Figure((6.4, 4), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    colours = ("#56B4E9", "#0072B2", "#009E73", "#D55E00", "#555555", "#999999")
    for (label, (make, sizes)), colour, marker in zip(
        lines.items(), colours, "oPsD^v", strict=False
    ):
        rates = ([side(seed + 1).figure for seed in range(rounds)] for side in map(make, sizes))
        costs = [1e3 / statistics.median(each) for each in rates]
        axes.plot(
            sizes, costs, "-" if "spn" in label else "--", marker=marker, color=colour, label=label
        )
    axes.set(xlabel="Places in the ring", ylabel="Nanoseconds a firing, on one thread")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,.0f}")
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(path, dpi=140)
