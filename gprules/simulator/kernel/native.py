"""A formula's program as machine code of its own, for runs that are long enough to repay making it.

It stands in for the interpreter, and chooses the same candidate. Constants stay in their
registers, so all variants of one formula share the code.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gprules._jit import vectors
from gprules._jit.logarithm import logarithm
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import FUNCTIONS
from gprules.shop.arrays import NONE
from gprules.simulator.kernel import program
from gprules.simulator.kernel.terminal_loads import BYTES, INDEX, Reader, table_pointers

LANES = 4
# Compiling costs as much for each step as interpreting it for this many candidates, and as much again as
# FIXED_COST steps for the rest.
CANDIDATES_FOR_THE_PRICE, FIXED_COST = 400_000, 25
_REAL, _SLOTS = ir.DoubleType(), ir.VectorType(INDEX, LANES)
_NEVER = ir.VectorType(_REAL, LANES)([math.inf] * LANES)
# The five tables of a `View`, the registers, the number of candidates and the one that is barred.
_SIGNATURE = ir.FunctionType(INDEX, [*[BYTES] * 6, INDEX, INDEX])
_SYMBOLS, _TERMINALS = list(FUNCTIONS), list(TERMINALS.values())
_COMPILING = Lock()
Steps = list[tuple[int, ...]]


class NativeFormula(NamedTuple):
    """The code lives as long as its `engine`."""

    address: int
    engine: Any


def native_formula(
    steps: np.ndarray, formula: Any, keeps_values: bool, ranked: float = math.inf
) -> NativeFormula | None:
    """The formula's code, once it has ranked enough candidates in all, these included, to have paid for it.

    With `keeps_values` the code leaves each candidate's value in its record.
    """
    own = steps[formula["range_readings"] : formula["end"]]
    key = (
        own.tobytes(),
        tuple(
            int(formula[name] - formula["range_readings"]) for name in ("ranges", "readings", "arithmetic")
        ),
        int(formula["result"]),
        bool(formula["role"] == program.ROUTING),
        keeps_values,
    )
    with _COMPILING:
        use = _use(key)
        use[0] += ranked * len(own) if len(own) else 0.0
        return _compile(*key) if use[0] >= CANDIDATES_FOR_THE_PRICE * (len(own) + FIXED_COST) else None


@lru_cache(maxsize=4096)
def _use(key: Any) -> list[float]:
    """The steps that the interpreter has run for a formula, or is about to."""
    return [0.0]


@cache
def _target() -> tuple[Any, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    from numba.core.registry import cpu_target

    _, processor, features = cpu_target.target_context.codegen().magic_tuple()
    return llvm.Target.from_default_triple(), processor, features


@lru_cache(maxsize=48)
def _compile(
    code: bytes, bounds: tuple[int, ...], result: int, routes: bool, keeps_values: bool
) -> NativeFormula:
    module = ir.Module()
    sections = np.split(np.frombuffer(code, program.STEP), bounds)
    range_readings, ranges, readings, arithmetic = (own.tolist() for own in sections)
    writer = _Writer(ir.Function(module, _SIGNATURE, "lowest"), routes)
    if ranges:
        writer.find_ranges(range_readings, ranges)
    writer.find_lowest(readings, arithmetic, result, keeps_values)
    target, processor, features = _target()
    machine = target.create_target_machine(processor, features, opt=1, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), machine)
    engine.finalize_object()
    return NativeFormula(engine.get_function_address("lowest"), engine)


class _Writer:
    """Writes loops over the candidates, LANES at a time."""

    def __init__(self, function: ir.Function, routes: bool) -> None:
        *self.tables, self.cells, self.count, self.barred = function.args
        self.ops = ir.IRBuilder(function.append_basic_block())
        self.alike = ("job", "operation") if routes else ()

    @contextmanager
    def loop(self, readings: Steps, carried: list[Any]) -> Iterator[Any]:
        """Gives the lanes' slots. `carried` holds values that go from turn to turn, and then the last."""
        ops, entry, loop = self.ops, self.ops.block, self.ops.append_basic_block()
        ops.branch(loop)
        ops.position_at_end(loop)
        starts = [INDEX(0), *carried]
        phis = [ops.phi(start.type) for start in starts]
        first, *carried[:] = phis
        self.reader = Reader(ops, self.tables, first, LANES, self.alike)
        self.registers: dict[int, Any] = {}
        for _, target, scale, terminal in readings:
            values = self.reader.terminal(_TERMINALS[terminal])
            self.registers[target] = values if scale == program.ONES else ops.fmul(values, self.cell(scale))
        slots = ops.add(vectors.filled(ops, first, LANES), _SLOTS(list(range(LANES))))
        self.filled = ops.icmp_signed("<", slots, vectors.filled(ops, self.count, LANES))
        yield slots
        following, done = ops.add(first, INDEX(LANES)), ops.append_basic_block()
        for phi, start, then in zip(phis, starts, [following, *carried], strict=True):
            phi.add_incoming(start, entry)
            phi.add_incoming(then, ops.block)
        ops.cbranch(ops.icmp_signed("<", following, self.count), loop, done)
        ops.position_at_end(done)

    def address(self, index: int) -> Any:
        return self.ops.gep(self.ops.bitcast(self.cells, _REAL.as_pointer()), [INDEX(index)])

    def cell(self, index: int) -> Any:
        return vectors.filled(self.ops, self.ops.load(self.address(index)), LANES)

    def register(self, index: int) -> Any:
        if index not in self.registers:
            self.registers[index] = self.cell(index)
        return self.registers[index]

    def calculate(self, action: int, left: Any, right: int) -> Any:
        ops = self.ops
        if action == program.NORMALIZE:
            lowest, highest = self.cell(right), self.cell(right + 1)
            scaled = ops.fdiv(ops.fsub(left, lowest), ops.fsub(highest, lowest))
            return ops.select(ops.fcmp_ordered(">", highest, lowest), scaled, vectors.like(left, 0))
        if action == program.EXPONENTIAL:
            function = ops.module.declare_intrinsic("llvm.exp", [_REAL])
            return vectors.gathered(ops, [ops.call(function, [lane]) for lane in vectors.lanes_of(ops, left)])
        if action == program.LOGARITHM:
            return logarithm(ops, left, self.filled)
        emit = vectors.ARITHMETIC[_SYMBOLS[action]]
        return emit(ops, left) if action >= program.NEGATE else emit(ops, left, self.register(right))

    def find_ranges(self, readings: Steps, ranges: Steps) -> None:
        ops, ends = self.ops, [(target, left, end) for _, target, left, _ in ranges for end in range(2)]
        # The highest value is kept as the lowest of the negated ones.
        lows = [_NEVER] * len(ends)
        with self.loop(readings, lows):
            for place, (_, left, end) in enumerate(ends):
                values = ops.fneg(self.registers[left]) if end else self.registers[left]
                lows[place] = vectors.pick(ops, "<", ops.select(self.filled, values, _NEVER), lows[place])
        for (target, _, end), low in zip(ends, lows, strict=True):
            lowest = vectors.lowest_lane(ops, low)
            ops.store(ops.fneg(lowest) if end else lowest, self.address(target + end))

    def find_lowest(self, readings: Steps, arithmetic: Steps, result: int, keeps_values: bool) -> None:
        """Each lane keeps its first candidate of lowest value. One without any has the slot -1."""
        ops, kept = self.ops, [_NEVER, _SLOTS([NONE] * LANES)]
        with self.loop(readings, kept) as slots:
            for action, target, left, right in arithmetic:
                self.registers[target] = self.calculate(action, self.register(left), right)
            values, (lows, best) = self.register(result), kept
            for lane, value in enumerate(vectors.lanes_of(ops, values) if keeps_values else ()):
                ops.store(value, self.reader.address("pair", lane, "value"))
            wanted = ops.and_(
                self.filled,
                ops.icmp_signed("!=", slots, vectors.filled(ops, self.barred, LANES)),
            )
            is_first = ops.and_(
                ops.icmp_signed("<", best, _SLOTS(None)), ops.fcmp_ordered("ord", values, values)
            )
            leads = ops.and_(wanted, ops.or_(is_first, ops.fcmp_ordered("<", values, lows)))
            kept[:] = ops.select(leads, values, lows), ops.select(leads, slots, best)
        lows, best = kept
        wins = ops.fcmp_ordered("==", lows, vectors.filled(ops, vectors.lowest_lane(ops, lows), LANES))
        name, kind = f"llvm.vector.reduce.umin.v{LANES}i64", ir.FunctionType(INDEX, [_SLOTS])
        winners = ops.select(wins, best, _SLOTS([NONE] * LANES))
        ops.ret(ops.call(ir.Function(ops.module, kind, name), [winners]))


@intrinsic
def call_native(
    typing_context: Any,
    address: Any,
    pairs: Any,
    jobs: Any,
    operations: Any,
    machines: Any,
    overall: Any,
    cells: Any,
    count: Any,
    barred: Any,
) -> Any:
    """The first candidate of lowest value, or NONE if no value is a number."""

    def generate(context: Any, ops: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        function = ops.inttoptr(arguments[0], _SIGNATURE.as_pointer())
        return ops.call(function, [*table_pointers(ops, arguments[1:7]), *arguments[7:]])

    return types.intp(
        types.int64, pairs, jobs, operations, machines, overall, cells, types.intp, types.intp
    ), generate
