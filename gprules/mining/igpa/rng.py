"""Seeded random numbers for breeding, which no other thread can disturb."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from deap import gp
from deap.tools import selection


class _Draws(threading.local):
    """It reads like the module `random`, and outside a `seeded` block it is that module."""

    source: Any = random

    def __getattr__(self, name: str) -> Any:
        return getattr(self.source, name)


draws = _Draws()
# DEAP draws from the global generator, and so do other threads, such as Dask's. Seeding that is not enough.
gp.random = selection.random = draws


@contextmanager
def seeded(*key: object) -> Iterator[None]:
    outer, draws.source = draws.source, random.Random(repr(key))
    try:
        yield
    finally:
        draws.source = outer
