"""An offshore wind farm, whose repairs wait for a crew, for the weather and for a crane vessel.

Crews set out unless the sea is rough. A gearbox is lifted only in a calm, by a vessel that is
chartered when one breaks, and stays to exchange those that are worn. A job that has begun is
finished in any weather, and a turbine ages only while it runs. All figures are illustrative; times
are in days and costs in thousands.
"""

import spn

YEAR = 365
NOW = spn.Immediate()
# The Weibull scale and shape of the life in running years, and the mean days and cost of a repair.
COMPONENTS = {
    "converter": (0.8, 1.0, 0.5, 4),
    "pitch system": (0.6, 1.4, 0.8, 3),
    "generator": (3.0, 2.0, 3.0, 30),
}
EXCHANGE_COSTS = {"broken": 450, "worn": 250}
SHARED = ["crews", "calm", "rough", "vessel", "broken gearboxes", "faulty gearboxes"]


def about(days: float) -> spn.Lognormal:
    return spn.Lognormal.from_moments(mean=days, sd=0.4 * days)


def turbine() -> spn.Net:
    net = spn.Net("turbine", time_unit="day")
    running = net.place("running", tokens=1)
    for name in SHARED:
        net.place(name)
    for name, (scale, shape, days, _) in COMPONENTS.items():
        with net.module(name):
            failed, in_repair = net.place("failed"), net.place("in repair")
            life = spn.Weibull(scale=scale * YEAR, shape=shape)
            net.transition("fail", life, inputs=running, outputs=failed, memory="age")
            net.transition(
                "start", NOW, inputs=[failed, "crews"], inhibitors="rough", outputs=in_repair,
                priority=1,
            )  # fmt: skip
            net.transition("repair", about(days), inputs=in_repair, outputs=[running, "crews"])
    with net.module("gearbox"):
        add_gearbox(net, running)
    return net


def add_gearbox(net: spn.Net, running: spn.Place) -> None:
    """The farm counts the gearboxes that are worn or broken as faulty."""
    sound, worn, broken = net.place("sound", tokens=1), net.place("worn"), net.place("broken")
    net.transition(
        "wear",
        spn.Weibull(scale=10 * YEAR, shape=2.5),
        inputs=sound,
        reads=running,
        outputs=[worn, "faulty gearboxes"],
        memory="age",
    )
    net.transition(
        "break",
        spn.Weibull(scale=YEAR, shape=1.5),
        inputs=[worn, running],
        outputs=[broken, "broken gearboxes"],
        memory="age",
    )
    # A broken gearbox comes before any other job, and a worn one after all others.
    jobs: dict[str, tuple[list[spn.Place | str], int]] = {
        "broken": ([broken, "broken gearboxes"], 2),
        "worn": ([worn, running], 0),
    }
    for state, (taken, priority) in jobs.items():
        lifting = net.place(f"lifting {state}")
        net.transition(
            f"start on {state}",
            NOW,
            inputs=[*taken, "faulty gearboxes", "vessel", "crews"],
            reads="calm",
            outputs=lifting,
            restarts="gearbox.break",
            priority=priority,
        )
        freed = [sound, running, "vessel", "crews"]
        net.transition(f"exchange {state}", about(3), inputs=lifting, outputs=freed)


def add_sea(net: spn.Net) -> None:
    calm, choppy, rough = net.place("calm", tokens=1), net.place("choppy"), net.place("rough")
    net.transition("freshen", spn.Weibull(scale=3, shape=1.2), inputs=calm, outputs=choppy)
    net.transition("settle", spn.Exponential(rate=0.25), inputs=choppy, outputs=calm)
    net.transition("blow up", spn.Exponential(rate=0.2), inputs=choppy, outputs=rough)
    net.transition("ease", spn.Weibull(scale=4, shape=1.2), inputs=rough, outputs=choppy)


def add_vessel(net: spn.Net) -> None:
    """`vessel` has a token while it is at the farm and free."""
    broken, faulty = net.place("broken gearboxes"), net.place("faulty gearboxes")
    vessel, awaited, hired = map(net.place, ["vessel", "vessel awaited", "vessel hired"])
    net.transition("charter", NOW, reads=broken, inhibitors=[awaited, hired], outputs=awaited)
    net.transition("arrive", about(40), inputs=awaited, outputs=[vessel, hired])
    net.transition("leave", NOW, inputs=[vessel, hired], inhibitors=faulty)


def build(turbines: int = 16, crews: int = 2) -> spn.Net:
    if min(turbines, crews) < 1:
        raise spn.Error(f"turbines and crews must be at least 1, not {turbines} and {crews}")
    net, unit = spn.Net("wind_farm", time_unit="day"), turbine()
    net.place("crews", tokens=crews)
    add_sea(net)
    add_vessel(net)
    units = [net.include(unit, prefix=f"turbine{n + 1}", share=SHARED) for n in range(turbines)]
    running = sum(each["running"] for each in units)
    net.measure("availability", running / turbines)
    prices = {f"{name}.repair": cost for name, (*_, cost) in COMPONENTS.items()}
    prices |= {f"gearbox.exchange {state}": cost for state, cost in EXCHANGE_COSTS.items()}
    amounts = {each[job]: price for each in units for job, price in prices.items()}
    lost_output = net.parameter("output_value", 5) * (turbines - running)
    net.cost(
        "cost",
        per_firing=amounts | {"charter": 300},
        per_time=lost_output + net.parameter("day_rate", 60) * net.places["vessel hired"],
        discount_rate=1.03 ** (1 / YEAR) - 1,
    )
    return net
