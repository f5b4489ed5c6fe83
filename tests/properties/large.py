"""Seeded nets that are too large for hypothesis to draw, made of its small ones."""

import random
from dataclasses import replace
from fractions import Fraction

from tests.properties.nets import SHAPES, Maker
from tests.reference import Cost, Law, Spec, Step

_ARCS = ("inputs", "outputs", "reads", "inhibitors", "resets")


class _SeededMaker(Maker):
    def __init__(self, shape, seed):
        self.pick = random.Random(seed).choice
        super().__init__(lambda _: shape.steps[1], shape, random=True)


def seeded_net(shape, seed, **changes):
    """A net like those of `random_nets`, with these changes to its shape."""
    return _SeededMaker(replace(SHAPES[shape], **changes), seed).spec()


def _renamed(tree, prefix):
    if isinstance(tree, str):
        return prefix + tree
    if isinstance(tree, tuple):
        return (tree[0], *(_renamed(each, prefix) for each in tree[1:]))
    if isinstance(tree, dict):
        return {prefix + name: _renamed(value, prefix) for name, value in tree.items()}
    if isinstance(tree, Law):
        arguments = {name: _renamed(value, prefix) for name, value in tree.arguments.items()}
        parts, weights = (
            [_renamed(x, prefix) for x in them] for them in (tree.parts, tree.weights)
        )
        return Law(tree.kind, arguments, parts, weights)
    if isinstance(tree, Cost):
        return Cost(*(_renamed(value, prefix) for value in vars(tree).values()))
    return tree


def _renamed_step(step, prefix):
    names = ("name", "law", "guard", "weight", "speed", *_ARCS)
    changes = {name: _renamed(getattr(step, name), prefix) for name in names}
    return replace(step, restarts=[prefix + name for name in step.restarts], **changes)


def coupled(modules):
    """The nets side by side. They share a crew and the weather, and sums run over all of them."""
    tide = Law("Exponential", {"rate": 2})
    whole = Spec({"crew": 3, "calm": 1, "rough": 0}, [], 3, [Fraction(1, 2), 2, 3])
    whole.steps += [
        Step("worsen", tide, {"calm": 1}, {"rough": 1}),
        Step("ease", tide, {"rough": 1}, {"calm": 1}),
    ]
    busy = []
    for index, module in enumerate(modules):
        prefix = f"m{index}."
        for name in ("tokens", "capacities", "parameters", "measures", "costs", "elapsed"):
            getattr(whole, name).update(_renamed(getattr(module, name), prefix))
        steps = [_renamed_step(step, prefix) for step in module.steps]
        steps[-1].reads["calm"] = 1
        work, at_work = prefix + next(iter(module.tokens)), prefix + "at work"
        # Modules that differ only in such whole numbers still share their code.
        whole.tokens[at_work], batch = 0, 1 + index % 3
        job = Law("Weibull", {"scale": Fraction(1 + index % 5, 20), "shape": 2})
        steps += [
            Step(prefix + "start", Law("Immediate"), {work: batch, "crew": 1}, {at_work: 1}),
            Step(prefix + "end", job, {at_work: 1}, {"crew": 1}, servers=2),
        ]
        steps[-2].priority, steps[-2].weight = index % 2, 1 + (index % 7 == 0)
        whole.steps += steps
        busy.append((work, (">", at_work, 0)))
    backlog, teams = (("sum", *terms) for terms in zip(*busy, strict=True))
    whole.measures |= {"backlog": backlog, "teams": teams}
    whole.costs["delay"] = Cost({}, ("*", backlog, Fraction(1, 10)), Fraction(1, 20))
    whole.steps[0].guard = (">=", teams, 1)
    return whole
