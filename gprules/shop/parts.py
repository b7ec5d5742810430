"""The parts of a shop by name, as a planner gives them. `build_shop` puts them together."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from gprules.shop.arrays import ComparedByContent, Floats, freeze


def _as_tuples(owner: object, *names: str) -> None:
    """So that parts are equal however they were given. One name stands for a list of it."""
    for name in names:
        value = getattr(owner, name)
        if value is not None and type(value) is not tuple:
            object.__setattr__(owner, name, (value,) if isinstance(value, str) else tuple(value))


@dataclass(frozen=True)
class Operation:
    """One step of a job or of a product's routing. It takes `setup + quantity x time`.

    Args:
        times: The time for one piece on each machine or work center that can do it. Ties go to the first.
        family: Its setup family.
        pallets: The pallets that can carry it, if it needs one.
        name: By default its place in the job, from 1.
        setup: Time that it takes whatever the quantity: one for all, or one for each key of `times`.
        move: Clock time that must pass before what follows it can start.
        batch: Operations with the same batch name and skill may run together on a batch machine.
        skill: It holds an operator who has this skill for all of its processing.
        after: The names of its predecessors within the job. By default the operation listed before it.
    """

    times: Mapping[str, float]
    family: str | None = None
    pallets: Sequence[str] = ()
    name: str | None = None
    _: KW_ONLY
    setup: float | Mapping[str, float] = 0.0
    move: float = 0.0
    batch: str | None = None
    skill: str | None = None
    after: Sequence[str] | None = None

    def __post_init__(self) -> None:
        _as_tuples(self, "after")

    def setup_on(self, machine: str) -> float:
        """The time that it takes whatever the quantity.

        Args:
            machine: A key of `times`.

        Returns:
            Its `setup` there.
        """
        return self.setup.get(machine, 0.0) if isinstance(self.setup, Mapping) else self.setup


@dataclass(frozen=True)
class Running:
    """An operation that is under way at time 0.

    Args:
        operation: Its name.
        machine: The machine or work center that it is on. By default the first that is not taken.
        remaining: The time that it still needs. By default all of its time.
        pallet: The pallet that it is on, if it needs one. By default the first that is not taken.
    """

    operation: str
    machine: str | None = None
    remaining: float | None = None
    pallet: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "operation", str(self.operation))


@dataclass(frozen=True)
class Job:
    """An order, with operations of its own or with a product whose routing gives them.

    Args:
        name: Its name, which no other job has.
        operations: Its steps, unless it has a product.
        release: The earliest time at which it can start.
        due: Its due date, if it has one.
        weight: Its weight in the weighted objectives.
        product: A key of the shop's routings.
        quantity: The number of pieces.
        parent: The job that cannot start until this one is complete.
        parent_operation: The operation of `parent` that waits for it. By default all that come first.
        done: The names of its operations that are finished. They are left out.
        running: Its operations that are under way.
    """

    name: str
    operations: Sequence[Operation] = ()
    release: float = 0.0
    due: float | None = None
    weight: float = 1.0
    _: KW_ONLY
    product: str | None = None
    quantity: float = 1.0
    parent: str | None = None
    parent_operation: str | None = None
    done: Sequence[str] = ()
    running: Sequence[Running] = ()

    def __post_init__(self) -> None:
        _as_tuples(self, "done", "running")


@dataclass(frozen=True)
class Machine:
    """A machine, or a work center of like machines.

    Args:
        name: With a `count` of 3, "Mill" is a work center of "Mill 1" to "Mill 3".
        count: The number of machines.
        group: A work center that it belongs to, with the others that name it.
        calendar: The name of its calendar. Without one it works round the clock.
        batch_size: How many compatible operations it can run together.
    """

    name: str
    count: int = 1
    group: str | None = None
    calendar: str | None = None
    batch_size: int = 1


@dataclass(frozen=True)
class Operator:
    """A person, or several with the same skills and hours.

    Where no operator and no operation has a skill, every operation needs one of the operators.

    Args:
        name: With a `count` of 2, "Welder" stands for "Welder 1" and "Welder 2".
        skills: What they can do.
        count: The number of people.
        calendar: The name of their calendar. Without one they work round the clock.
    """

    name: str
    skills: Sequence[str] = ()
    count: int = 1
    calendar: str | None = None

    def __post_init__(self) -> None:
        _as_tuples(self, "skills")


def unit_names(entry: Machine | Operator) -> list[str]:
    """The machines, or the people, that one entry stands for."""
    return [entry.name] if entry.count == 1 else [f"{entry.name} {n}" for n in range(1, entry.count + 1)]


@dataclass(frozen=True, eq=False)
class OrderBook(ComparedByContent):
    """What the shop's arrays were multiplied out from, kept for writing it back and for changing it.

    All but `routings` and `finished` have an entry for each job. `operations` is empty for a job with a
    product. `finished` holds the orders that are left out because all their operations are done.
    """

    routings: Mapping[str, tuple[Operation, ...]]
    product: tuple[str | None, ...]
    quantity: Floats
    operations: tuple[tuple[Operation, ...], ...]
    done: tuple[tuple[str, ...], ...]
    running: tuple[tuple[Running, ...], ...]
    finished: tuple[Job, ...] = ()

    def __post_init__(self) -> None:
        freeze(self, np.float64, "quantity")
