"""The usual titles of columns and names of sheets."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from gprules.formats.hints import UNIT_WORDS

# Titles are compared without case, accents, spaces or a closing "no." or "ID". Those after the bar
# count only where no other title fits.
_JOB = (
    "order workorder productionorder prodorder shoporder manufacturingorder joborder wo mo auftrag "
    "fertigungsauftrag | part item product lot batch workpiece article material teil artikel"
)
_OPERATION = (
    "op oper opn step seq sequence opseq operationseq operationsequence routingstep vorgang arbeitsgang"
)
_MACHINE = (
    "workcenter workcentre workctr wc workstation mach maschine arbeitsplatz | resource equipment station"
)
_TIME = (
    "runtime run processingtime processtime proctime duration operationtime optime machiningtime machinetime "
    "processing pt dauer zeit bearbeitungszeit | cycletime standardtime stdtime"
)
_JOB_FACTS = {
    "release": "releasedate releasetime released arrival arrivaltime arrivaldate ready readytime readydate "
    "earlieststart availablefrom freigabe | available",
    "due": "duedate duetime dueby deadline deliverydate liefertermin "
    "| needdate requireddate promisedate termin",
    "weight": "jobweight priorityweight importance",
}
_START = "starttime startdate begin from beginn von"
_END = "endtime enddate finish finishtime until to ende bis"

_ALIASES = {
    "operations": {
        "job": _JOB,
        "operation": f"{_OPERATION} | task activity position stage",
        "machine": _MACHINE,
        "time": _TIME,
        "family": "setupfamily setupgroup setupclass productfamily partfamily",
        "pallets": "pallet fixture fixtures fixturepallet",
        **_JOB_FACTS,
    },
    "jobs": {"job": f"{_JOB} name", **_JOB_FACTS},
    "machines": {"machine": f"{_MACHINE} name"},
    "setups": {
        "machine": _MACHINE,
        "from": "fromfamily familyfrom previous von",
        "to": "tofamily familyto next nach",
        "time": "setup setuptime changeover changeovertime duration dauer zeit rustzeit",
    },
    "pallets": {"pallet": "pallets fixture | name", "time": "loadtime loadingtime handlingtime duration"},
    "downtime": {"machine": _MACHINE, "start": _START, "end": _END},
    "settings": {"name": "setting key parameter", "value": "wert"},
    "schedule": {
        "job": _JOB,
        "operation": _OPERATION,
        "task": "",
        "machine": _MACHINE.partition("|")[0],
        "resource": "",
        "pallet": "",
        "start": _START,
        "end": _END,
    },
}

FIELDS = {table: tuple(fields) for table, fields in _ALIASES.items()}
# These two are never guessed: `--columns` alone names them.
COLUMN_NAMES = (*dict.fromkeys(name for names in FIELDS.values() for name in names), "quantity", "ignore")

_SHEETS = {
    "operations": "operation ops routing routings routes steps arbeitsplan",
    "jobs": "job orders workorders orderbook duedates auftrage",
    "machines": "workcenters workcentres machinesequence machinessequence machineorder",
    "setups": "setup setuptimes setupmatrix changeover changeovers changeovertimes rustzeiten",
    "pallets": "pallet fixtures",
    "downtime": "downtimes maintenance outages",
    "settings": "setting",
    "times": "time processingtime processingtimes durations",
    "schedule": "",
}
_TABLE_OF_SHEET = {word: table for table, words in _SHEETS.items() for word in (table, *words.split())}

OWN, USUAL, WEAK = range(3)
_RANKS = {
    table: {
        title: (field, rank)
        for field, titles in fields.items()
        for rank, group in enumerate([field, *titles.split("|")])
        for title in group.split()
    }
    for table, fields in _ALIASES.items()
}

_NOTATION = re.compile(r"[(\[]\s*(?:[dmy]+[-/.][dmy]+[-/.][dmy]+\s*)?(?:[hms]+(?::[hms]+)+)?\s*[)\]]")
_ENDING = re.compile(r"(?<=..)(id|no|nr|num|number|nummer|code|index|name)$")


class Title(NamedTuple):
    """`key` is the title without its unit. With `minutes_first`, 1:30 is a minute and a half."""

    key: str
    unit: str | None
    minutes_first: bool


def folded(text: str) -> str:
    """Letters and digits alone, without case or accents."""
    return "".join(_words(text)) or text.strip()


def _words(text: str) -> list[str]:
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+", plain.casefold())


@lru_cache(maxsize=4096)
def parse_title(text: str) -> Title:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200]).casefold()
    words = _words(_NOTATION.sub("", text))
    unit = None
    if words and words[-1] in UNIT_WORDS and (len(words) > 1 or len(words[0]) > 2):
        unit = UNIT_WORDS[words.pop()]
        words = (words[:-1] if words[-1:] == ["in"] else words) or ["duration"]
    return Title("".join(words), unit, bool(re.search(r"[(\[]\s*m+:s+", text)))


def field_of(table: str, title: str) -> tuple[str, int] | None:
    """The field that a title usually means in this table, and how surely."""
    key, ranks = parse_title(title).key, _RANKS[table]
    if key in ranks:
        return ranks[key]
    if (ending := _ENDING.search(key)) and (stem := key[: ending.start()]) in ranks:
        field, rank = ranks[stem]
        # An order's number outranks its name.
        return field, max(rank, USUAL) + (ending[1] == "name")
    return None


def table_of(sheet: str) -> str | None:
    return _TABLE_OF_SHEET.get(folded(sheet))
