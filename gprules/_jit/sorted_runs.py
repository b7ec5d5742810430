"""Keeping a run of 32-bit cells in ascending order, a block at a time and without a branch for each cell.

Compiled, both functions touch up to SPARE cells past the run's end.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from gprules._jit import vectors
from gprules._jit.pointers import Slice, cell_address, require_inside

BLOCK = 16
SPARE = 2 * BLOCK
_CELL = ir.IntType(32)
_CELLS = ir.VectorType(_CELL, BLOCK)


def insert(cells: Any, first: int, end: int, number: int) -> None:
    place = bisect_left(cells, number, first, end)
    cells[place : end + 1] = [number, *cells[place:end]]


def remove(cells: Any, first: int, end: int, number: int) -> None:
    """The number must be in the run, whose `end` is the one that it has without it."""
    place = bisect_left(cells, number, first, end)
    cells[place:end] = cells[place + 1 : end + 1]


def _compiled_as(function: Callable[..., None]) -> Callable[..., Any]:
    type_callable(function)(
        lambda context: lambda cells, first, end, number: types.none(cells, *[types.intp] * 3)
    )
    return lower_builtin(function, Slice, types.intp, types.intp, types.intp)


def _block(context: Any, ops: ir.IRBuilder, cells: Any, place: Any) -> Any:
    require_inside(context, ops, cells, ops.add(place, place.type(BLOCK - 1)))
    return ops.bitcast(cell_address(ops, cells, place), _CELLS.as_pointer())


@_compiled_as(insert)
def _insert(context: Any, ops: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    cells, first, end, number = arguments
    new, before = vectors.filled(ops, ops.trunc(number, _CELL), BLOCK), cgutils.alloca_once(ops, _CELLS)
    ops.store(_CELLS([-(2**31)] * BLOCK), before)
    with cgutils.for_range_slice(ops, first, ops.add(end, end.type(1)), end.type(BLOCK)) as (place, _):
        address = _block(context, ops, cells, place)
        old, length = (
            ops.load(address, align=4),
            vectors.filled(ops, ops.trunc(ops.sub(end, place), _CELL), BLOCK),
        )
        stays = ops.and_(
            ops.icmp_signed("<", _CELLS(list(range(BLOCK))), length), ops.icmp_signed("<", old, new)
        )
        moved = ops.shuffle_vector(ops.load(before), old, vectors.order(range(BLOCK - 1, 2 * BLOCK - 1)))
        ops.store(old, before)
        moved = ops.select(ops.icmp_signed(">", moved, new), moved, new)
        vectors.store_whole(ops, ops.select(stays, old, moved), address)
    return context.get_dummy_value()


@_compiled_as(remove)
def _remove(context: Any, ops: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    cells, first, end, number = arguments
    gone = vectors.filled(ops, ops.trunc(number, _CELL), BLOCK)
    with cgutils.for_range_slice(ops, first, end, end.type(BLOCK)) as (place, _):
        address, after = (
            _block(context, ops, cells, at) for at in (place, ops.add(place, place.type(BLOCK)))
        )
        old = ops.load(address, align=4)
        moved = ops.shuffle_vector(old, ops.load(after, align=4), vectors.order(range(1, BLOCK + 1)))
        vectors.store_whole(ops, ops.select(ops.icmp_signed("<", old, gone), old, moved), address)
    return context.get_dummy_value()
