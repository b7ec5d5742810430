"""Arithmetic on eight numbers at once.

A decision often has only a few candidates, too few for a loop that numba would vectorize, so these
are written as LLVM vector operations. Each function of formulas matches `rules.tree` bit for bit.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic, models, register_model

from gprules._jit.pointers import cell_address, require_inside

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


def like(lanes: Any, number: float) -> ir.Constant:
    """The number in each lane of a vector of that type."""
    return ir.Constant(lanes.type, [float(number)] * lanes.type.count)


def _order(lanes: Iterable[int]) -> ir.Constant:
    order = list(lanes)
    return ir.Constant(ir.VectorType(_INDEX, len(order)), order)


def gathered(ops: ir.IRBuilder, numbers: Sequence[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(numbers[0].type, len(numbers)), None)
    for lane, number in enumerate(numbers):
        vector = ops.insert_element(vector, number, _INDEX(lane))
    return vector


def filled(ops: ir.IRBuilder, number: Any, width: int = WIDTH) -> Any:
    vector = ops.insert_element(ir.Constant(ir.VectorType(number.type, width), None), number, _INDEX(0))
    return ops.shuffle_vector(vector, vector, _order([0] * width))


def joined(ops: ir.IRBuilder, lower: Any, upper: Any) -> Any:
    return ops.shuffle_vector(lower, upper, _order(range(2 * lower.type.count)))


def lowest_lane(ops: ir.IRBuilder, lanes: Any) -> Any:
    while (half := lanes.type.count // 2) > 0:
        lanes = pick(
            ops, "<", *(ops.shuffle_vector(lanes, lanes, _order(range(at, at + half))) for at in (0, half))
        )
    return ops.extract_element(lanes, _INDEX(0))


def _address(context: Any, ops: ir.IRBuilder, cells: Any, offset: Any) -> Any:
    for lane in (0, WIDTH - 1):
        require_inside(context, ops, cells, ops.add(offset, offset.type(lane)))
    return ops.bitcast(cell_address(ops, cells, offset), VECTOR.as_pointer())


def pick(ops: ir.IRBuilder, comparison: str, a: Any, b: Any) -> Any:
    return ops.select(ops.fcmp_ordered(comparison, a, b), a, b)


def _unless_nan(ops: ir.IRBuilder, a: Any, otherwise: Any) -> Any:
    return ops.select(ops.fcmp_unordered("uno", a, a), a, otherwise)


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, arguments: emit(builder, *arguments)


def _unary(emit: Callable[[ir.IRBuilder, Any], Any]) -> Any:
    return intrinsic(lambda typing_context, a: (LANES(LANES), _generator(emit)))


def _binary(emit: Callable[[ir.IRBuilder, Any, Any], Any]) -> Any:
    return intrinsic(lambda typing_context, a, b: (LANES(LANES, LANES), _generator(emit)))


# By the symbols of `rules.tree`, for vectors of any width.
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": lambda ops, a, b: ops.fadd(a, b),
    "-": lambda ops, a, b: ops.fsub(a, b),
    "*": lambda ops, a, b: ops.fmul(a, b),
    "/": lambda ops, a, b: ops.select(ops.fcmp_ordered("==", b, like(b, 0)), like(b, 1), ops.fdiv(a, b)),
    "min": lambda ops, a, b: _unless_nan(ops, a, pick(ops, "<", a, b)),
    "max": lambda ops, a, b: _unless_nan(ops, a, pick(ops, ">", a, b)),
    "neg": lambda ops, a: ops.fneg(a),
    "abs": lambda ops, a: ops.select(ops.fcmp_ordered("<", a, like(a, 0)), ops.fneg(a), a),
}
add, subtract, multiply, divide = (_binary(ARITHMETIC[symbol]) for symbol in "+-*/")
minimum, maximum = _binary(ARITHMETIC["min"]), _binary(ARITHMETIC["max"])
negate, absolute = _unary(ARITHMETIC["neg"]), _unary(ARITHMETIC["abs"])
# The lesser of each pair, or b where a is not a number.
lesser = _binary(lambda ops, a, b: pick(ops, "<", a, b))


@intrinsic
def fill(typing_context: Any, number: Any) -> Any:
    return LANES(types.float64), _generator(filled)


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
        bits = ops.bitcast(ops.fcmp_ordered("<=", lanes, filled(ops, limit)), ir.IntType(WIDTH))
        return ops.zext(bits, ir.IntType(types.intp.bitwidth))

    return types.intp(LANES, types.float64), _generator(emit)
