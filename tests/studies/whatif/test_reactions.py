from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gprules import Downtime, Job, Operation, Running, build_shop, check
from gprules.rules.named import named_rule
from gprules.shop.objectives import OBJECTIVES
from gprules.shop.precedence import levels
from gprules.simulator.dispatch import dispatch
from gprules.studies.whatif import reactions
from gprules.studies.whatif.changes import situation_of
from gprules.studies.whatif.planners import Replanner
from gprules.timing.arcs import top_jobs
from tests.strategies import plants, shops

MOMENTS = st.sampled_from([0, 1, 2, 2.5, 3, 5, 8, 13])
RULES = st.sampled_from(["spt", "fifo", "wait-lrw"]).map(named_rule)
CP = Replanner(OBJECTIVES["makespan"], iterations=1, seed=0)


@st.composite
def situations(draw):
    shop = draw(shops() | plants())
    jobs, machines = st.sampled_from(shop.jobs), st.sampled_from(shop.machines)
    # An order takes its parts with it, so they come first, and one whole order is spared.
    top = top_jobs(shop)
    others = [name for name, own in zip(shop.jobs, top, strict=True) if own != top[0]]
    canceled = draw(st.lists(st.sampled_from(others), unique=True)) if others else []
    depth = levels(shop.parent, shop.jobs) if shop.parent is not None else top * 0
    canceled.sort(key=lambda name: -depth[shop.jobs.index(name)])
    changes = {
        "rush": draw(st.lists(st.fixed_dictionaries({"like": jobs, "at": MOMENTS}), max_size=2)),
        "cancel": [{"job": job, "at": draw(MOMENTS)} for job in canceled],
        "down": draw(
            st.lists(
                st.fixed_dictionaries({"machine": machines, "start": MOMENTS, "length": MOMENTS}), max_size=2
            )
        ),
        "duration_cv": draw(st.sampled_from([0, 0.5])),
    }
    return situation_of(shop, changes)


def run(reaction, situation, rule, realized=None):
    realized = realized or situation.disturbances.realize(situation.shop, 1)
    if reaction == "dispatch":
        return reactions.dispatch_live(situation, realized, rule)
    plan = dispatch(situation.foreseen, rule)
    if reaction == "shift":
        return reactions.shift(situation, realized, plan)
    return reactions.replan(situation, realized, plan, CP)


def begun_before(schedule, moment):
    table = schedule.to_frame().drop(columns="end").round(6)
    return sorted(map(tuple, table[table.start < moment].astype(str).to_numpy()))


def require_sound(executed, situation):
    assert check(executed.shop, executed) == []
    canceled = dict(situation.canceled)
    assert set(situation.shop.jobs) - set(canceled) <= set(executed.shop.jobs)
    assert executed.realized.breakdowns == situation.disturbances.outages
    for job, tasks in executed.to_frame().groupby("job"):
        if job in canceled and not {"assemblies", "work in progress"} & set(situation.shop.features):
            assert tasks[tasks.operation == tasks.operation.max()].start.min() < canceled[job]
        if job in situation.rush:
            early = tasks[tasks.start < situation.shop.release[situation.shop.jobs.index(job)]]
            assert early.empty


@pytest.mark.parametrize(("reaction", "examples"), [("shift", 100), ("dispatch", 100), ("replan", 15)])
def test_every_executed_schedule_passes_the_checker(reaction, examples):
    @settings(max_examples=examples)
    @given(situations(), RULES)
    def holds(situation, rule):
        require_sound(run(reaction, situation, rule), situation)

    holds()


@pytest.mark.parametrize(("reaction", "examples"), [("shift", 50), ("dispatch", 50), ("replan", 10)])
def test_no_reaction_knows_a_surprise_before_it_happens(reaction, examples):
    @settings(max_examples=examples)
    @given(situations(), RULES, MOMENTS, st.sampled_from(["down", "rush", "cancel", "durations"]))
    def holds(situation, rule, moment, surprise):
        shop, other = situation.shop, situation
        realized = changed = situation.disturbances.realize(shop, 1)
        before = run(reaction, situation, rule, realized)
        if surprise == "down":
            stop = Downtime(shop.machines[0], moment, moment + 9)
            changed = replace(realized, breakdowns=(*realized.breakdowns, stop))
        elif surprise == "durations":
            done = {task[:2] for task in begun_before(before, moment) if task[2] == "process"}
            steps = [(shop.jobs[job], shop.operation_name(o)) for o, job in enumerate(shop.operation_job)]
            changed = replace(realized, factor=realized.factor * [1 if step in done else 3 for step in steps])
        elif surprise == "rush":
            added = situation_of(shop, {"rush": {"name": "Late", "like": "J1", "at": moment}})
            other = replace(situation, shop=added.shop, rush=(*situation.rush, *added.rush))
            changed = situation.disturbances.realize(other.shop, 1)
        elif len(left := [job for job in situation.foreseen.jobs if job not in dict(situation.canceled)]) > 1:
            feeds_on_none = (job for job in left if shop.jobs.index(job) not in np.ravel(shop.parent))
            canceled = [(job, moment) for job in feeds_on_none][:1]
            other = replace(situation, canceled=(*situation.canceled, *canceled))
        assert begun_before(run(reaction, other, rule, changed), moment) == begun_before(before, moment)

    holds()


