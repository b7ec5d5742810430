"""Most commands need the kernel for both kinds of scheme, so a first run compiles the two side by side."""

from collections.abc import Callable
from threading import Lock
from typing import Any

import numpy as np

from gprules._jit.ahead import start_compiling, would_compile
from gprules.rules.rule import Rule
from gprules.shop.build import build_shop
from gprules.shop.parts import Job, Operation
from gprules.simulator.kernel import variants
from gprules.simulator.kernel.events import new_events
from gprules.simulator.kernel.interpreter import new_registers
from gprules.simulator.kernel.loop import run_rules
from gprules.simulator.kernel.program import compile_rules
from gprules.simulator.state import new_state
from gprules.timing.arrays import compile_shop

_LOCK = Lock()
# For each kind of shop that has run, by `with_queues`: how to wait for the process that compiles it.
_WAITS: dict[type, dict[bool, Callable[[], None]]] = {}


def prepare(kind: type, with_queues: bool) -> None:
    """Call this before running a variant. `kind` is the class of the shop's arrays."""
    with _LOCK:
        if kind not in _WAITS:
            _WAITS[kind], other = {}, not with_queues
            if all(would_compile(run_rules, _arguments(kind, own)) for own in (with_queues, other)):
                _WAITS[kind][other] = start_compiling(compile_variant, kind.__name__, other)
        if wait := _WAITS[kind].pop(with_queues, None):
            wait()


def compile_variant(kind: str, with_queues: bool) -> None:
    run_rules(*_arguments(getattr(variants, kind), with_queues))


def _arguments(kind: type, with_queues: bool) -> tuple[Any, ...]:
    """Of the variant's types, for running no rule."""
    shop = build_shop([Job("J", [Operation({"M": 1})])])
    arrays, programs = compile_shop(shop), compile_rules([Rule("PT")])
    state, work = variants.for_scheme(new_state(arrays), with_queues), new_events(arrays, logged=False)
    results = np.zeros((0, 1)), np.zeros(0)
    return kind(*arrays), state, work, programs, new_registers(programs), np.zeros(0, np.int64), 0, *results
