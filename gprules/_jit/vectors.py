"""LLVM's code for vectors of any width. Each function of formulas matches `rules.tree` bit for bit."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

_INDEX = ir.IntType(32)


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


def filled(ops: ir.IRBuilder, number: Any, width: int) -> Any:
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
    """LLVM would write only the numbers that change, and a load of the block soon after would wait."""
    reals = ir.VectorType(ir.DoubleType(), block.type.count * block.type.element.width // 64)
    fenced = call(ops, "arithmetic.fence", ops.bitcast(block, reals))
    ops.store(ops.bitcast(fenced, block.type), address, align=4)


def pick(ops: ir.IRBuilder, comparison: str, a: Any, b: Any) -> Any:
    return ops.select(ops.fcmp_ordered(comparison, a, b), a, b)


def _unless_nan(ops: ir.IRBuilder, a: Any, otherwise: Any) -> Any:
    return ops.select(ops.fcmp_unordered("uno", a, a), a, otherwise)


# By the symbols of `rules.tree`.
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
