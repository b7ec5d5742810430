"""Turning lists of named operations into columns. A product's routing is turned once for all its orders."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush
from typing import NamedTuple

from gprules.errors import InputError, unknown
from gprules.shop.arrays import NONE
from gprules.shop.parts import Operation


class Place(NamedTuple):
    """What a name in `Operation.times` stands for."""

    machines: Sequence[int]
    center: int


def step_names(steps: Sequence[Operation]) -> list[str]:
    return [str(step.name or number) for number, step in enumerate(steps, 1)]


def position_of(name: object, names: Sequence[str], owner: str) -> int:
    if str(name) not in names:
        raise unknown("operation", str(name), names, owner)
    if names.count(str(name)) > 1:
        raise InputError(f"{owner}: two operations are named {str(name)!r}.")
    return names.index(str(name))


def _in_order(before: list[list[int]], names: list[str], owner: str) -> list[int]:
    """The positions as listed, but each after its predecessors."""
    sorter = TopologicalSorter(dict(enumerate(before)))
    try:
        sorter.prepare()
    except CycleError as error:
        cycle = " before ".join(names[position] for position in error.args[1])
        raise InputError(f"{owner}: the operations form a cycle: {cycle}.") from None
    order: list[int] = []
    ready: list[int] = []
    while sorter.is_active():
        for position in sorter.get_ready():
            heappush(ready, position)
        order.append(heappop(ready))
        sorter.done(order[-1])
    return order


def open_steps(
    steps: Sequence[Operation], done: Sequence[str], owner: str
) -> tuple[list[int], list[tuple[int, int]] | None]:
    """The positions of the steps that are not done, and the arcs between them unless they are a chain."""
    if not done and all(step.after is None for step in steps):
        return list(range(len(steps))), None
    names = step_names(steps)
    finished = {position_of(name, names, owner) for name in done}
    before = [
        list(range(position))[-1:]
        if step.after is None
        else [
            position_of(name, names, f"{owner}, after of operation {names[position]}") for name in step.after
        ]
        for position, step in enumerate(steps)
    ]
    kept: dict[int, int] = {}
    waits_for: dict[int, set[int]] = {}
    for position in _in_order(before, names, owner):
        # What a finished step waited for still comes before what follows it.
        waits_for[position] = set().union(
            *({kept[own]} if own in kept else waits_for[own] for own in before[position])
        )
        if position not in finished:
            kept[position] = len(kept)
    arcs = [(earlier, kept[position]) for position in kept for earlier in sorted(waits_for[position])]
    return list(kept), None if arcs == [(later - 1, later) for later in range(1, len(kept))] else arcs


class Routes:
    """The columns of all distinct routes, one after the other. Jobs take their operations from here."""

    def __init__(self, places: Mapping[str, Place], machines: Sequence[str], pallets: Sequence[str]) -> None:
        self.places = places
        self.machine_index = {name: index for index, name in enumerate(machines)}
        self.pallet_index = {name: index for index, name in enumerate(pallets)}
        self.names: list[list[str]] = []
        self.arcs: list[list[tuple[int, int]] | None] = []
        self.steps: list[Operation] = []
        self.option_counts: list[int] = []
        self.machine: list[int] = []
        self.center: list[int] = []
        self.piece_time: list[float] = []
        self.setup: list[float] = []
        self.choices: list[list[int]] = []
        self.finished_families: list[str | None] = []

    def add(
        self, steps: Sequence[Operation], owner: str, done: Sequence[str], begun: Mapping[int, Operation]
    ) -> int:
        """Returns the route's number. `begun` replaces steps by what is left of them on one machine."""
        names, (positions, arcs) = step_names(steps), open_steps(steps, done, owner)
        for position in positions:
            self._add_step(begun.get(position, steps[position]), position in begun, owner, names[position])
        self.names.append([names[position] for position in positions])
        self.arcs.append(arcs)
        self.finished_families += [step.family for step in steps] if done else []
        return len(self.names) - 1

    def _add_step(self, step: Operation, running: bool, owner: str, name: str) -> None:
        first = len(self.machine)
        for key in step.setup if isinstance(step.setup, Mapping) else ():
            if key not in step.times:
                raise unknown("machine", key, step.times, f"{owner}, setup of operation {name}")
        for key, time in step.times.items():
            if key not in self.places:
                raise unknown("machine", key, self.places, f"{owner}, operation {name}")
            machines, center = Place([self.machine_index[key]], NONE) if running else self.places[key]
            setup = step.setup_on(key)
            if setup and not (setup > 0 and time >= 0):
                raise InputError(f"{owner}, operation {name}: its setup and its time must be 0 or more.")
            self.machine += machines
            self.center += [center] * len(machines)
            self.piece_time += [time] * len(machines)
            self.setup += [setup] * len(machines)
        for pallet in step.pallets:
            if pallet not in self.pallet_index:
                raise unknown("pallet", pallet, self.pallet_index, f"{owner}, operation {name}")
        self.choices.append([self.pallet_index[pallet] for pallet in dict.fromkeys(step.pallets)])
        self.option_counts.append(len(self.machine) - first)
        self.steps.append(step)


def as_stored(steps: Sequence[Operation]) -> tuple[Operation, ...]:
    """Copies that no caller can change, in one spelling, so that equal routes compare equal."""

    def stored(number: int, step: Operation) -> Operation:
        setups = {key: float(step.setup_on(key)) for key in step.times}
        return replace(
            step,
            times={key: float(time) for key, time in step.times.items()},
            pallets=tuple(step.pallets),
            name=str(step.name or number),
            setup=setups if len(set(setups.values())) > 1 else next(iter(setups.values()), 0.0),
            after=None if step.after is None else tuple(map(str, step.after)),
        )

    return tuple(stored(number, step) for number, step in enumerate(steps, 1))
