"""Work that pauses for downtime and outside its calendars, in the CP model."""

from bisect import bisect_right
from collections import defaultdict

from gprules.exact.cp.variables import Expression, HintedModel, Literal, Span, Step, Variables, negated
from gprules.exact.problem import Pauses
from gprules.shop.arrays import NONE


def add_step_pauses(variables: Variables, step: Step) -> None:
    """Machines that pause alike share their constraints, and so do teams."""
    model, problem = variables.model, variables.scope.problem
    machines, teams = defaultdict(list), defaultdict(list)
    for machine in sorted(step.pausing):
        machines[problem.stoppages.key(machine, NONE)].append(machine)
    for team in step.by:
        teams[problem.pools.teams[team].calendar].append(team)
    staffed = {calendar: model.any_of(step.by, own, step.hinted_team) for calendar, own in teams.items()}
    work = sum(time * step.on[machine] for machine, time in step.time.items())
    for alike in machines.values():
        on = model.any_of(step.on, alike, step.hinted_machine)
        for calendar, by in (staffed or {NONE: True}).items():
            add_pauses(model, problem.pauses(alike[0], calendar), step, work, on, by)


def add_pauses(model: HintedModel, pauses: Pauses, task: Span, work: Expression, *when: Literal) -> None:
    """The task starts outside the pauses, and lasts for its work and each one that it runs into."""
    paused, before = [], None
    for index in range(bisect_right(pauses, task.earliest, key=lambda pause: pause[1]), len(pauses)):
        begins, ends = pauses[index]
        if begins > task.latest:
            break
        follows = model.boolean(task.hinted_start >= ends)
        reaches = model.boolean(task.hinted_start >= ends or task.hinted_end > begins)
        model.add_implication(follows, reaches)
        model.require(task.start >= ends, follows, *when)
        model.require(task.start < begins, negated(follows), *when)
        model.require(task.end <= begins, negated(reaches), *when)
        if before is not None:
            model.add_implication(follows, before[0])
            model.add_implication(reaches, before[1])
        before = follows, reaches
        paused.append((ends - begins) * (reaches - follows))
    model.require(task.size >= work + sum(paused), *when)
