"""Machine code that reads a terminal for several candidates at once, made by tracing its declaration."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gprules._jit import simd, vectors
from gprules.rules.terminals import TERMINALS, Terminal, View
from gprules.rules.tracing import Traced, trace
from gprules.simulator.kernel.program import UNIFORM, is_alike_on_all_machines
from gprules.simulator.state import CANDIDATE, MACHINE_STATE, OVERALL
from gprules.timing.arrays import JOB, OPERATION

BYTES, INDEX = ir.IntType(8).as_pointer(), ir.IntType(64)
_RECORDS = View(CANDIDATE, JOB, OPERATION, MACHINE_STATE, OVERALL)


class _Vector(Traced):
    def __init__(self, ops: ir.IRBuilder, vector: Any) -> None:
        super().__init__(vector)
        self.ops = ops

    def constant(self, number: float) -> Any:
        return vectors.like(self.value, number)

    def apply(self, symbol: str, other: Any) -> Any:
        ops = self.ops
        if symbol == "share":
            positive = ops.fcmp_ordered(">", other, self.constant(0))
            return ops.select(positive, ops.fdiv(self.value, other), self.constant(1))
        if symbol in "<>":
            return vectors.pick(ops, symbol, other, self.value)
        return {"+": ops.fadd, "-": ops.fsub, "*": ops.fmul, "/": ops.fdiv}[symbol](self.value, other)


class Reader:
    """Writes the loads for `width` candidates from `first`, each only once. It serves one basic block.

    `tables` points to the records of each part of a `View`. The parts in `alike` are read from the first
    candidate for all.
    """

    def __init__(
        self, ops: ir.IRBuilder, tables: Sequence[Any], first: Any, width: int, alike: Sequence[str] = ()
    ) -> None:
        self.ops, self.tables, self.first, self.width = ops, View(*tables), first, width
        self.alike = {"shop", *alike}
        self.known: dict[tuple[str, int | str], Any] = {}

    def terminal(self, terminal: Terminal) -> Any:
        return trace(terminal, lambda part, name: _Vector(self.ops, self.field(part, name)))

    def address(self, part: str, lane: int, name: str) -> Any:
        kind, offset = getattr(_RECORDS, part).fields[name]
        cell = self.ops.gep(self._record(part, lane), [INDEX(offset)], inbounds=True)
        return self.ops.bitcast(
            cell, (ir.DoubleType() if kind == np.float64 else ir.IntType(32)).as_pointer()
        )

    def _record(self, part: str, lane: int) -> Any:
        if (part, lane) not in self.known:
            ops, size = self.ops, getattr(_RECORDS, part).itemsize
            if part == "shop":
                row = INDEX(0)
            elif part == "pair":
                row = ops.add(self.first, INDEX(lane))
            else:
                row = ops.sext(ops.load(self.address("pair", lane, part)), INDEX)
            self.known[part, lane] = ops.gep(
                getattr(self.tables, part), [ops.mul(row, INDEX(size))], inbounds=True
            )
        return self.known[part, lane]

    def _neighbors(self, part: str, number: int) -> list[Any]:
        """Two real fields that lie side by side, for lanes 0 and 2, then 1 and 3. That halves the loads.

        Beside a record's last real field lie its whole ones or, among the candidates, a spare record.
        """
        key = f"neighbors {number}"
        if (part, key) not in self.known:
            ops, two = self.ops, ir.VectorType(ir.DoubleType(), 2).as_pointer()
            cells = [
                ops.gep(ops.bitcast(self._record(part, lane), two), [INDEX(number)]) for lane in range(4)
            ]
            rows = [ops.load(cell, align=8) for cell in cells]
            # Without the fence, LLVM would split the loads again.
            self.known[part, key] = [
                vectors.call(ops, "arithmetic.fence", vectors.joined(ops, *rows[lane::2]))
                for lane in range(2)
            ]
        return self.known[part, key]

    def field(self, part: str, name: str) -> Any:
        kind, offset = getattr(_RECORDS, part).fields[name]
        if kind == np.float64 and self.width == 4 and part not in self.alike:
            places = [offset // 8 % 2 + lane for lane in (0, 4, 2, 6)]
            return self.ops.shuffle_vector(*self._neighbors(part, offset // 16), vectors.order(places))
        if (part, name) not in self.known:
            ops, lanes = self.ops, 1 if part in self.alike else self.width
            values = [ops.load(self.address(part, lane, name)) for lane in range(lanes)]
            vector = (
                vectors.gathered(ops, values) if lanes > 1 else vectors.filled(ops, values[0], self.width)
            )
            whole = values[0].type != ir.DoubleType()
            self.known[part, name] = (
                ops.sitofp(vector, ir.VectorType(ir.DoubleType(), self.width)) if whole else vector
            )
        return self.known[part, name]


def table_pointers(ops: ir.IRBuilder, slices: Sequence[Any]) -> list[Any]:
    return [ops.bitcast(ops.extract_value(own, 0), BYTES) for own in slices]


def _emit_switch(context: Any, ops: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    """Most decisions have few candidates, so the upper half of the lanes is read only if it is needed."""
    *slices, action, first, size = arguments
    tables, half, entry = table_pointers(ops, slices), simd.WIDTH // 2, ops.block
    read, never, merge, done = (ops.append_basic_block() for _ in range(4))
    ops.branch(read)
    ops.position_at_end(read)
    start, lower = ops.phi(INDEX), ops.phi(ir.VectorType(ir.DoubleType(), half))
    switch = ops.switch(action, never)
    ops.position_at_end(never)
    ops.unreachable()
    ops.position_at_end(merge)
    values = ops.phi(lower.type)
    ops.position_at_end(done)
    result = ops.phi(simd.VECTOR)

    for number, terminal in enumerate(TERMINALS.values()):
        ops.position_at_end(ops.append_basic_block())
        switch.add_case(number, ops.block)
        values.add_incoming(Reader(ops, tables, start, half).terminal(terminal), ops.block)
        ops.branch(merge)
        if is_alike_on_all_machines(terminal):
            ops.position_at_end(ops.append_basic_block())
            switch.add_case(UNIFORM + number, ops.block)
            result.add_incoming(
                Reader(ops, tables, first, simd.WIDTH, View._fields).terminal(terminal), ops.block
            )
            ops.branch(done)

    ops.position_at_end(merge)
    is_lower = ops.icmp_signed("==", start, first)
    result.add_incoming(vectors.joined(ops, ops.select(is_lower, values, lower), values), merge)
    start.add_incoming(first, entry)
    start.add_incoming(ops.add(first, INDEX(half)), merge)
    lower.add_incoming(ir.Constant(lower.type, None), entry)
    lower.add_incoming(values, merge)
    ops.cbranch(ops.and_(is_lower, ops.icmp_signed(">", size, INDEX(half))), read, done)
    ops.position_at_end(done)
    return result


@intrinsic
def read_terminal(
    typing_context: Any,
    pairs: Any,
    jobs: Any,
    operations: Any,
    machines: Any,
    overall: Any,
    action: Any,
    first: Any,
    size: Any,
) -> Any:
    """The values of `size` candidates from `first`. Lanes past them hold what earlier candidates left."""
    return simd.LANES(
        pairs, jobs, operations, machines, overall, action, types.intp, types.intp
    ), _emit_switch
