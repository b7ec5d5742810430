"""Sparing the search for garbage while many objects are made and hardly any are dropped."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uncollected() -> Iterator[None]:
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def collect_young() -> None:
    """Only among the objects that were made since the last collection, which is quick."""
    gc.collect(0)
