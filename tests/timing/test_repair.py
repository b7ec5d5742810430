import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gprules
from gprules import Job, Operation, build_shop
from gprules.errors import InputError
from gprules.shop.schedule import PROCESS, SETUP, Schedule, Task
from gprules.simulator.dispatch import dispatch
from gprules.timing.initial_state import InitialState
from gprules.timing.repair import repair
from tests.strategies import FEATURES, PLANT_FEATURES, plants, realizations

any_plants = plants() | plants((*FEATURES, *PLANT_FEATURES))


def assert_goes_on(schedule, state):
    assert gprules.check(state.shop, schedule) == []
    rows = {(task.operation, task.kind): task for task in schedule.tasks()}
    for task in state.rows.tasks():
        assert rows.pop((task.operation, task.kind)) == pytest.approx(task)
    assert all(task.start >= state.not_before for task in rows.values())


@settings(max_examples=120)
@given(any_plants, st.floats(0, 1.1), st.data())
def test_a_plan_goes_on_with_some_of_its_jobs_as_rush_work(shop, share, data):
    plan = dispatch(shop, gprules.Rule("-PT"), data.draw(realizations(shop)))
    state = InitialState.at(plan, round(share * plan.end.max(), 1))
    rushed = data.draw(st.lists(st.sampled_from(range(shop.num_jobs)), min_size=1, max_size=2))
    guide = plan.rows(~np.isin(shop.operation_job[plan.operation], rushed) | (plan.start < state.not_before))
    assert_goes_on(repair(state, guide), state)


@settings(max_examples=80)
@given(any_plants, st.floats(0, 1.1))
def test_a_guide_need_not_contain_the_frozen_rows(shop, share):
    plan = gprules.solve(shop, "lpt").schedule
    state = InitialState.at(plan, round(share * plan.end.max(), 1))
    assert_goes_on(repair(state, gprules.solve(shop, "spt").schedule), state)


def two_machines(**features):
    steps = [Operation({"M1": 4}, "a"), Operation({"M1": 4}, "b"), Operation({"M1": 1, "M2": 9}, "a")]
    return build_shop([Job(name, [step]) for name, step in zip("ABC", steps, strict=True)], **features)


def starts(schedule):
    rows = schedule.rows(schedule.kind == PROCESS)
    return rows.start[np.argsort(rows.operation)].tolist()


def test_rush_work_goes_ahead_of_all_that_has_not_begun():
    guide = Schedule.from_tasks(two_machines(), [Task(0, PROCESS, 0, 4, 0), Task(1, PROCESS, 4, 8, 0)])
    assert starts(repair(InitialState.at(guide, 1), guide)) == [0, 5, 4]


def test_rush_work_does_not_take_a_machine_that_is_set_up_for_another():
    tasks = [Task(0, PROCESS, 0, 4, 0), Task(1, SETUP, 4, 6, 0), Task(1, PROCESS, 6, 10, 0)]
    guide = Schedule.from_tasks(two_machines(setups={("a", "b"): 2}), tasks)
    assert starts(repair(InitialState.at(guide, 5), guide)) == [0, 6, 5]


def test_frozen_rows_that_overlap_are_refused():
    rows = Schedule.from_tasks(two_machines(), [Task(0, PROCESS, 0, 4, 0), Task(1, PROCESS, 3, 7, 0)])
    with pytest.raises(InputError, match=r"not the beginning of a feasible schedule.*busy"):
        repair(InitialState(rows.shop, rows), rows)
