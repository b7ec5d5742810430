"""Compiling in a second process what this one will want next. numba compiles on one core only."""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from gprules._runtime import clock
from gprules._runtime.run import available_cores

# If it takes longer than this, something is wrong with it, and this process compiles for itself.
LONGEST_WAIT = 120


def would_compile(kernel: Any, arguments: Sequence[Any]) -> bool:
    """Whether this call would compile, and then cache its code for other processes."""
    signature = tuple(map(kernel.typeof_pyval, arguments))
    if signature in kernel.overloads or not hasattr(kernel._cache, "file_for"):
        return False
    return not kernel._cache.file_for(signature, kernel.targetctx.codegen()).exists()


def start_compiling(function: Callable[..., None], *arguments: str | bool) -> Callable[[], None]:
    """Call a module's function in another process, if a core is free for it. Returns a way to wait for it."""
    busy = os.getloadavg()[0] if hasattr(os, "getloadavg") else 0.0
    if available_cores() < max(2, busy) or not sys.executable or hasattr(sys, "frozen"):
        return lambda: None
    code = f"from {function.__module__} import {function.__name__} as compile; compile(*{arguments!r})"
    code += "; import os; os._exit(0)"  # Tidying up after the compiler would take most of a second.
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    try:
        process = subprocess.Popen([sys.executable, "-P", "-c", code], env=environment, **quiet)
    except OSError:
        return lambda: None
    atexit.register(process.wait)
    atexit.register(process.terminate)

    def wait() -> None:
        clock.pause()
        try:
            with suppress(subprocess.TimeoutExpired):
                process.wait(LONGEST_WAIT)
        finally:
            clock.resume()

    return wait
