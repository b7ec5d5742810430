"""What the reports say and chart, on cases worked out beforehand."""

from dataclasses import replace
from datetime import UTC, datetime
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import gprules
from gprules import Job, Operation
from gprules.errors import InputError
from gprules.report import page_of, write_plot, write_report
from gprules.report.interactive import plotly_figure
from gprules.report.plots import gantt
from gprules.report.tree import draw_tree
from gprules.shop.features import TimeBase
from gprules.shop.schedule import PROCESS
from gprules.shop.usage import working_time
from gprules.studies.compare.study import compare
from tests.report.subjects import MACHINES, MONDAY, awkward_shop, subject, worked_result
from tests.rules.export.decisions import random_rule
from tests.strategies import plants


def spans(chart):
    return {
        mark.name.split()[0]: list(zip(mark.rows, mark.starts, mark.ends, strict=True))
        for mark in chart.marks
    }


def test_a_schedule_leads_with_its_value_and_bottleneck():
    result = worked_result()
    assert gprules.check(result.schedule.shop, result.schedule) == []
    page = page_of(result)
    assert page.answer == (
        "Makespan is 10 hours, at most 11.2% above the best possible; "
        f"the bottleneck is {MACHINES[1]} (100% busy)."
    )
    assert page.facts["All done at"] == "Mon 2 Mar 2026 16:00"
    assert page.facts["Jobs on time"] == "3 of 4"
    assert page.facts["Setup time"] == "2 hours"
    assert "proved optimal" in page_of(replace(result, status="optimal")).answer
    assert page_of(replace(result, objective="tardy-jobs", bound=None)).answer.startswith("1 job is late;")


def test_the_gantt_chart_shows_every_kind_of_task_on_its_row():
    chart = gantt.gantt(worked_result().schedule)
    assert chart.rows == [*MACHINES, "Crew C1", "Station S1"]
    assert chart.row_notes == ["90%", "100%", "20%", "20%"]
    assert spans(chart) == {
        "Processing": [(0, 1, 5), (0, 7, 10), (1, 0, 4), (1, 6, 8), (1, 9, 10)],
        "Setup": [(0, 5, 7), (2, 5, 7)],
        "Loading": [(3, 0, 1)],
        "Unloading": [(3, 5, 6)],
        "Planned": [(1, 4, 6)],
        "Breakdown": [(1, 8, 9)],
    }


@pytest.mark.parametrize(
    ("calendar", "start", "length", "title"),
    [
        (MONDAY, datetime(2026, 3, 2, 7, tzinfo=UTC).timestamp() * 1000, 4 * 3600_000, ""),
        (TimeBase("minutes"), 1, 4, "Time (minutes)"),
        (None, 1, 4, "Time"),
    ],
)
def test_times_are_dates_only_with_a_calendar(calendar, start, length, title):
    figure = plotly_figure(gantt.gantt(worked_result(calendar).schedule))
    assert (figure["series"][0]["starts"][0], figure["series"][0]["ends"][0]) == (start, start + length)
    assert figure["layout"]["xaxis"]["title"]["text"] == title


def test_a_short_label_is_offered_only_where_it_names_one_job():
    names = ["Shaft 101", "Shaft 101 (2)", "Gear 7", "Cover 7", "Rush"]
    shop = gprules.build_shop([gprules.Job(name, [gprules.Operation({"M": 1})]) for name in names])
    labels = gantt.gantt(gprules.solve(shop, "spt").schedule).marks[0].labels
    assert [labels[name][-1] for name in names] == ["101", "101 (2)", "Gear 7", "Cover 7", "Rush"]


def test_times_beyond_any_date_stay_numbers():
    shop = gprules.build_shop([gprules.Job("J", [gprules.Operation({"M": 1e11})])], calendar=MONDAY)
    assert page_of(gprules.solve(shop, "spt")).figure[0].x_title == "Time (hours)"


def test_a_schedule_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(gantt, "MOST_TASKS", 3)
    chart = gantt.gantt(worked_result().schedule)
    assert "first 3 of 7 tasks" in chart.title
    assert spans(chart) == {"Processing": [(0, 1, 5), (1, 0, 4)], "Loading": [(3, 0, 1)]}


@settings(max_examples=30)
@given(plants())
def test_the_bars_of_any_plant_add_up_to_its_working_time_and_avoid_time_off(shop):
    result = gprules.solve(shop, "spt")
    chart, schedule = page_of(result).figure[0], result.schedule
    rows, starts, ends = np.array(spans(chart)["Processing"]).T
    on_machine, processed = rows.round() < shop.num_machines, schedule.kind == PROCESS
    worked = np.bincount(schedule.machine[processed], working_time(schedule)[processed], shop.num_machines)
    drawn = np.bincount(rows[on_machine].round().astype(int), (ends - starts)[on_machine], shop.num_machines)
    names = [row.rpartition(": ")[2] for row in chart.rows]
    assert drawn[[names.index(machine) for machine in shop.machines]] == pytest.approx(worked)
    assert chart.x_range[0] <= starts.min() <= ends.max() < chart.x_range[1]
    for row, since, until in spans(chart).get("Time", ()):
        assert not np.any(
            (rows.round() == row) & (np.minimum(ends, until) - np.maximum(starts, since) > 1e-9)
        )


