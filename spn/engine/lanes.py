"""Vectors of WIDTH numbers as numba types, with Python's operators.

They are LLVM's own vectors, so their code is vector code whatever the optimiser thinks of a loop,
and LLVM splits them to fit any processor. A plain number beside one stands in every lane.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from spn.engine.intrinsics import untyped_intrinsic

WIDTH = 16
Lanes: TypeAlias = Any  # floats, unless a name or a comment says words or a mask


class LanesType(types.Type):
    def __init__(self, item: Any, element: ir.Type) -> None:
        self.item, self.vector = item, ir.VectorType(element, WIDTH)
        super().__init__(f"Lanes[{item}]")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, (types.Number, types.Boolean)) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return lanes_of, (self.item,)


FLOATS = LanesType(types.float64, ir.DoubleType())
WORDS = LanesType(types.uint64, ir.IntType(64))
MASK = LanesType(types.boolean, ir.IntType(1))


def lanes_of(item: Any) -> LanesType:
    if isinstance(item, LanesType):
        return item
    if isinstance(item, types.Boolean):
        return MASK
    return WORDS if isinstance(item, types.Integer) else FLOATS


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


def common(*kinds: Any) -> LanesType | None:
    """The one vector type among some types, if the others are plain numbers."""
    vectors = {kind for kind in kinds if isinstance(kind, LanesType)}
    plain = all(isinstance(kind, (LanesType, types.Number, types.Boolean)) for kind in kinds)
    return vectors.pop() if len(vectors) == 1 and plain else None


@lower_cast(types.Number, LanesType)
@lower_cast(types.Boolean, LanesType)
def _spread(context: Any, builder: Any, source: Any, kind: LanesType, value: Any) -> Any:
    item = context.cast(builder, value, source, kind.item)
    first = builder.insert_element(kind.vector(ir.Undefined), item, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(function: Any, arity: int, builders: dict[LanesType, Any], mask: bool = False) -> None:
    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            kind = common(*arguments)
            if kind in builders and len(arguments) == arity:
                return (MASK if mask else kind)(*[kind] * arity)
            return None

    infer_global(function)(Typing)
    lower_builtin(function, *[LanesType] * arity)(
        lambda context, builder, signature, values: builders[signature.args[0]](builder, *values)
    )


def _comparison(symbol: str) -> dict[LanesType, Callable[..., Any]]:
    # As in NumPy, nan differs from everything and is neither less nor greater.
    floats = ir.IRBuilder.fcmp_unordered if symbol == "!=" else ir.IRBuilder.fcmp_ordered
    return {
        FLOATS: lambda builder, a, b: floats(builder, symbol, a, b),
        WORDS: lambda builder, a, b: builder.icmp_unsigned(symbol, a, b),
    }


_B = ir.IRBuilder
for _name, _builders in {
    "add": {FLOATS: _B.fadd, WORDS: _B.add},
    "sub": {FLOATS: _B.fsub, WORDS: _B.sub},
    "mul": {FLOATS: _B.fmul, WORDS: _B.mul},
    "truediv": {FLOATS: _B.fdiv},
    "lshift": {WORDS: _B.shl},
    "rshift": {WORDS: _B.lshr},
    "and_": {WORDS: _B.and_, MASK: _B.and_},
    "or_": {WORDS: _B.or_, MASK: _B.or_},
    "xor": {WORDS: _B.xor, MASK: _B.xor},
}.items():
    _define(getattr(operator, _name), 2, _builders)
    _define(getattr(operator, f"i{_name.rstrip('_')}"), 2, _builders)
for _name, _symbol in {
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "eq": "==",
    "ne": "!=",
}.items():
    _define(getattr(operator, _name), 2, _comparison(_symbol), mask=True)
_define(operator.neg, 1, {FLOATS: _B.fneg})
_define(operator.invert, 1, {MASK: lambda builder, a: builder.xor(a, MASK.vector([1] * WIDTH))})


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    """One of LLVM's functions of float vectors."""
    kind = ir.FunctionType(FLOATS.vector, [FLOATS.vector] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, vectors)


@untyped_intrinsic
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""
    kind = lanes_of(number)
    return kind(kind), lambda context, builder, signature, values: values[0]


@untyped_intrinsic
def lane_numbers(_: Any) -> Any:
    """The words 0, 1, 2 and so on."""
    return WORDS(), lambda *_: WORDS.vector(list(range(WIDTH)))


@untyped_intrinsic
def where(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    kind = common(if_true, if_false) or lanes_of(if_true)
    return kind(MASK, kind, kind), lambda context, builder, _, values: builder.select(*values)


@untyped_intrinsic
def as_words(_: Any, floats: Any) -> Any:
    """The same bits, as words."""
    return WORDS(FLOATS), lambda c, builder, s, values: builder.bitcast(values[0], WORDS.vector)


@untyped_intrinsic
def as_floats(_: Any, words: Any) -> Any:
    return FLOATS(WORDS), lambda c, builder, s, values: builder.bitcast(values[0], FLOATS.vector)


@untyped_intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return FLOATS(FLOATS), lambda c, builder, s, values: call_llvm(builder, "sqrt", *values)


@untyped_intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Its value, given a tuple that starts with the constant term.

    Terms are joined in pairs (Estrin's scheme), so that few operations wait for one another.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        power, items = values[0], cgutils.unpack_tuple(builder, values[1])
        terms = [_spread(context, builder, types.float64, FLOATS, item) for item in items]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            joined = [call_llvm(builder, "fmuladd", high, power, low) for low, high in pairs]
            terms, power = joined + terms[2 * len(joined) :], builder.fmul(power, power)
        return terms[0]

    return FLOATS(FLOATS, coefficients), build


@untyped_intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """The lanes of an `Array`, from this position on."""
    kind = lanes_of(array.item)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(builder, values[0], values[1], kind), align=8)

    return kind(array, types.int64), build


@untyped_intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write the lanes to an `Array`, from this position on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(builder, values[0], values[1], lanes), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, lanes), build


def _address(builder: Any, array: Any, start: Any, kind: LanesType) -> Any:
    items = builder.bitcast(builder.extract_value(array, 0), kind.vector.element.as_pointer())
    return builder.bitcast(builder.gep(items, [start]), kind.vector.as_pointer())
