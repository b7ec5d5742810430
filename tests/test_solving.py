import signal

import pytest

import gprules
from gprules import Disturbances, Job, Operation, Result, build_shop
from gprules.errors import GprulesError, InputError

(SHOP,) = gprules.generate("J10M5F6", seed=3)


def test_a_name_a_formula_a_rule_and_its_file_are_the_same_method(tmp_path):
    rule = gprules.Rule("PT")
    rule.save(tmp_path / "rule.json")
    methods = ("spt", "SPT", "PT", rule, tmp_path / "rule.json", str(tmp_path / "rule.json"))
    first, *others = (gprules.solve(SHOP, method).schedule for method in methods)
    assert all(other == first for other in others)
    assert gprules.solve(SHOP, "spt", engine="simpy").schedule == first
    assert gprules.solve(SHOP, "spt", routing="least-work").schedule != first


def test_only_a_schedule_that_meets_the_bound_is_called_optimal():
    one_job = build_shop([Job("J", [Operation({"A": 2}), Operation({"A": 3})])])
    proved, open_ended = gprules.solve(one_job, "lpt"), gprules.solve(SHOP, "lpt")
    assert (proved.status, proved.bound, proved.gap) == ("optimal", 5, 0)
    assert open_ended.status == "feasible"
    assert 0 < open_ended.bound < open_ended.value
    assert gprules.solve(one_job, "lpt", "mean-flowtime").bound is None


def test_best_of_n_beats_one_pass_and_depends_on_the_seed_alone():
    (shop,) = gprules.generate("J50M10F3")
    single = gprules.solve(shop, "mwkr")
    one, two = (gprules.solve(shop, "mwkr", samples=400, workers=workers) for workers in (1, 2))
    assert one.schedule == two.schedule != gprules.solve(shop, "mwkr", samples=400, seed=1).schedule
    assert one.value < single.value
    assert (one.method, single.method) == ("mwkr, best of 400", "mwkr")
    assert gprules.check(shop, one.schedule) == []


def late(shop, objective, run, *, delay=100):
    tasks = gprules.solve(shop, "spt").schedule.tasks()
    moved = (task._replace(start=task.start + delay, end=task.end + delay) for task in tasks)
    return Result(gprules.Schedule.from_tasks(shop, moved))


def test_a_schedulers_plan_is_replayed():
    result = gprules.solve(SHOP, late)
    assert (result.method, result.value) == ("late", gprules.solve(SHOP, "spt").value)


def test_a_schedulers_plan_is_checked():
    with pytest.raises(GprulesError, match="late returned a schedule that is not feasible"):
        gprules.solve(SHOP, late, delay=-5)


def test_disturbances_shift_a_plan_and_void_its_bound():
    result = gprules.solve(SHOP, late, disturbances=Disturbances(mtbf=20, mttr=10))
    assert result.value > gprules.solve(SHOP, late).value
    assert (result.status, result.bound) == ("feasible", None)
    assert gprules.check(SHOP, result.schedule) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "sptt"}, "unknown method 'sptt'. Did you mean 'spt'"),
        ({"method": "PT + WINK"}, "column 6: unknown terminal 'WINK'"),
        ({"method": "spt", "objective": "makespam"}, "Did you mean 'makespan'"),
        ({"method": "spt", "engine": "simply"}, "Did you mean 'simpy'"),
        ({"method": "spt", "samples": 0}, "at least 1"),
        ({"method": "spt", "delay": 1}, "unknown option 'delay'"),
        ({"method": late, "dealy": 1}, "Did you mean 'delay'"),
        ({"method": late, "samples": 3}, "go with a rule"),
        ({"method": "spt", "time_limit": -1}, "positive number of seconds"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        gprules.solve(SHOP, **arguments)


def test_tardiness_needs_due_dates():
    with pytest.raises(InputError, match="needs due dates"):
        gprules.solve(build_shop([Job("J", [Operation({"A": 2})])]), "spt", "mean-tardiness")


def test_ctrl_c_while_a_plan_is_checked_does_not_lose_it(monkeypatch):
    def interrupted_check(shop, schedule):
        signal.raise_signal(signal.SIGINT)
        return gprules.check(shop, schedule)

    plan = gprules.solve(SHOP, "spt").schedule
    monkeypatch.setattr("gprules.solving.check", interrupted_check)
    result = gprules.solve(SHOP, lambda shop, objective, run: Result(plan))
    assert result.value == plan.value("makespan")
    assert "Stopped by Ctrl-C" in result.notes[-1]
