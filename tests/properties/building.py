"""From the oracle's `Spec` to spn's public interface, and from a result to the oracle's keys."""

import operator

import numpy as np
from scipy import stats

import spn
from tests.reference import NOW, OPERATORS, Law

# Python's own operators build expressions too, so only these differ from the oracle's.
BUILDERS = OPERATORS | {
    "/": operator.truediv,
    "&": operator.and_,
    "|": operator.or_,
    "~": operator.invert,
    **{
        name: getattr(spn, name)
        for name in ("where", "minimum", "maximum", "floor", "ceil", "exp", "log", "sqrt")
    },
    "lookup": lambda index, *values: spn.lookup(index, values),
}


def expression(net, tree):
    if isinstance(tree, Law):
        return delay(net, tree)
    if tree == NOW:
        return spn.now
    if isinstance(tree, tuple) and tree[0] == "schedule":
        _, period, times, *values = tree
        steps = {float(t): expression(net, value) for t, value in zip(times, values, strict=True)}
        return spn.schedule(steps, period and float(period))
    if isinstance(tree, str):
        return net.places[tree] if tree in net.places else net.parameters[tree]
    if isinstance(tree, tuple):
        return BUILDERS[tree[0]](*[expression(net, operand) for operand in tree[1:]])
    return None if tree is None else float(tree)


def expressions(net, trees):
    return {key: expression(net, tree) for key, tree in trees.items()}


def delay(net, law):
    arguments = expressions(net, law.arguments)
    weights = [expression(net, weight) for weight in law.weights]
    match law.kind:
        case "Mixture":
            return spn.Mixture([delay(net, part) for part in law.parts], weights)
        case "Empirical":
            return spn.Empirical([float(value) for value in law.parts], weights=weights)
        case "Scipy":
            return stats.lomax(arguments["shape"], scale=arguments["scale"])
        case "Quantile":
            return lambda p: arguments["low"] + (arguments["high"] - arguments["low"]) * np.sqrt(p)
    return getattr(spn, law.kind)(**arguments)


def build(spec):
    """The net, and the arguments that `spn.simulate` and `spn.trace` share."""
    net = spn.Net()
    for name, value in spec.parameters.items():
        net.parameter(name, expression(net, value))
    for name, tokens in spec.tokens.items():
        net.place(name, expression(net, tokens), expression(net, spec.capacities.get(name)))
    for step in spec.steps:
        kinds = ("inputs", "outputs", "reads", "inhibitors", "resets")
        arcs = {kind: expressions(net, getattr(step, kind)) for kind in kinds}
        if pairs := [(expression(net, p), expressions(net, x)) for p, x in step.branches]:
            arcs["outputs"] = [arcs["outputs"], spn.one_of(*pairs)]
        net.transition(
            step.name,
            delay(net, step.law),
            **arcs,
            **expressions(net, {"guard": step.guard, "weight": step.weight, "speed": step.speed}),
            restarts=step.restarts,
            priority=step.priority,
            servers=expression(net, step.servers),
            drops=step.drops,
            memory=step.memory,
        )
    for name, tree in spec.measures.items():
        net.measure(name, expression(net, tree))
    for name, cost in spec.costs.items():
        net.cost(
            name,
            per_firing=expressions(net, cost.per_firing),
            per_time=expression(net, cost.per_time),
            discount_rate=expression(net, cost.discount_rate),
        )
    for name, place in spec.waits.items():
        net.waiting_time(name, place)
    arguments = {"until": spec.until, "stop": spec.stop}
    return net, expressions(net, arguments) | {"elapsed": expressions(net, spec.elapsed)}


def simulate(spec, **options):
    """The mean and standard deviation of each quantity, under the keys of `reference.observe`."""
    net, arguments = build(spec)
    result = spn.simulate(net, times=[float(time) for time in spec.times], **arguments, **options)
    estimates = {("firings", name): result.firings(name) for name in net.transitions}
    estimates |= {("time_average", name): result.time_average(name) for name in result.names}
    estimates |= {("cost", name): result.cost(name) for name in net.costs}
    report = {}
    if spec.stop is not None:
        estimates["restricted_time",] = result.first_passage.restricted_time()
        for point, share in enumerate(result.first_passage.cdf()):
            variance = share * (1 - share) * result.runs / (result.runs - 1)
            report["stopped", point] = share, variance**0.5
    for key, estimate in estimates.items():
        report[key] = estimate.mean, estimate.stderr * result.runs**0.5
    for row, name in enumerate(spec.waits):
        for kind in ("waited", "departed"):
            moments = getattr(result._summary.waits, kind)
            report[kind, name] = (
                moments.mean[row],
                (moments.squares[row] / (result.runs - 1)) ** 0.5,
            )
    for name in result.names:
        for point, pair in enumerate(zip(result.mean(name), result.std(name), strict=True)):
            report["mean", name, point] = pair
    return report
