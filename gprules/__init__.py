"""Mine dispatching rules for flexible job shops, and score any scheduler on one simulator.

Only the names in `__all__` are public. Each loads on first use, so the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "Calendar": "shop.calendars",
    "Disturbances": "shop.disturbances",
    "Downtime": "shop.features",
    "GprulesError": "errors",
    "Holiday": "shop.calendars",
    "Job": "shop.parts",
    "Machine": "shop.parts",
    "Operation": "shop.parts",
    "Operator": "shop.parts",
    "Result": "shop.result",
    "Rule": "rules.rule",
    "RuleSelectionEnv": "learned.dqn.environment",
    "Running": "shop.parts",
    "Schedule": "shop.schedule",
    "Shift": "shop.calendars",
    "Shop": "shop.model",
    "Simulation": "simulator.simpy.engine",
    "TimeBase": "shop.features",
    "build_shop": "shop.build",
    "check": "shop.checker",
    "compare": "studies.compare.study",
    "generate": "shop.workshops",
    "mine": "mining.miner",
    "read": "formats",
    "replay": "timing.replay",
    "solve": "solving",
    "train": "learned.training",
    "whatif": "studies.whatif.study",
    "write": "formats",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gprules' has no attribute {name!r}")
    return getattr(import_module(f"gprules.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
