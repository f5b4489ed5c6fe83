"""Exact answers by dense textbook methods, which share nothing with spn."""

from collections import defaultdict

import numpy as np
from scipy import linalg

from tests import reference


class Chain:
    """The Markov chain of a `Spec` whose steps are exponential or immediate."""

    def __init__(self, spec):
        self.spec, self.states, self.moves, self.vanishing = spec, [dict(spec.tokens)], [], []
        for source, state in enumerate(self.states):
            for step, value in self.offers(state):
                after = state | reference.changes(step, state, {})
                if after not in self.states:
                    self.states.append(after)
                self.moves.append((source, self.states.index(after), step.name, float(value)))
        self.matrix = np.zeros((len(self.states),) * 2)
        for source, target, _, value in self.moves:
            self.matrix[source, target] += value
        self.lasting = ~np.array(self.vanishing)

    def offers(self, state):
        spec = self.spec
        enabled = [s for s in spec.steps if reference.is_enabled(s, state, spec.capacities)]
        immediates = [step for step in enabled if step.law.kind == "Immediate"]
        self.vanishing.append(bool(immediates))
        if immediates:
            rivals, weights = reference.contenders(immediates, state)
            return [(step, w / sum(weights)) for step, w in zip(rivals, weights, strict=True)]
        rates = [("*", step.speed, step.law.arguments["rate"]) for step in enabled]
        return [
            (step, value * reference.busy_servers(step, state))
            for step, rate in zip(enabled, rates, strict=True)
            if (value := reference.evaluate(rate, state))
        ]

    def time_stands_still(self):
        inner = self.matrix[np.ix_(~self.lasting, ~self.lasting)]
        return inner.size and np.abs(linalg.eigvals(inner)).max() > 1 - 1e-9

    def reduce(self):
        """Set the generator over lasting states, the start, and the visits to vanishing ones."""
        lasting = self.lasting
        self.visits = linalg.inv(np.eye(len(lasting)) - self.matrix * ~lasting[:, None])
        rates = (self.matrix @ self.visits)[np.ix_(lasting, lasting)]
        self.generator, self.start = rates - np.diag(rates.sum(axis=1)), self.visits[0, lasting]

    def values(self, expression):
        return np.array([float(reference.evaluate(expression, state)) for state in self.states])

    def probabilities(self, times):
        return np.array([self.start @ linalg.expm(self.generator * float(t)) for t in times])

    def time_spent(self, until, force=0.0):
        size = len(self.start)
        bordered = np.zeros((size + 1, size + 1))
        bordered[0, 1:], bordered[1:, 1:] = self.start, self.generator - force * np.eye(size)
        return linalg.expm(bordered * float(until))[0, 1:]

    def limit(self):
        """Where a lazy form of the chain is after 2**60 steps."""
        step = np.eye(len(self.start)) + self.generator / (1 + 2 * np.abs(self.generator).max())
        for _ in range(60):
            step = step @ step
            step /= step.sum(axis=1, keepdims=True)
        return self.start @ step

    def firings(self, time, amounts=None, from_start=True):
        """The firings of each step, or what is paid for them, given the time in lasting states."""
        stays = np.zeros(len(self.states))
        stays[self.lasting] = time
        arrivals = stays @ self.matrix + from_start * np.eye(len(stays))[0]
        stays[~self.lasting] = (arrivals @ self.visits)[~self.lasting]
        totals = defaultdict(float)
        for source, _, name, value in self.moves:
            amount = 1 if amounts is None else amounts.get(name, 0)
            totals[name] += stays[source] * value * reference.evaluate(amount, self.states[source])
        return totals

    def cost(self, cost, time, from_start=True):
        paid = self.firings(time, cost.per_firing, from_start)
        return time @ self.values(cost.per_time)[self.lasting] + sum(paid.values())


def renewal_solution(choices, laws, until, steps, elapsed=0.0):
    """P(state at each of `steps` + 1 even times), from state 0, by the backward equations.

    `laws[i][k]` is a scipy law. Each integral is a trapezium sum against the exact cdf.
    """
    size, times = len(choices), np.linspace(0, until, steps + 1)

    def kernel(age):
        tails = np.array([[law.sf(age + times) for law in row] for row in laws]).transpose(2, 0, 1)
        tails *= choices
        stays = tails.sum(axis=2) + (choices.sum(axis=1) == 0)
        return stays / stays[0], -np.diff(tails, axis=0) / stays[0][:, None]

    def spread(jumps, table, n):
        middles = (table[n:0:-1] + table[n - 1 :: -1]) / 2
        return np.tensordot(jumps[:n], middles, axes=([0, 2], [0, 1]))

    stays, jumps = kernel(0.0)
    table = np.zeros((steps + 1, size, size))
    table[0], implicit = np.eye(size), linalg.inv(np.eye(size) - jumps[0] / 2)
    for n in range(1, steps + 1):
        table[n] = implicit @ (np.diag(stays[n]) + spread(jumps, table, n))
    stays, jumps = kernel(elapsed)
    later = [np.diag(stays[n]) + spread(jumps, table, n) for n in range(1, steps + 1)]
    return np.array([table[0], *later])[:, 0]
