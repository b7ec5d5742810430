"""Arithmetic on eight numbers at once.

A decision often has only a few candidates, too few for a loop that numba would vectorize, so these
are written as LLVM vector operations.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic, models, register_model

from gprules._jit.pointers import CACHE_LINE, cell_address, require_inside
from gprules._jit.vectors import ARITHMETIC, filled, like, lowest_lane, pick

WIDTH = 8
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, VECTOR)


LANES = _LanesType("Lanes")
first_bit = trailing_zeros


def aligned(size: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros that begin a cache line, since a vector that spans two loads slowly."""
    cells: np.ndarray = np.zeros(size + CACHE_LINE, dtype)
    skip = -cells.ctypes.data % CACHE_LINE // cells.itemsize
    return cells[skip : skip + size]


def _address(context: Any, ops: ir.IRBuilder, cells: Any, offset: Any) -> Any:
    for lane in (0, WIDTH - 1):
        require_inside(context, ops, cells, ops.add(offset, offset.type(lane)))
    return ops.bitcast(cell_address(ops, cells, offset), VECTOR.as_pointer())


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, arguments: emit(builder, *arguments)


def unary(emit: Callable[[ir.IRBuilder, Any], Any]) -> Any:
    return intrinsic(lambda typing_context, a: (LANES(LANES), _generator(emit)))


def _binary(emit: Callable[[ir.IRBuilder, Any, Any], Any]) -> Any:
    return intrinsic(lambda typing_context, a, b: (LANES(LANES, LANES), _generator(emit)))


add, subtract, multiply, divide = (_binary(ARITHMETIC[symbol]) for symbol in "+-*/")
minimum, maximum = _binary(ARITHMETIC["min"]), _binary(ARITHMETIC["max"])
negate, absolute = unary(ARITHMETIC["neg"]), unary(ARITHMETIC["abs"])
# The lesser of each pair, or b where a is not a number.
lesser = _binary(lambda ops, a, b: pick(ops, "<", a, b))


@intrinsic
def fill(typing_context: Any, number: Any) -> Any:
    return LANES(types.float64), _generator(lambda ops, number: filled(ops, number, WIDTH))


@intrinsic
def load(typing_context: Any, cells: Any, offset: Any) -> Any:
    """`cells` is a column: see `by_reference`."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=8, typ=VECTOR)

    return LANES(cells, types.intp), generate


@intrinsic
def store(typing_context: Any, cells: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.none(cells, types.intp, LANES), generate


@intrinsic
def only(typing_context: Any, lanes: Any, bits: Any) -> Any:
    """Infinity in the lanes whose bit is not set, and in those that are not a number."""

    def emit(ops: ir.IRBuilder, lanes: Any, bits: Any) -> Any:
        mask = ops.bitcast(ops.trunc(bits, ir.IntType(WIDTH)), ir.VectorType(ir.IntType(1), WIDTH))
        return ops.select(mask, pick(ops, "<", lanes, like(lanes, math.inf)), like(lanes, math.inf))

    return LANES(LANES, types.intp), _generator(emit)


@intrinsic
def least(typing_context: Any, lanes: Any) -> Any:
    return types.float64(LANES), _generator(lowest_lane)


@intrinsic
def at_most(typing_context: Any, lanes: Any, limit: Any) -> Any:
    """A bit for each lane that is at most the limit."""

    def emit(ops: ir.IRBuilder, lanes: Any, limit: Any) -> Any:
        bits = ops.bitcast(ops.fcmp_ordered("<=", lanes, filled(ops, limit, WIDTH)), ir.IntType(WIDTH))
        return ops.zext(bits, ir.IntType(types.intp.bitwidth))

    return types.intp(LANES, types.float64), _generator(emit)


@intrinsic
def without_first_bit(typing_context: Any, bits: Any) -> Any:
    """numba's own `bits - 1` must not overflow, as it would for the last bit."""
    return types.int64(types.int64), _generator(lambda ops, bits: ops.and_(bits, ops.sub(bits, bits.type(1))))
