"""A queue with random arrivals, exponential service and limited room (M/M/c/K)."""

import spn


def build(servers: int = 1, room: int = 20) -> spn.Net:
    net = spn.Net("queue")
    customers = net.place("customers", capacity=room)
    arrivals = spn.Exponential(rate=net.parameter("arrival_rate", 0.8))
    service = spn.Exponential(rate=net.parameter("service_rate", 1.0))
    net.transition("arrive", arrivals, outputs=customers)
    net.transition("serve", service, inputs=customers, servers=servers)
    net.measure("waiting", spn.maximum(customers - servers, 0))
    net.measure("full", customers == room)
    return net
