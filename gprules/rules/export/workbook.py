"""A rule as a workbook of live formulas: a plain rule's lists, sheets of candidates, and an explanation."""

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Alignment, Font
from openpyxl.worksheet.worksheet import Worksheet

from gprules._runtime.files import PathLike, atomic_path
from gprules.rules.export import notes
from gprules.rules.export.cells import INPUT, WINNER, write_text_cell, write_title
from gprules.rules.export.excel import ROW, ROWS, columns
from gprules.rules.export.plain import is_plain
from gprules.rules.export.plain.raw_data import MEANINGS, UNDATED, RawData
from gprules.rules.export.plain.sheets import EXAMPLE
from gprules.rules.export.plain.workbook import USAGE, lay_out_tables
from gprules.rules.rule import Rule

_EXAMPLES = 4


def write_workbook(rule: Rule, path: PathLike, data: RawData | None = None) -> None:
    """With `data` there are no sheets of candidates, since the lists find the candidates."""
    book = Workbook()
    book.remove(book.worksheets[0])
    if is_plain(rule):
        lay_out_tables(book, rule, data or EXAMPLE)
    for role in rule.formulas if data is None else ():
        sheet = book.create_sheet(role)
        lay_out_list(sheet, rule, role)
        _add_examples(sheet, rule, role)
    _explain(book.create_sheet("about"), rule, data)
    with atomic_path(path) as draft:
        book.save(draft)


def lay_out_list(sheet: Worksheet, rule: Rule, role: str, rows: int = ROWS) -> None:
    """Titles, shaded cells for the inputs, and the formulas of `rows` candidates."""
    listed = columns(rule, role, rows)
    for column in listed:
        title = sheet[f"{column.letter}1"]
        write_title(title, column.title)
        title.comment = Comment(column.meaning, "gprules", height=90, width=300)
        is_label = column.title in ("job", "machine")
        width = 24 if column.title == "dispatch list" else max(12, len(column.title) + 3)
        sheet.column_dimensions[column.letter].width = width
        for row in range(2, 3 if column.title == "time_scale" else rows + 2):
            cell = sheet[f"{column.letter}{row}"]
            if column.formula:
                cell.value = column.formula.replace(ROW, str(row))
            else:
                cell.fill, cell.number_format = INPUT, "@" if is_label else "General"
    titles = [column.title for column in listed]
    rank, working = listed[titles.index("rank")].letter, listed[titles.index("shared rank") :]
    winner = FormulaRule(formula=[f"${rank}2=1"], fill=WINNER)
    sheet.conditional_formatting.add(f"A2:{rank}{rows + 1}", winner)
    sheet.column_dimensions.group(working[0].letter, working[-1].letter, hidden=True)
    sheet.freeze_panes = "C2"


def _add_examples(sheet: Worksheet, rule: Rule, role: str) -> None:
    terminals = rule.formulas[role].terminals()
    for number in range(1, _EXAMPLES + 1):
        job, machine = (1, number) if role == "routing" else (number, 1)
        values = [(5 * number + 3 * index * number + index) % 11 + 1 for index in range(len(terminals))]
        for column, value in enumerate([f"example {job}", f"M{machine}", *values], 1):
            sheet.cell(number + 1, column, value)
    after = len(terminals) + 3
    if sheet.cell(1, after).value == "time_scale":
        sheet.cell(2, after, 1)


def _explain(sheet: Worksheet, rule: Rule, data: RawData | None) -> None:
    rows = [("Rule", rule.name or "(no name)"), ("Scheme", rule.scheme)]
    if is_plain(rule):
        rows += [("Use", USAGE), *[("", UNDATED)] * (not (data or EXAMPLE).dated), *MEANINGS.items()]
    if data is None:
        usage = (
            f"On the sheet {' or '.join(rule.formulas)}, replace the examples in the shaded cells by the "
            f"candidates of one decision, up to {ROWS}, with times in your own unit. Rank 1 wins. The "
            "working is in hidden columns to the right."
        )
        rows.append(("Or" if is_plain(rule) else "Use", usage))
    formulas = notes.formulas_of(rule, filled=data is not None)
    for role, tree in formulas.items():
        rows += [(role, str(tree)), ("", notes.decision(rule, role))]
    rows += [("", convention) for convention in notes.conventions(rule)]
    rows.append(("Terminals", notes.who_supplies(rule, from_raw_data=True, filled=data is not None)))
    rows += notes.definitions(*formulas.values()).items()
    for number, row in enumerate(rows, 1):
        for column, text in enumerate(row, 1):
            cell = sheet.cell(number, column)
            write_text_cell(cell, text)
            cell.font, cell.alignment = Font(bold=column == 1), Alignment(wrap_text=True, vertical="top")
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 18, 110
