"""How the cells of an exported workbook look, and how text stays text in them."""

import re

from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Font, PatternFill

INPUT, WINNER, _TITLE = (
    PatternFill("solid", start_color=color, end_color=color) for color in ("FFF9E5", "C9EBD3", "1F3A5F")
)
# What XML cannot hold, and what would be read as the escape of it.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_text_cell(cell: Cell, text: str) -> None:
    """Never a formula or an error value, whatever it starts with."""
    cell.value = _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    cell.data_type = "s"


def write_title(cell: Cell, title: str) -> None:
    cell.value, cell.font, cell.fill = title, Font(bold=True, color="FFFFFF"), _TITLE
    cell.alignment = Alignment(horizontal="center")
