"""How all compiled code is declared.

`@kernel` marks a function that Python calls. `@inline` and `@subroutine` mark its helpers, which stay
ordinary functions when Python calls them. Reference counting is off, since it would cost more than
the work itself: compiled code cannot allocate, and works in arrays that its caller passes in.
numba mistranslates `:=` in a condition, so compiled code does without it.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from gprules._jit.mode import STOCK
from gprules._runtime import clock

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "boundscheck": STOCK,
}
_HELPER = {**_KERNEL, "no_cpython_wrapper": True}
if not STOCK:
    from gprules._jit import linking
    from gprules._jit.cache import SourceKeyedCache

    _KERNEL["pipeline_class"], _HELPER["pipeline_class"] = linking.KernelCompiler, linking.HelperCompiler


def inline(function: Function) -> Function:
    """A short helper, merged into each caller."""
    vars(function)["is_helper"] = True
    return cast(Function, register_jitable(forceinline=not STOCK, **_HELPER)(function))


def flag(function: Function) -> Function:
    """An inlined question about its one argument, a named tuple, which that tuple's class may settle.

    Where the class has the function's name in its dict `settled`, a caller is compiled with that answer,
    and without the branches that it rules out.
    """
    vars(function)["is_flag"] = True
    return inline(function)


def subroutine(function: Function) -> Function:
    """A long or rarely called helper, compiled once."""
    vars(function).update(is_helper=True, is_subroutine=True)
    return cast(Function, register_jitable(forceinline=False, **_HELPER)(function))


def kernel(function: Function) -> Function:
    """An entry point. It releases the GIL, so threads run it in parallel."""
    dispatcher = numba.njit(nogil=True, **_KERNEL)(function)
    if not STOCK:
        with suppress(RuntimeError):  # No folder is writable: compile in each process.
            dispatcher._cache = SourceKeyedCache(function)
    return cast(Function, dispatcher)


class _StopsTheClock(event.Listener):
    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()


event.register("numba:compiler_lock", _StopsTheClock())
