"""The ready model `facade_policies` with cleaning, and the net of `benchmarks/maintenance.py`."""

from __future__ import annotations

from benchmarks.simpy_models.world import Decay, World

STAYS = [(2.8616, 1.2149), (3.8199, 1.404), (7.9483, 6.0816), (14.1976, 2.01)]
A, B, C, D, E = range(5)


def policy_cost(world: World, until: float) -> float:
    def inspector(facade: Decay):
        repairs = 0
        while True:
            yield world.timeout(3)
            world.pay(1)
            if facade.state == B:
                world.pay(6)
                facade.enter(A, 1.1**repairs)
            elif facade.state == C and repairs < 2:
                world.pay(18)
                repairs += 1
                facade.enter(A if world.random.random() < 0.3 else B, 1.1**repairs)
            elif facade.state >= D:
                world.pay(80)
                repairs = 0
                facade.enter(A)

    world.process(inspector(Decay(world, STAYS)))
    return world.cost_until(until)


def maintenance_cost(world: World, until: float) -> float:
    """It takes each job to be over by the next look. One in 10^10 is not."""
    facade, draw = Decay(world, STAYS), world.random

    def repair():
        yield world.timeout(draw.weibullvariate(0.3, 2))
        world.pay(18)
        if facade.state in (B, C):
            facade.enter(B)

    def replace():
        yield world.timeout(draw.weibullvariate(0.6, 2))
        world.pay(80)
        facade.enter(A)

    def inspector():
        while True:
            yield world.timeout(3)
            world.pay(1)
            report = facade.state
            if draw.random() < 0.1:
                report = draw.choice([x for x in (report - 1, report + 1) if A <= x <= E])
            if report >= C:
                world.process(repair() if report == C else replace())

    world.process(inspector())
    return world.cost_until(until)
