"""Sections of railway track that share a tamping machine, and whose ballast each tamp wears.

A recording car measures their geometry four times a year. A section that it finds poor or bad is
tamped, and decays faster afterwards; at the limit of tamps it gets new ballast instead. Trains
run slowly over a bad section, so the line is `available` while none is bad or being tamped. All
figures are illustrative; times are in years and costs in thousands.
"""

import spn
from spn.assets import Action, Inspection, chain, maintained, system

STAYS = [1.4, 0.9, 0.7]  # mean years in good, fair and poor geometry, on new ballast
FORMATIONS = [1.0, 1.25, 0.8, 1.6]  # factors on the speed of decay, which repeat along the line


def section(formation: float) -> spn.Net:
    means = [years / formation for years in STAYS]
    laws = [spn.Weibull.from_moments(mean=mean, sd=0.5 * mean) for mean in means]
    geometry = chain(["good", "fair", "poor", "bad"], laws, end_of_life="bad", time_unit="year")
    tamp = Action(
        "tamp",
        when=["poor", "bad"],
        outcome={"good": 0.85, "fair": 0.15},
        limit=8,
        acceleration=1.1,
        wait=spn.Uniform(0.05, 0.2),
        duration=spn.Triangular(low=0.005, mode=0.01, high=0.03),
        closes=True,
        cost=6,
    )
    # With no duration it takes no machine: a renewal brings its own plant.
    renew = Action("renew", when=["poor", "bad"], renews=True, wait=spn.Uniform(0.3, 0.7), cost=220)
    car = Inspection(every=0.25, cost=0.1)
    return maintained(
        geometry, car, [tamp, renew], condition_costs={"bad": 150}, discount_rate=0.03
    )


def build(sections: int = 12, machines: int = 1) -> spn.Net:
    if sections < 1:
        raise spn.Error(f"sections must be at least 1, not {sections}")
    kinds = [section(formation) for formation in FORMATIONS]
    return system(
        {f"section{n + 1}": kinds[n % len(kinds)] for n in range(sections)},
        "series",
        crews=machines,
        share=["inspection.every", "tamp.limit", "tamp.acceleration"],
        name="track",
    )
