"""Small nets to fit."""

import spn

CAV_MOVES = [(1, 2), (1, 4), (2, 1), (2, 3), (2, 4), (3, 2), (3, 4)]


def markov(moves, rates=None):
    """A token in state 1, and a transition with a parameter such as q12 for each move."""
    net = spn.Net()
    for state in sorted({state for move in moves for state in move}):
        net.place(str(state), tokens=int(state == 1))
    for (a, b), rate in zip(moves, rates or [0.1] * len(moves), strict=True):
        delay = spn.Exponential(rate=net.parameter(f"q{a}{b}", rate))
        net.transition(f"{a} to {b}", delay, inputs=str(a), outputs=str(b))
    return net


def forked(race):
    """A leads to B or straight to C, by a race or by a choice made on entry. B leads to C."""
    net = spn.Net()
    a, b, c = net.place("a", 1), net.place("B"), net.place("C")
    wear = spn.Weibull(scale=net.parameter("wear", 6), shape=2)
    shock = spn.Lognormal(mu=net.parameter("shock", 2), sigma=0.7)
    slow, fast = (a, a) if race else (net.place("slow"), net.place("fast"))
    if not race:
        share = net.parameter("share", 0.7)
        net.transition("to slow", spn.Immediate(), inputs=a, outputs=slow, weight=share)
        net.transition("to fast", spn.Immediate(), inputs=a, outputs=fast, weight=1 - share)
    net.transition("wear", wear, inputs=slow, outputs=b)
    net.transition("shock", shock, inputs=fast, outputs=c)
    net.transition("fail", spn.Gamma(shape=3, scale=net.parameter("last", 2)), inputs=b, outputs=c)
    net.measure("A", b + c == 0)
    return net
