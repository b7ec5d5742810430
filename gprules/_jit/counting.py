"""A `range` without a step, as a counter and its end.

numba's also keeps a step and the turns that are left. That is much to set up for loops of two or three turns.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model


class _CounterType(types.SimpleIteratorType):
    pass


@register_model(_CounterType)
class _CounterModel(models.StructModel):
    def __init__(self, manager: Any, kind: _CounterType) -> None:
        super().__init__(manager, kind, [("next", types.EphemeralPointer(types.intp)), ("end", types.intp)])


_COUNTER = _CounterType("Counter", types.intp)


def _counter(ops: Any, first: Any, end: Any) -> Any:
    return cgutils.make_anonymous_struct(ops, [cgutils.alloca_once_value(ops, first), end])


@intrinsic
def count_to(typing_context: Any, end: Any) -> Any:
    return _COUNTER(types.intp), lambda context, ops, _, given: _counter(ops, given[0].type(0), given[0])


@intrinsic
def count_between(typing_context: Any, first: Any, end: Any) -> Any:
    return _COUNTER(types.intp, types.intp), lambda context, ops, _, given: _counter(ops, *given)


@lower_builtin("iternext", _COUNTER)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, ops: Any, signature: Any, arguments: Any, result: Any) -> None:
    cell, end = cgutils.unpack_tuple(ops, arguments[0], 2)
    number = ops.load(cell)
    result.set_valid(ops.icmp_signed("<", number, end))
    result.yield_(number)
    ops.store(ops.add(number, number.type(1), flags=["nsw"]), cell)
