import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from pandas.testing import assert_frame_equal

from gprules import Disturbances, Job, Operation, Result, build_shop, read, solve
from gprules.errors import InputError, UnsupportedError
from gprules.studies.whatif.study import whatif
from tests.helpers import CASES, ROOT, needs_shared

LINE = build_shop([Job(f"J{size}", [Operation({"Saw": 1}), Operation({"Mill": size})]) for size in (2, 3, 5)])
TROUBLE = {"duration_cv": 0.3, "breakdowns": {"mtbf": 20, "mttr": 2}}
STREAM = {"jobs": 600, "warmup": 100}


def study(cases, shop=LINE, **keys):
    source = {} if "workshop" in keys else {"shop": shop}
    return whatif({"methods": "spt", "cases": cases, **source, **keys}, workers=1)


def test_no_change_differs_from_the_base_by_exactly_zero_under_every_reaction():
    shop = read(ROOT / "examples/whatif/machine_shop")
    base = {"duration_cv": 0.2, "down": {"machine": "Mill 1", "start": 900, "length": 200}}
    result = study({"Same": {}}, shop, base=base, replications=2, replan_iterations=1)
    same = result.figures[result.figures.case == "Same"]
    assert set(result.table.reaction) == {"shift", "dispatch", "replan"}
    assert (same[["difference", "difference_low", "difference_high"]] == 0).all(axis=None)
    assert set(same.verdict) == {"no change"}
    assert (result.table.high > result.table.low).all()


def test_a_generated_workshop_gives_every_case_the_same_shops():
    result = study({"Same": {"time_factor": 1}}, workshop="J20M10F3", replications=4)
    assert result.table.verdict.tolist() == ["", "no change"]
    assert result.runs.makespan.nunique() == 4


def test_intervals_cover_a_known_mean_at_their_stated_rate():
    # One machine does ten units of work, and each factor has a mean of one.
    shop = build_shop([Job(f"J{size}", [Operation({"M": size})]) for size in (1, 2, 3, 4)])
    keys = {"base": {"duration_cv": 0.2}, "reactions": "dispatch", "replications": 5}
    covered = []
    for seed in range(120):
        slower = study(
            {"Slower": {"time_factor": 1.5, "duration_cv": 0.1}}, shop, seed=seed, **keys
        ).table.iloc[1]
        covered += [(slower.low < 15 < slower.high, slower.difference_low < 5 < slower.difference_high)]
    for hits in map(sum, zip(*covered, strict=True)):
        assert 107 <= hits <= 119


def test_pairing_finds_a_change_that_is_smaller_than_the_noise():
    keys = {"base": TROUBLE, "reactions": "dispatch", "replications": 30}
    table = study({"Slower": {"time_factor": 1.01}, "Steadier": {"duration_cv": 0.29}}, **keys).table
    assert table.low[1] < table["mean"][0] < table.high[1]
    assert table.verdict.tolist() == ["", "worse", "within noise"]


def test_the_answer_says_what_changes_and_names_the_bottleneck():
    result = study(
        {"Second mill": {"add_machine": {"like": "Mill"}}, "Faster saw": {"time_factor": {"Saw": 0.5}}}
    )
    assert result.exact
    assert result.table.bottleneck[0] == "Mill"
    assert (
        result.summary()
        == "Second mill: makespan falls from 11 to 8 (-3); the bottleneck is Mill (88% busy)."
    )
    assert result.examples["Second mill", "spt"].shop.machines == ("Saw", "Mill", "Mill (2)")


def test_two_sweeps_make_a_curve_for_each_value_of_the_second():
    down = {"machine": "Mill", "start": 1, "length": {"from": 0, "to": 4, "step": 2}}
    table = study({"Stop": {"down": down, "time_factor": {"Mill": [1, 2]}}}, reactions="shift").table[1:]
    assert table.change.unique().tolist() == ["Stop, time_factor.Mill = 1", "Stop, time_factor.Mill = 2"]
    assert set(table.parameter) == {"down.length"}
    assert list(zip(table.x, table["mean"], strict=True)) == [
        (0, 11),
        (2, 13),
        (4, 15),
        (0, 21),
        (2, 23),
        (4, 25),
    ]


def test_a_sweep_says_where_it_levels_off():
    result = study({"Mills": {"add_machine": {"like": "Mill", "count": [0, 1, 2, 3]}}}, methods="mwkr")
    assert "from 11 to 6 as add_machine.count goes from 0 to 3; going beyond 2 (6) gains" in result.summary()


def test_a_case_adds_to_the_stops_of_the_base():
    def stop(start):
        return {"down": {"machine": "Mill", "start": start, "length": 1}}

    assert study({"Another": stop(5)}, base=stop(2), reactions="shift").table["mean"].tolist() == [12, 13]