def ends(schedule):
    return dict(zip(schedule.shop.jobs, schedule.completion.tolist(), strict=True))


def test_only_reactions_that_decide_anew_leave_a_broken_machine():
    jobs = [Job("A", [Operation({"M1": 4})]), Job("B", [Operation({"M3": 4}), Operation({"M1": 2, "M2": 3})])]
    situation = situation_of(build_shop(jobs), {"down": {"machine": "M1", "start": 4, "length": 10}})
    values = {name: run(name, situation, named_rule("spt")).value() for name in reactions.REACTIONS}
    assert values == {"shift": 16, "dispatch": 7, "replan": 7}


def test_a_rush_job_waits_for_running_work_and_passes_the_rest():
    shop = build_shop([Job(name, [Operation({"M": time})]) for name, time in (("A", 3), ("B", 4), ("C", 5))])
    situation = situation_of(shop, {"rush": {"like": "C", "at": 1}})
    assert ends(run("shift", situation, named_rule("spt"))) == {"A": 3, "Rush": 8, "B": 12, "C": 17}


@pytest.mark.parametrize("reaction", reactions.REACTIONS)
def test_a_canceled_job_finishes_its_running_operation_and_is_unloaded(reaction):
    steps = [Operation({"M": 4}, pallets=["F"]), Operation({"M": 1}, pallets=["F"])]
    shop = build_shop([Job("A", steps), Job("B", [Operation({"M": 9}, pallets=["F"])])], pallets={"F": 1})
    situation = situation_of(shop, {"cancel": {"job": "A", "at": 2}})
    assert ends(run(reaction, situation, named_rule("spt"))) == {"A": 6, "B": 17}


@pytest.mark.parametrize("reaction", reactions.REACTIONS)
def test_a_canceled_assembly_takes_its_parts_along_but_for_work_in_progress(reaction):
    steps = [Operation({"M": 4}), Operation({"M": 1})]
    part = Job("Part", steps, parent="Box", running=[Running("1", remaining=3)])
    shop = build_shop([Job("Box", steps), part, Job("Other", steps)])
    situation = situation_of(shop, {"cancel": {"job": "Box", "at": 0}})
    assert ends(run(reaction, situation, named_rule("spt"))) == {"Part": 3, "Other": 8}


def test_a_forecast_expects_the_planned_time_of_running_work():
    shop = build_shop([Job(name, [Operation({name: 4})]) for name in "ABC"])
    realized = situation_of(shop, {}).disturbances.realize(shop, 0)
    executed = dispatch(shop, named_rule("spt"), replace(realized, factor=np.array([0.25, 0.75, 5])))
    assert ends(reactions._forecast(executed, 2)) == {"A": 1, "B": 4, "C": 4}
    assert ends(reactions._forecast(executed, 6)) == {"A": 1, "B": 3, "C": 6}


def test_a_rush_job_yields_rather_than_lock_a_machine_that_is_set_up():
    # M2 is set up for B by 2, and B needs the pallet that the rush job would hold while it waits for M2.
    first, second = Operation({"M1": 1}, pallets=["F"]), Operation({"M2": 1}, "b", ["F"])
    jobs = [Job("A", [Operation({"M2": 1}, "a")]), Job("B", [first, second], release=6)]
    shop = build_shop(jobs, setups={("a", "b"): 1}, pallets={"F": 1})
    situation = situation_of(shop, {"rush": {"like": "B", "at": 3}})
    executed = run("shift", situation, named_rule("spt"))
    assert check(executed.shop, executed) == []
    assert ends(executed) == {"A": 1, "B": 10, "Rush": 14}


def test_a_planner_is_told_only_of_breakdowns_that_have_begun():
    shop = build_shop([Job(name, [Operation({"M": 4})]) for name in "ABCD"])
    stops = [{"machine": "M", "start": start, "length": 1} for start in (2, 7, 99)]
    situation, told = situation_of(shop, {"down": stops}), []

    def planner(forecast, now):
        told.append((now, [stop.start for stop in forecast.realized.breakdowns], forecast.value()))
        return forecast

    realized = situation.disturbances.realize(shop, 0)
    reactions.replan(situation, realized, dispatch(shop, named_rule("spt")), planner)
    assert told == [(2, [2], 17), (7, [2, 7], 18)]
