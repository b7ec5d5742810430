"""Seeded random numbers for breeding, which no other thread can disturb."""

import importlib.util
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _ThreadRandom(threading.local):
    """It reads like the module `random`, and outside a `seeded` block it is that module."""

    source: Any = random

    def __getattr__(self, name: str) -> Any:
        return getattr(self.source, name)


rng = _ThreadRandom()


def _own_copy(name: str) -> Any:
    """DEAP draws from the global generator, as Dask's threads do. This copy draws from `rng`."""
    spec: Any = importlib.util.find_spec(name)
    module: Any = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.random = rng
    return module


gp, selection = _own_copy("deap.gp"), _own_copy("deap.tools.selection")


@contextmanager
def seeded(*key: object) -> Iterator[None]:
    outer, rng.source = rng.source, random.Random(repr(key))
    try:
        yield
    finally:
        rng.source = outer
