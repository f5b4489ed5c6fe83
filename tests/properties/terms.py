"""Generating the expressions and the delays of a net.

Whatever a condition or a weight reads is a whole number or a half, so floats hold it exactly.
Whatever sets a pace is bounded, so no net runs away.
"""

import functools
from fractions import Fraction

from hypothesis import strategies as st

from tests.reference import Law

HALF = Fraction(1, 2)
# Tenths and thirds make ties that floats see only through the tolerance.
DURATIONS = [Fraction(text) for text in ("1", "1/2", "3/10", "2/3", "3/2", "3/5", "2", "9/10")]
FAMILIES = [
    "Exponential", "Weibull", "Uniform", "Normal", "Empirical", "Mixture", "Lognormal", "Gumbel",
    "Rayleigh", "Gamma", "Erlang", "Triangular", "Beta", "Scipy", "Quantile",
]  # fmt: skip


@functools.cache
def _indices(count):
    return st.integers(0, count - 1)


class Terms:
    """Makes its choices through hypothesis. The first option is the one to shrink towards."""

    def __init__(self, draw):
        self.draw = draw
        self.places, self.summed, self.parameters = [], [], []

    def pick(self, options):
        return options[self.draw(_indices(len(options)))]

    def one_in(self, count):
        return self.pick(range(count)) == count - 1

    def count(self):
        """A whole number, not negative, that depends on the marking or on a parameter."""
        if self.summed and self.one_in(3):
            rest = self.pick([(), (1,), (self.summed[0],), (self.places[0],)])
            return ("sum", *self.summed[self.pick([0, 1]) :], *rest)
        a = self.pick(self.places)
        if not self.one_in(2):
            return a
        b = self.pick(self.places)
        of_parameters = [("+", a, ("ceil", ("maximum", name, 0))) for name in self.parameters]
        return self.pick(
            [
                ("+", a, b),
                ("*", a, b),
                ("maximum", ("-", a, b), 0),
                ("//", ("+", a, 3), ("+", b, 1)),
                ("%", ("negative", a), 3),
                ("**", a, 2),
                ("floor", ("/", a, 2)),
                ("where", (">", a, b), a, 2),
                *of_parameters * 2,
            ]
        )

    def small(self):
        """0, 1 or 2."""
        return self.pick([("%", self.count(), 3), ("minimum", self.count(), 2)])

    def condition(self):
        """Something that holds more often than not."""
        comparison, bound = self.pick([("!=", 1), ("<", 2), (">=", 1), ("<=", 1), (">", 0)])
        simple = (comparison, self.small(), bound)
        if not self.one_in(3):
            return simple
        other = ("==", self.small(), self.pick([0, 1, 2]))
        return self.pick([("|", simple, other), ("&", simple, ("~", other)), self.small()])

    def amount(self):
        """Any real number, for a measure or a cost."""
        count = self.count()
        return self.pick(
            [
                count,
                self.condition(),
                ("-", 2, ("/", count, 3)),
                ("exp", ("negative", count)),
                ("log", ("+", count, 1)),
                *[("*", count, name) for name in self.parameters],
            ]
        )

    def stretched(self, duration):
        """The duration, or an expression of up to twice as much."""
        if not self.one_in(3):
            return duration
        return ("*", duration, ("+", 1, ("/", self.small(), 2)))

    def fixed_law(self, duration):
        return Law("Deterministic", {"delay": self.stretched(duration)})

    def random_law(self, duration):
        """A law with much of its mass above `duration / 2`. Several have some below zero."""
        kind, scale = self.pick(FAMILIES), self.stretched(duration)
        if kind == "Empirical":
            values = (-duration, duration / 2, duration, 2 * duration)
            return Law(kind, parts=values, weights=(1, 2, 1, 1))
        if kind == "Mixture":
            parts = (self.fixed_law(duration), self.random_law(duration))
            return Law(kind, parts=parts, weights=(1, self.pick([2, self.small()])))
        shape, low = (
            self.pick([2, HALF, self.stretched(1)]),
            self.pick([0, -duration, duration / 4]),
        )
        arguments = {
            "Exponential": {"rate": ("/", 1, scale)},
            "Weibull": {"scale": scale, "shape": shape, "location": low / 2},
            "Uniform": {"low": low, "high": ("*", 2, scale)},
            "Normal": {"mean": low, "sd": scale},
            "Lognormal": {"mu": ("log", scale), "sigma": HALF},
            "Gumbel": {"location": low, "scale": ("*", 2, scale)},
            "Rayleigh": {"scale": scale},
            "Gamma": {"shape": shape, "scale": scale},
            "Erlang": {"stages": self.pick([2, 3]), "rate": ("/", 2, scale)},
            "Triangular": {"low": low, "mode": duration, "high": ("*", 2, scale)},
            "Beta": {"alpha": 2, "beta": shape, "high": ("*", 2, scale)},
            "Scipy": {"shape": 3, "scale": 2 * duration},
            "Quantile": {"low": low, "high": 2 * duration},
        }
        return Law(kind, arguments[kind])

    def exponential_law(self, duration):
        """An exponential whose rate may fall to 0."""
        rate = ("/", self.small(), duration) if self.one_in(2) else 1 / duration
        return Law("Exponential", {"rate": rate})
