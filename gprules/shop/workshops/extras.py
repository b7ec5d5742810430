"""What a drawn shop or plant may get on top: moves, forks and joins, parents, batches and operators."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np
from numpy.random import Generator

from gprules.shop.model import numbered
from gprules.shop.parts import Job, Machine, Operation, Operator
from gprules.shop.unbuild import Parts
from gprules.shop.workshops.settings import WorkshopSettings

# A part feeds one of this many jobs after it.
PARENT_REACH = 4
# A batch machine is as busy as it was before, if its batches are this full.
EVEN_FILL = 0.7
# How often an operator has a skill besides the ones that go round in turn.
CROSS_TRAINED = 0.3

Route = Sequence[Operation]


def has_extras(settings: WorkshopSettings) -> bool:
    shapes = settings.forks or settings.joins or settings.parents
    return bool(shapes or settings.move_times[1] or settings.operators or settings.batch_machines)


def with_extras(parts: Parts, settings: WorkshopSettings, random: Generator) -> Parts:
    """A plant's routings change; in other shops, each job's operations."""
    routes: list[Route] = [*parts.routings.values()] or [job.operations for job in parts.jobs]
    machines = parts.machines
    if settings.move_times[1]:
        routes = [_with_moves(route, settings, random) for route in routes]
    if settings.forks or settings.joins:
        routes = [_with_branches(route, settings, random) for route in routes]
    if settings.batch_machines:
        quantity = fmean(job.quantity for job in parts.jobs)
        routes, machines = _with_batches(routes, machines, quantity, settings, random)
    if settings.operators:
        routes, operators = _with_operators(routes, machines, settings.operators, settings.skills, random)
        parts = replace(parts, operators=operators)
    if parts.routings:
        parts = replace(parts, routings=dict(zip(parts.routings, map(tuple, routes), strict=True)))
    else:
        jobs = [replace(job, operations=route) for job, route in zip(parts.jobs, routes, strict=True)]
        parts = replace(parts, jobs=jobs)
    return replace(parts, machines=machines, jobs=_with_parents(parts.jobs, settings.parents, random))


def _with_moves(route: Route, settings: WorkshopSettings, random: Generator) -> Route:
    moves = random.integers(*settings.move_times, len(route), endpoint=True).tolist()
    return [replace(step, move=move) for step, move in zip(route, moves, strict=True)]


def _with_branches(route: Route, settings: WorkshopSettings, random: Generator) -> Route:
    """A head that forks, parallel branches, and a tail where they join. Either end may be missing."""
    forks, joins = int(random.random() < settings.forks), int(random.random() < settings.joins)
    count = min(int(random.integers(*settings.branches, endpoint=True)), len(route) - forks - joins)
    if count < 2 or not (forks or joins):
        return route
    cuts = random.choice(np.arange(1, len(route)), forks + count + joins - 1, replace=False)
    edges = [0, *sorted(cuts.tolist()), len(route)]
    steps = [replace(step, name=str(number)) for number, step in enumerate(route, 1)]
    # Operations are named from 1, so an edge is the name of the last one before it.
    for first in edges[forks : forks + count]:
        steps[first] = replace(steps[first], after=[str(edges[1])] if forks else [])
    if joins:
        ends = edges[forks + 1 : -1]
        steps[ends[-1]] = replace(steps[ends[-1]], after=list(map(str, ends)))
    return steps


def _with_batches(
    routes: list[Route],
    machines: list[Machine],
    quantity: float,
    settings: WorkshopSettings,
    random: Generator,
) -> tuple[list[Route], list[Machine]]:
    """What lists a batch machine first runs only there, for its kind's one time. The rest avoids it."""
    chosen = random.permutation(len(machines))[: settings.batch_machines].tolist()
    size = {machines[own].name: int(random.integers(*settings.batch_sizes, endpoint=True)) for own in chosen}
    times = defaultdict(list)
    for step in (step for route in routes for step in route):
        name = next(iter(step.times))
        times[name].append(step.setup_on(name) + quantity * step.times[name])
    cycles = {
        name: np.ceil(
            fmean(times[name] or [0]) * EVEN_FILL * own * random.uniform(0.5, 1.5, settings.batch_kinds)
        )
        for name, own in size.items()
    }

    def batched(step: Operation) -> Operation:
        name = next(iter(step.times))
        if name not in size:
            return replace(step, times={key: time for key, time in step.times.items() if key not in size})
        kind = random.integers(settings.batch_kinds)
        return replace(step, times={name: 0.0}, setup=float(cycles[name][kind]), batch=f"{name} B{kind + 1}")

    return (
        [[batched(step) for step in route] for route in routes],
        [replace(machine, batch_size=size.get(machine.name, 1)) for machine in machines],
    )


def _with_operators(
    routes: list[Route], machines: list[Machine], count: int, skills: int | None, random: Generator
) -> tuple[list[Route], tuple[Operator, ...]]:
    """An operation needs the skill of the first machine that it lists. In a plant, people work its shifts."""
    calendars = [machine.calendar for machine in machines for _ in range(machine.count)]
    names, kinds = numbered("O", count), numbered("S", skills or 0)
    able = random.random((count, len(kinds))) < CROSS_TRAINED
    if kinds:
        turns = np.arange(max(able.shape))
        able[turns % count, turns % len(kinds)] = True
        needed = {machine.name: kinds[place % len(kinds)] for place, machine in enumerate(machines)}
        routes = [[replace(step, skill=needed[next(iter(step.times))]) for step in route] for route in routes]
    return routes, tuple(
        Operator(name, [kinds[own] for own in np.flatnonzero(row)], calendar=calendars[at])
        for name, row, at in zip(names, able, random.integers(len(calendars), size=count), strict=True)
    )


def _with_parents(jobs: list[Job], share: float, random: Generator) -> list[Job]:
    """A part has no due date of its own. Its parent is due later by the allowance of its slowest part."""
    if not share:
        return jobs
    jobs, lead_time = list(jobs), np.zeros(len(jobs))
    for number, job in enumerate(jobs):
        due = (job.due or 0.0) + float(lead_time[number])
        later = min(PARENT_REACH, len(jobs) - 1 - number)
        if later and random.random() < share:
            parent = number + 1 + random.integers(later)
            lead_time[parent] = max(lead_time[parent], due - job.release)
            jobs[number] = replace(job, parent=jobs[parent].name, due=None)
        else:
            jobs[number] = replace(job, due=due)
    return jobs
