"""Masks as wide as the values that they select, for processors with no mask registers.

LLVM's masks have a bit for each lane. Without AVX-512 it packs them into short integers and unpacks
them at each use, which can take half of a step. This builder gives each mask a twin with a whole
word for each lane, and does the logic on the twins. Both forms give the same results.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from spn.engine.compiler import native
from spn.engine.compiler.values import BIT, FLOAT, WORD, Lanes, as_floats, call, shaped


def builder_for(block: ir.Block, width: int) -> ir.IRBuilder:
    has_mask_registers = "+avx512f" in native.target()[2].split(",")
    return ir.IRBuilder(block) if has_mask_registers or width == 1 else _WideMasks(block)


def _is_mask(kind: Any) -> bool:
    return isinstance(kind, ir.VectorType) and kind.element == BIT


def _is_zero(value: Any) -> bool:
    """Whether it is a vector with no bit set, which -0.0 is not."""
    return isinstance(value, ir.Constant) and all(
        repr(item.constant) in ("0", "0.0") for item in value.constant
    )


def _comparison(plain: Callable[..., Any]) -> Callable[..., Any]:
    def compare(self: _WideMasks, symbol: str, left: Any, right: Any) -> Any:
        mask = plain(self, symbol, left, right)
        if _is_mask(mask.type):
            self.twins[mask] = self.fenced(self.twin(mask))  # or LLVM would narrow it again
        return mask

    return compare


def _logic(plain: Callable[..., Any]) -> Callable[..., Any]:
    def combine(self: _WideMasks, left: Any, right: Any, name: str = "") -> Any:
        if not _is_mask(left.type):
            return plain(self, left, right, name)
        return self.narrowed(plain(self, self.twin(left), self.twin(right)))

    return combine


class _WideMasks(ir.IRBuilder):
    fcmp_ordered = _comparison(ir.IRBuilder.fcmp_ordered)
    fcmp_unordered = _comparison(ir.IRBuilder.fcmp_unordered)
    icmp_signed = _comparison(ir.IRBuilder.icmp_signed)
    and_, or_, xor = map(_logic, (ir.IRBuilder.and_, ir.IRBuilder.or_, ir.IRBuilder.xor))

    def __init__(self, block: ir.Block) -> None:
        super().__init__(block)
        self.twins: dict[Any, Any] = {}
        self._mask_slots: set[Any] = set()

    def twin(self, mask: Any) -> Any:
        if mask in self.twins:
            return self.twins[mask]
        return self.sext(mask, shaped(WORD, mask.type.count))

    def fenced(self, vector: Any) -> Any:
        """The same vector, but LLVM cannot see how it was made."""
        floats = as_floats(Lanes(vector))
        return self.bitcast(call("arithmetic.fence", floats).value, vector.type)

    def narrowed(self, words: Any) -> Any:
        """The signs of some words, which is what a processor's own selection reads."""
        mask = super().icmp_signed("<", words, words.type(None))
        self.twins[mask] = words
        return mask

    def select(self, mask: Any, if_true: Any, if_false: Any) -> Any:
        # A comparison that is used on the spot is left alone, as it may be a minimum or a maximum.
        if not _is_mask(mask.type) or (
            isinstance(mask, ir.FCMPInstr) and mask.parent is self.block
        ):
            return super().select(mask, if_true, if_false)
        words = self.twin(mask)
        if if_true.type.element in (FLOAT, WORD) and _is_zero(if_false):
            return self._masked(words, if_true)
        if if_true.type.element in (FLOAT, WORD) and _is_zero(if_true):
            return self._masked(self.not_(words), if_false)
        return super().select(self.narrowed(words), if_true, if_false)

    def _masked(self, words: Any, value: Any) -> Any:
        return self.bitcast(self.and_(words, self.bitcast(value, words.type)), value.type)

    def alloca(self, kind: Any, size: Any = None, name: str = "") -> Any:
        if not _is_mask(kind):
            return super().alloca(kind, size, name)
        self._mask_slots.add(slot := super().alloca(shaped(WORD, kind.count), size, name))
        return slot

    def load(self, slot: Any, **options: Any) -> Any:
        value = super().load(slot, **options)
        return self.narrowed(value) if slot in self._mask_slots else value

    def store(self, value: Any, slot: Any, **options: Any) -> Any:
        if _is_mask(value.type):
            value = self.twin(value)
        elif isinstance(value, ir.SelectInstr) and isinstance(value.type, ir.VectorType):
            value = self.fenced(value)  # or it may become a masked store, which is far slower
        return super().store(value, slot, **options)
