"""Software that ages and crashes, and a timer that restarts it before it does.

The net is that of Garg, Puliafito, Telek and Trivedi, "Analysis of software rejuvenation using
Markov regenerative stochastic Petri net" (1995). The figures are illustrative; times are in hours.
To find the interval that costs least:

    spn sweep rejuvenation --vary interval=24:480:24 --until 87600 --runs 1000
"""

import spn


def build() -> spn.Net:
    net = spn.Net("rejuvenation", time_unit="hour")

    def after(name: str, hours: float) -> spn.Exponential:
        return spn.Exponential.from_moments(mean=net.parameter(name, hours))

    with net.module("server"):
        robust, fragile = net.place("robust", tokens=1), net.place("fragile")
        crashed = net.place("crashed")
        net.transition("age", after("ageing", 240), inputs=robust, outputs=fragile)
        net.transition("crash", after("lasting", 2160), inputs=fragile, outputs=crashed)
    stopped = net.place("stopped")
    timer = spn.Deterministic(net.parameter("interval", 336))
    running = net.measure("available", robust + fragile >= 1)
    net.transition("timer", timer, guard=running, resets=[robust, fragile], outputs=stopped)
    net.transition("recover", after("recovery", 2), reads=crashed, renews="server")
    net.transition("restart", after("restarting", 1 / 6), inputs=stopped, renews="server")
    net.cost("cost", per_time=5000 * crashed + 400 * stopped)
    return net
