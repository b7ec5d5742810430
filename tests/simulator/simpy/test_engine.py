"""What only the SimPy engine has: policies and processes in Python, and the event log."""

import runpy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gprules import Disturbances, Downtime, GprulesError, Job, Operation, Rule, Simulation, build_shop, check
from gprules.rules.rule import SCHEMES
from gprules.rules.terminals import TERMINALS
from gprules.shop.disturbances import Realization
from gprules.simulator.dispatch import dispatch
from tests.helpers import ROOT
from tests.strategies import rules, shops

SHOP = build_shop(
    [
        Job("long", [Operation({"A": 5}), Operation({"A": 2, "B": 3})]),
        Job("short", [Operation({"A": 2})]),
        Job("late", [Operation({"A": 1})], release=2),
    ]
)


def shortest(candidates):
    return min(candidates, key=lambda candidate: candidate.PT)


@settings(max_examples=30)
@given(shops(), st.sampled_from(SCHEMES), st.sampled_from(list(TERMINALS)))
def test_a_function_decides_as_the_same_formula_does(shop, scheme, terminal):
    def pick(candidates):
        return min(candidates, key=lambda candidate: candidate.PT - candidate[terminal])

    formula, routes = f"PT - {terminal}", scheme == "queue"
    expected = dispatch(shop, Rule(formula, formula if routes else None, scheme))
    assert Simulation(shop, pick, routing=pick if routes else None, scheme=scheme).run() == expected


@pytest.mark.parametrize("policy", ["spt", "SPT", "PT", Rule("PT"), shortest])
@pytest.mark.parametrize(
    ("routing", "formula"), [(None, "FINISH"), ("fastest", "PT"), ("-PT", "-PT"), (shortest, "PT")]
)
def test_ways_to_give_a_policy_and_a_routing(policy, routing, formula):
    assert Simulation(SHOP, policy, routing=routing).run() == dispatch(SHOP, Rule("PT", formula))


def test_candidates_can_be_kept_and_made_into_a_table():
    seen = []

    def keep(candidates):
        seen.extend(candidates)
        candidates.sort(key=lambda candidate: candidate.PT)
        return candidates.pop(0)

    assert Simulation(SHOP, keep).run() == dispatch(SHOP, Rule("PT"))
    table = pd.DataFrame(seen)
    assert list(table) == ["job", "operation", "machine", *TERMINALS]
    assert table[["job", "PT", "CT"]].to_numpy().tolist() == [
        ["long", 5, 0],
        ["short", 2, 0],
        ["long", 5, 2],
        ["late", 1, 2],
    ]
    assert seen[0].WKR == seen[0]["RPT"] == 7.5
    assert repr(seen[0]) == "<Candidate: job long, operation 1 on A>"


