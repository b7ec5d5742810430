"""The reports in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import pytest

import gprules
from gprules import Job, Operation
from gprules.report import page_of, write_report
from gprules.report.plots.gantt import JOB_COLORS, LOAD_COLOR, SETUP_COLOR, TIME_OFF_COLOR
from tests.report.subjects import KINDS, MACHINES, NAMES, subject

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

LABELS = ".labels span"
PATIENCE = 180_000
expect = playwright.expect
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        as_root = getattr(os, "geteuid", lambda: 1)() == 0
        yield driver.chromium.launch(executable_path=CHROMIUM, args=["--no-sandbox"] * as_root)


@contextmanager
def opened(browser, result, folder):
    """The report's page. Leaving it asserts that it logged no error and requested nothing but itself."""
    path = folder / "report.html"
    write_report(result, path)
    # Not UTC, so that a date that slips through local time shows.
    page = browser.new_page(viewport={"width": 1280, "height": 900}, timezone_id="America/Denver")
    page.set_default_timeout(PATIENCE)
    errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert not errors
    page.wait_for_selector("body[data-drawn]")
    yield page
    page.close()
    assert (errors, requests) == ([], [path.as_uri()])


def middle(element):
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def hover(page, point):
    """The lines of the Gantt chart's tooltip."""
    page.mouse.move(*point)
    return page.locator(".tooltip:visible").text_content().splitlines()


def place(chart, row, hour):
    """Where this row and hour of the worked schedule are, by the ticks on the axes."""
    chart.scroll_into_view_if_needed()
    ticks = chart.locator(".xtick text")
    (eight, _), (noon, _) = (middle(ticks.filter(has_text=time)) for time in ("08:00", "12:00"))
    return eight + (hour - 8) * (noon - eight) / 4, middle(chart.locator(".ytick text").nth(row))[1]


def color(chart, point):
    """As "#rrggbbaa"."""
    script = """(canvas, [x, y]) => {
        const box = canvas.getBoundingClientRect();
        return [...canvas.getContext("2d").getImageData(x - box.left, y - box.top, 1, 1).data];
    }"""
    return "#" + bytes(chart.locator("canvas").evaluate(script, list(point))).hex()


@pytest.mark.parametrize("kind", KINDS)
def test_a_report_leads_with_its_answer_and_keeps_names_as_text(kind, browser, tmp_path):
    content = page_of(subject(kind))
    with opened(browser, subject(kind), tmp_path) as page:
        assert page.text_content("h1") == content.answer
        assert page.title() == content.title
        assert page.locator("img, b, i, u, script:not([type])").count() == 2  # Plotly's script and ours.
        for figure in page.locator("figure:visible").all():
            assert figure.locator(f".point, .js-line, {LABELS}").count()
        page.mouse.move(*middle(page.locator(".scatterlayer .point").last))
        assert page.locator(".hovertext").text_content()
        for menu in page.locator("select").all():
            menu.select_option(index=1)
            shown = page.locator("section:has(select) figure:visible")
            label = shown.locator(LABELS).first
            assert hover(page, middle(label))[0] == f"Job {label.text_content()}, operation 1"
            assert label.text_content() in NAMES
            assert shown.locator("h3").text_content() == menu.input_value()
            assert shown.locator(".ytick text").all_text_contents()[:2] == list(MACHINES)
        if kind == "mine":
            rules = {subject(kind).rule, subject(kind).shortest}
            drawn = sum(tree.size for rule in rules for tree in rule.formulas.values() if not tree.is_leaf)
            assert page.locator(".tree g").count() == drawn
            terminals = {name for rule in rules for name in rule.terminals}
            assert set(page.locator(".formula abbr").all_text_contents()) == terminals


def test_the_gantt_chart_labels_hovers_and_follows_a_job(browser, tmp_path):
    with opened(browser, subject("solve"), tmp_path) as page:
        chart = page.locator("figure").first
        labels = chart.locator(LABELS)
        first, setup, loading = place(chart, 0, 9), place(chart, 2, 12), place(chart, 3, 6.5)
        assert labels.all_text_contents()[:4] == list(NAMES)
        assert middle(labels.first) == pytest.approx(first, abs=3)
        painted = [color(chart, point) for point in (first, setup, loading, place(chart, 0, 6.5))]
        assert painted == [f"{JOB_COLORS[0]}ff", f"{SETUP_COLOR}ff", f"{LOAD_COLOR}ff", "#00000000"]
        assert hover(page, first) == [
            "Job <script>, operation 1",
            f"On machine {MACHINES[0]}, pallet <i>",
            "Mon 2 Mar 2026 07:00 to Mon 2 Mar 2026 11:00 (4 hours)",
            "Due Mon 2 Mar 2026 11:00: 1 hour late",
        ]
        assert hover(page, setup)[:2] == ["Setup for =1+1, operation 1", f"On machine {MACHINES[0]}, crew C1"]
        assert hover(page, place(chart, 1, 11))[0] == "Planned downtime"
        assert hover(page, place(chart, 1, 14.5))[0] == "Breakdown"

        page.mouse.click(*first)
        expect(labels).to_have_text(["<script>"] * 3)
        assert [color(chart, point).endswith("ff") for point in (first, setup, loading)] == [
            True,
            False,
            True,
        ]
        chart.locator("input").fill("1+")
        expect(labels).to_have_text(["=1+1"] * 3)
        chart.locator(".legendtoggle").nth(1).click()
        expect(labels).to_have_text(["=1+1"])


def test_a_stripe_of_a_batch_has_its_own_hover_and_leads_to_its_assembly(browser, tmp_path):
    with opened(browser, subject("plant"), tmp_path) as page:
        chart = page.locator("figure").first
        box = chart.locator(".nsewdrag").bounding_box()

        def at(row, hour):
            return box["x"] + box["width"] * hour / 24.24, box["y"] + box["height"] * (row + 0.5) / 4

        gear, spare, fitting = at(2.285, 2), at(2.095, 2), at(3, 5)
        assert [hover(page, point)[0].split(",")[0] for point in (gear, spare)] == ["Job Gear", "Job Spare"]
        assert hover(page, fitting)[1] == "On machine Left, by <b>Fitter"
        assert [color(chart, at(row, 12))[-2:] for row in (0, 3)] == ["00", TIME_OFF_COLOR[-2:]]
        chart.locator("input").fill("Gear")
        assert [color(chart, point).endswith("ff") for point in (gear, spare, fitting)] == [True, False, True]


def test_5000_operations_zoom_to_readable_bars(browser, tmp_path):
    jobs = [
        Job(f"J{job}", [Operation({f"M{(job + step * 3) % 20}": 5 + (job * step) % 9}) for step in range(10)])
        for job in range(500)
    ]
    with opened(browser, gprules.solve(gprules.build_shop(jobs), "spt"), tmp_path) as page:
        chart = page.locator("figure").first
        labels = chart.locator(LABELS)
        x, y = middle(chart.locator(".nsewdrag"))
        assert labels.count() == 0
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 50, y, steps=2)
        page.mouse.up()
        assert hover(page, middle(labels.first))[0].startswith(
            f"Job J{labels.first.text_content().lstrip('J')}, "
        )
        assert 100 < labels.count() < 500
        page.mouse.dblclick(x, y)
        expect(labels).to_have_count(0)
