"""Passing named tuples of arrays to compiled helpers as one pointer.

numba passes a tuple as all its arrays' fields, seven words each. Through a few levels of helpers that
makes compiling ten times slower. `by_reference` gives a stand-in that reads like the tuple.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic, models, register_model

from gprules._jit.mode import STOCK

CACHE_LINE = 64


class Slice(types.Type):
    """A contiguous one-dimensional array that only has `len` and plain indices, from 0 upward."""

    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"Slice({dtype})")

    @property
    def mangling_args(self) -> tuple[str, list[Any]]:
        return "Slice", [self.dtype]


class Reference(types.Type):
    def __init__(self, target: types.BaseNamedTuple) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, list[Any]]:
        return "Reference", [self.target.instance_class.__name__]  # Spelling out its records is slow.


@register_model(Slice)
class _SliceModel(models.StructModel):
    def __init__(self, manager: Any, column: Slice) -> None:
        super().__init__(manager, column, [("data", types.CPointer(column.dtype)), ("length", types.intp)])


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager[reference.target].get_value_type().as_pointer())


def _stand_in(kind: types.Type) -> types.Type:
    if isinstance(kind, types.BaseNamedTuple):
        return Reference(kind)
    if isinstance(kind, types.Array) and kind.ndim == 1 and kind.layout == "C":
        return Slice(kind.dtype)
    return kind


def _stand_in_at(context: Any, builder: Any, kind: types.Type, address: Any) -> Any:
    stand_in = _stand_in(kind)
    if isinstance(stand_in, Reference):
        return address
    if isinstance(stand_in, Slice):
        array = context.make_array(kind)(context, builder, ref=address)
        return cgutils.make_anonymous_struct(builder, [array.data, array.nitems])
    return builder.load(address)


@intrinsic
def by_reference(typing_context: Any, value: Any) -> Any:
    """A stand-in for a named tuple or an array. Call it in a `@kernel`: it lasts until that returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _stand_in_at(context, builder, value, cgutils.alloca_once_value(builder, arguments[0]))

    return _stand_in(value)(value), generate


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        target = reference.target
        return _stand_in(target[target.fields.index(name)]) if name in target.fields else None


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, index)
    return _stand_in_at(context, builder, reference.target[index], field)


def _declare(function: Any, signature_for: Any) -> None:
    class Template(AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            return signature_for(arguments[0]) if arguments and isinstance(arguments[0], Slice) else None

    infer_global(function)(Template)


_declare(len, lambda column: types.intp(column))
_declare(operator.getitem, lambda column: column.dtype(column, types.intp))
_declare(operator.setitem, lambda column: types.none(column, types.intp, column.dtype))


def require_inside(context: Any, builder: Any, column: Any, index: Any) -> None:
    if STOCK:
        cgutils.do_boundscheck(context, builder, index, builder.extract_value(column, 1))


def cell_address(builder: Any, column: Any, index: Any) -> Any:
    return builder.gep(builder.extract_value(column, 0), [index], inbounds=True)


@lower_builtin(len, Slice)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@lower_builtin(operator.getitem, Slice, types.intp)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    require_inside(context, builder, *arguments)
    return context.unpack_value(builder, signature.return_type, cell_address(builder, *arguments))


@lower_builtin(operator.setitem, Slice, types.intp, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    column, index, value = arguments
    require_inside(context, builder, column, index)
    context.pack_value(builder, signature.args[2], value, cell_address(builder, column, index))
    return context.get_dummy_value()


@intrinsic(prefer_literal=True)
def prefetch(typing_context: Any, column: Any, index: Any, lines: Any) -> Any:
    """Ask the processor to fetch a constant number of cache lines from this cell on. It need not exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, flag = cgutils.voidptr_t, cgutils.int32_t
        start = builder.bitcast(builder.gep(builder.extract_value(arguments[0], 0), [arguments[1]]), byte)
        declaration = ir.FunctionType(ir.VoidType(), [byte, flag, flag, flag])
        fetch = cgutils.get_or_insert_function(builder.module, declaration, "llvm.prefetch.p0")
        for line in range(lines.literal_value):
            # For reading, into every level, as data.
            builder.call(fetch, [builder.gep(start, [flag(line * CACHE_LINE)]), flag(0), flag(3), flag(1)])
        return context.get_dummy_value()

    return types.none(column, types.intp, lines), generate
