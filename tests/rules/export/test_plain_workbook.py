"""Given only raw data, a plain rule's workbook in LibreOffice must see and pick what the simulator does."""

import re
from dataclasses import replace
from datetime import datetime
from unittest.mock import patch

import pytest

from gprules import Rule
from gprules.errors import InputError
from gprules.rules.export import export, write_export
from gprules.rules.export.plain.raw_data import COLUMNS, RawData, raw_data
from gprules.rules.export.plain.sheets import (
    EXAMPLE,
    LIST_SHEET,
    MAX_OPERATIONS,
    SPARE_ROWS,
    formula_rows,
    sheet_tables,
)
from tests.rules.export.mistakes import MISTAKES, with_mistake
from tests.rules.export.moments import ODD_NAMES, PLAIN, RULE, moments, plant
from tests.rules.export.office import Typist, needs_office

pytestmark = needs_office

SLACK = Rule("WSL")


def with_first(**changes):
    first, *rest = EXAMPLE.open_operations
    return replace(EXAMPLE, open_operations=[first._replace(**changes), *rest])


EDITS = {
    "same": EXAMPLE,
    "due": with_first(due=datetime(2030, 1, 7, 9)),
    "done": with_first(status="done"),
    "early": replace(EXAMPLE, now=datetime(2030, 1, 7, 5)),
}


def sampled(dated):
    return moments(200) if dated else moments(25, RULE, False)


def retype(typist, key, tables, data, names):
    """Replace the data in these tables, and keep what the workbook then shows."""
    typist.type(LIST_SHEET, "G2", [[data.now]])
    for name in names:
        rows, width = data.rows(name), len(tables[name].inputs)
        typist.type(name, "A2", rows + [[None] * width] * (tables[name].length - len(rows)))
    look(typist, key, tables)


def look(typist, key, tables):
    for name in ("list", "clock", "open_operations"):
        table = tables[name]
        titles = [*table.inputs, *table.shown]
        cells = f"{table.letter(titles[0])}1:{table.letter(titles[-1])}{table.length + 1}"
        typist.keep((key, name), table.sheet, cells)


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    """By key and table, the rows that real exports show as someone types other data into them."""
    folder, typists = tmp_path_factory.mktemp("office"), []
    for dated in (True, False):
        shop, most = plant(14, dated), max(len(one.data.open_operations) for one in sampled(dated))
        spare = dict.fromkeys(COLUMNS, 1) | {"open_operations": max(most - shop.num_operations, 0)}
        with patch.dict(SPARE_ROWS, spare):
            write_export(RULE, folder / f"{dated}.xlsx", shop=shop)
            tables = sheet_tables(RULE, raw_data(RULE, shop))
        typists.append(Typist(folder / f"{dated}.xlsx"))
        look(typists[-1], ("filled", dated), tables)
        for number, moment in enumerate(sampled(dated)):
            retype(typists[-1], (number, dated), tables, moment.data, ["open_operations"])
    with patch.dict(SPARE_ROWS, dict.fromkeys(COLUMNS, 2)):
        write_export(SLACK, folder / "example.xlsx")
        tables = sheet_tables(SLACK, EXAMPLE)
    typists.append(Typist(folder / "example.xlsx"))
    for key, data in ({mistake: with_mistake(*mistake) for mistake in MISTAKES} | EDITS).items():
        retype(typists[-1], key, tables, data, COLUMNS)
    typists[-1].type("open_operations", "A400", [["example 9"]])
    look(typists[-1], "beyond", tables)
    return Typist.run(folder, typists)


def listed(shown, key):
    return [tuple(row.values()) for row in shown[key, "list"] if row["job"]]


@pytest.mark.parametrize("dated", [True, False])
def test_picks_what_the_simulator_picks(shown, dated):
    for number, moment in enumerate(sampled(dated)):
        key = number, dated
        assert shown[key, "clock"][0]["problem"] == ""
        assert (moment.center, 1, *moment.winner) in listed(shown, key)
        queue = [
            row for row in shown[key, "open_operations"] if row["place"] and row["machine"] == moment.center
        ]
        assert [(row["job"], row["operation"]) for row in queue] == list(moment.terminals)
        for row, expected in zip(queue, moment.terminals.values(), strict=True):
            assert {name: row[name] for name in PLAIN} == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("dated", [True, False])
def test_a_filled_workbook_lists_what_the_python_file_lists(shown, dated):
    module = {"__name__": "exported"}
    exec(export(RULE, "python", shop=plant(14, dated)), module)
    assert listed(shown, ("filled", dated)) == module["dispatch_list"]() != []
    assert {row["job"] for row in shown[("filled", dated), "open_operations"]} >= set(ODD_NAMES)


def test_the_lists_follow_a_due_date_a_status_and_the_time(shown):
    def orders(key):
        return [(machine[0], int(job[-1])) for machine, _, job, _ in listed(shown, key)]

    assert orders("same") == [("L", 2), ("L", 1), ("M", 4), ("M", 3)]
    assert orders("due") == [("L", 1), ("L", 2), ("M", 4), ("M", 3)]
    assert orders("done") == [("L", 2), ("M", 4), ("M", 1), ("M", 3)]
    assert orders("early") == []
    assert "a row without formulas" in shown["beyond", "clock"][0]["problem"]


def test_a_mistake_empties_the_lists_and_is_named(shown):
    for mistake in MISTAKES:
        assert shown[mistake, "clock"][0]["problem"].startswith(f"{mistake[0]}, row"), mistake
        assert listed(shown, mistake) == []


def test_formulas_keep_within_the_limits_of_excel():
    tables = sheet_tables(RULE, EXAMPLE)
    for formula in (formula for table in tables.values() for formula in next(formula_rows(table, tables))):
        assert len(formula) < 8192 / 2
        assert all(len(text) < 255 for text in re.findall('"(.*?)"', formula))
    with pytest.raises(InputError, match="holds up to 5,000 open operations"):
        sheet_tables(RULE, RawData(open_operations=EXAMPLE.open_operations[:1] * (MAX_OPERATIONS + 1)))
