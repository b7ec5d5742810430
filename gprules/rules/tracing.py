"""Running a terminal's declaration on stand-ins for numbers, which write code that does the same."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import partialmethod
from types import FunctionType
from typing import Any

from gprules.rules.terminals import Terminal, View


class Traced(ABC):
    """`value` stands for the number in the code that is being written."""

    def __init__(self, value: Any) -> None:
        self.value = value

    @abstractmethod
    def constant(self, number: float) -> Any: ...

    @abstractmethod
    def apply(self, symbol: str, other: Any) -> Any:
        """One of + - * / and "share", or < or > for `other` if it is that to this value, and else this."""

    def _with(self, symbol: str, other: "Traced | float") -> "Traced":
        result = copy(self)
        result.value = self.apply(symbol, other.value if isinstance(other, Traced) else self.constant(other))
        return result

    __add__, __sub__ = partialmethod(_with, "+"), partialmethod(_with, "-")
    __mul__, __truediv__ = partialmethod(_with, "*"), partialmethod(_with, "/")
    __radd__, __rmul__ = __add__, __mul__


# What a declaration may call.
_CALLS = {
    "max": lambda a, b: a._with(">", b),
    "min": lambda a, b: a._with("<", b),
    "share": lambda a, b: a._with("share", b),
}


class _Fields:
    def __init__(self, part: str, read: Callable[[str, str], Traced]) -> None:
        self._part, self._read = part, read

    def __getattr__(self, name: str) -> Traced:
        return self._read(self._part, name)


def trace(terminal: Terminal, read: Callable[[str, str], Traced]) -> Any:
    """The terminal's value, where `read(part, field)` gives each field of a `View`."""
    declaration = FunctionType(terminal.value.__code__, _CALLS)
    return declaration(View(*(_Fields(part, read) for part in View._fields))).value
