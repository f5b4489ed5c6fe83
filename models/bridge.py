"""A bridge of four elements, whose leaking joints speed the decay of what lies under them.

Each element is inspected, sometimes wrongly. They share a crew, and a repair that is not yet due
joins one that is, to save closing a lane twice. All figures are illustrative; costs are in
thousands.
"""

import spn
from spn.assets import Action, Inspection, chain, maintained, system

# Mean years in good, fair and poor condition, and the costs of a repair and a replacement.
ELEMENTS = {
    "deck": ([18, 14, 10], 120, 900),
    "girders": ([35, 25, 15], 200, 1600),
    "bearings": ([20, 12, 8], 30, 140),
    "joints": ([7, 5, 3], 12, 45),
}


def element(stays: list[int], repair_cost: float, replacement_cost: float) -> spn.Net:
    laws = [spn.Weibull.from_moments(mean=years, sd=0.45 * years) for years in stays]
    decay = chain(["good", "fair", "poor", "failed"], laws, end_of_life="failed", time_unit="year")
    decay.measure("defective", decay.places["poor"] + decay.places["failed"] >= 1)
    repair = Action(
        "repair",
        when="poor",
        alongside="fair",
        outcome={"good": 0.8, "fair": 0.2},
        limit=3,
        wait=spn.Uniform(0.5, 1.5),
        duration=spn.Lognormal.from_moments(mean=0.1, sd=0.03),
        cost=repair_cost,
        setup_cost=40,
    )
    replace = Action(
        "replace",
        when=["poor", "failed"],
        renews=True,
        duration=0.3,
        closes=True,
        cost=replacement_cost,
        setup_cost=40,
    )
    looks = Inspection(every=3, errors=0.1, obvious="failed", cost=1)
    return maintained(decay, looks, [repair, replace], discount_rate=0.03)


def build() -> spn.Net:
    return system(
        {name: element(*figures) for name, figures in ELEMENTS.items()},
        "series",
        crews=1,
        neighbours={("joints.defective", "bearings"): 2, ("joints.defective", "girders"): 1.4},
        downtime_cost=500,
        share="inspection.every",
        name="bridge",
    )
