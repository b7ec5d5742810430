"""Small cases worked out on paper. Each runs in both engines."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gprules import Disturbances, Downtime, Job, Operation, Rule, Simulation, build_shop, check, replay
from gprules.errors import UnstableError
from gprules.rules.rule import SCHEMES
from gprules.shop.disturbances import Realization
from gprules.shop.features import merged_windows
from gprules.shop.schedule import PROCESS, TASK_NAMES
from gprules.simulator.dispatch import dispatch
from tests.strategies import realizations, rules, shops

SPT = Rule("PT", name="spt")


@pytest.fixture(params=["kernel", "simpy"])
def run(request):
    return dispatch if request.param == "kernel" else lambda *arguments: Simulation(*arguments).run()


def job(name, *times, family=None, pallets=(), **dates):
    return Job(name, [Operation(own, family, pallets) for own in times], **dates)


def story(schedule):
    """Each task as "job task machine start-end"."""
    shop = schedule.shop
    assert check(shop, schedule) == []
    return [
        f"{shop.jobs[shop.operation_job[task.operation]]} {TASK_NAMES[task.kind]}"
        f"{f' {shop.machines[task.machine]}' if task.machine >= 0 else ''} {task.start:g}-{task.end:g}"
        for task in schedule.tasks()
    ]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_ties_go_to_the_first_job_then_the_machine_listed_first(run, scheme):
    shop = build_shop([job("a", {"B": 2, "A": 2}), job("b", {"B": 2})], machines=["A", "B"])
    assert story(run(shop, Rule("0", scheme=scheme))) == ["a process B 0-2", "b process B 2-4"]


def test_a_value_that_is_not_a_number_ranks_last(run):
    shop = build_shop([job("a", {"A": 1000}), job("b", {"A": 2}), job("c", {"A": 1})])
    assert run(shop, Rule("exp(PT) - exp(PT) + 1e308 * PT")).operation.tolist() == [2, 1, 0]


def test_completions_and_arrivals_come_before_decisions(run):
    jobs = [
        job("a", {"A": 3}),
        job("b", {"A": 5}),
        job("c", {"B": 3}, {"A": 1}),
        job("d", {"A": 2}, release=3),
    ]
    assert story(run(build_shop(jobs), SPT))[2:] == ["c process A 3-4", "d process A 4-6", "b process A 6-11"]


def test_only_the_planning_schemes_keep_a_machine_for_a_job_on_its_way(run):
    shop = build_shop([job("a", {"A": 1}, {"B": 1}), job("b", {"B": 9})])
    assert "b process B 0-9" in story(run(shop, SPT))
    assert "b process B 2-11" in story(run(shop, Rule("PT", scheme="pair")))


def test_the_job_scheme_takes_the_machine_of_least_cumulative_time(run):
    shop = build_shop([job("a", {"A": 1, "B": 5}, {"A": 1, "B": 5}, {"A": 1, "B": 5})])
    expected = ["a process A 0-1", "a process B 1-6", "a process A 6-7"]
    assert story(run(shop, Rule("PT", scheme="job"))) == expected


def test_relative_times_make_a_rule_fit_any_unit(run):
    def order(unit, relative_times):
        shop = build_shop([job("a", {"A": 3 * unit}, weight=4), job("b", {"A": unit})])
        return run(shop, Rule("PT - W", relative_times=relative_times)).operation.tolist()

    assert order(1, True) == order(60, True) == order(1, False) != order(60, False)


def test_a_planned_setup_runs_ahead_of_its_job_and_a_queued_one_cannot(run):
    jobs = [job("a", {"B": 1}, family="x"), job("b", {"A": 6}, {"B": 1}, family="y")]
    shop = build_shop(jobs, setups={("x", "y"): 2})
    assert story(run(shop, SPT))[2:] == ["b setup B 6-8", "b process B 8-9"]
    assert story(run(shop, Rule("WAIT", scheme="pair")))[2:] == ["b setup B 4-6", "b process B 6-7"]


def two_setups(**features):
    jobs = [job("a", {"A": 10}), job("b", {"B": 10}), job("c", {"A": 20}), job("d", {"B": 20})]
    return build_shop(jobs, setup_ratio=0.1, **features)


@pytest.mark.parametrize(("crews", "second"), [(None, "10-13"), (2, "10-13"), (1, "13-16")])
def test_setups_take_turns_for_a_crew(run, crews, second):
    setups = [line for line in story(run(two_setups(crews=crews), SPT)) if "setup" in line]
    assert setups == ["c setup A 10-13", f"d setup B {second}"]


def test_a_crew_stays_with_a_paused_setup(run):
    shop = two_setups(crews=1, downtime=[Downtime("A", 11, 15)])
    assert {"c setup A 10-17", "d setup B 17-20"} < set(story(run(shop, SPT)))


def test_a_machine_that_is_down_lets_others_pass_in_the_line_for_a_crew(run):
    jobs = [job(f"{machine}{number}", {machine: 10 * number}) for machine in "ABC" for number in (1, 2)]
    shop = build_shop(jobs, setup_ratio=0.1, crews=1, downtime=[Downtime("B", 12, 14)])
    setups = [line for line in story(run(shop, SPT)) if "setup" in line]
    assert setups == ["A2 setup A 10-13", "C2 setup C 13-16", "B2 setup B 16-19"]


def test_a_job_stays_clamped_and_holds_its_pallet_until_it_is_unloaded(run):
    jobs = [job("a", {"A": 2}, {"B": 2}, pallets=["F"]), job("b", {"A": 3}, pallets=["F"])]
    schedule = run(build_shop(jobs, pallets={"F": 1}, stations=2), SPT)
    assert story(schedule) == [
        *("a load 0-1", "a process A 1-3", "a process B 3-5", "a unload 5-6"),
        *("b load 6-7", "b process A 7-10", "b unload 10-11"),
    ]
    assert schedule.completion.tolist() == [6, 11]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_jobs_that_swap_pallets_at_one_station_do_not_deadlock(run, scheme):
    jobs = [
        Job(name, [Operation({machine: 2}, pallets=[pallet]) for machine, pallet in route])
        for name, route in (("a", ("AF", "BG")), ("b", ("BG", "AF")))
    ]
    schedule = run(build_shop(jobs, pallets={"F": 1, "G": 1}), Rule("PT", scheme=scheme))
    assert len(story(schedule)) == 12
    assert schedule.value() == 10


def test_work_pauses_for_downtime_and_nothing_starts_in_it(run):
    stops = [Downtime("A", 0, 1), Downtime("A", 3, 5), Downtime("A", 9, 10)]
    shop = build_shop([job("a", {"A": 4}), job("b", {"A": 0}, release=9)], downtime=stops)
    broken = Realization(np.ones(2), (Downtime("A", 4, 7),))
    assert story(run(shop, SPT, broken)) == ["a process A 1-9", "b process A 10-10"]


def test_routing_foresees_planned_downtime_but_not_a_breakdown(run):
    shop, stop = build_shop([job("a", {"A": 4, "B": 5})]), (Downtime("A", 2, 20),)
    assert story(run(replace(shop, downtime=stop), SPT)) == ["a process B 0-5"]
    assert story(run(shop, SPT, Realization(np.ones(1), stop))) == ["a process A 0-22"]


def test_every_policy_meets_the_same_disturbances(run):
    shop = build_shop([job(f"J{time}", {"A": time, "B": time}, {"B": 9 - time}) for time in range(1, 9)])
    disturbances = Disturbances(mtbf=10, mttr=2, duration_cv=0.4)
    realized, flow_times = disturbances.realize(shop, 7), set()
    for rule in (SPT, Rule("-PT"), Rule("FINISH", scheme="pair")):
        schedule = run(shop, rule, disturbances.realize(shop, 7))
        flow_times.add(schedule.value("mean-flowtime"))
        for task in schedule.tasks():
            stops = [stop for stop in realized.breakdowns if stop.machine == shop.machines[task.machine]]
            lost = sum(max(0, min(stop.end, task.end) - max(stop.start, task.start)) for stop in stops)
            worked = shop.mean_time[task.operation] * realized.factor[task.operation]
            assert task.end - task.start - lost == pytest.approx(worked)
    assert len(flow_times) == 3


@settings(max_examples=60)
@given(shops(), st.sampled_from(["queue", "pair", "job"]).flatmap(rules), st.integers(1, 12), st.data())
def test_no_rule_sees_the_future(shop, rule, moment, data):
    """Two worlds that differ only from a moment on offer the same candidates, and act alike, until then."""
    shop = replace(shop, due=np.minimum(shop.due, 30))
    late = np.arange(shop.num_jobs) == data.draw(st.integers(0, shop.num_jobs - 1))
    shop = replace(shop, release=np.where(late, moment, shop.release))
    realized = data.draw(realizations(shop))
    changed = replace(
        shop,
        release=shop.release + 2 * late,
        due=shop.due - 9 * late,
        weight=shop.weight + 5 * late,
        option_time=shop.option_time + 7 * late[shop.operation_job[shop.option_operation]],
    )

    def starts(schedule):
        return [task._replace(end=0) for task in schedule.tasks() if task.start < moment]

    def otherwise(schedule):
        """Other durations for all that is not done by the moment, and another breakdown after it."""
        factor = realized.factor.copy()
        factor[schedule.operation[(schedule.kind == PROCESS) & (schedule.end >= moment)]] *= 3
        # Breakdowns that touch are one, whose length is known when it begins.
        windows = zip(shop.machines, merged_windows(shop.machines, realized.breakdowns), strict=True)
        past = [Downtime(name, *window) for name, own in windows for window in own if window[0] < moment]
        clear = max([moment, *(stop.end + 0.5 for stop in past)])
        return Realization(factor, (*past, Downtime(shop.machines[0], clear, clear + 50)))

    def watch(shop, realized):
        seen = []

        def first(candidates):
            if simulation.env.now < moment:
                seen.append([dict(candidate) for candidate in candidates])
            return candidates[0]

        routing = first if rule.scheme == "queue" else None
        simulation = Simulation(shop, first, realized, routing=routing, scheme=rule.scheme)
        return simulation.run(), seen

    schedule = dispatch(shop, rule, realized)
    assert starts(dispatch(changed, rule, otherwise(schedule))) == starts(schedule)
    schedule, seen = watch(shop, realized)
    assert watch(changed, otherwise(schedule))[1] == seen


def stream(jobs):
    """A job arrives each time unit. Machine A alone cannot keep up, and both together can."""
    orders = [job(f"J{number}", {"A": 1.5, "B": 1.6}, release=number) for number in range(jobs)]
    return replace(build_shop(orders, name="stream"), warmup=10)


def test_a_rule_under_which_queues_keep_growing_is_unstable(run):
    with pytest.raises(UnstableError, match=r"stream is unstable under fastest: .* 100 jobs at time 29\d"):
        run(stream(500), Rule("PT", "PT", name="fastest"))
    assert run(stream(500), SPT).value("max-flowtime") < 2


def test_an_order_book_is_never_unstable(run):
    assert run(replace(stream(330), warmup=0), Rule("READY", "PT")).value() == 495


@pytest.mark.parametrize("setups", [{"setup_ratio": 0.2}, {"setups": {("x", "y"): 1, ("y", "x"): 2}}])
def test_setups_cost_no_memory_in_operations_squared(setups):
    def peak(jobs):
        tracemalloc.start()
        orders = [
            job(f"J{n}", *[{"A": 1 + n % 3}] * 4, family="xy"[n % 2], release=20 * n) for n in range(jobs)
        ]
        shop = build_shop(orders, crews=1, **setups)
        schedule = replay(shop, dispatch(shop, SPT))
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert len(schedule) == 5 * jobs - 1
        return most

    replay(two_setups(), dispatch(two_setups(), SPT))  # Loads the compiled code.
    assert peak(2500) < 12 * peak(250)


def test_work_that_is_done_but_for_rounding_does_not_sit_out_a_stop(run):
    jobs = [job("first", {"A": 0.1}, release=0.2), job("second", {"A": 1}, release=0.25)]
    shop = build_shop(jobs, downtime=[Downtime("A", 0.3, 9)])
    schedule = run(shop, SPT)
    assert schedule.completion.tolist() == pytest.approx([0.3, 10])
    assert check(shop, schedule) == []
