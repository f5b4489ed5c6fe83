"""Vector code, written as Python. Running a function on `Lanes` writes its LLVM instructions.

They are LLVM's own vectors, so the code is vector code whatever an optimiser thinks of a loop, and
LLVM splits them to fit any processor. A plain number beside one stands in every lane. Python's own
`if` and `for` act while the code is written; `flow` has those that act when it runs.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

import numpy as np
from llvmlite import ir

FLOAT, WORD, BIT, _INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(1), ir.IntType(32)
_builder: ContextVar[Any] = ContextVar("builder")
builder = _builder.get


@contextmanager
def writing(to: ir.IRBuilder) -> Iterator[None]:
    token = _builder.set(to)
    try:
        yield
    finally:
        _builder.reset(token)


def _binary(floats: str, words: str) -> tuple[Callable[..., Lanes], Callable[..., Lanes]]:
    def method(left: Any, right: Any) -> Lanes:
        a, b = alike(left, right)
        return Lanes(getattr(builder(), floats if a.item == FLOAT else words)(a.value, b.value))

    return method, lambda right, left: method(left, right)


def _comparison(symbol: str) -> Callable[..., Lanes]:
    def method(left: Any, right: Any) -> Lanes:
        a, b = alike(left, right)
        # As in NumPy, nan differs from everything and is neither less nor greater.
        floats = builder().fcmp_unordered if symbol == "!=" else builder().fcmp_ordered
        return Lanes(
            (floats if a.item == FLOAT else builder().icmp_signed)(symbol, a.value, b.value)
        )

    return method


class Lanes:
    """Floats, words or the bits of a mask: a vector of them, or with no `width` a single one."""

    __slots__ = ("item", "value", "width")
    __array_ufunc__ = None  # so that a NumPy number on the left defers to us

    def __init__(self, value: Any) -> None:
        self.value, self.item = value, getattr(value.type, "element", value.type)
        self.width: Any = getattr(value.type, "count", None)

    __add__, __radd__ = _binary("fadd", "add")
    __sub__, __rsub__ = _binary("fsub", "sub")
    __mul__, __rmul__ = _binary("fmul", "mul")
    __truediv__, __rtruediv__ = _binary("fdiv", "")
    __and__, __rand__ = _binary("", "and_")
    __or__, __ror__ = _binary("", "or_")
    __xor__, __rxor__ = _binary("", "xor")
    __lshift__, __rshift__ = _binary("", "shl")[0], _binary("", "lshr")[0]
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _comparison("=="), _comparison("!=")  # type: ignore[assignment]

    def __neg__(self) -> Lanes:
        return Lanes(builder().fneg(self.value))

    def __invert__(self) -> Lanes:
        return self ^ True

    def __abs__(self) -> Lanes:
        return call("fabs", self)

    def __getitem__(self, lane: Any) -> Lanes:
        return Lanes(builder().extract_element(self.value, lift(lane, WORD).value))

    def __bool__(self) -> NoReturn:
        raise TypeError("lanes have no value until the kernel runs; use where or when")


def shaped(item: Any, width: int | None) -> Any:
    return item if width is None else ir.VectorType(item, width)


def lift(x: Any, item: Any = FLOAT, width: int | None = None) -> Lanes:
    """A number as `Lanes` of this item, or a single value in each of `width` lanes."""
    if not isinstance(x, Lanes):
        number = item(float(x) if item == FLOAT else (int(x) + 2**63) % 2**64 - 2**63)
        return Lanes(number if width is None else shaped(item, width)([number] * width))
    if width is None or x.width is not None:
        return x
    first = builder().insert_element(shaped(x.item, width)(ir.Undefined), x.value, _INDEX(0))
    return Lanes(builder().shuffle_vector(first, first, shaped(_INDEX, width)(None)))


def alike(*values: Any, width: int | None = None) -> list[Lanes]:
    known = [x for x in values if isinstance(x, Lanes)]
    item = known[0].item if known else BIT if isinstance(values[0], (bool, np.bool_)) else FLOAT
    width = next((x.width for x in known if x.width), width)
    return [lift(x, item, width) for x in values]


def where(mask: Any, if_true: Any, if_false: Any) -> Any:
    if not isinstance(mask, Lanes):
        return if_true if mask else if_false
    a, b = alike(if_true, if_false, width=mask.width)
    chosen = builder().select(mask.value, a.value, b.value)
    chosen.set_metadata("unpredictable", builder().module.add_metadata([]))
    return Lanes(chosen)


def only(mask: Lanes, value: Any) -> Lanes:
    """The value in the lanes of a mask, and 0 in the others."""
    if mask.width > 1:
        return where(mask, value, 0.0)
    # For one lane LLVM would branch, unpredictably. The fence hides from it that this is a choice.
    bits = call("arithmetic.fence", as_floats(where(mask, lift(-1, WORD), 0)))
    return as_floats(as_words(lift(value, FLOAT, 1)) & as_words(bits))


def least(a: Any, b: Any) -> Any:
    """In one instruction; `b` if either is nan."""
    return where(a < b, a, b)


def greatest(a: Any, b: Any) -> Any:
    return where(a > b, a, b)


def joined(function: Callable[[Any, Any], Any], values: Sequence[Any]) -> Any:
    """Reduce by halves, so that few operations wait for one another."""
    half = len(values) // 2
    return (
        function(joined(function, values[:half]), joined(function, values[half:]))
        if half
        else values[0]
    )


def either(masks: Iterable[Any]) -> Any:
    return functools.reduce(operator.or_, masks, False)


def declare(name: str, result: Any, arguments: Sequence[Any]) -> Lanes:
    """Call a function that is defined elsewhere."""
    kind = ir.FunctionType(result, [each.type for each in arguments])
    function = builder().module.globals.get(name) or ir.Function(builder().module, kind, name)
    return Lanes(builder().call(function, arguments))


def call(name: str, *operands: Any) -> Lanes:
    """One of LLVM's functions of floats."""
    values = alike(*operands)
    suffix = f"v{values[0].width}f64" if values[0].width else "f64"
    return declare(f"llvm.{name}.{suffix}", values[0].value.type, [x.value for x in values])


