"""Arithmetic on eight numbers at once.

A decision often has only a few candidates, too few for a loop that numba would vectorize, so these
are written as LLVM vector operations. Each function of formulas matches `rules.tree` bit for bit.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic, models, register_model

from gprules._jit.pointers import CACHE_LINE, cell_address, require_inside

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


def aligned(size: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros that begin a cache line, since a vector that spans two loads slowly."""
    cells: np.ndarray = np.zeros(size + CACHE_LINE, dtype)
    skip = -cells.ctypes.data % CACHE_LINE // cells.itemsize
    return cells[skip : skip + size]


def like(lanes: Any, number: float) -> ir.Constant:
    """The number in each lane of a vector of that type."""
    return ir.Constant(lanes.type, [float(number)] * lanes.type.count)


def order(lanes: Iterable[int]) -> ir.Constant:
    listed = list(lanes)
    return ir.Constant(ir.VectorType(_INDEX, len(listed)), listed)


def lanes_of(ops: ir.IRBuilder, vector: Any) -> list[Any]:
    return [ops.extract_element(vector, _INDEX(lane)) for lane in range(vector.type.count)]


def gathered(ops: ir.IRBuilder, numbers: Sequence[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(numbers[0].type, len(numbers)), None)
    for lane, number in enumerate(numbers):
        vector = ops.insert_element(vector, number, _INDEX(lane))
    return vector


def filled(ops: ir.IRBuilder, number: Any, width: int = WIDTH) -> Any:
    vector = ops.insert_element(ir.Constant(ir.VectorType(number.type, width), None), number, _INDEX(0))
    return ops.shuffle_vector(vector, vector, order([0] * width))


def joined(ops: ir.IRBuilder, lower: Any, upper: Any) -> Any:
    return ops.shuffle_vector(lower, upper, order(range(2 * lower.type.count)))


def lowest_lane(ops: ir.IRBuilder, lanes: Any) -> Any:
    while (half := lanes.type.count // 2) > 0:
        lanes = pick(
            ops, "<", *(ops.shuffle_vector(lanes, lanes, order(range(at, at + half))) for at in (0, half))
        )
    return ops.extract_element(lanes, _INDEX(0))


def by_lane(ops: ir.IRBuilder, name: str, lanes: Any, wanted: Any, others: Any) -> Any:
    """LLVM's function of that name for the few `wanted` lanes, and `others` for the rest."""
    count, real = lanes.type.count, lanes.type.element
    bits = ops.zext(ops.bitcast(wanted, ir.IntType(count)), _INDEX)
    given, results = (cgutils.alloca_once(ops, lanes.type) for _ in range(2))
    before, (start, loop, end, done) = ops.block, (ops.append_basic_block() for _ in range(4))
    ops.cbranch(ops.icmp_signed("!=", bits, _INDEX(0)), start, done).set_weights([1, 100])
    ops.position_at_end(start)
    ops.store(lanes, given)
    ops.store(others, results)
    ops.branch(loop)
    ops.position_at_end(loop)
    left = ops.phi(_INDEX)
    lane, rest = ops.cttz(left, ir.IntType(1)(1)), ops.and_(left, ops.sub(left, _INDEX(1)))
    source, target = (ops.gep(ops.bitcast(own, real.as_pointer()), [lane]) for own in (given, results))
    ops.store(ops.call(ops.module.declare_intrinsic(name, [real]), [ops.load(source)]), target)
    left.add_incoming(bits, start)
    left.add_incoming(rest, loop)
    ops.cbranch(ops.icmp_signed("!=", rest, _INDEX(0)), loop, end)
    ops.position_at_end(end)
    mended = ops.load(results)
    ops.branch(done)
    ops.position_at_end(done)
    merged = ops.phi(lanes.type)
    merged.add_incoming(others, before)
    merged.add_incoming(mended, end)
    return merged


def call(ops: ir.IRBuilder, name: str, *vectors: Any) -> Any:
    """LLVM's function of that name, for vectors of floats."""
    kind = vectors[0].type
    signature, name = ir.FunctionType(kind, [kind] * len(vectors)), f"llvm.{name}.v{kind.count}f64"
    return ops.call(cgutils.get_or_insert_function(ops.module, signature, name), vectors)


def store_whole(ops: ir.IRBuilder, block: Any, address: Any) -> None:
    """LLVM would write only the lanes that change, and a load of the block soon after would wait for that."""
    fenced = call(ops, "arithmetic.fence", ops.bitcast(block, VECTOR))
    ops.store(ops.bitcast(fenced, block.type), address, align=4)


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


def unary(emit: Callable[[ir.IRBuilder, Any], Any]) -> Any:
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
negate, absolute = unary(ARITHMETIC["neg"]), unary(ARITHMETIC["abs"])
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
