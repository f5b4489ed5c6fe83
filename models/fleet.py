"""A repairable fleet: components fail, wait for one of a few crews, and are repaired.

Its figures are illustrative. By default there is one crew for every 20 components.
"""

import spn


def component() -> spn.Net:
    net = spn.Net("component", time_unit="day")
    up, down, in_repair = net.place("up", tokens=1), net.place("down"), net.place("in_repair")
    crews = net.place("crews")
    life = spn.Weibull(scale=net.parameter("life", 100), shape=2)
    net.transition("fail", life, inputs=up, outputs=down)
    net.transition("start", spn.Immediate(), inputs=[down, crews], outputs=in_repair)
    net.transition("repair", spn.Lognormal(mu=1, sigma=0.5), inputs=in_repair, outputs=[up, crews])
    return net


def build(components: int = 3, crews: int | None = None) -> spn.Net:
    if components < 1:
        raise spn.Error(f"components must be at least 1, not {components}")
    net = spn.Net("fleet")
    net.place("crews", tokens=max(components // 20, 1) if crews is None else crews)
    unit = component()
    units = [
        net.include(unit, prefix=f"unit{number}", share=["crews", "life"])
        for number in range(1, components + 1)
    ]
    net.measure("availability", sum(each["up"] for each in units) / components)
    return net
