"""Expressions from text. One parser serves every dialect, and does not recurse."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from spn.net import limits
from spn.net.errors import Error, LimitError, unknown
from spn.net.expressions import Value, apply, number_text, text
from spn.net.lookups import lookup
from spn.net.operators import FIXED_ARITY, OPERATORS
from spn.net.schedules import now, schedule

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_LONE_NUMBER = re.compile(NUMBER)


class Item(NamedTuple):
    """A "number" or a "name"; or an "operator" or a "call" on the last `arity` values."""

    kind: str
    text: str
    arity: int = 0


@dataclass(frozen=True)
class Grammar:
    tokens: re.Pattern[str]  # its groups are number, call (with its bracket), name and symbol
    binary: Mapping[str, int]  # the precedence of each; only ** groups from the right
    prefix: Mapping[str, int]


def tokens_of(name: str, symbols: str, bracket: str = "(", lists: bool = False) -> re.Pattern[str]:
    """With `lists`, what is in square brackets or braces is a call of a function with no name."""
    call = rf"[^\W\d]\w*\s*{re.escape(bracket)}" + (r"|[\[{]" if lists else "")
    groups = {"number": NUMBER, "call": call, "name": name, "symbol": symbols}
    return re.compile("|".join(f"(?P<{kind}>{each})" for kind, each in groups.items()) + r"|\S")


def shortened(source: str) -> str:
    return repr(source if len(source) <= 60 else source[:57] + "...")


class _Parser:
    """The shunting-yard algorithm."""

    def __init__(self, grammar: Grammar) -> None:
        self.grammar, self.items, self.wants_value = grammar, list[Item](), True
        self.pending: list[tuple[Item, int]] = []  # a bracket has the precedence -1

    def take(self, kind: str | None, token: str) -> bool:
        if not self.wants_value:
            return self._after_value(token) if kind == "symbol" else False
        if kind in ("number", "name"):
            self.items.append(Item(kind, token))
            self.wants_value = False
        elif kind == "call" or token == "(":
            self.pending.append((Item("call", token, 1), -1))
        elif token in self.grammar.prefix:
            self.pending.append((Item("operator", token, 1), self.grammar.prefix[token]))
        else:
            return token == "+"
        return True

    def _after_value(self, token: str) -> bool:
        if (precedence := self.grammar.binary.get(token)) is not None:
            self.flush(precedence + (token == "**"))
            self.pending.append((Item("operator", token, 2), precedence))
            self.wants_value = True
            return True
        self.flush(0)
        if not self.pending:
            return False
        opened = self.pending.pop()[0]
        if token == "," and opened.text != "(":
            self.pending.append((opened._replace(arity=opened.arity + 1), -1))
            self.wants_value = True
            return True
        if opened.text != "(":
            self.items.append(opened._replace(text=opened.text[:-1].strip()))
        return opened.text[-1] + token in ("()", "[]", "{}")

    def flush(self, least: int) -> None:
        while self.pending and self.pending[-1][1] >= least:
            self.items.append(self.pending.pop()[0])


def parse(source: str, grammar: Grammar) -> list[Item]:
    """In the order of evaluation."""
    if _LONE_NUMBER.fullmatch(source):  # as most of the texts in a large file are
        return [Item("number", source)]
    parser = _Parser(grammar)
    for count, match in enumerate(grammar.tokens.finditer(source)):
        if count > 3 * limits.EXPRESSION_SIZE:
            raise LimitError(f"an expression may have {limits.EXPRESSION_SIZE:,} terms; shorten it")
        if not parser.take(match.lastgroup, match[0]):
            raise Error(
                f"{shortened(source)} has {shortened(match[0])} out of place, at character "
                f"{match.start() + 1}; correct it"
            )
    parser.flush(0)
    if parser.wants_value or parser.pending:
        raise Error(f"{shortened(source)} ends too soon; complete it")
    return parser.items


def evaluate(items: list[Item], step: Callable[..., Any]) -> Any:
    """`step` takes an item and the values of its operands."""
    stack: list[Any] = []
    for item in items:
        start = len(stack) - item.arity
        stack[start:] = [step(item, *stack[start:])]
    return stack[0]


def function_of(item: Item, arities: Mapping[str, int]) -> str:
    if item.text not in arities:
        raise unknown("function that spn can use", item.text, arities)
    if item.arity != arities[item.text]:
        raise Error(f"{item.text} takes {arities[item.text]} values, not {item.arity}")
    return item.text


SIGNS = {(each.symbol, each.arity): each for each in OPERATORS.values() if each.symbol}
_FUNCTIONS = {each.name: each.arity for each in FIXED_ARITY if not each.symbol}
_PLAIN = r"[^\W\d][\w.]*"
_NOW, _PERIOD = "@now", "period="
_OWN = Grammar(
    tokens_of(
        rf"(?!{_PERIOD}(?!=)){_PLAIN}|`(?:[^`]|``)*+`|{_NOW}",
        rf"\*\*|//|[<>=!]=|{_PERIOD}|[-+*/%<>&|~(),:\]}}]",
        lists=True,
    ),
    {sign: x.precedence for (sign, arity), x in SIGNS.items() if arity == 2} | {":": 0},
    {sign: x.precedence for (sign, arity), x in SIGNS.items() if arity == 1} | {_PERIOD: 0},
)
_WORDS = ("inf", "nan")
_EXAMPLES = "Write lookup(index, [3, 5]) or schedule({0: 1, 8: 3}, period=24)."


def written(value: Value) -> str:
    """Text that `read` takes back. A name that is not one word is in backticks."""

    def name(given: str) -> str:
        plain = re.fullmatch(_PLAIN, given) and given not in _WORDS
        return given if plain else f"`{given.replace('`', '``')}`"

    return text(value, lambda x: "(-0)" if str(x) == "-0.0" else number_text(x), name, _NOW)


class _Group(NamedTuple):
    """A list, a pair or a period, which only a lookup or a schedule can take."""

    sign: str
    items: tuple[Any, ...]


def read(source: str, find: Callable[[str], Value]) -> Value:
    def step(item: Item, *operands: Any) -> Any:
        if item.kind == "number" or (item.kind == "name" and item.text in _WORDS):
            return float(item.text)
        if item.kind == "name" and item.text == _NOW:
            return now
        if item.kind == "name":
            return find(item.text[1:-1].replace("``", "`") if item.text[0] == "`" else item.text)
        if item.text in ("", ":", _PERIOD):
            return _Group(item.text, operands)
        if item.text in ("lookup", "schedule"):
            return (_lookup if item.text == "lookup" else _schedule)(operands)
        if item.kind == "call":
            return apply(function_of(item, _FUNCTIONS), *_values(operands))
        return apply(SIGNS[item.text, item.arity].name, *_values(operands))

    return _values([evaluate(parse(source, _OWN), step)])[0]


def _values(items: Any) -> Any:
    if any(isinstance(each, _Group) for each in items):
        raise Error(f"a list or a pair is out of place. {_EXAMPLES}")
    return items


def _items(group: Any, sign: str) -> tuple[Any, ...]:
    if not isinstance(group, _Group) or group.sign != sign:
        raise Error(f"a lookup or a schedule is not complete. {_EXAMPLES}")
    return group.items


def _lookup(operands: tuple[Any, ...]) -> Value:
    values = _items(operands[1] if len(operands) == 2 else None, "")
    return lookup(_values(operands[:1])[0], _values(values))


def _schedule(operands: tuple[Any, ...]) -> Value:
    steps = _items(operands[0] if len(operands) <= 2 else None, "")
    pairs = [_values(_items(each, ":")) for each in steps]
    if len(dict(pairs)) < len(pairs):
        raise Error("a schedule has one time twice; keep one")
    return schedule(dict(pairs), _values(_items(operands[1], _PERIOD))[0] if operands[1:] else None)