def _cast(instruction: str, item: Any) -> Callable[[Lanes], Lanes]:
    return lambda x: Lanes(getattr(builder(), instruction)(x.value, shaped(item, x.width)))


as_words, as_floats = _cast("bitcast", WORD), _cast("bitcast", FLOAT)  # the same bits
to_word, to_float = _cast("fptosi", WORD), _cast("sitofp", FLOAT)  # the same number


def lane_numbers(width: int) -> Lanes:
    return Lanes(shaped(WORD, width)(list(range(width))))


def assemble(items: Sequence[Any], width: int) -> Lanes:
    """A vector of single floats, and zeros after them."""
    vector = shaped(FLOAT, width)(None)
    for lane, item in enumerate(items):
        vector = builder().insert_element(vector, lift(item).value, _INDEX(lane))
    return Lanes(vector)


def interleave(first: Any, second: Any) -> Lanes:
    a, b = alike(first, second)
    order = shaped(_INDEX, 2 * a.width)(
        [lane + half for lane in range(a.width) for half in (0, a.width)]
    )
    return Lanes(builder().shuffle_vector(a.value, b.value, order))


def bits_of_mask(mask: Lanes) -> Lanes:
    return Lanes(builder().zext(builder().bitcast(mask.value, ir.IntType(mask.width)), WORD))


def any_lane(mask: Lanes) -> Lanes:
    return bits_of_mask(mask) != 0 if mask.width else mask


def polynomial(x: Lanes, coefficients: Sequence[Any]) -> Lanes:
    """Its value, given coefficients that start with the constant term.

    Terms are joined in pairs (Estrin's scheme), so that few operations wait for one another.
    A vector that fills several registers has other work to do meanwhile, and takes Horner's rule.
    """
    if (x.width or 1) > 16:
        return functools.reduce(
            lambda total, term: call("fmuladd", total, x, term), coefficients[::-1]
        )
    terms: list[Any] = list(coefficients)
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        merged = [call("fmuladd", high, x, low) for low, high in pairs]
        terms, x = merged + terms[2 * len(merged) :], x * x
    return terms[0]


def words(numbers: Sequence[int]) -> Lanes:
    """A vector of whole numbers, modulo 2**64."""
    return Lanes(shaped(WORD, len(numbers))([lift(number, WORD).value for number in numbers]))


def repeated(vector: Lanes, times: int) -> Lanes:
    """Copies of a vector, end to end."""
    order = shaped(_INDEX, vector.width * times)(list(range(vector.width)) * times)
    return Lanes(builder().shuffle_vector(vector.value, vector.value, order))


def count_lanes(masks: Sequence[Lanes]) -> Lanes:
    """How many lanes are set, over all the masks."""
    counts = [declare("llvm.ctpop.i64", WORD, [bits_of_mask(mask).value]) for mask in masks]
    return joined(operator.add, counts)
