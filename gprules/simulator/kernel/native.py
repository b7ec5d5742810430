"""A formula's program as machine code of its own, for runs that are long enough to repay making it.

It stands in for the interpreter's last pass, and chooses the same candidate. Constants stay in their
registers, so all variants of one formula share the code.
"""

import math
from functools import cache, lru_cache
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gprules._jit import simd
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import FUNCTIONS
from gprules.simulator.kernel import program
from gprules.simulator.kernel.terminal_loads import BYTES, INDEX, Reader, table_pointers

LANES = 4
# Compiling costs as much for each step as interpreting it for this many candidates, and as much again as
# FIXED_COST steps for the rest.
CANDIDATES_FOR_THE_PRICE, FIXED_COST = 400_000, 25
_REAL, _LANE = ir.DoubleType(), ir.IntType(32)
# The five tables of a `View`, the registers, the number of candidates and the one that is barred.
_SIGNATURE = ir.FunctionType(INDEX, [*[BYTES] * 6, INDEX, INDEX])
_SYMBOLS, _TERMINALS = list(FUNCTIONS), list(TERMINALS.values())
_COMPILING = Lock()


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
    own, readings = steps[formula["readings"] : formula["end"]], formula["arithmetic"] - formula["readings"]
    key = (
        own.tobytes(),
        int(readings),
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


@lru_cache(maxsize=256)
def _compile(code: bytes, readings: int, result: int, routes: bool, keeps_values: bool) -> NativeFormula:
    module, steps = ir.Module(), np.frombuffer(code, program.STEP).tolist()
    _Writer(ir.Function(module, _SIGNATURE, "lowest"), routes).write(steps, readings, result, keeps_values)
    target, processor, features = _target()
    machine = target.create_target_machine(processor, features, opt=1, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), machine)
    engine.finalize_object()
    return NativeFormula(engine.get_function_address("lowest"), engine)


class _Writer:
    """One loop over the candidates, LANES at a time, that keeps the first of lowest value."""

    def __init__(self, function: ir.Function, routes: bool) -> None:
        *tables, self.cells, self.count, self.barred = function.args
        self.ops = ops = ir.IRBuilder(function.append_basic_block())
        self.entry, self.loop = ops.block, function.append_basic_block()
        ops.branch(self.loop)
        ops.position_at_end(self.loop)
        self.first, self.best, self.lowest = ops.phi(INDEX), ops.phi(INDEX), ops.phi(_REAL)
        self.reader = Reader(ops, tables, self.first, LANES, ("job", "operation") if routes else ())
        self.registers: dict[int, Any] = {}

    def cell(self, index: int) -> Any:
        address = self.ops.gep(self.ops.bitcast(self.cells, _REAL.as_pointer()), [INDEX(index)])
        return simd.filled(self.ops, self.ops.load(address), LANES)

    def register(self, index: int) -> Any:
        if index not in self.registers:
            self.registers[index] = self.cell(index)
        return self.registers[index]

    def calculate(self, action: int, left: Any, right: int) -> Any:
        ops = self.ops
        if action == program.NORMALIZE:
            lowest, highest = self.cell(right), self.cell(right + 1)
            scaled = ops.fdiv(ops.fsub(left, lowest), ops.fsub(highest, lowest))
            return ops.select(ops.fcmp_ordered(">", highest, lowest), scaled, simd.like(left, 0))
        if action == program.EXPONENTIAL:
            return self.by_lane("llvm.exp", left)
        if action == program.LOGARITHM:
            zero = ops.fcmp_ordered("==", left, simd.like(left, 0))
            return self.by_lane(
                "llvm.log", ops.select(zero, simd.like(left, 1), simd.ARITHMETIC["abs"](ops, left))
            )
        emit = simd.ARITHMETIC[_SYMBOLS[action]]
        return emit(ops, left) if action >= program.NEGATE else emit(ops, left, self.register(right))

    def by_lane(self, name: str, vector: Any) -> Any:
        ops, function = self.ops, self.ops.module.declare_intrinsic(name, [_REAL])
        return simd.gathered(
            ops, [ops.call(function, [ops.extract_element(vector, _LANE(lane))]) for lane in range(LANES)]
        )

    def write(self, steps: list[tuple[int, ...]], readings: int, result: int, keeps_values: bool) -> None:
        ops = self.ops
        for _, target, scale, terminal in steps[:readings]:
            values = self.reader.terminal(_TERMINALS[terminal])
            self.registers[target] = (
                values if scale == program.ONES else ops.fmul(values, self.register(scale))
            )
        for action, target, left, right in steps[readings:]:
            self.registers[target] = self.calculate(action, self.register(left), right)
        values = self.register(result)
        for lane in range(LANES if keeps_values else 0):
            ops.store(ops.extract_element(values, _LANE(lane)), self.reader.address("pair", lane, "value"))
        self.keep_lowest(values)

    def keep_lowest(self, values: Any) -> None:
        ops = self.ops
        slots = ops.add(
            simd.filled(ops, self.first, LANES), ir.Constant(ir.VectorType(INDEX, LANES), list(range(LANES)))
        )
        wanted = ops.and_(
            ops.icmp_signed("<", slots, simd.filled(ops, self.count, LANES)),
            ops.icmp_signed("!=", slots, simd.filled(ops, self.barred, LANES)),
        )
        never = simd.like(values, math.inf)
        low = simd.lowest_lane(ops, ops.select(wanted, simd.pick(ops, "<", values, never), never))
        winning = ops.and_(wanted, ops.fcmp_ordered("<=", values, simd.filled(ops, low, LANES)))
        winners = ops.zext(ops.bitcast(winning, ir.IntType(LANES)), INDEX)
        leads = ops.or_(ops.icmp_signed("<", self.best, INDEX(0)), ops.fcmp_ordered("<", low, self.lowest))
        better = ops.and_(ops.icmp_signed("!=", winners, INDEX(0)), leads)
        best = ops.select(better, ops.add(self.first, ops.cttz(winners, ir.IntType(1)(0))), self.best)
        lowest, following = ops.select(better, low, self.lowest), ops.add(self.first, INDEX(LANES))
        for phi, start, then in (
            (self.first, 0, following),
            (self.best, -1, best),
            (self.lowest, math.inf, lowest),
        ):
            phi.add_incoming(phi.type(start), self.entry)
            phi.add_incoming(then, self.loop)
        done = ops.append_basic_block()
        ops.cbranch(ops.icmp_signed("<", following, self.count), self.loop, done)
        ops.position_at_end(done)
        ops.ret(best)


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
