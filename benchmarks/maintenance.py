"""A model file: a facade whose looks may be wrong, and whose work waits for a random time."""

import spn
from spn.assets import Action, Inspection, maintained


def build() -> spn.Net:
    repair = Action("repair", when="C", outcome="B", wait=spn.Weibull(scale=0.3, shape=2), cost=18)
    replace = Action(
        "replace", when=["D", "E"], renews=True, wait=spn.Weibull(scale=0.6, shape=2), cost=80
    )
    looks = Inspection(every=3, errors=0.1, cost=1)
    return maintained(spn.example("facade"), looks, [repair, replace], discount_rate=0.03)
