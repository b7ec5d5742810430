"""The warm start is a complete, feasible solution of the model, for the whole shop and for any subproblem."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gprules
from gprules.exact.cp.model import Model
from gprules.exact.cp.neighborhoods import NEIGHBORHOODS, subproblem
from gprules.exact.cp.scope import FUTURE, INSIDE, PAST, Scope
from gprules.exact.cp.solver import new_solver, solve
from gprules.exact.problem import SolverInput
from gprules.shop.schedule import PROCESS
from gprules.timing.initial_state import InitialState
from tests.exact.cases import (
    EACH_FEATURE,
    ENDLESS_DECIMALS,
    MAKESPAN,
    cp_plants,
    objectives,
    one_step_jobs,
    with_warmup,
)
from tests.strategies import ANY_TIMES, shops

rules = st.sampled_from(["spt", "lpt", "mwkr", "wait-lrw"])


def problem_of(shop, objective, rule):
    return SolverInput(shop, objective, gprules.solve(shop, rule).schedule)


def solve_fixed_to_the_hint(model):
    proto = model.cp.proto
    open_variables = {
        index for index, variable in enumerate(proto.variables) if len(set(variable.domain)) > 1
    }
    assert open_variables <= set(proto.solution_hint.vars)
    solver = new_solver(0, 30)
    solver.parameters.fix_variables_to_their_hinted_value = True
    outcome = solve(model, solver)
    assert outcome.solved
    return outcome.schedule


@pytest.mark.parametrize("features", EACH_FEATURE, ids="+".join)
def test_fixing_every_variable_to_the_warm_start_gives_it_back(features):
    @settings(max_examples=20)
    @given(with_warmup(shops(features)), objectives, rules)
    def holds(shop, objective, rule):
        problem = problem_of(shop, objective, rule)
        schedule = solve_fixed_to_the_hint(Model(Scope(problem, problem.start)))
        assert np.all(schedule.completion <= problem.start.completion + 1e-9)

    holds()


@settings(max_examples=30)
@given(cp_plants(), objectives, rules)
def test_the_warm_start_of_a_plant_is_a_solution(shop, objective, rule):
    problem = problem_of(shop, objective, rule)
    schedule = solve_fixed_to_the_hint(Model(Scope(problem, problem.start)))
    assert np.all(schedule.completion <= problem.start.completion + 1e-9)


@settings(max_examples=25)
@given(shops(times=ENDLESS_DECIMALS) | cp_plants(times=ENDLESS_DECIMALS), objectives, rules)
def test_the_warm_start_stays_feasible_when_times_are_rounded(shop, objective, rule):
    problem = problem_of(shop, objective, rule)
    solve_fixed_to_the_hint(Model(Scope(problem, problem.start)))


@settings(max_examples=60)
@given(
    st.sampled_from([ANY_TIMES, ANY_TIMES, ENDLESS_DECIMALS]).flatmap(
        lambda times: with_warmup(shops(times=times)) | cp_plants(times=times)
    ),
    objectives,
    rules,
    st.sampled_from(list(NEIGHBORHOODS)),
    st.integers(1, 4),
    st.integers(0, 100),
)
def test_a_subproblem_holds_its_warm_start_and_makes_nothing_worse(shop, objective, rule, name, size, seed):
    problem = problem_of(shop, objective, rule)
    assume(not problem.state.frozen[PROCESS].all())
    scope = subproblem(problem, problem.start, name, size, np.random.default_rng(seed))
    model = Model(scope, save_work=True)
    solve_fixed_to_the_hint(model)
    schedule = solve(model, new_solver(seed, 30, effort=5)).schedule
    if problem.exact:
        assert gprules.check(shop, schedule) == []
    # Otherwise the model only estimates the cost of the jobs that go on after the slice.
    if problem.exact and (objective.total == "max" or not scope.future.any()):
        assert problem.value(schedule) <= problem.value(problem.start) + 1e-9


@pytest.mark.parametrize(("cap", "makespan"), [(6, 6), (5, None)])
def test_a_capped_model_holds_only_schedules_within_the_cap(cap, makespan):
    shop = gprules.build_shop(one_step_jobs(*({"M1": time, "M2": time} for time in (3, 3, 2, 2, 2))))
    problem = problem_of(shop, MAKESPAN, "lpt")
    assert problem.start.value() == 7
    found = solve(Model(Scope(problem, problem.start)).cap(cap), new_solver(0, 30)).schedule
    assert (found and found.value()) == makespan


def test_a_frozen_setup_before_the_slice_leaves_its_machine_free():
    jobs = one_step_jobs({"M1": 1}, {"M1": 1}, {"M1": 1}, {"M1": 1})
    shop = gprules.build_shop(jobs, setup_ratio=1)
    plan = gprules.solve(shop, "fifo").schedule
    problem = SolverInput(shop, MAKESPAN, plan, InitialState(shop, plan.rows(plan.start < 2), not_before=2))
    stage = np.array([PAST, PAST, INSIDE, FUTURE])
    assert solve(Model(Scope(problem, problem.start, stage=stage)), new_solver(0, 30)).schedule.value() == 10
