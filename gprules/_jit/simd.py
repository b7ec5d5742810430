"""Arithmetic on eight numbers at once.

A decision often has only a few candidates, too few for a loop that numba would vectorize, so these
are written as LLVM vector operations. Each function of formulas matches `rules.tree` bit for bit.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic, models, register_model

from gprules._jit.pointers import cell_address

WIDTH = 8
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, VECTOR)


LANES = _LanesType("Lanes")
first_bit = trailing_zeros


def _all(number: float) -> ir.Constant:
    return ir.Constant(VECTOR, [number] * WIDTH)


def _shuffled(ops: ir.IRBuilder, lanes: Any, order: list[int]) -> Any:
    return ops.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def filled(ops: ir.IRBuilder, number: Any) -> Any:
    return _shuffled(ops, ops.insert_element(_all(0), number, _INDEX(0)), [0] * WIDTH)


def _address(ops: ir.IRBuilder, cells: Any, offset: Any) -> Any:
    return ops.bitcast(cell_address(ops, cells, offset), VECTOR.as_pointer())


def _pick(ops: ir.IRBuilder, comparison: str, a: Any, b: Any) -> Any:
    return ops.select(ops.fcmp_ordered(comparison, a, b), a, b)


def _unless_nan(ops: ir.IRBuilder, a: Any, otherwise: Any) -> Any:
    return ops.select(ops.fcmp_unordered("uno", a, a), a, otherwise)


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, arguments: emit(builder, *arguments)


def _unary(emit: Callable[[ir.IRBuilder, Any], Any]) -> Any:
    return intrinsic(lambda typing_context, a: (LANES(LANES), _generator(emit)))


def _binary(emit: Callable[[ir.IRBuilder, Any, Any], Any]) -> Any:
    return intrinsic(lambda typing_context, a, b: (LANES(LANES, LANES), _generator(emit)))


add = _binary(lambda ops, a, b: ops.fadd(a, b))
subtract = _binary(lambda ops, a, b: ops.fsub(a, b))
multiply = _binary(lambda ops, a, b: ops.fmul(a, b))
divide = _binary(lambda ops, a, b: ops.select(ops.fcmp_ordered("==", b, _all(0)), _all(1), ops.fdiv(a, b)))
minimum = _binary(lambda ops, a, b: _unless_nan(ops, a, _pick(ops, "<", a, b)))
maximum = _binary(lambda ops, a, b: _unless_nan(ops, a, _pick(ops, ">", a, b)))
negate = _unary(lambda ops, a: ops.fneg(a))
absolute = _unary(lambda ops, a: ops.select(ops.fcmp_ordered("<", a, _all(0)), ops.fneg(a), a))
# The lesser of each pair, or b where a is not a number.
lesser = _binary(lambda ops, a, b: _pick(ops, "<", a, b))


@intrinsic
def fill(typing_context: Any, number: Any) -> Any:
    return LANES(types.float64), _generator(filled)


@intrinsic
def load(typing_context: Any, cells: Any, offset: Any) -> Any:
    """`cells` is a column: see `by_reference`."""

    def emit(ops: ir.IRBuilder, cells: Any, offset: Any) -> Any:
        return ops.load(_address(ops, cells, offset), align=8, typ=VECTOR)

    return LANES(cells, types.intp), _generator(emit)


@intrinsic
def store(typing_context: Any, cells: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(builder, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.none(cells, types.intp, LANES), generate


@intrinsic
def only(typing_context: Any, lanes: Any, bits: Any) -> Any:
    """Infinity in the lanes whose bit is not set, and in those that are not a number."""

    def emit(ops: ir.IRBuilder, lanes: Any, bits: Any) -> Any:
        mask = ops.bitcast(ops.trunc(bits, ir.IntType(WIDTH)), ir.VectorType(ir.IntType(1), WIDTH))
        return ops.select(mask, _pick(ops, "<", lanes, _all(math.inf)), _all(math.inf))

    return LANES(LANES, types.intp), _generator(emit)


@intrinsic
def least(typing_context: Any, lanes: Any) -> Any:
    def emit(ops: ir.IRBuilder, lanes: Any) -> Any:
        while (half := lanes.type.count // 2) > 0:
            halves = (_shuffled(ops, lanes, list(range(start, start + half))) for start in (0, half))
            lanes = _pick(ops, "<", *halves)
        return ops.extract_element(lanes, _INDEX(0))

    return types.float64(LANES), _generator(emit)


@intrinsic
def at_most(typing_context: Any, lanes: Any, limit: Any) -> Any:
    """A bit for each lane that is at most the limit."""

    def emit(ops: ir.IRBuilder, lanes: Any, limit: Any) -> Any:
        bits = ops.bitcast(ops.fcmp_ordered("<=", lanes, filled(ops, limit)), ir.IntType(WIDTH))
        return ops.zext(bits, ir.IntType(types.intp.bitwidth))

    return types.intp(LANES, types.float64), _generator(emit)
