"""The ready model `wind_farm`."""

from __future__ import annotations

import simpy

from benchmarks.simpy_models.world import World

YEAR = 365
# The Weibull scale and shape of each life, in running days.
LIVES = {
    "converter": (0.8 * YEAR, 1.0),
    "pitch system": (0.6 * YEAR, 1.4),
    "generator": (3 * YEAR, 2.0),
    "sound": (10 * YEAR, 2.5),
    "worn": (YEAR, 1.5),
}
# The mean days and the cost of each job.
JOBS = {
    "converter": (0.5, 4),
    "pitch system": (0.8, 3),
    "generator": (3, 30),
    "broken": (3, 450),
    "worn": (3, 250),
}
LIFTS = ("broken", "worn")


class Turbine:
    def __init__(self, farm: Farm) -> None:
        self.farm, self.world, self.left = farm, farm.world, {}
        for part in ("converter", "pitch system", "generator", "sound"):
            self.renew(part)
        self.run()

    def renew(self, part: str) -> None:
        self.left[part] = self.world.random.weibullvariate(*LIVES[part])

    def run(self) -> None:
        self.since, self.timer = self.world.now, self.world.timeout(min(self.left.values()))
        self.timer.callbacks.append(self.fail)

    def stop(self) -> None:
        self.left = {part: x - (self.world.now - self.since) for part, x in self.left.items()}
        self.timer = None

    def fail(self, timer: simpy.Event) -> None:
        if timer is not self.timer:
            return
        self.stop()
        del self.left[part := min(self.left, key=self.left.get)]
        if part == "sound":
            self.renew("worn")
            self.run()
        else:
            self.world.change_rate(5)
            self.farm.waiting.append((self, "broken" if part == "worn" else part))
        self.farm.dispatch()


class Farm:
    def __init__(self, world: World, turbines: int, crews: int) -> None:
        self.world, self.crews, self.sea, self.vessel = world, crews, "calm", "away"
        self.waiting: list[tuple[Turbine, str]] = []
        self.turbines = [Turbine(self) for _ in range(turbines)]
        world.process(self.weather())

    def weather(self):
        draw = self.world.random
        while True:
            yield self.world.timeout(draw.weibullvariate(3 if self.sea == "calm" else 4, 1.2))
            self.sea = "choppy"
            self.dispatch()
            yield self.world.timeout(draw.expovariate(0.45))
            self.sea = "calm" if draw.random() < 0.25 / 0.45 else "rough"
            self.dispatch()

    def charter(self):
        self.world.pay(300)
        yield self.world.timeout(self.world.lognormal(40, 16))
        self.vessel = "free"
        self.world.change_rate(60)
        self.dispatch()

    def dispatch(self) -> None:
        while self.crews and (jobs := self.most_urgent()):
            self.begin(*self.world.random.choice(jobs))
        if any(job == "broken" for _, job in self.waiting):
            if self.vessel == "away":
                self.vessel = "awaited"
                self.world.process(self.charter())
        elif self.vessel == "free" and not any("worn" in x.left for x in self.turbines):
            self.vessel = "away"
            self.world.change_rate(-60)

    def most_urgent(self) -> list[tuple[Turbine, str]]:
        """Of the jobs that can begin now."""
        if self.sea == "rough":
            return []
        repairs = [each for each in self.waiting if each[1] != "broken"]
        if self.sea != "calm" or self.vessel != "free":
            return repairs
        broken = [each for each in self.waiting if each[1] == "broken"]
        worn = [(x, "worn") for x in self.turbines if "worn" in x.left and x.timer is not None]
        return broken or repairs or worn

    def begin(self, turbine: Turbine, job: str) -> None:
        if job == "worn":
            turbine.stop()
            del turbine.left["worn"]
            self.world.change_rate(5)
        else:
            self.waiting.remove((turbine, job))
        self.crews -= 1
        if job in LIFTS:
            self.vessel = "busy"
        self.world.process(self.work(turbine, job))

    def work(self, turbine: Turbine, job: str):
        days, price = JOBS[job]
        yield self.world.timeout(self.world.lognormal(days, 0.4 * days))
        self.world.pay(price)
        self.world.change_rate(-5)
        self.crews += 1
        if job in LIFTS:
            self.vessel = "free"
        turbine.renew("sound" if job in LIFTS else job)
        turbine.run()
        self.dispatch()


def cost(world: World, until: float, turbines: int = 16, crews: int = 2) -> float:
    world.year = YEAR
    Farm(world, turbines, crews)
    return world.cost_until(until)
