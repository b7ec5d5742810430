"""A rule as spreadsheet formulas: the columns of a dispatch list, with a candidate in each row."""

from collections.abc import Callable
from typing import NamedTuple

from openpyxl.utils import get_column_letter

from gprules.rules.export import notation, notes
from gprules.rules.export.notation import ARITHMETIC, Form, Notation
from gprules.rules.rule import Rule
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import Tree

ROWS = 200
# Stands for the row's number in a column's formula.
ROW = "#"

# A spreadsheet has no infinity, so this stands in for it, and an error stands in for not-a-number.
_HUGE = "1E+307"
_SIGNED = f"{_HUGE}*SIGN({{0}})*SIGN({{1}})"
_EITHER_HUGE = f"MAX(ABS({{0}}),ABS({{1}}))>={_HUGE}"


def _capped(text: str) -> str:
    return f"MAX(-{_HUGE},MIN({_HUGE},{text}))"


def _sum_with_infinity(sign: str) -> Form:
    total = f"({{0}}{sign}{{1:4}})"
    return Form(f"IF({_EITHER_HUGE},{_HUGE}/SIGN{total},{_capped(total)})")


# Dividing by a sign of 0 makes the error that infinity less infinity, or times 0, must be.
_WITH_INFINITY = {
    "+": _sum_with_infinity("+"),
    "-": _sum_with_infinity("-"),
    "*": Form(
        f"IF({_EITHER_HUGE},{_HUGE}/SIGN({{0}})/SIGN({{1}}),IFERROR({_capped('{0:2}*{1:3}')},{_SIGNED}))"
    ),
    "/": Form(
        f"IF({{1}}=0,1,IF(ABS({{1}})>={_HUGE},IF(ABS({{0}})>={_HUGE},NA(),0),"
        f"IF(ABS({{0}})>={_HUGE},{_SIGNED},IFERROR({_capped('{0:2}/{1:3}')},{_SIGNED}))))"
    ),
    "log": Form(f"IF({{0}}=0,0,IF(ABS({{0}})>={_HUGE},{_HUGE},LN(ABS({{0}}))))"),
}


class CandidateColumn(NamedTuple):
    """An input, or a formula with ROW for its row."""

    letter: str
    title: str
    meaning: str
    formula: str = ""


class SpreadsheetNotation(Notation):
    forms = {
        symbol: Form(form.template.replace(" ", ""), form.level) for symbol, form in ARITHMETIC.items()
    } | {
        "/": Form("IF({1}=0,1,{0:2}/{1:3})"),
        "min": Form("MIN({0},{1})"),
        "max": Form("MAX({0},{1})"),
        "abs": Form("ABS({0})"),
        "exp": Form(f"IF({{0}}<-745,0,MIN({_HUGE},EXP(MIN({{0}},709))))"),
        "log": Form("IF({0}=0,0,LN(ABS({0})))"),
    }
    longest = 1000

    def __init__(self, tree: Tree, cell: Callable[[str], str]) -> None:
        self.cell = cell
        super().__init__(tree)

    def form(self, tree: Tree) -> Form:
        if tree.symbol in _WITH_INFINITY and notation.may_overflow(tree):
            return _WITH_INFINITY[tree.symbol]
        return super().form(tree)

    def number(self, number: float) -> str:
        limit = float(_HUGE)
        return repr(max(-limit, min(limit, number))).removesuffix(".0").upper()

    def terminal(self, name: str) -> str:
        return self.cell(name)

    def normalized(self, name: str) -> str:
        return self.cell(f"norm({name})")

    def part_name(self, number: int) -> str:
        return self.cell(f"part {number}")


def columns(rule: Rule, role: str, rows: int = ROWS) -> list[CandidateColumn]:
    """The inputs, then the results, then the working. Row 1 holds the titles."""
    tree = rule.formulas[role]
    terminals = tree.terminals()
    scaled = notation.scaled_terminals(tree, rule.relative_times)
    inputs = {"job": "Any label", "machine": "Any label"} | {
        name: TERMINALS[name].meaning for name in terminals
    }
    if scaled:
        inputs["time_scale"] = f"In row 2 only. {notes.TIME_SCALE}"
    letters: dict[str, str] = {}

    def letter(title: str) -> str:
        return letters.setdefault(title, get_column_letter(len(letters) + 1))

    def cell(title: str) -> str:
        return letter(title) + ROW

    def whole(title: str) -> str:
        return f"{letter(title)}$2:{letter(title)}${rows + 1}"

    for title in (*inputs, "value", "rank", "dispatch list", "shared rank"):
        letter(title)
    working = {f"scaled {name}": f"{cell(name)}*{letter('time_scale')}$2" for name in scaled}
    for name in notation.normalized_terminals(tree):
        low, high = f"MIN({whole(name)})", f"MAX({whole(name)})"
        working[f"norm({name})"] = f"IF({high}>{low},({cell(name)}-{low})/({high}-{low}),0)"
    formula = SpreadsheetNotation(tree, lambda title: cell(f"scaled {title}" if title in scaled else title))
    working |= {f"part {number}": part.text for number, part in enumerate(formula.parts, 1)}

    unused = f'{cell("job")}&{cell("machine")}=""'
    if terminals:
        unused = f"COUNT({cell(terminals[0])}:{cell(terminals[-1])})<{len(terminals)}"
    value, shared = cell("value"), cell("shared rank")
    found = f"MATCH(ROW()-1,{whole('rank')},0)"
    results = {
        "value": ("The formula; blank until the row is complete", f'IFERROR({formula.text},"not a number")'),
        "rank": ("1 is the winner", f"{shared}+COUNTIF({letter('shared rank')}$2:{shared},{shared})-1"),
        "shared rank": (
            "The rank before ties are broken",
            f"IF(ISNUMBER({value}),RANK({value},{whole('value')},1),COUNT({whole('value')})+1)",
        ),
    } | {title: ("Working", text) for title, text in working.items()}
    listed = [CandidateColumn(letter(title), title, meaning) for title, meaning in inputs.items()]
    listed += [
        CandidateColumn(letter(title), title, meaning, f'=IF({unused},"",{text})')
        for title, (meaning, text) in results.items()
    ]
    in_order = f'=IFERROR(TRIM(INDEX({whole("job")},{found})&" "&INDEX({whole("machine")},{found})),"")'
    listed.append(
        CandidateColumn(letter("dispatch list"), "dispatch list", "The candidates, best first", in_order)
    )
    return sorted(listed, key=lambda column: (len(column.letter), column.letter))


def export(rule: Rule) -> str:
    usage = (
        f"Use a sheet for each formula, with titles in row 1 and a candidate in each of rows 2 to {ROWS + 1} "
        "(times in your own unit). Put these formulas in row 2 and fill them down. Rank 1 wins.\n"
        "Exporting to a file named .xlsx writes the whole workbook."
    )
    lines = [notes.header(rule, "", usage)]
    for role in rule.formulas:
        lines.append(f"Sheet {role}")
        for column in columns(rule, role):
            content = column.formula.replace(ROW, "2") or f"(input) {column.meaning}"
            lines.append(f"  {column.letter + '2':5}{column.title:16}{content}")
        lines.append("")
    return "\n".join(lines)
