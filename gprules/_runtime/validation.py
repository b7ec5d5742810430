"""The one way to check a document, a table of settings or an option: declare its type, and call `checked`.

msgspec decides what is valid. Only where it refuses do we go through the value part by part, to accept
the other ways in which people write the same thing, or else to name the place and the cause.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, wraps
from numbers import Integral, Real
from types import NoneType
from typing import (
    Annotated,
    Any,
    Literal,
    ParamSpec,
    TypeVar,
    get_args,
    get_origin,
    overload,
)

import msgspec
from msgspec import Meta

from gprules._runtime.files import PathLike, read_toml
from gprules._runtime.kinds import (
    MAX_SHOWN,
    Record,
    Shorthand,
    constraint,
    fields_of,
    is_record,
    is_union,
    refusal,
    unwrapped,
)
from gprules.errors import InputError, unknown

T = TypeVar("T")
P = ParamSpec("P")

R = TypeVar("R", bound=Record)

# msgspec raises TypeError for a union whose members it cannot tell apart.
_REFUSALS = (msgspec.ValidationError, TypeError, UnicodeError)


@contextmanager
def at_place(place: PathLike) -> Iterator[None]:
    """Say where any input error of this block comes from."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise InputError(f"{place}: {error}") from error


@overload
def checked(value: object, kind: type[T], name: str = "") -> T: ...
@overload
def checked(value: object, kind: object, name: str = "") -> Any: ...
def checked(value: object, kind: Any, name: str = "") -> Any:
    """`value` as the type `kind`, or an `InputError` that calls it `name`.

    NumPy's numbers count as Python's, 3.0 as 3, and a null as a key that was left out.
    """
    if isinstance(value, Record):
        # msgspec trusts an instance, but a user may have made it.
        value = {field.encode_name: getattr(value, field.name) for field in fields_of(type(value))}
    if _msgspec_decides(kind):
        with suppress(*_REFUSALS):
            return msgspec.convert(value, kind)
    return _part_by_part(value, kind, name)


def updated(base: R, changes: object, name: str = "") -> R:
    """A copy of `base` with a user's table of changes, checked as a whole. A change to None is no change."""
    given = {key: value for key, value in checked(changes, dict, name).items() if value is not None}
    values = {field.encode_name: getattr(base, field.name) for field in fields_of(type(base))}
    return checked(values | given, type(base), name)


def read_settings(path: PathLike, base: R) -> R:
    """`base` with the changes in a TOML file."""
    changes = read_toml(path)
    with at_place(path):
        return updated(base, changes)


def validated(function: Callable[P, T]) -> Callable[P, T]:
    """Check, at each call, the arguments that are declared as `bool`, a `Literal` or an `Annotated` type."""
    signature = inspect.signature(function)
    kinds = {name: own.annotation for name, own in signature.parameters.items() if _is_option(own.annotation)}

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        bound = signature.bind(*args, **kwargs)
        for name, value in bound.arguments.items():
            if name in kinds:
                bound.arguments[name] = checked(value, kinds[name], name)
        return function(*bound.args, **bound.kwargs)

    return call


def _is_option(kind: Any) -> bool:
    if is_union(kind):
        return all(member is NoneType or _is_option(member) for member in get_args(kind))
    return kind is bool or get_origin(kind) in (Annotated, Literal)


@cache
def _msgspec_decides(kind: Any) -> bool:
    """It cannot know that the ends of a range must rise."""
    parts = [field.type for field in fields_of(kind)] if is_record(kind) else get_args(kind)
    return kind is not Shorthand.ONE_AS_RANGE and all(
        _msgspec_decides(part) for part in parts if not isinstance(part, Meta)
    )


def _part_by_part(value: Any, kind: Any, name: str) -> Any:
    base, parts, marks = unwrapped(kind)
    value = _as_builtin(value, base, marks)
    if is_union(kind):
        return _one_of(value, kind, name)
    if Shorthand.ONE_AS_RANGE in marks:
        with suppress(ValueError):
            ends = value if isinstance(value, list) else [value, value]
            low, high = (checked(end, parts[0]) for end in ends)
            if low <= high:
                return low, high
    elif isinstance(value, dict) and is_record(base):
        return _record(value, base, name)
    elif isinstance(value, dict) and base is dict and parts:
        return {
            checked(key, parts[0], _within(name, "a key", ": ")): checked(item, parts[1], _within(name, key))
            for key, item in value.items()
        }
    elif base in (list, tuple) and parts and not isinstance(value, list):
        if Shorthand.ONE_AS_LIST in marks:
            return (checked(value, parts[0], name),)
    elif base in (list, tuple) and parts:
        fixed = base is tuple and parts[-1] is not ...
        least, most = (
            (len(parts),) * 2 if fixed else (constraint(marks, "min_length"), constraint(marks, "max_length"))
        )
        if (least or 0) <= len(value) and (most is None or len(value) <= most):
            return base(checked(item, parts[i * fixed], f"{name}[{i}]") for i, item in enumerate(value))
    elif base is Literal and isinstance(value, str) and value not in parts:
        raise unknown(name or "value", value[:MAX_SHOWN], map(str, parts))
    else:
        with suppress(*_REFUSALS):
            return msgspec.convert(value, kind)
    raise refusal(value, kind, name)


def _as_builtin(value: Any, base: Any, marks: tuple[Any, ...]) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    if Shorthand.NUMBER_AS_NAME in marks and isinstance(value, Integral):
        return str(value)
    return int(value) if isinstance(value, float) and base is int and value.is_integer() else value


def _record(table: dict[Any, Any], kind: type[R], name: str) -> R:
    fields = {field.encode_name: field for field in fields_of(kind)}
    for key in table:
        if key not in fields:
            raise unknown(kind.noun, str(key)[:MAX_SHOWN], fields, name)
    values = {}
    for key, field in fields.items():
        if table.get(key) is not None or (key in table and NoneType in get_args(field.type)):
            values[field.name] = checked(table[key], field.type, _within(name, key))
        elif field.required:
            raise InputError(_within(name, f"the {kind.noun} {key!r} is missing.", ": "))
    with at_place(name):
        return kind(**values)


def _one_of(value: Any, kind: Any, name: str) -> Any:
    members = [member for member in get_args(kind) if member is not NoneType]
    if value is None and NoneType in get_args(kind):
        return None
    # Where one member alone has the value's shape, its message is the more exact.
    alike = [member for member in members if _shape(unwrapped(member)[0]) is type(value)]
    if len(members) == 1 or len(alike) == 1:
        return checked(value, (alike or members)[0], name)
    for member in members:
        with suppress(InputError):
            return checked(value, member, name)
    raise refusal(value, kind, name)


def _shape(base: Any) -> type | None:
    return dict if base is dict or is_record(base) else list if base in (list, tuple) else None


def _within(name: str, key: object, joint: str = ".") -> str:
    return f"{name}{joint}{key}" if name else str(key)
