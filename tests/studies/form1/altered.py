"""A program that changes a maintained net, and simulates it with a checkpoint."""

import sys

import spn
from spn.assets import Action, Inspection, chain, maintained


def roof():
    decay = chain(["sound", "worn", "leaking"], [spn.Weibull(scale=6, shape=2)] * 2)
    looks = Inspection({"sound": 4, "worn": 2, "leaking": 1}, obvious="leaking", cost=1)
    mend = Action("mend", when=["worn", "leaking"], wait=0.5, cost=20)
    net = maintained(decay, looks, mend, condition_costs={"leaking": 30})
    net.measure("dry", net.places["leaking"] == 0)
    return net


if __name__ == "__main__":
    found = spn.simulate(roof(), until=30, times=[30], runs=4096, checkpoint=sys.argv[1], seed=1)
    print(found.cost("cost").mean)
