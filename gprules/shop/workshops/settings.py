"""The settings that describe a kind of shop. A pair is a range to draw from; one number fixes it."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from msgspec import Meta
from msgspec.structs import asdict

from gprules._runtime import validation
from gprules._runtime.kinds import NonNegative, Range, Record, Share, fields_of
from gprules.errors import InputError, unknown

Size = Annotated[int, Meta(ge=1, le=10**9, description="a whole number of at least 1")]
Time = Annotated[int, Meta(ge=0, le=10**9, description="a whole number of at least 0")]
Kinds = Annotated[int, Meta(ge=1, le=2000)]
Factor = Annotated[float, Meta(ge=0, le=1000)]

# A plant's book may hold more work than its machines can do, and falls behind.
MAX_PLANT_LOAD = 5
PLANT_ONLY = ("centers", "quantities", "fixed_times", "shifts", "holidays", "backlog", "due_days")
NOT_IN_PLANTS = ("tours", "stages", "releases", "pallets")


class WorkshopSettings(Record, frozen=True):
    """docs/workshops.md explains each."""

    noun: ClassVar[str] = "setting"

    jobs: Range[Size] = (10, 10)
    machines: Range[Size] = (5, 5)
    operations: Range[Size] = (5, 5)
    eligible: Range[Size] = (1, 3)
    flexible_share: Share = 1.0
    tours: bool = False
    stages: Size = 1
    imbalance: Annotated[float, Meta(ge=0, le=10)] = 0.0
    times: Range[Time] = (1, 20)
    time_spread: Share = 1.0
    releases: Range[Time] = (0, 0)
    due_factor: Factor = 2.0
    weighted: bool = True
    weights: Range[Size] | None = None
    utilization: Range[NonNegative] | None = None
    warmup: Time = 0
    families: Kinds | None = None
    setup_times: Range[Time] = (1, 10)
    setup_ratio: Factor | None = None
    crews: Size | None = None
    pallets: Kinds | None = None
    pallet_choices: Range[Size] = (1, 3)
    pallet_times: Range[Time] = (3, 5)
    stations: Size = 1
    stops: Annotated[int, Meta(ge=0, le=10_000)] = 0
    stop_times: Range[Time] = (10, 30)

    move_times: Range[Time] = (0, 0)
    forks: Share = 0.0
    joins: Share = 0.0
    branches: Range[Annotated[int, Meta(ge=2, le=100)]] = (2, 3)
    parents: Share = 0.0
    operators: Kinds | None = None
    skills: Kinds | None = None
    batch_machines: Annotated[int, Meta(ge=0, le=2000)] = 0
    batch_sizes: Range[Kinds] = (2, 6)
    batch_kinds: Kinds = 3

    products: Kinds | None = None
    centers: Range[Kinds] = (5, 5)
    quantities: Range[Size] = (1, 100)
    fixed_times: Range[Time] = (0, 0)
    shifts: Range[Annotated[int, Meta(ge=0, le=3)]] = (1, 2)
    holidays: Annotated[int, Meta(ge=0, le=100)] = 0
    backlog: Share = 0.25
    due_days: Range[Annotated[int, Meta(ge=0, le=1000)]] = (0, 0)

    def __post_init__(self) -> None:
        self._check_load()
        if self.families and self.setup_ratio is not None:
            raise InputError("Setups go by families or by setup_ratio, not by both.")
        if self.crews and not self.families and self.setup_ratio is None:
            raise InputError("Crews do setups, so crews needs families or setup_ratio.")
        if self.skills and not self.operators:
            raise InputError("Skills belong to operators, so skills needs operators.")
        if self.pallets and (self.forks or self.joins or self.batch_machines):
            raise InputError(
                "A job on pallets is one piece, so pallets cannot go with forks, joins or batches."
            )
        for name in NOT_IN_PLANTS if self.products else PLANT_ONLY:
            if getattr(self, name) != _FIELDS[name].default:
                needs = "does not apply to a plant with" if self.products else "is for plants, so it needs"
                raise InputError(f"{name} {needs} products.")

    def _check_load(self) -> None:
        for load in self.utilization or ():
            if self.products and not self.warmup:
                if not 0 < load <= MAX_PLANT_LOAD:
                    raise InputError(
                        f"utilization must be above 0 and at most {MAX_PLANT_LOAD}, not {load:g}."
                    )
            elif not 0 < load < 1:
                raise InputError(
                    f"utilization must be above 0 and below 1, not {load:g}. "
                    "At 1 or more, work arrives faster than any rule can do it."
                )

    def changed(self, changes: Mapping[str, Any]) -> "WorkshopSettings":
        """With changes that have passed `checked`."""
        return WorkshopSettings(**(asdict(self) | dict(changes))) if changes else self


_FIELDS = {field.name: field for field in fields_of(WorkshopSettings)}


def checked(changes: Mapping[str, Any]) -> dict[str, Any]:
    """A user's settings, each checked by itself. None stands for one that was not given."""
    for name in changes:
        if name not in _FIELDS:
            raise unknown("setting", name, _FIELDS)
    given = {name: value for name, value in changes.items() if value is not None}
    return {name: validation.checked(value, _FIELDS[name].type, name) for name, value in given.items()}
