"""How much a prefix minus covers in GreatSPN's editor, which exports -1 + 3 as -(1 + 3).

In ExprLang.g4 it binds least, so it covers all the arithmetic that follows. The exception is in a
run of whole numbers that starts with a marking or a bracket. That is parsed by a rule of its own,
which ends at the first real operand: #p * -2 + 0.5 is exported as it stands.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

_ARITHMETIC = ("+", "-", "*", "/")
_ROUNDING = ("Ceil", "Floor", "Round")
_KEEPING = ("", "Abs", "Fract", "If", "Max", "Min", "Mod", "Pow")  # whole, if their operands are


@dataclass
class _Level:
    """The text inside one pair of brackets."""

    in_run: bool = False
    inner: int = 0  # minus signs that are open, and close with the run
    outer: int = 0


def _opens(token: str) -> bool:
    return token[-1] in "(["


def _whole_operands(tokens: list[str], is_real: Callable[[str], bool]) -> list[bool]:
    """For each token, whether the operand that starts there is a whole number."""
    whole, opened, conditions = [True] * len(tokens), list[int](), set()
    for at, token in enumerate(tokens):
        if _opens(token):
            opened.append(at)
            if token[:-1].strip() == "If":
                conditions.add(at)
            continue
        if token == "," and opened[-1] in conditions:
            conditions.remove(opened[-1])
            whole[opened[-1]] = True
        elif token in ")]":
            at = opened.pop()
            name = tokens[at][:-1].strip()
            whole[at] = name in _ROUNDING or (whole[at] and name in _KEEPING)
        else:
            whole[at] = token.isdigit() if token[0] in ".0123456789" else not is_real(token)
        if opened and not whole[at]:
            whole[opened[-1]] = False
    for at in reversed(range(len(tokens) - 1)):
        if tokens[at] in ("-", "+"):
            whole[at] = whole[at + 1]
    return whole


def bracketed(tokens: list[str], is_real: Callable[[str], bool]) -> str:
    """The tokens of a valid expression, with brackets round what each prefix minus covers."""
    whole, levels, pieces, wants_value = _whole_operands(tokens, is_real), [_Level()], [], True
    for at, token in enumerate([*tokens, ")"]):
        level = levels[-1]
        if wants_value and token == "-":
            level.inner, level.outer = level.inner + level.in_run, level.outer + (not level.in_run)
            token = "-("
        elif wants_value:
            level.in_run |= whole[at] and (token[0] == "#" or _opens(token))
            wants_value = _opens(token) or token in ("!", "+")
            if _opens(token):
                levels.append(_Level())
        elif token in _ARITHMETIC:
            if not whole[at + 1]:
                pieces.append(")" * level.inner)
                level.in_run, level.inner = False, 0
            wants_value = True
        else:
            pieces.append(")" * (level.inner + level.outer))
            wants_value = token not in ")]"
            levels[-1:] = [_Level()] if wants_value else []
        pieces.append(token)
    return " ".join(pieces[:-1])
