"""What must hold for a shop to have a schedule."""

from typing import TYPE_CHECKING

import numpy as np

from gprules._runtime.run import require_count
from gprules.errors import InputError, unknown
from gprules.shop.arrays import NONE, Floats, counts, first_where, owners
from gprules.shop.features import FamilySetups
from gprules.shop.hours import MAX_SECONDS
from gprules.shop.limits import MAX_CALENDAR_YEARS, MAX_TIME
from gprules.shop.resources import machine_names, meetings, require_distinct

if TYPE_CHECKING:
    from gprules.shop.model import Shop


def validate(shop: "Shop") -> None:
    _validate_lengths(shop)
    _validate_structure(shop)
    _validate_numbers(shop)
    _validate_features(shop)
    _validate_equipment(shop)
    _validate_arcs(shop)
    _validate_calendars(shop)
    _validate_operators(shop)
    _validate_running(shop)


def _validate_lengths(shop: "Shop") -> None:
    if not shop.jobs:
        raise InputError("A shop needs at least one job.")
    require_distinct("job", shop.jobs)
    require_distinct("machine", shop.machines)
    labels = (own.index for own in (shop.skills, shop.batches) if own)
    columns = (
        (shop.num_jobs, shop.first_operation[1:], shop.release, shop.due, shop.weight),
        (shop.num_jobs, shop.parent, shop.parent_operation),
        (shop.first_operation[-1], shop.first_option[1:], shop.operation_names, shop.move, *labels),
        (shop.first_option[-1], shop.option_machine, shop.option_time, shop.option_center),
    )
    if (
        any(own is not None and len(own) != length for length, *group in columns for own in group)
        or shop.first_operation[0] != 0
        or shop.first_option[0] != 0
        or (shop.parent is None) != (shop.parent_operation is None)
    ):
        raise InputError("The shop's arrays do not agree in length.")


def _validate_structure(shop: "Shop") -> None:
    if (job := first_where(counts(shop.first_operation) < 1)) is not None:
        raise InputError(f"Job {shop.jobs[job]} has no operations.")
    if (operation := first_where(counts(shop.first_option) < 1)) is not None:
        raise InputError(f"No machine can do {shop.describe(operation)}.")
    machine = shop.option_machine
    if (option := first_where((machine < 0) | (machine >= shop.num_machines))) is not None:
        raise InputError(f"The machine of {shop.describe(shop.option_operation[option])} is not defined.")
    pairs = np.sort(owners(shop.first_option) * shop.num_machines + machine, kind="stable")
    if (place := first_where(pairs[1:] == pairs[:-1])) is not None:
        operation, twice = divmod(int(pairs[place]), shop.num_machines)
        raise InputError(f"Machine {shop.machines[twice]} is listed twice for {shop.describe(operation)}.")


def _out_of_range(values: Floats) -> int | None:
    return first_where(~((values >= 0) & (values <= MAX_TIME)))


def _validate_numbers(shop: "Shop") -> None:
    allowed = f"must be between 0 and {MAX_TIME:g}"
    if (option := _out_of_range(shop.option_time)) is not None:
        raise InputError(
            f"The time of {shop.describe(shop.option_operation[option])} on machine "
            f"{shop.machines[shop.option_machine[option]]} {allowed}, not {shop.option_time[option]:g}."
        )
    if shop.move is not None and (operation := _out_of_range(shop.move)) is not None:
        raise InputError(
            f"The move time of {shop.describe(operation)} {allowed}, not {shop.move[operation]:g}."
        )
    for what, values in (("release time", shop.release), ("weight", shop.weight)):
        if (job := _out_of_range(values)) is not None:
            raise InputError(f"The {what} of job {shop.jobs[job]} {allowed}, not {values[job]:g}.")
    if (job := first_where(~(shop.due >= -MAX_TIME))) is not None:
        raise InputError(f"The due date of job {shop.jobs[job]} is not a usable time: {shop.due[job]:g}.")


def _validate_features(shop: "Shop") -> None:
    if shop.crews is not None:
        require_count("The number of crews", shop.crews)
    require_count("The number of stations", shop.stations)
    require_count("The number of warm-up jobs", shop.warmup, least=0)
    require_count("The number of cool-down jobs", shop.cooldown, least=0)
    if shop.warmup + shop.cooldown >= shop.num_jobs:
        raise InputError("Warm-up and cool-down leave no job to measure.")
    if isinstance(shop.setups, FamilySetups) and (
        len(shop.setups.family) != shop.num_operations or len(shop.setups.times) not in (1, shop.num_machines)
    ):
        raise InputError("Setups need a family per operation, and one table or one per machine.")
    if shop.pallets is not None:
        first = shop.pallets.first_choice
        in_order = len(first) == shop.num_operations + 1 and first[0] == 0 and counts(first).min() >= 0
        if not in_order or first[-1] != len(shop.pallets.choice):
            raise InputError("Pallets need a list of choices per operation.")
    defined = set(shop.machines)
    for stop in shop.downtime:
        if stop.machine not in defined:
            raise unknown("machine", stop.machine, shop.machines, "Downtime")


def _validate_equipment(shop: "Shop") -> None:
    if shop.equipment and machine_names(shop.equipment) != tuple(shop.machines):
        raise InputError("The shop's equipment does not stand for its machines.")
    if shop.option_center is None:
        return
    center, members = shop.option_center, list(shop.centers.values())
    if np.any((center < NONE) | (center >= len(members))):
        raise InputError("An operation names a work center that is not defined.")
    # The engines take a center's options to be all its machines, in their order and with one time.
    firsts = np.array([own[0] for own in members] + [NONE])
    opens = np.flatnonzero(shop.option_machine == firsts[center])
    sizes = np.array([len(own) for own in members], dtype=np.int64)[center[opens]]
    if sizes.sum() != np.count_nonzero(center != NONE) or np.any(
        shop.option_time[opens].repeat(sizes) != shop.option_time[center != NONE]
    ):
        raise InputError("An operation on a work center needs the same time on each of its machines.")


