"""The dispatch list is calculated by LibreOffice, and must choose as the kernel does."""

import re

import pytest
from openpyxl import Workbook, load_workbook

from gprules import Rule
from gprules.rules.export import export, write_export
from gprules.rules.export.excel import ROW, columns
from gprules.rules.export.workbook import lay_out_list
from gprules.rules.named import named_rule
from tests.rules.export.decisions import EDGE_CASES, MOST_CANDIDATES, case_of, cases, nested, random_rule
from tests.rules.export.office import needs_office, recalculate


def by_title(sheet):
    return {column[0]: column[1:] for column in sheet.iter_cols(values_only=True)}


def write_decisions(path):
    """Each decision is a list of its own, moved down one sheet. Returns where its ranks are."""
    book, blocks = Workbook(), []
    deep = case_of(nested("W / ({} - SETUP)", 70))
    for number, (rule, by_role) in enumerate([*cases(150)[: len(EDGE_CASES) + 60], deep]):
        for role, decisions in by_role.items():
            for decision in decisions[: 8 if number < 10 else 3 if rule.size > 2 else 1]:
                shift = len(blocks) * MOST_CANDIDATES
                listed = {column.title: column for column in columns(rule, role, MOST_CANDIDATES)}
                for row, candidate in enumerate(decision.candidates, shift + 2):
                    inputs = candidate | {"job": "J", "time_scale": decision.time_scale}
                    for title, column in listed.items():
                        formula = moved_down(column.formula, shift).replace(ROW, str(row))
                        book.active[f"{column.letter}{row}"] = formula or inputs.get(title)
                cells = [
                    f"{listed['rank'].letter}{shift + 2 + row}" for row in range(len(decision.candidates))
                ]
                blocks.append((rule, decision, cells))
    book.save(path)
    return blocks


def moved_down(formula, rows):
    return re.sub(r"\$(\d+)", lambda match: f"${int(match[1]) + rows}", formula)


@pytest.fixture(scope="module")
def calculated(tmp_path_factory):
    """The workbooks after one run of LibreOffice, which is slow to start."""
    folder = tmp_path_factory.mktemp("office")
    blocks = write_decisions(folder / "decisions.xlsx")
    write_export(Rule("-W / PT", name="=1+1"), folder / "wspt.xlsx")
    book = load_workbook(folder / "wspt.xlsx")
    jobs = [("a", 1, 2), ("b", 4, 5), ("c", 9, 0), ("'; DROP", 8, 10), ("incomplete", 100, None)]
    for row, job in enumerate(jobs, 2):
        for letter, value in zip("ACD", job, strict=True):
            book["priority"][f"{letter}{row}"] = value
    book.save(folder / "wspt.xlsx")
    recalculate(folder, "decisions.xlsx", "wspt.xlsx")
    return blocks, *(
        load_workbook(folder / "out" / name, data_only=True) for name in ("decisions.xlsx", "wspt.xlsx")
    )


@needs_office
def test_picks_the_same_candidate_as_the_kernel(calculated):
    blocks, book, _ = calculated
    for rule, decision, cells in blocks:
        ranks = [book.active[cell].value for cell in cells]
        assert sorted(ranks) == list(range(1, len(ranks) + 1)), (rule, decision)
        assert ranks.index(1) == decision.winner, (rule, decision)


@needs_office
def test_the_list_follows_its_inputs(calculated):
    book = calculated[2]
    sheet = by_title(book["priority"])
    assert sheet["value"][:5] == (-0.5, -0.8, 1, -0.8, None)
    assert sheet["dispatch list"][:5] == ("b M1", "'; DROP M1", "a M1", "c M1", None)
    assert sorted(by_title(book["routing"])["rank"][:4]) == [1, 2, 3, 4]
    assert book["about"]["B1"].value == "=1+1"


def test_the_printed_formulas_are_those_of_the_workbook():
    rule, sheet = named_rule("watc"), Workbook().active
    lay_out_list(sheet, rule, "priority")
    printed = export(rule, "excel").split("Sheet ")[1]
    formulas = dict(re.findall(r"^  ([A-Z]+2) .*?  (=.*)$", printed, re.MULTILINE))
    assert len(formulas) >= 4
    assert formulas == {cell.coordinate: cell.value for cell in sheet[2] if cell.value}


def test_formulas_keep_within_the_limits_of_excel():
    rules = [*map(random_rule, range(100)), nested("exp({}) / PT", 70), nested("abs({})", 140)]
    for formula in (column.formula for rule in rules for column in columns(rule, "priority")):
        depths = [0]
        for bracket in re.findall("[()]", formula):
            depths.append(depths[-1] + (1 if bracket == "(" else -1))
        assert len(formula) < 8192 / 2
        assert max(depths) <= 64
