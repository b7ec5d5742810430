"""How all compiled code is declared, cached and announced.

`@kernel` marks a function that Python calls. `@inline` and `@subroutine` mark its helpers, which stay
ordinary functions when Python calls them. Reference counting is off, since it would cost more than
the work itself: compiled code cannot allocate, and works in arrays that its caller passes in.
"""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from gprules import clock, linking, references

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": linking.HelperCompiler}


def inline(function: Function) -> Function:
    """A short helper, merged into each caller."""
    return cast(Function, register_jitable(forceinline=True, **_HELPER)(function))


def subroutine(function: Function) -> Function:
    """A long or rarely called helper, compiled once."""
    return cast(Function, register_jitable(forceinline=False, **_HELPER)(function))


def kernel(function: Function) -> Function:
    """An entry point. It releases the GIL, so threads run it in parallel."""
    dispatcher = numba.njit(nogil=True, pipeline_class=linking.KernelCompiler, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder is writable: compile in each process.
        dispatcher._cache = _SourceKeyedCache(function)
    return cast(Function, dispatcher)


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(
        *(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType))
    )


@cache
def _source_digest(entry: FunctionType) -> str:
    """A digest of the file of every function, and of every constant, that `entry` reaches."""
    files, constants = {__file__, linking.__file__, references.__file__}, set()
    seen: set[Any] = set()
    pending: list[Any] = [entry]
    while pending:
        item = pending.pop()
        item = getattr(item, "py_func", None) or getattr(item, "_defn", item)
        if isinstance(item, tuple | dict):
            pending += item.values() if isinstance(item, dict) else item
        if isinstance(item, type) and item.__module__.startswith("gprules"):
            pending += vars(item).values()
        if not isinstance(item, FunctionType) or item in seen:
            continue
        seen.add(item)
        files.add(item.__code__.co_filename)
        names = _names(item.__code__)
        scopes = [item.__globals__]
        scopes += [vars(used) for name in names if isinstance(used := scopes[0].get(name), ModuleType)]
        for scope in (scope for scope in scopes if scope.get("__name__", "").startswith("gprules")):
            for name in names & scope.keys():
                pending.append(scope[name])
                if isinstance(scope[name], int | float):
                    constants.add(f"{name}={scope[name]!r}")
        pending += [cell.cell_contents for cell in item.__closure__ or ()]
    sources = sorted(Path(file).read_bytes() for file in files if Path(file).is_file())
    return hashlib.sha256(b"".join(sources) + repr(sorted(constants)).encode()).hexdigest()


class _SourceKeyedCache(FunctionCache):
    """numba's own cache misses a change to a helper in another file."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (*super()._index_key(sig, codegen), _source_digest(self._py_func))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Not `load_overload`, which first imports all that compiling could need, SciPy included.
            loaded = self._load_overload(sig, target_context)
        except Exception:  # A damaged cache is only a miss.
            loaded = None
            with suppress(OSError):
                self.flush()
        if loaded is None:
            _announce(self._py_func.__module__.split(".")[:2][-1])
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


@cache
def _announce(part: str) -> None:
    logging.getLogger("gprules").warning(
        "Compiling the %s for this machine. This happens once, and no time limit counts it.",
        "crew decoder" if part == "learned" else part,
    )


class _StopsTheClock(event.Listener):
    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()


event.register("numba:compiler_lock", _StopsTheClock())
