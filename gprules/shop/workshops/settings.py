"""The settings that describe a kind of shop. A pair is a range to draw from; one number fixes it."""

import math
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any

from gprules.errors import InputError, unknown

Range = tuple[int, int]


def _range(default: Range, least: int = 1) -> Any:
    return field(default=default, metadata={"whole": True, "pair": True, "limits": (least, 10**9)})


def _count(default: int | None, least: int = 1, most: int = 10**9) -> Any:
    return field(default=default, metadata={"whole": True, "pair": False, "limits": (least, most)})


def _number(default: float | None, most: float) -> Any:
    return field(default=default, metadata={"whole": False, "pair": False, "limits": (0, most)})


@dataclass(frozen=True)
class Settings:
    """docs/workshops.md explains each."""

    jobs: Range = _range((10, 10))
    machines: Range = _range((5, 5))
    operations: Range = _range((5, 5))
    eligible: Range = _range((1, 3))
    flexible_share: float = _number(1.0, 1)
    tours: bool = False
    imbalance: float = _number(0.0, 10)
    times: Range = _range((1, 20), least=0)
    time_spread: float = _number(1.0, 1)
    releases: Range = _range((0, 0), least=0)
    due_factor: float = _number(2.0, 1000)
    weighted: bool = True
    utilization: tuple[float, float] | None = field(
        default=None, metadata={"whole": False, "pair": True, "limits": (0, math.inf)}
    )
    warmup: int = _count(0, least=0)
    families: int | None = _count(None, most=2000)
    setup_times: Range = _range((1, 10), least=0)
    setup_ratio: float | None = _number(None, 1000)
    crews: int | None = _count(None)
    pallets: int | None = _count(None, most=2000)
    pallet_choices: Range = _range((1, 3))
    pallet_times: Range = _range((3, 5), least=0)
    stations: int = _count(1)
    stops: int = _count(0, least=0, most=10_000)
    stop_times: Range = _range((10, 30), least=0)

    def changed(self, changes: dict[str, Any]) -> "Settings":
        settings = replace(self, **changes)
        for utilization in settings.utilization or ():
            if not 0 < utilization < 1:
                raise InputError(
                    f"utilization must be above 0 and below 1, not {utilization:g}. "
                    "At 1 or more, work arrives faster than any rule can do it."
                )
        if settings.families and settings.setup_ratio is not None:
            raise InputError("Setups go by families or by setup_ratio, not by both.")
        if settings.crews and not settings.families and settings.setup_ratio is None:
            raise InputError("Crews do setups, so crews needs families or setup_ratio.")
        return settings


_DECLARED = {declared.name: declared.metadata for declared in fields(Settings)}


def checked(changes: dict[str, Any]) -> dict[str, Any]:
    """A user's settings as `Settings` holds them. None stands for one that was not given."""
    for name in changes:
        if name not in _DECLARED:
            raise unknown("setting", name, _DECLARED)
    return {name: _checked(name, value) for name, value in changes.items() if value is not None}


def _checked(name: str, value: Any) -> Any:
    if not _DECLARED[name]:
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}.")
        return value
    whole, pair, (least, most) = (_DECLARED[name][key] for key in ("whole", "pair", "limits"))
    ends: Any = value if pair and isinstance(value, list | tuple) and len(value) == 2 else (value, value)
    numbers = all(isinstance(end, Integral if whole else Real) and not isinstance(end, bool) for end in ends)
    if not numbers or not least <= ends[0] <= ends[1] <= most:
        limits = f"from {least} to {most:,}" if most < 10**9 else f"of at least {least}"
        raise InputError(
            f"{name} must be a {'whole ' * whole}number {limits}"
            f"{', or two in rising order' * pair}, not {value!r}."
        )
    ends = tuple(map(int if whole else float, ends))
    return ends if pair else ends[0]