def test_a_plants_chart_has_centers_time_off_batches_operators_and_assemblies():
    chart = gantt.gantt(subject("plant").schedule)
    assert chart.rows == ["Cell: Left", "Cell: Right", "Oven", "Operator <b>Fitter"]
    assert chart.dividers == [2, 3]
    assert spans(chart) == {
        "Batch": [(2, 0, 4)],
        "Processing": [(0, 4, 6), (0, 22, 24), (2.285, 0, 4), (2.095, 0, 4), (3, 4, 6), (3, 22, 24)],
        "Time": [(3, 6, 22)],
    }
    assert chart.links == [("Gear", 4, 2, 4, 0)]
    box, _, gear, spare = chart.marks[1].colors[:4]
    assert box == gear != spare
    assert chart.marks[1].hover[2].splitlines()[3:] == ["Batch hot, 2 of 4: Gear and Spare", "Part of Box"]


def test_each_order_is_listed_with_its_promised_date_and_lateness():
    (table,) = (section.table for section in page_of(subject("plant")).sections if section.title == "Orders")
    assert table.header == ["Order", "Part of", "Quantity", "Can be promised for", "Due", "Lateness"]
    assert table.rows == [
        ("Box", "", "2", "Tue 3 Mar 2026 06:00", "Mon 2 Mar 2026 16:00", "14 hours late"),
        ("Spare", "", "1", "Mon 2 Mar 2026 10:00", "Sat 7 Mar 2026 10:00", "5 days early"),
        ("Gear", "Box", "1", "Mon 2 Mar 2026 10:00", "", ""),
    ]


def test_a_poor_policy_does_not_look_best_because_its_base_is_poor():
    # Longest first leaves the mill idle until 5, so that it loses nothing by a stop that costs the other 2.
    routes = {"A": (1, 4), "B": (5, 1)}
    jobs = [Job(name, [Operation({"Saw": a}), Operation({"Mill": b})]) for name, (a, b) in routes.items()]
    cases = {"Stop": {"maintenance": {"machine": "Mill", "start": 0, "end": 4}}}
    study = gprules.whatif(
        {"shop": gprules.build_shop(jobs), "methods": ["spt", "lpt"], "cases": cases}, workers=1
    )
    assert study.table.difference.tolist()[2:] == [2, 0]
    (chart,) = page_of(study).figure
    assert chart.rows == ["base", "Stop"]
    assert {mark.name: list(mark.x) for mark in chart.marks[1::2]} == {"spt": [0, 2], "lpt": [3, 3]}
    assert "data:image/png" in study._repr_html_()


def test_a_sweep_has_a_curve_in_its_interval_for_each_policy():
    study = subject("whatif")
    steps, curve = page_of(study).figure
    swept = study.table[study.table.parameter != ""]
    assert [mark.name for mark in curve.marks] == list(swept.policy.unique())
    for mark in curve.marks:
        own = swept[swept.policy == mark.name]
        np.testing.assert_array_equal(
            [mark.x, mark.y, mark.low, mark.high], own[["x", "mean", "low", "high"]].T
        )
    assert [mark.x.iloc[1] for mark in steps.marks[1::2]] == study.table[
        study.table.case == "$x$"
    ].above.tolist()


def test_a_comparison_charts_every_run_and_each_paired_interval():
    comparison = subject("compare")
    runs, behind = page_of(comparison).figure
    assert sorted(runs.marks[0].x) == sorted(comparison.runs[comparison.measure])
    assert behind.rows == comparison.table.method.tolist()[1:]
    assert behind.marks[-1].low.tolist() == comparison.table.low.tolist()[1:]


def test_a_method_that_refused_is_listed_with_its_reason():
    def picky(shop, objective, run):
        raise gprules.errors.UnsupportedError("No pallets, please.")

    for methods in (["spt", picky], [picky]):
        page = page_of(compare([awkward_shop()], methods, workers=1))
        (failed,) = (section.table for section in page.sections if section.title == "Runs without a schedule")
        assert failed.rows == [["picky", "<img src=x>", "refused", "No pallets, please."]]


def test_mining_charts_its_history_and_front():
    result = subject("mine")
    history, front, rivals = page_of(result).figure
    assert list(history.marks[-1].y) == result.history.best.tolist()
    assert list(front.marks[0].x) == sorted(result.front["size"])
    assert rivals.rows == result.test.method.tolist()[1:9]


def test_a_run_that_ended_early_or_unstable_still_has_a_report(tmp_path):
    result = subject("mine")
    unstable = result.test.assign(mean=np.inf, ratio=np.nan, difference=np.nan, low=np.nan, high=np.nan)
    result = replace(
        result, history=result.history[:0], test=unstable, front=result.front.assign(score=np.inf)
    )
    write_report(result, tmp_path / "report.html")
    write_plot(result, tmp_path / "plot.svg")
    assert "<dd>unstable</dd>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Size against quality" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("seed", range(10))
def test_the_nodes_of_a_tree_do_not_overlap(seed):
    tree = random_rule(seed).priority
    drawing = draw_tree(tree)
    assert len(drawing.nodes) == tree.size
    assert all(node.width / 2 <= node.x <= drawing.width - node.width / 2 for node in drawing.nodes)
    for a, b in combinations(drawing.nodes, 2):
        assert a.y != b.y or b.x - a.x > (a.width + b.width) / 2


def test_other_subjects_are_refused():
    with pytest.raises(InputError, match="not a Shop"):
        page_of(awkward_shop())
