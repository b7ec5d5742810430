"""The one repair: completing a partial plan from an initial state, as near to a guide as can be."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gprules._jit.declare import kernel
from gprules._jit.pointers import by_reference
from gprules.errors import InputError
from gprules.shop.arrays import NONE, Floats, Ints, first_where
from gprules.shop.checker import check
from gprules.shop.schedule import LOAD, PROCESS, SETUP, TASK_NAMES, UNLOAD, Schedule
from gprules.timing.arcs import top_jobs
from gprules.timing.arrays import ShopArrays, compile_shop
from gprules.timing.builder.booking import leave
from gprules.timing.builder.generation import book_rest, written_out
from gprules.timing.builder.genome import (
    FREE,
    MACHINE,
    ORDER,
    PALLET,
    Genome,
    adopt_choices,
    branches_of,
    encode,
    pallets_of,
    ranks,
)
from gprules.timing.builder.timeline import KINDS, Timeline, clear, new_timeline
from gprules.timing.initial_state import InitialState, joined


def repair(state: InitialState, guide: Schedule) -> Schedule:
    """A feasible schedule with the frozen rows, and all other tasks after them.

    The guide may be partial or infeasible. Its machines, pallets, operators, batches and order of starts
    are kept as far as they can be. Operations that it lacks are rush work: each takes the machine that
    suits it best, ahead of all that would start there after it is ready.

    Raises:
        InputError: If no schedule begins with the frozen rows, or none is found.
    """
    _require_a_beginning(state)
    if _begins_with(guide, state):
        executed = state.execute(guide)
    else:
        plan = _Completion(state, guide).plan()
        if violations := check(state.shop, plan):
            raise _unfit(violations[0])
        executed = state.execute(plan)
    cells = (executed.kind, executed.operation)
    moved = state.frozen[cells] & (executed.start > state.earliest[cells] * (1 + 1e-12) + 1e-6)
    if (row := first_where(moved)) is not None:
        task = f"the {TASK_NAMES[executed.kind[row]]} row of {state.shop.describe(executed.operation[row])}"
        raise _unfit(f"{task} has to wait for a task that is not frozen")
    return executed


def _unfit(cause: object) -> InputError:
    return InputError(f"The frozen rows are not the beginning of a feasible schedule: {cause}.")


def _require_a_beginning(state: InitialState) -> None:
    """What is missing is ours to add. Whether the pallets fit can only be told of a whole plan."""
    shop, frozen, arcs = state.shop, state.frozen, state.shop.precedence
    for violation in check(shop, state.rows):
        if violation.kind not in ("missing", "pallet" if shop.pallets else ""):
            raise _unfit(violation)
    if (
        arc := first_where((frozen[LOAD] | frozen[PROCESS])[arcs.later] & ~frozen[PROCESS, arcs.earlier])
    ) is not None:
        raise _unfit(f"{shop.describe(arcs.later[arc])} has begun before the one that it follows")
    if (operation := first_where(frozen[UNLOAD] & ~frozen[PROCESS])) is not None:
        raise _unfit(f"{shop.describe(operation)} is unloaded before it has begun")


def _begins_with(guide: Schedule, state: InitialState) -> bool:
    """Whether the guide is feasible, and begins with exactly the frozen rows."""
    rows, frozen = state.rows, state.frozen[guide.kind, guide.operation]
    return (
        guide.start[~frozen].min(initial=np.inf) > rows.start.max(initial=-1)
        and sorted(guide.rows(frozen).tasks()) == sorted(rows.tasks())
        and not check(state.shop, guide)
    )


class _Completion:
    """The builder, set to go on where the frozen rows end."""

    def __init__(self, state: InitialState, guide: Schedule) -> None:
        shop, known = state.shop, state.realized
        self.state, self.done = state, state.frozen[PROCESS]
        stopped = known and known.breakdowns
        self.arrays = compile_shop(replace(shop, downtime=shop.downtime + stopped) if stopped else shop)
        self.genome = encode(self.arrays, guide)
        self._bind_to_frozen_rows()
        process = guide.rows(guide.kind == PROCESS)
        # Operations are taken by their moments, and then by their turns.
        self.moment, self.turn = np.full(shop.num_operations, np.inf), ranks(self.genome)
        self.moment[process.operation] = process.start
        self.is_rush = np.isinf(self.moment) & ~self.done
        self.awaited = np.flatnonzero(state.frozen[SETUP] & ~self.done)

    def _bind_to_frozen_rows(self) -> None:
        arrays, genome, shop = self.arrays, self.genome, self.state.shop
        adopt_choices(arrays, genome, replace(self.state.rows, shop=shop))
        if shop.pallets is None:
            return
        # Rush work stays on its pallet where it can, and a job that is being unloaded cannot.
        settled, unloaded = self.done | self.state.frozen[LOAD], np.roll(self.state.frozen[UNLOAD], 1)
        pallet = pallets_of(arrays, genome)
        is_open = ~settled & shop.precedence.continues & (unloaded | (genome[MACHINE] == FREE))
        for operation in np.flatnonzero(is_open).tolist():
            first, end = shop.pallets.first_choice[operation : operation + 2]
            choices = arrays.choices["pallet"][first:end]
            suits = (choices == pallet[operation - 1]) != unloaded[operation]
            if suits.any() and not suits[genome[PALLET, operation]]:
                genome[PALLET, operation], pallet[operation] = suits.argmax(), choices[suits.argmax()]

    def plan(self) -> Schedule:
        """A machine that is set up may wait for a job that waits for it in turn, so there are three tries."""
        shop = self.state.shop
        for moment in self._moments():
            timeline = self._built(moment)
            left = timeline.branches["next"] < shop.precedence.first_of_branch[1:]
            if (branch := first_where(left)) is None:
                return replace(
                    joined(self.state.rows, written_out(shop, self.arrays, timeline, self.genome)),
                    shop=shop,
                    realized=self.state.realized,
                )
            stuck = shop.describe(timeline.branches["next"][branch])
        raise InputError(
            f"Found no way to go on from the frozen rows: {stuck} waits for a machine "
            "or pallet that they hold for another job. Give a start that contains them."
        )

    def _moments(self) -> Iterator[Floats]:
        """The guide's order; then with rush work behind all that is awaited; then with that first."""
        shop, moment, awaited = self.state.shop, self.moment, self.awaited
        yield self._with_rush_work(self.state.not_before)
        yield self._with_rush_work(np.nextafter(moment[awaited].max(), np.inf))
        assembly = top_jobs(shop)[shop.operation_job]
        last = np.full(shop.num_jobs, -np.inf)
        np.maximum.at(last, assembly[awaited], moment[awaited])
        machine = shop.option_machine[shop.first_option[:-1] + self.genome[MACHINE].clip(0)]
        is_first = moment <= last[assembly]
        evades = np.isin(machine, machine[awaited]) & ~self.state.frozen[SETUP] & ~self.done
        self.genome[MACHINE, evades] = FREE
        yield np.where(is_first, -np.inf, moment)

    def _with_rush_work(self, earliest: float) -> Floats:
        """Each rush operation's moment is when its job is there, once those before it have theirs."""
        shop, moment, end = self.state.shop, self.moment.copy(), np.zeros(len(self.moment))
        arcs, begun = shop.precedence, self.state.rows.rows(self.state.rows.kind == PROCESS)
        for operation in arcs.order[self.is_rush[arcs.order]].tolist():
            earlier = arcs.earlier[slice(*arcs.first_predecessor[operation : operation + 2])]
            if len(earlier):
                end = self._built(moment).tasks["end"][PROCESS : KINDS * len(moment) : KINDS]
                end[begun.operation] = begun.end
            release = max(earliest, shop.release[shop.operation_job[operation]])
            moment[operation] = (end[earlier] + shop.lag[earlier]).max(initial=release)
        return moment

    def _built(self, moment: Floats) -> Timeline:
        arrays, state, genome = self.arrays, self.state, self.genome
        branch = branches_of(arrays)
        genome[ORDER] = branch[np.lexsort((self.turn, ~self.is_rush, moment, ~self.done))]
        timeline = new_timeline(arrays, appends=True)
        _clear(arrays, timeline)
        self._hold_resources(timeline)
        branches, rows = timeline.branches, state.rows.rows(state.rows.kind != SETUP)
        np.maximum.at(branches["ready"], branch[rows.operation], rows.end)
        branches["next"] += np.bincount(branch[self.done], minlength=len(branches))
        # The last operation that has begun in each branch may have yet to be unloaded and moved on.
        last = self.done & ~np.append(self.done[1:] & state.shop.precedence.continues[1:], False)
        pallet, loaded = pallets_of(arrays, genome), state.frozen[LOAD] & ~self.done
        holds = (pallet != NONE) & (loaded | (last & ~state.frozen[UNLOAD]))
        timeline.pallets["holder"][pallet[holds]] = branch[holds]
        np.maximum.at(
            timeline.pallets["free"],
            pallet[rows.operation][rows.kind == UNLOAD],
            rows.end[rows.kind == UNLOAD],
        )
        _go_on(arrays, timeline, genome, np.flatnonzero(last))
        return timeline

    def _hold_resources(self, timeline: Timeline) -> None:
        """Each machine, crew, station and operator is free when its frozen rows end."""
        shop, settings = self.state.shop, self.arrays.settings[0]
        rows = replace(self.state.rows, shop=shop)
        rows = rows.rows(np.lexsort((rows.end, rows.start)))
        anchors = timeline.tasks[KINDS * shop.num_operations :]
        machines, crews, stations = np.split(anchors, np.cumsum([settings["machines"], settings["crews"]]))
        option, running = shop.first_option[:-1] + self.genome[MACHINE], self.arrays.running
        anchors["end"] = self.state.not_before
        machines["end"][shop.option_machine[option[running]]] = self.state.earliest[PROCESS, running]
        for free, kinds, unit in (
            (machines["end"], (SETUP, PROCESS), rows.machine),
            (crews["end"], (SETUP,), rows.resource),
            (stations["end"], (LOAD, UNLOAD), rows.resource),
            (timeline.operators, (PROCESS,), rows.resource),
        ):
            held = np.isin(rows.kind, kinds) & (unit >= 0) & (unit < len(free))
            np.maximum.at(free, unit[held], rows.end[held])
        led = rows.operation[rows.leader[rows.kind == PROCESS]]
        machine = shop.option_machine[option[led]]
        machines["operation"][machine], machines["option"][machine] = led, option[led]
        machines["needs"][shop.option_machine[option[self.awaited]]] = self.awaited


@kernel
def _clear(arrays: ShopArrays, timeline: Timeline) -> None:
    clear(by_reference(arrays), by_reference(timeline))


@kernel
def _go_on(arrays: ShopArrays, tables: Timeline, genome: Genome, leaving: Ints) -> None:
    shop, timeline = by_reference(arrays), by_reference(tables)
    for operation in leaving:
        leave(shop, timeline, genome, operation, True)
    book_rest(shop, timeline, genome, True)
