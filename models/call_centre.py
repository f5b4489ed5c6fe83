"""A call centre with impatient callers, a daily profile of calls and shifts of agents.

It is the M/GI/s+GI queue of Whitt's "Engineering solution of a basic call-center model", with rates
that change through the day. Callers are answered in turn, and an agent whose shift ends finishes
the call. With `laws="exponential"` it is the Erlang-A queue of Garnett, Mandelbaum and Reiman,
which `spn.solve` takes. All figures are illustrative; times are in minutes, so a day is 1440.
"""

import math

import spn

CALLS = {0: 0.3, 7: 1.5, 9: 3.0, 12: 2.2, 14: 2.8, 17: 1.4, 21: 0.5}  # a minute, from each hour
AGENTS = {0: 2, 7: 7, 9: 13, 17: 7, 21: 3}


def daily(by_hour: dict[int, float] | dict[int, int]) -> spn.Value:
    return spn.schedule({60 * hour: value for hour, value in by_hour.items()}, period=24 * 60)


def build(laws: str = "general", profile: bool = True) -> spn.Net:
    if laws not in ("general", "exponential"):
        raise spn.Error(f"laws must be general or exponential, not {laws!r}")
    net = spn.Net("call_centre", time_unit="minute")
    calls = net.parameter("demand", 1) * (daily(CALLS) if profile else CALLS[9])
    agents = net.parameter("extra_agents", 0) + (daily(AGENTS) if profile else AGENTS[9])
    talk, patience = net.parameter("talk", 4), net.parameter("patience", 3)
    service: spn.Distribution = spn.Lognormal.from_moments(mean=talk, sd=talk)
    timeout: spn.Distribution = spn.Erlang(2, rate=2 / patience)
    if laws == "exponential":
        service, timeout = (spn.Exponential.from_moments(mean=x) for x in (talk, patience))

    holding, talking = (
        net.place("holding", capacity=net.parameter("lines", 40)),
        net.place("talking"),
    )
    net.transition("call", spn.Exponential(rate=calls), outputs=holding)
    net.transition(
        "answer", spn.Immediate(), inputs=holding, outputs=talking, guard=talking < agents
    )
    net.transition("finish", service, inputs=talking, servers=math.inf)
    net.transition("hang up", timeout, inputs=holding, servers=math.inf, drops="oldest")
    net.waiting_time("wait", holding)
    net.cost("cost", per_firing={"hang up": 10}, per_time=0.5 * agents)
    return net
