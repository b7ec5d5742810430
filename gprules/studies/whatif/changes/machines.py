"""Changes to machines, work centers, pallets and stations."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gprules._runtime.kinds import Name, Record
from gprules.errors import InputError
from gprules.shop.arrays import NONE
from gprules.shop.model import Shop
from gprules.shop.parts import Operation, unit_names
from gprules.shop.resources import machine_names, work_centers
from gprules.shop.unbuild import Parts
from gprules.studies.whatif.changes.values import Additions
from gprules.studies.whatif.edits import (
    copy_name,
    index_of,
    machines_named,
    one_by_one,
    rebuilt,
    taken_apart,
    with_each_step,
)
from gprules.studies.whatif.situation import Situation


class NewMachine(Record, frozen=True):
    like: Name
    name: Name | None = None
    count: Additions = 1


def setup_ratio(shop: Shop, ratio: float) -> Shop:
    return shop.with_resources(setup_ratio=ratio)


def stations(shop: Shop, count: int) -> Shop:
    if shop.pallets is None:
        raise InputError(f"{shop.name} has no pallets, so stations have nothing to do.")
    return shop.with_resources(stations=count)


def time_factor(shop: Shop, factors: float | Mapping[str, float]) -> Shop:
    by_machine = np.full(shop.num_machines, 1.0 if isinstance(factors, Mapping) else factors)
    if isinstance(factors, Mapping):
        # A factor for one machine overrides that for its work center.
        for name in sorted(factors, key=shop.machines.__contains__):
            by_machine[[shop.machines.index(own) for own in machines_named(shop, name)]] = factors[name]
    factor, center = by_machine[shop.option_machine], shop.option_center
    if center is not None:
        # Machines of unlike speed cannot share a queue, so their operations are routed.
        unlike = [np.ptp(by_machine[list(members)]) > 0 for members in shop.centers.values()]
        center = np.where(np.append(unlike, False)[center], NONE, center)
    # Rounding keeps 0.7 x 10 at 7, which solvers that need whole numbers can scale.
    times = np.where(factor == 1, shop.option_time, np.round(shop.option_time * factor, 9))
    return replace(shop, option_time=times, option_center=center)


def pallet_copies(shop: Shop, copies: int | Mapping[str, int]) -> Shop:
    if shop.pallets is None:
        raise InputError(f"{shop.name} has no pallets.")
    old, parts = shop.pallets.names, taken_apart(shop)
    alike = {name: [name] for name in old}
    taken = set(old)
    for name, count in (copies if isinstance(copies, Mapping) else dict.fromkeys(old, copies)).items():
        index_of("pallet", name, old)
        for _ in range(count - 1):
            alike[name].append(copy_name(name, taken))
            taken.add(alike[name][-1])
    if len(taken) == len(old):
        return shop
    parts = with_each_step(
        parts, lambda step: replace(step, pallets=[copy for name in step.pallets for copy in alike[name]])
    )
    return rebuilt(replace(parts, pallets={own: parts.pallets[name] for name in old for own in alike[name]}))


def add_machine(shop: Shop, new: NewMachine) -> Shop:
    models = machines_named(shop, new.like)
    if not new.count:
        return shop
    parts = taken_apart(shop)
    for number in range(new.count):
        name = new.name and (copy_name(new.name, machine_names(parts.machines)) if number else new.name)
        parts = _plus_machine(parts, new.like, models, name, bool(shop.equipment))
    return rebuilt(parts)


def _plus_machine(parts: Parts, like: str, models: list[str], name: str | None, is_plant: bool) -> Parts:
    """It has the first model's centers, calendar, batch size and setups, and the stops that all share."""
    model, names, equipment = models[0], machine_names(parts.machines), list(parts.machines)
    entry = next(entry for entry in equipment if model in unit_names(entry))
    in_turn = f"{entry.name} {entry.count + 1}"
    if entry.count > 1 and name in (None, in_turn) and in_turn not in names:
        name, equipment[equipment.index(entry)] = in_turn, replace(entry, count=entry.count + 1)
    else:
        name, equipment = name or copy_name(like, names), one_by_one(equipment, model)
        place = [own.name for own in equipment].index(model)
        if is_plant and equipment[place].group is None:
            # In a plant, like machines share a queue.
            equipment[place] = replace(equipment[place], group=model)
        equipment.append(replace(equipment[place], name=name))
    setups = parts.setups or {}
    shared = (
        stop
        for stop in parts.downtime
        if stop.machine == model and all(replace(stop, machine=own) in parts.downtime for own in models[1:])
    )
    parts = replace(
        parts,
        machines=equipment,
        setups=setups | {(name, *key[1:]): time for key, time in setups.items() if key[:-2] == (model,)},
        downtime=parts.downtime + tuple(replace(stop, machine=name) for stop in shared),
    )
    if like in work_centers(equipment):
        return parts

    def with_twin(step: Operation) -> Operation:
        if like not in step.times:
            return step
        setup = {**step.setup, name: step.setup_on(like)} if isinstance(step.setup, Mapping) else step.setup
        return replace(step, times={**step.times, name: step.times[like]}, setup=setup)

    return with_each_step(parts, with_twin)


def remove_machine(situation: Situation, name: str) -> Situation:
    disturbances = replace(
        situation.disturbances,
        machines=(failing := situation.disturbances.machines)
        and tuple(own for own in failing if own != name),
        outages=tuple(stop for stop in situation.disturbances.outages if stop.machine != name),
    )
    return replace(situation.edited(lambda shop: _minus_machine(shop, name)), disturbances=disturbances)


def _minus_machine(shop: Shop, name: str) -> Shop:
    if name in shop.centers and name not in shop.machines:
        raise InputError(f"{name} is a work center. Name a machine: {', '.join(machines_named(shop, name))}.")
    gone = index_of("machine", name, shop.machines)
    for operation in shop.running:
        if shop.option_machine[shop.first_option[operation]] == gone:
            raise InputError(
                f"{shop.describe(operation)} is running on {name}. To stop the machine once that is done, "
                "give it a long maintenance."
            )
    parts = taken_apart(shop)
    equipment = [entry for entry in one_by_one(parts.machines, name) if entry.name != name]
    places = {*machine_names(equipment), *work_centers(equipment)}

    def without(step: Operation) -> Operation:
        times = {key: time for key, time in step.times.items() if key in places}
        return replace(step, times=times, setup={key: step.setup_on(key) for key in times})

    return rebuilt(
        replace(
            with_each_step(parts, without),
            machines=equipment,
            setups={key: time for key, time in (parts.setups or {}).items() if key[:-2] != (name,)},
            downtime=tuple(stop for stop in parts.downtime if stop.machine != name),
        )
    )
