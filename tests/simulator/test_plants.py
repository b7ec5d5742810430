"""What each feature of a plant means under a rule, in cases worked out on paper."""

import numpy as np
import pytest
from hypothesis import given, settings

import gprules
from gprules import (
    Calendar,
    Job,
    Machine,
    Operation,
    Operator,
    Rule,
    Running,
    Shift,
    Simulation,
    TimeBase,
    build_shop,
    check,
)
from gprules._runtime.run import Run
from gprules.rules.named import named_rule
from gprules.rules.rule import SCHEMES
from gprules.simulator import dispatch as passes
from gprules.simulator.dispatch import dispatch, follow, follow_briefly
from gprules.simulator.kernel.program import compile_rules
from gprules.timing.arrays import compile_shop
from gprules.timing.replay import latest_starts, replay
from tests.strategies import plants, rules

DAY = Calendar("Day", [Shift("Mon-Fri", "08:00", "16:00")])
LATE = Calendar("Late", [Shift("Mon-Fri", "12:00", "20:00")])
HOURS = {"calendars": [DAY, LATE], "time_base": TimeBase("hours")}


def step(machine, time, **more):
    return Operation({machine: time}, **more)


def table(shop, rule="PT", scheme="queue", columns=("job", "machine", "start", "end")):
    rule = Rule(rule, scheme=scheme)
    schedule = dispatch(shop, rule)
    assert check(shop, schedule) == []
    assert Simulation(shop, rule).run() == schedule
    frame = schedule.to_frame()
    return sorted(frame[frame.task == "process"][list(columns)].itertuples(index=False, name=None))


def test_a_center_has_one_queue_from_which_its_machines_pick_in_order():
    jobs = [Job(name, [step("Mill", time)]) for name, time in zip("abcd", (9, 2, 3, 4), strict=True)]
    assert table(build_shop(jobs, machines=[Machine("Mill", 2)])) == [
        ("a", "Mill 2", 3, 12),
        ("b", "Mill 1", 0, 2),
        ("c", "Mill 2", 0, 3),
        ("d", "Mill 1", 2, 6),
    ]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_work_pauses_over_the_weekend_and_a_move_does_not(scheme):
    job = Job("a", [step("Saw", 3, move=20), step("Saw", 1)], release=4 * 24 + 14)
    shop = build_shop([job], machines=[Machine("Saw", calendar="Day")], **HOURS)
    assert table(shop, scheme=scheme) == [("a", "Saw", 110, 177), ("a", "Saw", 200, 201)]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_running_work_goes_first_and_gives_its_machine_its_family(scheme):
    jobs = [
        Job("a", [step("M", 1, family="x")]),
        Job("b", [step("M", 9, family="y")], running=[Running("1", remaining=4)]),
    ]
    assert table(build_shop(jobs, setups={("y", "x"): 2}), scheme=scheme) == [
        ("a", "M", 6, 7),
        ("b", "M", 0, 4),
    ]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_job_forks_and_joins_and_its_parent_waits_for_it(scheme):
    part = [step("A", 1), step("A", 2), step("B", 5, after=["1"]), step("A", 1, after=["2", "3"], move=2)]
    shop = build_shop(
        [Job("top", [step("C", 3), step("C", 1)]), Job("part", part, parent="top", parent_operation="2")]
    )
    assert table(shop, scheme=scheme, columns=("job", "operation", "start")) == [
        ("part", 1, 0), ("part", 2, 1), ("part", 3, 1), ("part", 4, 6), ("top", 1, 0), ("top", 2, 9),
    ]  # fmt: skip


def test_when_operators_are_short_the_rule_chooses_among_all_free_machines():
    jobs = [Job("a", [step("A", 5)]), Job("b", [step("B", 2)]), Job("c", [step("C", 3)])]
    assert table(build_shop(jobs, operators=2)) == [("a", "A", 2, 7), ("b", "B", 0, 2), ("c", "C", 0, 3)]


def test_work_advances_only_while_machine_and_operator_both_work():
    shop = build_shop(
        [Job("a", [step("M", 5, skill="weld")])],
        machines=[Machine("M", calendar="Day")],
        operators=[Operator("welder", ["weld"], calendar="Late")],
        **HOURS,
    )
    assert table(shop, columns=("operator", "start", "end")) == [("welder", 12, 37)]


def test_the_least_versatile_operator_is_taken_first():
    jobs = [Job("a", [step("A", 1, skill="weld")]), Job("b", [step("B", 2, skill="grind")])]
    shop = build_shop(jobs, operators=[Operator("both", ["weld", "grind"]), Operator("one", ["weld"])])
    assert table(shop, columns=("job", "operator", "start")) == [("a", "one", 0), ("b", "both", 0)]


OVEN = build_shop(
    [
        Job(name, [step("Oven", time, batch=kind)])
        for name, time, kind in zip("abcd", (7, 1, 2, 4), "xxyx", strict=True)
    ],
    machines=[Machine("Oven", batch_size=2)],
)


def test_a_batch_is_filled_by_rank_and_takes_its_longest_time():
    assert table(OVEN, columns=("job", "batch", "start", "end")) == [
        ("a", "B3", 6, 13), ("b", "B1", 0, 4), ("c", "B2", 4, 6), ("d", "B1", 0, 4),
    ]  # fmt: skip


