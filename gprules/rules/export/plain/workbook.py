"""Puts a plain rule's tables on the sheets of a workbook."""

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Alignment, Font
from openpyxl.worksheet.worksheet import Worksheet

from gprules.rules.export.cells import INPUT, WINNER, write_text_cell, write_title
from gprules.rules.export.plain.raw_data import MEANINGS, RawData
from gprules.rules.export.plain.sheets import LIST_SHEET, SheetTable, formula_rows, sheet_tables
from gprules.rules.rule import Rule
from gprules.rules.terminals import TERMINALS

USAGE = (
    f"The sheet {LIST_SHEET} has each work center's list, and the clock. Place 1 goes next; a tie goes to "
    "the higher row of open_operations. Change any shaded cell, and the lists follow. While an input is "
    "wrong they are empty, and the cell under `problem` says why. The working is in hidden columns."
)
_NAMES = {"job", "operation", "machine", "status", "parent", "parent_operation", "calendar", "unit"}
_MOMENTS = {"now", "start", "due", "ready", "starts", "ends"}
_WIDTHS = {"problem": 30, "job": 18, "machine": 18, "calendar": 18} | dict.fromkeys(_MOMENTS, 17)


def lay_out_tables(book: Workbook, rule: Rule, data: RawData) -> None:
    tables = sheet_tables(rule, data)
    for name, table in tables.items():
        sheet = book[table.sheet] if table.sheet in book else book.create_sheet(table.sheet)
        _write_inputs(sheet, table, [_number_format(name, title, data.dated) for title in table.inputs])
        for row, formulas in enumerate(formula_rows(table, tables), 2):
            for column, formula in enumerate(formulas, table.first_column + len(table.inputs)):
                sheet.cell(row, column, formula)
        _write_titles(sheet, table, MEANINGS.get(name))
    lists, listed = book[LIST_SHEET], f"A2:D{tables['list'].length + 1}"
    lists.conditional_formatting.add(listed, FormulaRule(formula=["$B2=1"], fill=WINNER))
    lists.print_area, lists.print_title_rows = listed.replace("A2", "A1"), "1:1"
    for (place,) in lists.iter_rows(min_row=2, min_col=2, max_col=2):
        place.alignment = Alignment(horizontal="center")
    problem = tables["clock"].letter("problem")
    lists[f"{problem}2"].font, lists.column_dimensions[problem].width = Font(bold=True, color="B00020"), 70


def _number_format(table: str, title: str, dated: bool) -> str:
    if table == "shifts":
        return "hh:mm" if title in _MOMENTS else "@"
    if title in _NAMES:
        return "@"
    if dated and title == "day":
        return "yyyy-mm-dd"
    return "yyyy-mm-dd hh:mm" if dated and title in _MOMENTS else "General"


def _write_inputs(sheet: Worksheet, table: SheetTable, formats: list[str]) -> None:
    spare = [(None,) * len(formats)] * (table.length - len(table.given))
    for row, values in enumerate([*table.given, *spare], 2):
        for column, (value, shape) in enumerate(zip(values, formats, strict=True), table.first_column):
            cell = sheet.cell(row, column)
            if isinstance(value, str):
                write_text_cell(cell, value)
            else:
                cell.value = value
            cell.fill, cell.number_format = INPUT, shape


def _write_titles(sheet: Worksheet, table: SheetTable, meaning: str | None) -> None:
    for title in table.titles:
        cell, column = sheet[f"{table.letter(title)}1"], sheet.column_dimensions[table.letter(title)]
        write_title(cell, title)
        column.width, column.hidden = _WIDTHS.get(title, max(9, len(title) + 3)), title in table.hidden
        if title in TERMINALS:
            cell.comment = Comment(TERMINALS[title].meaning, "gprules", height=90, width=300)
    if meaning:
        sheet.cell(1, table.first_column).comment = Comment(meaning, "gprules", height=220, width=420)
    sheet.freeze_panes = "A2"
