"""A dynamic fault tree with spares: the cardiac assist system, a benchmark of the field.

The structure and the rates are those distributed with DFTCalc (University of Twente), which gives
an unreliability of 0.6579003 at 10,000 hours. The system fails with any of its three units:

- The processor has a warm spare. A failure of the crossbar or of the supervisor takes out both.
- The motor has a cold spare, which is brought in only if the switch has not failed first.
- Two pumps share one cold spare, and the unit works while either line does.

With a `shape` other than 1 the parts have Weibull lives, and a warm spare ages at a slower pace.
"""

import spn


def build(shape: float = 1) -> spn.Net:
    net = spn.Net("fault_tree", time_unit="hour")

    def part(name: str, rate: float, pace: spn.Value = 1) -> spn.Place:
        """The place that is marked once it has failed."""
        failed = net.place(f"{name} failed")
        life = (
            spn.Exponential(rate=rate) if shape == 1 else spn.Weibull(scale=1 / rate, shape=shape)
        )
        net.transition(name, life, outputs=failed, inhibitors=failed, speed=pace)
        return failed

    with net.module("cpu"):
        primary = part("primary", 5e-5)
        spare = part("spare", 5e-5, pace=spn.where(primary, 1, net.parameter("dormancy", 0.5)))
        cpu = (primary & spare) | part("crossbar", 2e-5) | part("supervisor", 2e-5)
    with net.module("motor"):
        main = part("main", 1e-4)
        # A switch that fails after it has done its work does no harm.
        motor = main & (part("switch", 1e-6, pace=~main) | part("spare", 1e-4, pace=main))
    with net.module("pumps"):
        first, second = part("first", 1e-4), part("second", 1e-4)
        pumps = first & second & part("spare", 1e-4, pace=first | second)
    for name, unit in {"cpu": cpu, "motor": motor, "pumps": pumps}.items():
        net.measure(f"{name} down", unit)
    net.measure("end_of_life", cpu | motor | pumps)
    return net