def test_a_canceled_job_does_not_count_and_a_rush_job_has_its_own_figure():
    cases = {"Less": {"cancel": {"job": "J5", "at": 2.5}}, "More": {"rush": {"like": "J2", "at": 20}}}
    means = study(cases, objective="mean-flowtime", reactions="shift").figures.set_index(["case", "figure"])[
        "mean"
    ]
    assert means["Less", "mean-flowtime"] == (3 + 6) / 2
    assert means["More", "mean-flowtime"] == (3 + 6 + 11 + 3) / 4
    assert means["More", "rush-flowtime"] == 3


def test_workers_and_executors_do_not_change_the_result():
    scenario = {"shop": LINE, "methods": "spt", "reactions": ["shift", "dispatch"], "base": TROUBLE}
    alone = whatif(scenario, replications=9, workers=1)
    with ThreadPoolExecutor(3) as executor:
        assert_frame_equal(whatif(scenario, replications=9, executor=executor).runs, alone.runs)
    assert not alone.runs.equals(whatif(scenario, replications=9, seed=1, workers=2).runs)


def test_an_unstable_case_and_a_refusing_method_do_not_end_the_study():
    keys = {
        "workshop": "dynamic",
        "objective": "mean-flowtime",
        "base": {"settings": STREAM},
        "replications": 2,
    }
    result = study({"Flood": {"demand": [1, 9]}}, methods=["spt", "tabu"], **keys)
    assert result.table.status.tolist() == ["ok", "refused", "ok", "refused", "unstable", "refused"]
    assert "at 9 it is unstable" in result.summary()


def test_a_plan_is_made_once_without_knowledge_of_surprises():
    seen = []

    def planner(shop, objective, run):
        seen.append(shop)
        if shop.downtime:
            raise UnsupportedError("planner cannot honor downtime.")
        return Result(solve(shop, "spt").schedule)

    stop = {"machine": "Mill", "start": 1, "length": 4}
    cases = {
        "Down": {"down": stop},
        "Rush": {"rush": {"like": "J2", "at": 1}},
        "Known": {"maintenance": stop},
    }
    result = study(cases, methods=planner, base=TROUBLE, reactions="shift", replications=3)
    assert len(seen) == 2
    assert seen[0] == LINE
    assert result.answers()["Known"] == "Known: planner cannot honor downtime."


@needs_shared
def test_the_sweep_of_stations_finds_the_proved_optima():
    shop = read(CASES / "pallet_example")
    table = study({"Stations": {"stations": [1, 2]}}, shop, methods="cp", replications=1, time_limit=30).table
    assert table["mean"].tolist()[1:] == [35, 32]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"replicatons": 3}, "scenario: unknown key 'replicatons'. Did you mean 'replications'"),
        ({"cases": {"X": {"crew": 2}}}, "case 'X': unknown key 'crew'. Did you mean 'crews'"),
        ({"cases": {"X": {"remove_machine": "Mil"}}}, "case 'X': remove_machine: unknown machine 'Mil'. Did"),
        ({"cases": {"X": {"seed": 2}}}, "belongs at the top"),
        ({"cases": {"demand": 2}}, "give each case a name"),
        ({"cases": {"base": {}}}, "is taken"),
        ({"cases": {"X": {"demand": {"from": 1, "to": 9, "step": 1e-9}}}}, "more than 1,000 points"),
        ({"cases": {"X": {"demand": {"from": 2, "to": 1}}}}, "to must be at least 2"),
        ({"cases": {"X": {"settings": {"jobs": 5}}}}, "generated workshop"),
        ({"demand": 2}, "is a change"),
        ({"base": {"demand": [1, 2]}}, "the base is one case"),
        ({"reactions": ["replann"]}, "Did you mean 'replan'"),
        ({"methods": "tabu", "reactions": "dispatch"}, "needs a rule"),
        ({"methods": ["mwrk"]}, "Did you mean 'mwkr'"),
        ({"workshop": "mixed"}, "either 'shop'"),
        ({"objective": "tardy-jobs"}, "needs due dates"),
        ({"version": 3, "new key": 1}, "newer"),
        ({"version": 1, "base": {"operators": 2}}, "'operators' needs version = 2"),
    ],
)
def test_a_wrong_scenario_names_the_place_and_the_cause(keys, message):
    with pytest.raises(InputError, match=message):
        whatif({"shop": LINE, "methods": "spt"} | keys)


def test_a_replication_is_the_run_that_solve_gives_for_its_seed():
    # Rare, long stops make some runs far longer than all before them.
    base = {"breakdowns": {"mtbf": 15, "mttr": 15}}
    runs = study({}, base=base, reactions="dispatch", replications=60).runs
    alone = [solve(LINE, "spt", seed=seed, disturbances=Disturbances(15, 15)).value for seed in runs.seed]
    assert runs.makespan.tolist() == alone


def test_ctrl_c_keeps_the_replications_that_are_complete():
    scenario = {"shop": LINE, "methods": "spt", "reactions": "dispatch", "base": TROUBLE}
    result = whatif(
        scenario, replications=400, workers=1, progress=lambda _: signal.raise_signal(signal.SIGINT)
    )
    assert len(result.runs) == result.replications == 50
    assert result.notes == ("Stopped after 50 of 400 replications.",)
