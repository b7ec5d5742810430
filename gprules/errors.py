"""The errors that gprules raises on purpose. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class GprulesError(Exception):
    """The root of every error that gprules raises on purpose."""


class InputError(GprulesError, ValueError):
    """A file, formula or argument is wrong. The message names the place and the cause."""


class LockedError(InputError):
    """Another program holds a file open, so what should have replaced it was kept under another name.

    Attributes:
        kept: Where it is.
    """

    kept: Path


class UnsupportedError(GprulesError):
    """A scheduler cannot honor a feature or an objective, and names it."""


class UnstableError(GprulesError):
    """Under this rule the queues of a dynamic shop grow without bound."""


def unknown(kind: str, name: object, known: Iterable[str], place: str = "") -> InputError:
    """The error for a name that is not defined, with the nearest one that is."""
    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1)
    message = f"{place}: " if place else ""
    message += f"unknown {kind} {name!r}."
    if nearest:
        message += f" Did you mean {by_folded[nearest[0]]!r}?"
    elif names:
        message += f" Choose from: {', '.join(names[:60])}{', ...' if len(names) > 60 else ''}."
    return InputError(message)
