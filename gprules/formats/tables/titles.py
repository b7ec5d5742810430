"""The usual titles of columns and names of sheets."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from gprules.formats.hints import UNIT_WORDS

# Titles are compared without case, accents, spaces or a closing "no." or "ID". Those after the bar
# count only where no other title fits.
_ORDER = (
    "order workorder productionorder prodorder shoporder manufacturingorder joborder wo mo auftrag "
    "fertigungsauftrag"
)
_PRODUCT = "part item article material sku teil artikel produkt"
_JOB = f"{_ORDER} | product {_PRODUCT} lot batch workpiece"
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

_QUANTITY = (
    "qty orderqty orderquantity qtyordered quantityordered plannedqty plannedquantity lotsize pcs pieces "
    "menge stuckzahl losgrosse | batchsize"
)
_STATUS = "state opstatus operationstatus"
_REMAINING = "remainingtime timeremaining timeleft restzeit"
_CALENDAR = "shiftcalendar shiftpattern shiftmodel workcalendar kalender schichtmodell"
_STEP = {
    "operation": f"{_OPERATION} | task activity position stage",
    "machine": f"singlemachine {_MACHINE}",
    "time": _TIME,
    "setup": "setuptime setupduration rustzeit",
    "move": "movetime transporttime transfertime lag timelag transportzeit",
    "unit": "timeunit timeunits timeuom runtimeunit durationunit zeiteinheit | units uom einheit",
    "setup unit": "setuptimeunit setupuom",
    "family": "setupfamily setupgroup setupclass productfamily partfamily",
    "pallets": "pallet fixture fixtures fixturepallet",
    "batch": "batchfamily batchgroup batchclass batchtype",
    "skill": "requiredskill skillrequired skills qualification qualifikation",
    "after": "predecessor predecessors dependson vorganger",
}

_ALIASES = {
    "operations": {
        "job": _JOB,
        **_STEP,
        "quantity": _QUANTITY,
        "status": _STATUS,
        "remaining": _REMAINING,
        **_JOB_FACTS,
    },
    "routings": {"product": f"{_PRODUCT} | routing route", **_STEP},
    "jobs": {
        "job": f"{_ORDER} | lot batch workpiece name",
        "product": f"{_PRODUCT} | routing route",
        "quantity": _QUANTITY,
        **_JOB_FACTS,
        "parent": "parentjob parentorder parentworkorder feeds",
        "parent operation": "parentop parentstep",
        "status": "state orderstatus jobstatus",
    },
    "machines": {
        "machine": f"{_MACHINE} name",
        "count": "machinecount numberofmachines noofmachines parallelmachines quantity qty anzahl "
        "| machines units capacity productioncapacity kapazitat",
        "group": "machinegroup resourcegroup center centre pool gruppe",
        "calendar": _CALENDAR,
        "batch size": "maxbatchsize maxbatch batchcapacity loadsize",
    },
    "calendars": {
        "calendar": f"{_CALENDAR} | name machine workcenter workcentre",
        "days": "day weekday weekdays dayofweek workdays workingdays tage wochentag wochentage",
        "start": f"{_START} shiftstart",
        "end": f"{_END} shiftend",
    },
    "holidays": {
        "date": f"day {_START} start firstday datum | holiday",
        "end": f"{_END} lastday",
        "calendar": _CALENDAR,
    },
    "overtime": {"calendar": _CALENDAR, "start": _START, "end": _END},
    "progress": {
        "job": _JOB,
        "operation": _STEP["operation"],
        "status": _STATUS,
        "machine": _MACHINE,
        "remaining": _REMAINING,
        "pallet": "fixture",
    },
    "operators": {
        "operator": "worker employee person mitarbeiter | name",
        "skills": "skill qualification qualifications qualifikationen",
        "count": "headcount people quantity qty anzahl",
        "calendar": _CALENDAR,
    },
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
        "operator": "worker person employee",
        "batch": "",
        "start": _START,
        "end": _END,
    },
}

FIELDS = {table: tuple(fields) for table, fields in _ALIASES.items()}
SHOWN_AS = {"jobs": "orders"}
COLUMN_NAMES = (*dict.fromkeys(name for names in FIELDS.values() for name in names), "ignore")

_SHEETS = {
    "operations": "operation ops steps",
    "routings": "routing routes arbeitsplan arbeitsplane",
    "calendars": "calendar shifts shiftcalendar shiftcalendars workinghours kalender schichten",
    "holidays": "holiday publicholidays daysoff feiertage",
    "overtime": "extrashifts uberstunden",
    "progress": "wip workinprogress confirmations ruckmeldungen",
    "operators": "operator workers employees staff people mitarbeiter",
    "jobs": "job orders workorders productionorders orderbook duedates auftrage",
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
        for rank, group in enumerate([field.replace(" ", ""), *titles.split("|")])
        for title in group.split()
    }
    for table, fields in _ALIASES.items()
}

_NOTATION = re.compile(r"[(\[]\s*(?:[dmy]+[-/.][dmy]+[-/.][dmy]+\s*)?(?:[hms]+(?::[hms]+)+)?\s*[)\]]")
_PER_PIECE = re.compile(
    r"(?:(?<![a-z])(?:per|pro|je)[ _]?|/ ?)(?:piece|pcs?|unit|part|item|ea|each|stück|stk)(?![a-z])|\beach\b"
)
_PIECE_TIMES = ("piecetime", "unittime", "unitruntime", "stuckzeit", "timeperpiece")
_ENDING = re.compile(r"(?<=..)(id|no|nr|num|number|nummer|code|index|name)$")


class Title(NamedTuple):
    """`key` is the title without its unit. With `minutes_first`, 1:30 is a minute and a half."""

    key: str
    unit: str | None
    minutes_first: bool
    per_piece: bool


def folded(text: str) -> str:
    """Letters and digits alone, without case or accents."""
    return "".join(_words(text)) or text.strip()


def _words(text: str) -> list[str]:
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+", plain.casefold())


@lru_cache(maxsize=4096)
def parse_title(text: str) -> Title:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200]).casefold()
    text, per_piece = _PER_PIECE.subn(" ", text)
    words = _words(_NOTATION.sub("", text))
    unit = None
    if words and words[-1] in UNIT_WORDS and (len(words) > 1 or len(words[0]) > 2 or per_piece):
        unit = UNIT_WORDS[words.pop()]
        words = (words[:-1] if words[-1:] == ["in"] else words) or ["duration"]
    key, minutes_first = "".join(words), bool(re.search(r"[(\[]\s*m+:s+", text))
    if key in _PIECE_TIMES:
        return Title("time", unit, minutes_first, True)
    return Title(key, unit, minutes_first, bool(per_piece))


def without_unit(title: str) -> str:
    """Less a closing unit in brackets."""
    match = re.search(r"\s*[(\[][^()\[\]]*[)\]]$", title)
    return title[: match.start()] if match and parse_title(f"time {match[0]}").unit else title


def field_of(table: str, title: str) -> tuple[str, int] | None:
    """The field that a title usually means in this table, and how surely."""
    parsed, ranks = parse_title(title), _RANKS[table]
    # Among shifts and holidays, "days" is no unit.
    key = folded(title) if folded(title) in ranks else parsed.key
    if key in ranks:
        field, rank = ranks[key]
        if parsed.per_piece and field != "time":
            return None
        if parsed.unit and field in ("count", "quantity"):  # Such as a capacity in hours.
            return None
        return field, WEAK if parsed.per_piece and table == "operations" else rank
    if (ending := _ENDING.search(key)) and (stem := key[: ending.start()]) in ranks:
        field, rank = ranks[stem]
        # An order's number outranks its name.
        return field, max(rank, USUAL) + (ending[1] == "name")
    return None


def table_of(sheet: str) -> str | None:
    return _TABLE_OF_SHEET.get(folded(sheet))
