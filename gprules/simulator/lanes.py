"""Arithmetic on eight candidates at once.

A decision often has only a few candidates, too few for a loop that numba would vectorize, so these
are written as LLVM vector operations. Each matches its namesake in `rules.tree` bit for bit.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gprules.references import cell_address

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def _all(number: float) -> ir.Constant:
    return ir.Constant(_VECTOR, [number] * WIDTH)


def _on_lanes(combine: Callable[[ir.IRBuilder, Any, Any], Any]) -> Any:
    """A function (cells, target, left, right) of a column (see `by_reference`) and three offsets into it."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        cells, *offsets = arguments
        target, left, right = (
            builder.bitcast(cell_address(builder, cells, offset), _VECTOR.as_pointer()) for offset in offsets
        )
        operands = (builder.load(source, align=8, typ=_VECTOR) for source in (left, right))
        builder.store(combine(builder, *operands), target, align=8)
        return context.get_dummy_value()

    def declare(typing_context: Any, cells: Any, target: Any, left: Any, right: Any) -> Any:
        return types.none(cells, types.intp, types.intp, types.intp), generate

    return intrinsic(declare)


def _pick(comparison: str) -> Any:
    def combine(ops: ir.IRBuilder, a: Any, b: Any) -> Any:
        return ops.select(ops.or_(ops.fcmp_ordered(comparison, a, b), ops.fcmp_unordered("uno", a, a)), a, b)

    return _on_lanes(combine)


add = _on_lanes(lambda ops, a, b: ops.fadd(a, b))
subtract = _on_lanes(lambda ops, a, b: ops.fsub(a, b))
multiply = _on_lanes(lambda ops, a, b: ops.fmul(a, b))
divide = _on_lanes(lambda ops, a, b: ops.select(ops.fcmp_ordered("==", b, _all(0)), _all(1), ops.fdiv(a, b)))
minimum = _pick("<")
maximum = _pick(">")
negate = _on_lanes(lambda ops, a, _: ops.fneg(a))
absolute = _on_lanes(lambda ops, a, _: ops.select(ops.fcmp_ordered("<", a, _all(0)), ops.fneg(a), a))