def test_a_function_fills_a_batch_as_the_same_formula_does():
    assert Simulation(OVEN, lambda waiting: min(waiting, key=lambda own: own.PT)).run() == dispatch(
        OVEN, Rule("PT")
    )


def test_a_plan_fills_a_batch_too():
    assert max(end for *_, end in table(OVEN, scheme="pair")) < 14


def test_the_insert_scheme_uses_a_gap_that_the_job_scheme_leaves():
    shop = build_shop([Job("a", [step("A", 5), step("B", 1)], due=1), Job("b", [step("B", 4)], due=2)])
    assert table(shop, "DD", "job")[-1] == ("b", "B", 6, 10)
    assert table(shop, "DD", "insert")[-1] == ("b", "B", 0, 4)


@settings(max_examples=40)
@given(plants(max_jobs=12), rules())
def test_a_brief_pass_is_feasible(shop, rule):
    assert check(shop, follow_briefly(shop, rule)) == []


def test_a_pass_that_is_out_of_time_gives_way_to_a_brief_one(monkeypatch):
    shop = build_shop([Job(str(number), [step("M", 1 + number % 7)]) for number in range(30_000)])
    run = Run(time_limit=60)
    run.interrupt()
    schedule, whole = follow(shop, named_rule("wait-lrw"), None, run)
    assert not whole
    assert check(shop, schedule) == []
    monkeypatch.setattr(passes, "QUICK_PASS", 0)
    assert gprules.solve(OVEN, "spt", time_limit=60).schedule == dispatch(OVEN, Rule("PT"))


@settings(max_examples=60)
@given(plants())
def test_tasks_can_wait_until_their_latest_starts_without_delaying_a_job(shop):
    plan = replay(shop, dispatch(shop, named_rule("spt")))
    deadlines = plan.completion + 50
    latest = latest_starts(shop, plan, deadlines)
    assert np.all(latest >= plan.start)
    assert np.all(replay(shop, plan, not_before=latest - 1e-7).completion <= deadlines + 1e-6)
    assert shop.running or shop.calendars or shop.downtime or np.all(latest >= plan.start + 50 - 1e-6)


@settings(max_examples=40)
@given(
    plants({"family setups", "batches", "calendars", "work in progress"}) | plants({"ratio setups"}), rules()
)
def test_the_kernel_and_the_schedule_count_the_same_setup_time(shop, rule):
    runner = passes.Runner(compile_shop(shop), compile_rules([rule]))
    runner.completions(np.zeros(1), shop.num_jobs)
    assert dispatch(shop, rule).value("total-setup-time") == pytest.approx(runner.setup_times[0])


@pytest.mark.parametrize("operators", [(), 2])
def test_a_patient_rule_holds_an_oven_for_a_job_that_is_near_but_not_for_one_that_is_far(operators, tmp_path):
    Rule("PT", patience=1).save(tmp_path / "rule.json")
    patient = Rule.load(tmp_path / "rule.json")
    assert (patient.patience, patient.to_dict()["version"]) == (1, 2)
    for sawing, completion in ((2, [12, 12]), (6, [10, 20])):
        jobs = [
            Job("a", [step("Oven", 10, batch="x")], release=1e-3),
            Job("b", [step("Saw", sawing), step("Oven", 10, batch="x")]),
        ]
        shop = build_shop(jobs, machines=[Machine("Oven", batch_size=2), "Saw"], operators=operators)
        assert dispatch(shop, patient).completion == pytest.approx(completion, abs=0.01)
        assert Simulation(shop, patient).run() == dispatch(shop, patient)
        assert dispatch(shop, Rule("PT")).completion == pytest.approx([10, 20], abs=0.01)


def test_an_oven_is_held_for_each_of_many_batch_kinds_and_for_any_job_of_a_batch():
    jobs = []
    for number in range(70):
        kind, start = f"kind {number}", 100.0 * number
        jobs += [
            Job(f"a{number}", [step("Oven", 10, batch=kind)], release=start + 1),
            Job(f"b{number}", [step("Bath", 2, batch="wet"), step("Oven", 10, batch=kind)], release=start),
            Job(f"c{number}", [step("Bath", 2, batch="wet"), step("Saw", 1)], release=start),
        ]
    shop = build_shop(jobs, machines=[Machine("Oven", batch_size=2), Machine("Bath", batch_size=2), "Saw"])
    schedule = dispatch(shop, Rule("PT", patience=1))
    assert (schedule.completion % 100).tolist() == [12, 12, 3] * 70
    assert Simulation(shop, Rule("PT", patience=1)).run() == schedule


@settings(max_examples=60)
@given(
    plants({"batches", "releases"}, max_jobs=8)
    | plants({"batches", "operators", "pallets", "calendars", "move times", "work centers"}, max_jobs=8)
)
def test_holding_never_deadlocks_and_the_engines_agree(shop):
    schedule = dispatch(shop, Rule("PT", patience=50))
    assert check(shop, schedule) == []
    assert Simulation(shop, Rule("PT", patience=50)).run() == schedule
