"""A rule as a workbook: a live dispatch list for each formula, and a sheet that explains them."""

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.worksheet import Worksheet

from gprules._runtime.files import PathLike, atomic_path
from gprules.rules.export import notes
from gprules.rules.export.excel import ROW, ROWS, columns
from gprules.rules.rule import Rule

_EXAMPLES = 4


def _fill(color: str) -> PatternFill:
    return PatternFill("solid", start_color=color, end_color=color)


def write_workbook(rule: Rule, path: PathLike) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    for role in rule.formulas:
        sheet = book.create_sheet(role)
        lay_out_list(sheet, rule, role)
        _add_examples(sheet, rule, role)
    _explain(book.create_sheet("about"), rule)
    with atomic_path(path) as draft:
        book.save(draft)


def lay_out_list(sheet: Worksheet, rule: Rule, role: str, rows: int = ROWS) -> None:
    """Titles, shaded cells for the inputs, and the formulas of `rows` candidates."""
    listed = columns(rule, role, rows)
    shade = _fill("FFF9E5")
    for column in listed:
        title = sheet[f"{column.letter}1"]
        title.value, title.comment = column.title, Comment(column.meaning, "gprules", height=90, width=300)
        title.font, title.fill = Font(bold=True, color="FFFFFF"), _fill("1F3A5F")
        title.alignment = Alignment(horizontal="center")
        is_label = column.title in ("job", "machine")
        width = 24 if column.title == "dispatch list" else max(12, len(column.title) + 3)
        sheet.column_dimensions[column.letter].width = width
        for row in range(2, 3 if column.title == "time_scale" else rows + 2):
            cell = sheet[f"{column.letter}{row}"]
            if column.formula:
                cell.value = column.formula.replace(ROW, str(row))
            else:
                cell.fill, cell.number_format = shade, "@" if is_label else "General"
    titles = [column.title for column in listed]
    rank, working = listed[titles.index("rank")].letter, listed[titles.index("shared rank") :]
    winner = FormulaRule(formula=[f"${rank}2=1"], fill=_fill("C9EBD3"))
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


def _explain(sheet: Worksheet, rule: Rule) -> None:
    usage = (
        f"Replace the examples in the shaded cells by the candidates of one decision, up to {ROWS}, with "
        "times in your own unit. Rank 1 wins. The working is in hidden columns to the right."
    )
    rows = [("Rule", rule.name or "(no name)"), ("Scheme", rule.scheme), ("Use", usage)]
    for role, tree in rule.formulas.items():
        rows += [(role, str(tree)), ("", notes.decision(rule, role))]
    rows += [("", convention) for convention in notes.conventions(rule)]
    for number, row in enumerate([*rows, *notes.glossary(rule).items()], 1):
        for column, text in enumerate(row, 1):
            cell = sheet.cell(number, column, ILLEGAL_CHARACTERS_RE.sub(" ", text))
            cell.data_type = "s"  # Never a formula, whatever it starts with.
            cell.font, cell.alignment = Font(bold=column == 1), Alignment(wrap_text=True, vertical="top")
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 12, 110
