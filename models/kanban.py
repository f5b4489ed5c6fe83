"""Ciardo and Tilgner's Kanban production line: four cells, each with its cards and one machine."""

import spn

REWORK_RATES = (0.36, 0.42, 0.39, 0.33)
PASS_RATES = (0.84, 0.98, 0.91, 0.77)


def cell(cards: int, rework_rate: float, pass_rate: float) -> spn.Net:
    net = spn.Net("cell")
    net.place("cards", tokens=cards)
    busy, rework, done = net.place("busy"), net.place("rework"), net.place("done")
    net.transition("reject", spn.Exponential(rate=rework_rate), inputs=busy, outputs=rework)
    net.transition("redo", spn.Exponential(rate=0.3), inputs=rework, outputs=busy)
    net.transition("pass", spn.Exponential(rate=pass_rate), inputs=busy, outputs=done)
    return net


def build(cards: int = 5) -> spn.Net:
    net = spn.Net("kanban")
    first, second, third, last = (
        net.include(cell(cards, *rates), prefix=f"cell{number}")
        for number, rates in enumerate(zip(REWORK_RATES, PASS_RATES, strict=True), start=1)
    )
    net.transition("enter", spn.Exponential(rate=1), inputs=first["cards"], outputs=first["busy"])
    net.transition(
        "split",
        spn.Exponential(rate=0.4),
        inputs=[first["done"], second["cards"], third["cards"]],
        outputs=[first["cards"], second["busy"], third["busy"]],
    )
    net.transition(
        "join",
        spn.Exponential(rate=0.5),
        inputs=[second["done"], third["done"], last["cards"]],
        outputs=[second["cards"], third["cards"], last["busy"]],
    )
    net.transition("leave", spn.Exponential(rate=0.9), inputs=last["done"], outputs=last["cards"])
    return net
