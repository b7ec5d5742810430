"""Reads a terminal for eight candidates, in straight-line code made from its declaration."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gprules._jit import simd
from gprules._jit.declare import inline
from gprules.rules.terminals import TERMINALS, View
from gprules.simulator.kernel.program import UNIFORM, is_alike_on_all_machines
from gprules.simulator.state import ShopState
from gprules.timing.arrays import ShopArrays


@inline
def _pair(shop: ShopArrays, state: ShopState, slot: int) -> Any:
    return state.candidates[slot]


@inline
def _job(shop: ShopArrays, state: ShopState, slot: int) -> Any:
    return shop.jobs[state.candidates[slot].job]


@inline
def _operation(shop: ShopArrays, state: ShopState, slot: int) -> Any:
    return shop.operations[state.candidates[slot].operation]


@inline
def _machine(shop: ShopArrays, state: ShopState, slot: int) -> Any:
    return state.machines[state.candidates[slot].machine]


@inline
def _state(shop: ShopArrays, state: ShopState, slot: int) -> Any:
    return state.overall[0]


_PARTS = View(_pair, _job, _operation, _machine, _state)
_VALUES = tuple(inline(terminal.value) for terminal in TERMINALS.values())


class _Emitter:
    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        self.context, self.builder = context, builder
        self.shop, self.state, self.action, self.first, self.size = arguments
        self.part_types = (*signature.args[:2], types.intp)

    def call(self, function: Callable[..., Any], kinds: tuple[Any, ...], *arguments: Any) -> tuple[Any, Any]:
        """The result of a compiled helper, and its type."""
        typing = self.context.typing_context
        callee = typing.resolve_value_type(function)
        signature = typing.resolve_function_type(callee, kinds, {})
        return self.context.get_function(callee, signature)(self.builder, arguments), signature.return_type

    def view(self, lane: int) -> tuple[Any, Any]:
        slot = self.builder.add(self.first, self.first.type(lane))
        parts = [self.call(part, self.part_types, self.shop, self.state, slot) for part in _PARTS]
        kind = types.NamedTuple([kind for _, kind in parts], View)
        return self.context.make_tuple(self.builder, kind, [part for part, _ in parts]), kind

    def value(self, terminal: Callable[..., Any], lane: int) -> Any:
        view, kind = self.view(lane)
        return self.context.cast(self.builder, *self.call(terminal, (kind,), view), types.float64)

    def insert(self, terminal: Callable[..., Any], vector: Any, wanted: range) -> Any:
        for lane in wanted:
            vector = self.builder.insert_element(vector, self.value(terminal, lane), cgutils.int32_t(lane))
        return vector

    def emit(self) -> Any:
        builder, half = self.builder, simd.WIDTH // 2
        zeros = ir.Constant(simd.VECTOR, None)
        result, done = cgutils.alloca_once_value(builder, zeros), builder.append_basic_block()
        never = builder.append_basic_block()
        switch = builder.switch(self.action, never)
        builder.position_at_end(never)
        builder.unreachable()

        def begin_case(action: int) -> None:
            builder.position_at_end(builder.append_basic_block())
            switch.add_case(action, builder.block)

        for number, (declared, terminal) in enumerate(zip(TERMINALS.values(), _VALUES, strict=True)):
            begin_case(number)
            lower = self.insert(terminal, zeros, range(half))
            builder.store(lower, result)
            with builder.if_then(builder.icmp_signed(">", self.size, self.size.type(half))):
                builder.store(self.insert(terminal, lower, range(half, simd.WIDTH)), result)
            builder.branch(done)
            if is_alike_on_all_machines(declared):
                begin_case(UNIFORM + number)
                builder.store(simd.filled(builder, self.value(terminal, 0)), result)
                builder.branch(done)
        builder.position_at_end(done)
        return builder.load(result)


@intrinsic
def read_terminal(typing_context: Any, shop: Any, state: Any, action: Any, first: Any, size: Any) -> Any:
    """The values of `size` candidates from `first`. Lanes past them hold what earlier candidates left."""
    signature = simd.LANES(shop, state, action, types.intp, types.intp)
    return signature, lambda *arguments: _Emitter(*arguments).emit()
