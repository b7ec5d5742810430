"""Work in progress: putting each running operation on one machine and one pallet."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gprules.errors import InputError, unknown
from gprules.shop.arrays import offsets, owners
from gprules.shop.features import Labels
from gprules.shop.parts import Job, Operation, Running
from gprules.shop.routes import Place, position_of, step_names


class _Begun(NamedTuple):
    job: Job
    position: int
    step: Operation
    state: Running
    owner: str


def begun_steps(
    jobs: Sequence[tuple[Job, Sequence[Operation]]], places: Mapping[str, Place], machines: Sequence[str]
) -> dict[str, dict[int, Operation]]:
    """For each job with running operations, what is left of them, by their position among its steps."""
    begun = []
    for job, steps in jobs:
        names = step_names(steps)
        listed = [*map(str, job.done), *(state.operation for state in job.running)]
        for state in job.running:
            position = position_of(state.operation, names, f"Job {job.name}")
            owner = f"Job {job.name}, running operation {state.operation}"
            if listed.count(state.operation) > 1:
                raise InputError(f"{owner}: it is listed twice as running or done.")
            begun.append(_Begun(job, position, steps[position], state, owner))
    times = [_times(own, places, machines) for own in begun]
    on_machine = _share_out([list(own) for own in times])
    on_pallet = _share_out([_pallets(own) for own in begun])
    left: dict[str, dict[int, Operation]] = {}
    for own, time, machine, pallet in zip(begun, times, on_machine, on_pallet, strict=True):
        if machine is None:
            raise InputError(f"{own.owner}: no machine can do it.")
        left.setdefault(own.job.name, {})[own.position] = replace(
            own.step,
            times={machine: 0.0},
            setup=time[machine] if own.state.remaining is None else own.state.remaining,
            pallets=() if pallet is None else (pallet,),
        )
    return left


def _times(own: _Begun, places: Mapping[str, Place], machines: Sequence[str]) -> dict[str, float]:
    """Its whole time on each machine that it may be on."""
    times = {}
    for key, time in own.step.times.items():
        if key not in places:
            raise unknown("machine", key, places, own.owner)
        for machine in places[key].machines:
            times[machines[machine]] = own.step.setup_on(key) + own.job.quantity * time
    if own.state.remaining is not None and not own.state.remaining >= 0:
        raise InputError(f"{own.owner}: its remaining time must be 0 or more, not {own.state.remaining:g}.")
    if (named := own.state.machine) is None:
        return times
    if named not in places:
        raise unknown("machine", named, places, own.owner)
    meant = {named} if named in times else {machines[machine] for machine in places[named].machines}
    if meant.isdisjoint(times):
        raise InputError(f"{own.owner}: {named} cannot do it. It runs on {' or '.join(own.step.times)}.")
    return {machine: time for machine, time in times.items() if machine in meant}


def _pallets(own: _Begun) -> list[str]:
    if own.state.pallet is not None and own.state.pallet not in own.step.pallets:
        raise unknown("pallet", own.state.pallet, own.step.pallets, own.owner)
    return list(own.step.pallets) if own.state.pallet is None else [own.state.pallet]


def _share_out(wishes: list[list[str]]) -> list[str | None]:
    """A different item for each list where that can be. The rest take their first: validation judges it."""
    holder: dict[str, int] = {}
    for index, own in enumerate(wishes):
        if (item := next((item for item in own if item not in holder), None)) is not None:
            holder[item] = index
    if len(holder) < sum(map(bool, wishes)):
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import maximum_bipartite_matching

        items = Labels.of([item for own in wishes for item in own])
        lists = owners(offsets([len(own) for own in wishes]))
        pairs = coo_array((np.ones(len(lists)), (lists.astype(np.int32), items.index.astype(np.int32))))
        holder = dict(zip(items.names, maximum_bipartite_matching(pairs.tocsr()).tolist(), strict=True))
    given = {index: item for item, index in holder.items()}
    return [given.get(index, own[0] if own else None) for index, own in enumerate(wishes)]
