"""The reports in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import pytest

import gprules
from gprules import Job, Operation
from gprules.report import page_of, write_report
from tests.report.subjects import KINDS, MACHINES, NAMES, subject

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

BARS, LABELS = ".barlayer .point path", ".labels span"
PATIENCE = 60_000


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


def hover(page, element):
    """The lines of the label that appears."""
    page.mouse.move(0, 0)
    page.locator(".hovertext").first.wait_for(state="detached")
    page.mouse.move(*middle(element))
    page.locator(".hovertext").first.wait_for()
    return page.locator(".hovertext .line").all_text_contents()


@pytest.mark.parametrize("kind", KINDS)
def test_a_report_leads_with_its_answer_and_keeps_names_as_text(kind, browser, tmp_path):
    content = page_of(subject(kind))
    with opened(browser, subject(kind), tmp_path) as page:
        assert page.text_content("h1") == content.answer
        assert page.title() == content.title
        assert page.locator("img, b, i, u, script:not([type])").count() == 2  # Plotly's script and ours.
        for figure in page.locator("figure:visible").all():
            assert figure.locator(".point, .js-line").count()
        assert hover(page, page.locator(".point").last)
        for menu in page.locator("select").all():
            menu.select_option(index=1)
            shown = page.locator("section:has(select) figure:visible")
            shown.locator(LABELS).first.wait_for()
            assert shown.locator("h3").text_content() == menu.input_value()
            assert shown.locator(".ytick text").all_text_contents()[:2] == list(MACHINES)
        if kind == "mine":
            drawn = sum(tree.size for tree in subject(kind).rule.formulas.values() if not tree.is_leaf)
            assert page.locator(".tree g").count() == drawn
            assert set(page.locator(".formula abbr").all_text_contents()) == set(subject(kind).rule.terminals)


def test_the_gantt_chart_labels_hovers_and_follows_a_job(browser, tmp_path):
    with opened(browser, subject("solve"), tmp_path) as page:
        chart = page.locator("figure").first
        bars, labels = chart.locator(BARS), chart.locator(LABELS)
        assert labels.all_text_contents()[:4] == list(NAMES)
        assert middle(labels.first) == pytest.approx(middle(bars.first), abs=3)
        assert hover(page, bars.first) == [
            "Job <script>, operation 1",
            f"On machine {MACHINES[0]}, pallet <i>",
            "Mon 2 Mar 2026 07:00 to Mon 2 Mar 2026 11:00 (4 hours)",
            "Due Mon 2 Mar 2026 11:00: 1 hour late",
        ]
        assert hover(page, bars.nth(6))[:2] == [
            "Setup for =1+1, operation 1",
            f"On machine {MACHINES[0]}, crew C1",
        ]
        assert hover(page, bars.last)[0] == "Breakdown"
        hover(page, bars.first)
        page.mouse.click(*middle(bars.first))
        assert chart.locator("input").input_value() == "<script>"
        playwright.expect(labels).to_have_text(["<script>"] * 3, timeout=PATIENCE)
        lit = bars.evaluate_all("bars => bars.map(bar => getComputedStyle(bar).opacity === '1')")
        assert lit[:9] == [True, *[False] * 6, True, True]


def test_5000_operations_zoom_to_readable_bars(browser, tmp_path):
    jobs = [
        Job(f"J{job}", [Operation({f"M{(job + step * 3) % 20}": 5 + (job * step) % 9}) for step in range(10)])
        for job in range(500)
    ]
    with opened(browser, gprules.solve(gprules.build_shop(jobs), "spt"), tmp_path) as page:
        chart = page.locator("figure").first
        assert (chart.locator(BARS).count(), chart.locator(LABELS).count()) == (5000, 0)
        x, y = middle(chart.locator(".nsewdrag"))
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 50, y, steps=2)
        page.mouse.up()
        label = chart.locator(LABELS).first
        label.wait_for()
        assert 100 < chart.locator(LABELS).count() < 500
        assert hover(page, label)[0].startswith(f"Job {label.text_content()}, operation")
