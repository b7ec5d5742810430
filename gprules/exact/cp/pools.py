"""Crews, stations and operators in the CP model: no more tasks at once than a pool has members."""

from collections.abc import Iterator
from typing import NamedTuple

from gprules.exact.cp.variables import Expression, Literal, Variables, negated
from gprules.exact.pools import Units


class Use(NamedTuple):
    """A task that holds a member of a pool if it `happens`. An `instant` one has no length."""

    start: Expression
    size: Expression
    end: Expression
    happens: Literal = True
    instant: bool = False


def add_pool(
    variables: Variables, units: Units, uses: list[Use], work: Expression, instants: bool = True
) -> None:
    """`work` is the least time that the uses take. Without `instants`, a task of no length needs nobody."""
    model, scope, count = variables.model, variables.scope, len(units.members)
    outside = [(start, end) for start, end in scope.busy(units) if instants or end > start]
    uses = [*uses, *(Use(start, end - start, end, instant=start == end) for start, end in outside)]
    if count >= len(uses):
        return
    # A task of no length needs a free member too, yet any number fit one instant. So each instant
    # gets a slot for each of them, which only the tasks that run across that instant cover.
    slots = 1 + sum(use.instant for use in uses)
    own_slot = iter(range(slots))
    intervals = []
    for start, size, end, happens, instant in uses:
        first = slots * start + (next(own_slot) if instant else slots - 1)
        length = 1 if instant else slots * size - (slots - 1)
        last = first + length if isinstance(length, int) else slots * end
        intervals.append(model.new_optional_interval_var(first, length, last, happens, ""))
    model.add_cumulative(intervals, [1] * len(intervals), count)
    if instants or scope.whole:
        variables.fit(work, scope.floor, max(variables.limit.values()), count)


def add_teams(variables: Variables) -> None:
    steps = variables.steps.values()
    for first, team in variables.scope.problem.pools.teams.items():
        work = sum(min(step.time.values()) * step.by[first] for step in steps if first in step.by)
        if uses := list(_uses_of(variables, first)):
            add_pool(variables, team, uses, work)


def _uses_of(variables: Variables, team: int) -> Iterator[Use]:
    model = variables.model
    for step in (step for step in variables.steps.values() if team in step.by):
        timeless = [machine for machine, time in step.time.items() if not time]
        at_once = model.any_of(step.on, timeless, step.hinted_machine)
        for instant, literal in ((True, at_once), (False, negated(at_once))):
            hint = step.hinted_team == team and instant == (step.hinted_machine in timeless)
            if (happens := model.both(step.by[team], literal, hint)) is not False:
                yield Use(step.start, step.size, step.end, happens, instant)
