"""A building of 25 components, each renewed when its reliability falls to a chosen level.

The components and the laws are Nowogońska's. The durability periods, in years, and the costs, in
thousands, are illustrative: `table` takes a CSV file of your own with the same three columns. Run
this file with Python to print the repair calendar for 100 years.
"""

from pathlib import Path

import pandas  # type: ignore[import-untyped, unused-ignore]

import spn
from spn.assets import durability, repair_calendar


def parts(table: str = "") -> list[tuple[str, float, float]]:
    path = Path(table or spn.example_file("building_parts"))
    titled = path.read_text(encoding="utf-8-sig").startswith("#")
    frame = pandas.read_csv(path, skiprows=int(titled), skipinitialspace=True)
    return list(frame[["component", "durability", "cost"]].itertuples(index=False))


def build(table: str = "", law: str = "rayleigh") -> spn.Net:
    net = spn.Net("building", time_unit="year")
    reliability = net.parameter("reliability", 0.7)
    premium = net.parameter("failure_premium", 3)  # a failure costs this many planned renewals
    amounts: dict[spn.Transition, spn.Value] = {}
    failures = []
    for name, period, cost in parts(table):
        with net.module(name):
            life, sound, failed = (
                durability(period, law),
                net.place("sound", 1),
                net.place("failed"),
            )
            fail = net.transition("fail", life, inputs=sound, outputs=failed)
            mend = net.transition("mend", spn.Uniform(0.1, 0.5), inputs=failed, outputs=sound)
            age = spn.Deterministic(life.quantile(1 - reliability))
            renew = net.transition("renew", age, reads=sound, restarts=fail)
        amounts |= {renew: cost, mend: premium * cost}
        failures.append(failed)
    net.measure("failed_parts", sum(failures))
    net.cost("cost", per_firing=amounts, discount_rate=net.parameter("discount_rate", 0.03))
    return net


if __name__ == "__main__":
    lives = {name: durability(period) for name, period, _ in parts()}
    calendar = repair_calendar(lives, reliability=0.7, until=100)
    for year, due in calendar.groupby(calendar["time"] // 1 + 1)["component"]:
        print(f"Year {year:3.0f}: {', '.join(due)}")
