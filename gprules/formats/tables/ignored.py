"""Telling of the columns that are not read."""

import re

from gprules.formats.hints import listed, option
from gprules.formats.tables.column import Column
from gprules.formats.tables.titles import field_of, folded

_QUANTITY = re.compile("qty|quantit|menge|lotsize|pieces|pcs")
_MATTERS = re.compile(
    "setup|time|zeit|durat|hour|date|due|deadline|prio|weight|status|state|done|complet|finish|remain|shift|"
    "calendar|capac|(?<!ac)(?<!dis)count$|batch|skill|operator|worker|predec|succ|after|parent|lag|wait|queue|move|unit|"
    "scrap|yield|effic|speed|overlap|tool|machine|resource|altern|start|release|avail|hold|break|family"
)
_MOST_SHOWN = 200


def _is_quantity(column: Column) -> bool:
    return _QUANTITY.search(folded(column.title)) is not None or (
        (field_of("jobs", column.title) or ("",))[0] == "quantity"
    )


def _has_figures(column: Column) -> bool:
    """Under a title in any language, numbers and dates may be times or quantities."""
    return any(not isinstance(cell, str) or cell[:1].isdigit() for cell in column.values[:50])


def describe_ignored(others: list[Column], unused: list[str]) -> str:
    """Those that could change the schedule come first, and only the others are cut short.

    `unused` are the fields that the table could still take.
    """
    columns = [column for column in others if not column.blank.all()]
    if not columns:
        return ""
    quantities = [column for column in columns if _is_quantity(column)]
    titled = [column for column in columns if _MATTERS.search(folded(column.title))]
    first = dict.fromkeys([*quantities, *titled, *filter(_has_figures, columns)])
    titles = [column.title or "(no title)" for column in dict.fromkeys([*first, *columns])]
    shown = titles[: min(max(len(first), 12), _MOST_SHOWN)]
    more = f" and {len(titles) - len(shown)} more" if titles != shown else ""
    message = f"ignored columns {listed(shown, len(shown))}{more}."
    if quantities and "quantity" in unused:
        message += f" If times are per piece, add {option('--columns', f'quantity={quantities[0].title}')}."
    elif unused and first:
        message += f" To read one as {', '.join(unused)}, add --columns NAME=TITLE."
    return message