def _validate_arcs(shop: "Shop") -> None:
    job = shop.operation_job if shop.arcs is not None or shop.parent is not None else np.zeros(0, np.int64)
    if shop.arcs is not None:
        earlier, later = shop.arcs.T
        if (
            np.any((earlier < 0) | (earlier >= later) | (later >= shop.num_operations))
            or np.any(job[earlier] != job[later])
            or np.any(np.diff(later * shop.num_operations + earlier) <= 0)
        ):
            raise InputError("Arcs must be sorted, and each lead to a later operation of the same job.")
    if shop.parent is not None and shop.parent_operation is not None:
        waiting = shop.parent_operation
        if (
            np.any((shop.parent < NONE) | (shop.parent >= shop.num_jobs))
            or np.any((waiting < NONE) | (waiting >= shop.num_operations))
            or np.any((waiting != NONE) & (job[waiting] != shop.parent))
        ):
            raise InputError("A job feeds a parent, or an operation of it, that is not defined.")
        _ = shop.precedence


def _validate_calendars(shop: "Shop") -> None:
    machines, (crews, _) = shop.machine_calendar, shop.pool_calendars
    if not shop.calendars:
        return
    require_distinct("calendar", [calendar.name for calendar in shop.calendars])
    if shop.time_base is None:
        raise InputError("Calendars need to know the unit of the shop's times.")
    if crews != NONE:
        if shop.crews is None:
            raise InputError("The crews have a calendar, so the shop needs a number of crews.")
        if (machine := first_where(~meetings(shop.calendars)[crews, machines])) is not None:
            raise InputError(f"The crews and machine {shop.machines[machine]} never work at the same time.")
    share = np.array([calendar.share for calendar in shop.calendars] + [1.0])[machines[shop.option_machine]]
    clock_time = shop.option_time / share
    load = np.bincount(shop.option_machine, clock_time / counts(shop.first_option)[shop.option_operation])
    longest = np.maximum.reduceat(clock_time, shop.first_option[:-1]) + shop.lag
    last_stop = max((stop.end for stop in shop.downtime), default=0.0)
    work = max(load.max(), np.add.reduceat(longest, shop.first_operation[:-1]).max())
    if (max(shop.release.max(), last_stop) + work) * shop.working_hours[0].unit > MAX_SECONDS:
        raise InputError(
            f"On its calendars, the shop's work would reach past the limit of {MAX_CALENDAR_YEARS} years "
            f"from the start. Check the releases, and that its times are {shop.time_base.unit}."
        )


def _validate_operators(shop: "Shop") -> None:
    if not shop.operators and shop.skills is None:
        return
    staff, skill = shop.staff, shop.operation_skill
    needed = skill != NONE
    if (
        shop.skills
        and (operation := first_where(needed & (staff.qualified.sum(axis=0)[skill] == 0))) is not None
    ):
        known = sorted({own for entry in shop.operators for own in entry.skills})
        raise InputError(
            f"Nobody has the skill {shop.skills[operation]!r}, which {shop.describe(operation)} needs. "
            + (
                f"The operators have: {', '.join(known)}."
                if known
                else "List the operators and their skills."
            )
        )
    if not shop.calendars:
        return
    covered = meetings(shop.calendars)[:, staff.calendar] @ staff.qualified
    operations, calendar = shop.option_operation, shop.machine_calendar[shop.option_machine]
    if (option := first_where(needed[operations] & ~covered[calendar, skill[operations]])) is not None:
        people = [staff.names[own] for own in np.flatnonzero(staff.qualified[:, skill[operations[option]]])]
        raise InputError(
            f"Machine {shop.machines[shop.option_machine[option]]} and the operators for "
            f"{shop.describe(operations[option])} ({', '.join(people[:10])}) never work at the same time."
        )


def _validate_running(shop: "Shop") -> None:
    if list(shop.running) != sorted(own for own in set(shop.running) if 0 <= own < shop.num_operations):
        raise InputError("The running operations must be numbers of operations, in rising order.")
    on_machine: dict[int, list[int]] = {}
    on_pallet: dict[int, int] = {}
    for operation in shop.running:
        place, option = f"The running {shop.describe(operation)}", shop.first_option[operation]
        pallets = shop.pallets.of(operation) if shop.pallets else []
        in_center = shop.option_center is not None and shop.option_center[option] != NONE
        if len(shop.options_of(operation)) > 1 or len(pallets) > 1 or in_center:
            raise InputError(f"{place} needs one machine, and at most one pallet.")
        if shop.release[shop.operation_job[operation]] > 0:
            raise InputError(f"{place} belongs to a job that is not released until after the start.")
        first, end = shop.precedence.first_predecessor[operation : operation + 2]
        if first < end:
            raise InputError(
                f"{place} must wait for {shop.describe(shop.precedence.earlier[first])}, which is not done."
            )
        if shop.pallets and pallets and (other := on_pallet.setdefault(pallets[0], operation)) != operation:
            raise InputError(
                f"{place} and {shop.describe(other)} are both on pallet {shop.pallets.names[pallets[0]]}."
            )
        machine = shop.option_machine[option]
        others = on_machine.setdefault(machine, [])
        if others and not (
            shop.operation_batch[others[0]] == shop.operation_batch[operation] != NONE
            and len(others) < shop.batch_size[machine]
        ):
            raise InputError(
                f"{place} and {shop.describe(others[0])} are both running on {shop.machines[machine]}."
            )
        others.append(operation)
