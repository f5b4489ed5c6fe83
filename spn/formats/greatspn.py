"""GreatSPN's language of expressions and densities."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from spn.formats.greatspn_minus import bracketed
from spn.net import parsing
from spn.net.delays import families
from spn.net.delays.arbitrary import Mixture, Scipy
from spn.net.delays.base import Distribution
from spn.net.errors import Error
from spn.net.expressions import Expression, Value, apply, substitute
from spn.net.parsing import Item

NAME = r"[^\W\d]\w*"
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_GRAMMAR = parsing.Grammar(
    parsing.tokens_of(rf"(?:#\s*)?{NAME}", r"<->|->|&&|\|\||[<>=!]=|[-+*/<>!(),\]]", "["),
    {"<->": 1, "->": 2, "||": 3, "&&": 4, "+": 7, "-": 7, "*": 8, "/": 8}
    | dict.fromkeys(_COMPARISONS, 6),
    {"!": 5, "-": 9},
)
_NEGATION, _DIVISION = Item("operator", "-", 1), Item("operator", "/", 2)
# Fract[a, b] is exported as a / b, with no brackets.
UNBRACKETED = re.compile(
    r"/\s*Fract\b|\bFract\s*\[(?:[^\[\](),]*(?<!\d[eE])[-+]|[^\[\],]*,[^\[\]()]*(?<!\d[eE])[-+*/])"
)
_WHEN = re.compile(r"\bwhen\b|;\s*ever\b|[:;]")
_SPELLED = {"||": "|", "&&": "&", "!": "~"}
_SIMPLE = {
    "Min": "minimum",
    "Max": "maximum",
    "Pow": "power",
    "If": "where",
    "Exp": "exp",
    "Sqrt": "sqrt",
}
_ROUNDING = {"Ceil": ("ceil", 0), "Floor": ("floor", 0), "Round": ("floor", 0.5)}
_LAWS = {"I": 1, "R": 2, "Uniform": 2, "Triangular": 2, "Erlang": 2, "TruncatedExp": 2, "Pareto": 2}
_ARITIES = dict.fromkeys(("Abs", "Exp", "Sqrt", *_ROUNDING), 1) | {"If": 3} | _LAWS
_ARITIES |= dict.fromkeys(("Min", "Max", "Pow", "Mod", "Fract"), 2)
# The words of the editor and of the solver, and those that Java reads as numbers.
_WORDS = """Acos Act All Asin Atan Binomial Call Card CN Cos DiracDelta Factorial False FBA FromList
FromTable FromTimeTable Infinite Infinity Log NaN PROB_TA Rect Sin Subclass Tan True agent and
circular clock enum ever in is not or ordered unordered when x"""
RESERVED = {*_ARITIES, *_WORDS.split()}


class Typed(NamedTuple):
    """Where a whole number is wanted, GreatSPN divides as whole numbers."""

    real: Value
    whole: Value | None


class Term(NamedTuple):
    """One law of a density. R is a step of height 1, so it has an `area` of its own."""

    weight: Value
    law: Distribution
    area: Value | None = None


def _without_when(source: str) -> str:
    signs = {"when": "If[", ";": "]"}
    return _WHEN.sub(lambda found: signs.get(found[0], ","), source)


def parse(source: str) -> list[Item]:
    """As the solvers read it."""
    if source.lstrip().startswith("FN:"):
        raise Error(f"{parsing.shortened(source)} calls outside code, which spn cannot represent")
    return parsing.parse(_without_when(source), _GRAMMAR)


def parse_as_editor(source: str, is_real: Callable[[str], bool]) -> list[Item]:
    if _NEGATION not in (items := parse(source)):
        return items
    tokens = [found[0] for found in _GRAMMAR.tokens.finditer(_without_when(source))]
    return parsing.parse(bracketed(tokens, is_real), _GRAMMAR)


def negated(items: list[Item]) -> int:
    """A count that tells two readings of a minus sign apart if their values differ.

    It is of the sums that are negated, and the products that are negated and then divide.
    """
    return sum(
        item == _NEGATION and last.arity == 2 and (last.text in "+-" or following == _DIVISION)
        for last, item, following in zip(items, items[1:], [*items[2:], None], strict=False)
    )


def needs_numbers(items: list[Item]) -> bool:
    """Whether it has a law that is tabulated, and so cannot follow a parameter."""
    return any(item.kind == "call" and item.text in ("TruncatedExp", "Pareto") for item in items)


def value_of(items: list[Item], find: Callable[[str], Typed]) -> Typed | list[Term]:
    def step(item: Item, *operands: Any) -> Any:
        if item.kind == "number":
            return Typed(float(item.text), float(item.text) if item.text.isdigit() else None)
        if item.kind == "name":
            truth = {"True": 1.0, "False": 0.0}.get(item.text)
            return find(item.text) if truth is None else Typed(truth, truth)
        if any(isinstance(operand, list) for operand in operands):
            return _combined(item.text, *operands)
        if item.kind == "call" and parsing.function_of(item, _ARITIES) in _LAWS:
            return [_term(item.text, *(operand.real for operand in operands))]
        return _applied(item.text, *operands)

    return parsing.evaluate(items, step)


def _applied(sign: str, *operands: Typed) -> Typed:
    reals, wholes = [x.real for x in operands], [x.whole for x in operands]
    are_whole = all(each is not None for each in wholes)
    if sign in _ROUNDING:
        function, shift = _ROUNDING[sign]
        return Typed(*[apply(function, reals[0] + shift if shift else reals[0])] * 2)
    if sign in _COMPARISONS:
        return Typed(*[_operated(sign, *(wholes if are_whole else reals))] * 2)
    real = _operated(sign, *reals)
    if not are_whole or sign in ("Exp", "Sqrt"):
        return Typed(real, None)
    if sign in ("/", "Fract"):
        return Typed(real, _truncated(_operated(sign, *wholes)))
    same = all(
        x.real is x.whole
        or (
            not isinstance(x.real, Expression)
            and not isinstance(x.whole, Expression)
            and x.real == x.whole
        )
        for x in operands
    )
    return Typed(real, real if same else _operated(sign, *wholes))


def _truncated(value: Value) -> Value:
    return apply("where", apply("less", value, 0), apply("ceil", value), apply("floor", value))


def _operated(sign: str, *values: Any) -> Value:
    if sign == "Abs":
        return abs(values[0])
    if sign == "Mod":  # it has the sign of the dividend, as in C
        size = apply("remainder", abs(values[0]), abs(values[1]))
        return apply("where", values[0] < 0, -size, size)
    if sign in ("->", "<->"):
        first, second = (apply("logical_not", value) for value in values)
        return apply("greater_equal" if sign == "->" else "equal", first, second)
    key = ("/" if sign == "Fract" else _SPELLED.get(sign, sign), len(values))
    return apply(_SIMPLE.get(sign) or parsing.SIGNS[key].name, *values)


def _term(name: str, first: Any, second: Any = None) -> Term:
    if name == "I":
        return Term(1.0, families.Deterministic(first))
    if name in ("R", "Uniform"):
        return Term(1.0, families.Uniform(first, second), second - first if name == "R" else None)
    if name == "Triangular":
        return Term(1.0, families.Triangular(low=first, mode=(first + second) / 2, high=second))
    if name == "Erlang":
        return Term(1.0, families.Erlang(second, rate=first))
    from scipy import stats

    if any(isinstance(x, Expression) or not 0 < x < math.inf for x in (first, second)):
        raise Error(f"{name} needs two positive numbers that do not depend on the marking")
    if name == "Pareto":
        return Term(1.0, Scipy(stats.pareto(second, scale=first)))
    reaches = math.exp(-first * second)
    parts = [stats.truncexpon(first * second, scale=1 / first), families.Deterministic(second)]
    return Term(1.0, Mixture(parts, [1 - reaches, reaches]))


def _combined(sign: str, *operands: Any) -> list[Term]:
    terms = [operand for operand in operands if isinstance(operand, list)]
    if sign == "+" and len(terms) == 2:
        terms[0] += terms[1]
        return terms[0]
    if sign == "*" and len(terms) == 1:
        [factor] = [operand.real for operand in operands if isinstance(operand, Typed)]
        return [term._replace(weight=apply("multiply", term.weight, factor)) for term in terms[0]]
    raise Error(f"a density may be a weighted sum of laws, and spn cannot represent {sign} in one")


def density(value: Typed | list[Term]) -> Distribution:
    if isinstance(value, Typed):
        raise Error(
            "the delay of a general transition must be a density, such as I[2] or Uniform[1,3]"
        )
    if len(value) == 1 and value[0].area is not None:
        return value[0].law
    weights = [x.weight if x.area is None else x.weight * x.area for x in value]
    total: Any = substitute(sum(weights), value[0].law._declared_value)
    if not abs(total - 1) < 1e-6:
        raise Error(f"its density sums to {total:.6g}; make it sum to 1")
    return Mixture([term.law for term in value], weights) if len(value) > 1 else value[0].law
