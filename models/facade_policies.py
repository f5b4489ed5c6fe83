"""A rendered facade under a policy: replace only, also repair, or also clean.

Its decay is the Weibull fit of Ferreira, Neves, Silva and de Brito. The costs, in euros a square
metre, and the effects of the work are illustrative. To compare the policies:

    spn compare facade_policies --vary policy=replace,repair,clean --until 100
"""

import spn
from spn.assets import Action, Inspection, chain, maintained

STAYS = [(2.8616, 1.2149), (3.8199, 1.404), (7.9483, 6.0816), (14.1976, 2.01)]  # in A, B, C and D

REPLACE = Action("replace", when=["D", "E"], renews=True, cost=80)
REPAIR = Action(
    "repair", when="C", outcome={"A": 0.3, "B": 0.7}, limit=2, acceleration=1.1, cost=18
)
CLEAN = Action("clean", when="B", outcome="A", cost=6)
POLICIES = {"replace": [REPLACE], "repair": [REPAIR, REPLACE], "clean": [CLEAN, REPAIR, REPLACE]}


def build(policy: str = "clean") -> spn.Net:
    if policy not in POLICIES:
        raise spn.Error(f"policy must be one of {', '.join(POLICIES)}, not {policy!r}")
    laws = [spn.Weibull(scale=scale, shape=shape) for scale, shape in STAYS]
    facade = chain("ABCDE", laws, end_of_life="D", name="facade", time_unit="year")
    return maintained(facade, Inspection(every=3, cost=1), POLICIES[policy], discount_rate=0.03)