@pytest.mark.parametrize(
    ("policy", "error", "message"),
    [
        (lambda candidates: candidates[0].WINK, AttributeError, "Did you mean 'WINQ'"),
        (lambda candidates: candidates[0]["pt"], KeyError, "Did you mean 'PT'"),
        (lambda candidates: 0, GprulesError, "At time 0 the policy returned 0. It must return one of"),
        (lambda candidates: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_a_fault_in_a_policy_reaches_its_author(policy, error, message):
    with pytest.raises(error, match=message):
        Simulation(SHOP, policy).run()


BAD_CALLS = {
    "Did you mean 'spt'": lambda: Simulation(SHOP, "sptt"),
    "A policy must be": lambda: Simulation(SHOP, 3),
    "A routing must be": lambda: Simulation(SHOP, "spt", routing=3),
    "unknown scheme": lambda: Simulation(SHOP, shortest, scheme="pairs"),
    "written for the queue scheme": lambda: Simulation(SHOP, "spt", scheme="pair"),
    "takes no routing": lambda: Simulation(SHOP, shortest, scheme="pair", routing=shortest),
    "Disturbances.realize": lambda: Simulation(SHOP, "spt", Disturbances(duration_cv=0.1)),
    "yields SimPy events": lambda: Simulation(SHOP, "spt").add_process(lambda simulation: None),
    "unknown machine 'Z'": lambda: Simulation(SHOP, "spt").break_down("Z", 1),
    "must last a positive time": lambda: Simulation(SHOP, "spt").break_down("A", -1),
}


@pytest.mark.parametrize("message", BAD_CALLS)
def test_bad_arguments_are_refused(message):
    with pytest.raises(GprulesError, match=message):
        BAD_CALLS[message]()


def test_a_process_sees_what_has_happened_and_changes_nothing_by_watching():
    seen = []

    def watch(simulation):
        while True:
            yield simulation.env.timeout(2)
            seen.append((simulation.env.now, simulation.jobs_in_shop, *simulation.status("A")))

    simulation = Simulation(SHOP, "spt")
    simulation.add_process(watch)
    assert simulation.run() == dispatch(SHOP, Rule("PT"))
    # At 2, "short" is complete and "late" released, but not yet routed.
    assert seen[:2] == [(2, 2, "idle", None, ("long",), 5), (4, 1, "process", "long", (), 0)]


def test_the_states_of_a_machine_as_the_clock_is_stepped():
    jobs = [Job(f"{machine}{number}", [Operation({machine: 10})]) for machine in "AB" for number in (1, 2)]
    simulation = Simulation(
        build_shop(jobs, setup_ratio=0.1, crews=1, downtime=[Downtime("B", 15, 17)]), "spt"
    )
    states = []
    for time in (5, 11, 13, 16):
        simulation.env.run(until=time)
        states.append(simulation.status("B").state)
    assert states == ["process", "waiting", "setup", "down"]
    assert simulation.run().value() == simulation.run().value() == 26


@settings(max_examples=30)
@given(shops(), rules(), st.integers(0, 8), st.sampled_from([0.5, 1, 4]))
def test_a_breakdown_by_a_process_is_one_that_the_kernel_can_repeat(shop, rule, moment, length):
    def fail(simulation):
        yield simulation.env.timeout(moment)
        simulation.break_down("M1", length)

    simulation = Simulation(shop, rule)
    simulation.add_process(fail)
    schedule = simulation.run()
    assert check(shop, schedule) == []
    repeated = dispatch(
        shop, rule, Realization(np.ones(shop.num_operations), (Downtime("M1", moment, moment + length),))
    )
    assert np.array(schedule.tasks()) == pytest.approx(np.array(repeated.tasks()))


def test_breakdowns_may_overlap_and_may_come_from_a_policy():
    def clumsy(candidates):
        if simulation.env.now == 0:
            simulation.break_down("A", 3)
        return shortest(candidates)

    simulation = Simulation(SHOP, clumsy, Realization(np.ones(4), (Downtime("A", 1, 4),)))
    schedule = simulation.run()
    assert check(SHOP, schedule) == []
    assert schedule.completion.tolist() == [14, 6, 7]
    assert len(schedule.realized.breakdowns) == 2


def test_a_machine_can_break_down_again_as_it_restarts():
    def relapse(simulation):
        for _ in range(3):
            yield simulation.env.timeout(1)
            simulation.break_down("A", 1)

    simulation = Simulation(SHOP, "spt")
    simulation.add_process(relapse)
    schedule = simulation.run()
    assert check(SHOP, schedule) == []
    assert schedule.completion.tolist() == [13, 5, 6]


def test_the_event_log():
    jobs = [
        Job("a", [Operation({"A": 1}, "x")]),
        Job("b", [Operation({"A": 4}, "y", ["F"], "mill")], release=1),
    ]
    shop = build_shop(jobs, setups={("x", "y"): 2}, crews=1, pallets={"F": 1}, downtime=[Downtime("A", 5, 6)])
    simulation = Simulation(shop, "spt", Realization(np.ones(2), (Downtime("A", 7, 8),)))
    assert simulation.events().empty
    simulation.run()
    events = simulation.events()
    assert list(events) == ["time", "event", "job", "operation", "machine", "resource", "pallet"]
    assert [" ".join([f"{time:g}", *filter(None, names)]) for time, *names in events.to_numpy()] == [
        *("0 release a", "0 assign a 1 A", "0 process-start a 1 A", "1 process-end a 1 A", "1 complete a"),
        *("1 release b", "1 assign b mill A", "1 load-start b mill S1 F", "2 load-end b mill S1 F"),
        *("2 setup-start b mill A C1", "4 setup-end b mill A C1", "4 process-start b mill A F"),
        *("5 stop A", "6 restart A", "7 breakdown A", "8 restart A", "10 process-end b mill A F"),
        *("10 unload-start b mill S1 F", "11 unload-end b mill S1 F", "11 complete b"),
    ]


def test_the_example_runs(capsys):
    runpy.run_path(str(ROOT / "examples" / "own_policy.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert "0 violations" in printed
    assert "breakdown" in printed
