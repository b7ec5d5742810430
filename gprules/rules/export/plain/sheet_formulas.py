"""The columns of a plain rule's workbook that check the raw data and work out the lists.

In a formula `[title]` is a cell of the same row, and `[table:title]` a whole column. Names are first
turned into row numbers by exact comparison, since SUMIFS and MATCH ignore case and read `*` as a wildcard.
"""

from gprules.rules.export import notation
from gprules.rules.export.excel import SpreadsheetNotation
from gprules.rules.export.plain import reads_calendars
from gprules.rules.export.plain.raw_data import COLUMNS, DAYS, STATUSES
from gprules.rules.export.plain.sheet_hours import working_time
from gprules.rules.rule import Rule
from gprules.shop.features import SECONDS_IN

Formulas = dict[str, str]

_OPEN = "[open_operations:order],[order]"
_NEXT = f"{_OPEN},[open_operations:steps left],[steps left]-1"
_ONWARD = f'{_OPEN},[open_operations:step],">="&[step]'
_TO_DUE = "([due time]-[clock:now time])"

TERMINAL_CELLS = {
    "PT": "[time]",
    "READY": "[ready time]",
    "OWT": "[clock:now time]-[ready time]",
    "CT": "[clock:now time]",
    "W": "[weight]",
    "DD": "[due time]",
    "TTD": _TO_DUE,
    "SL": f"{_TO_DUE}-[work left]",
    "NOR": "[steps left]",
    "RPT": "[work left]",
    "NPT": f"SUMIFS([open_operations:time],{_NEXT})",
    "RMT": f'SUMIFS([open_operations:move],{_OPEN},[open_operations:steps left],">1")',
    "WIQ": "INDEX([work_centers:work],[queue]-1)",
    "NIQ": "INDEX([work_centers:waiting],[queue]-1)",
    "MPT": "INDEX([work_centers:work],[queue]-1)/INDEX([work_centers:waiting],[queue]-1)",
    "NEXTQ": "IF([steps left]=1,0,INDEX([work_centers:work per machine],"
    f"SUMIFS([open_operations:center],{_NEXT})-1))",
    "WTTD": "[working time to due]",
    "WSL": "[working time to due]-[work left]",
    "SHIFT": "INDEX([work_centers:until stop],[queue]-1)/[clock:unit seconds]",
}


def _row_of(cell: str, column: str) -> str:
    """The last row that has this name, or 0."""
    return f'IF([{cell}]="",0,SUMPRODUCT(MAX(EXACT([{column}],[{cell}])*ROW([{column}]))))'


def _lookup(cell: str, values: dict[str, int], otherwise: int) -> str:
    choices = "".join(f'IF([{cell}]="{word}",{value},' for word, value in values.items())
    return f"{choices}{otherwise}{')' * len(values)}"


def _first_of(problems: dict[str, str]) -> str:
    """The message of the first condition that holds, or an empty text."""
    choices = "".join(f"IF({condition},{message}," for condition, message in problems.items())
    return f'{choices}""{")" * len(problems)}'


def _numbers(*cells: str, least: int = 0) -> dict[str, str]:
    wanted = f"must be a number of {least} or more"
    return {f"IF(ISNUMBER([{cell}]),[{cell}]<{least},TRUE)": f"{cell} {wanted}" for cell in cells}


def _where(condition: str, formulas: Formulas, otherwise: str = "0") -> Formulas:
    return {title: f"IF({condition},{text},{otherwise})" for title, text in formulas.items()}


class SheetFormulas:
    """`shown` and `hidden` hold each table's formulas by title. They stand to the right of its inputs."""

    def __init__(self, rule: Rule, dated: bool) -> None:
        self.dated = dated
        self.shown: dict[str, Formulas] = {name: {} for name in ("list", "clock", *COLUMNS)}
        self.hidden: dict[str, Formulas] = {name: {} for name in self.shown}
        self._check_calendars()
        self._check_orders()
        self._clock()
        self._queues()
        if reads_calendars(rule):
            for table, (condition, formulas) in working_time(self.seconds).items():
                self.hidden[table] |= _where(condition, formulas)
        self._ranks(rule)

    def seconds(self, cell: str) -> str:
        """Since a Monday at 00:00."""
        return f"ROUND(([{cell}]-DATE(2001,1,1))*86400,3)" if self.dated else f"[{cell}]*[clock:unit seconds]"

    def _shop_time(self, cell: str) -> str:
        return f"({self.seconds(cell)}-[clock:zero])/[clock:unit seconds]" if self.dated else f"[{cell}]"

    def _moments(self, *cells: str) -> dict[str, str]:
        wanted = "a date" if self.dated else "a number"
        return {f"NOT(ISNUMBER([{cell}]))": f"{cell} must be {wanted}" for cell in cells}

    def _check(self, table: str, keys: Formulas, problems: dict[str, str]) -> None:
        """Keys are what the checks read, so they are 0 where an input is wrong."""
        first, *_, last = COLUMNS[table]
        message = _first_of({condition: f'"{text}"' for condition, text in problems.items()})
        self.shown[table]["problem"] = f'IF([used],IFERROR({message},"a cell holds an error"),"")'
        self.hidden[table] |= {
            "used": f"IF(COUNTA([{first}]:[{last}])>0,1,0)",
            **_where("[used]", {title: f"IFERROR({text},0)" for title, text in keys.items()}),
            "bad row": 'IF([problem]="",0,ROW())',
            "live": "[used]*[clock:sound]",
        }

    def _check_calendars(self) -> None:
        hours = {"hours": _row_of("calendar", "shifts:calendar")}
        unknown = {"[hours]=0": "calendar must be one that shifts has"}
        overlaps = "SUMPRODUCT(([shifts:hours]=[hours])*(MOD([shifts:opens]-[opens],604800)<[length]))>1"
        self._check(
            "shifts",
            hours
            | {
                "weekday": _lookup("day", {day: number for number, day in enumerate(DAYS)}, -1),
                "begins": "MOD(ROUND([starts]*86400,0),86400)",
                "opens": "86400*[weekday]+[begins]",
                "length": "86400-MOD([begins]-ROUND([ends]*86400,0),86400)",
            },
            {
                "[hours]=0": "calendar must be a name",
                "[weekday]<0": f"day must be one of {' '.join(DAYS)}",
                "OR(COUNT([starts]:[ends])<2,MIN([starts]:[ends])<0,MAX([starts]:[ends])>1)": "starts and "
                "ends must be times of day",
                overlaps: "it overlaps another shift",
            },
        )
        self._check("holidays", hours, unknown | self._moments("day"))
        backward = {"[ends]<=[starts]": "it must end after it starts"}
        self._check("overtime", hours, unknown | self._moments("starts", "ends") | backward)
        self._check(
            "work_centers",
            hours,
            {f"{_row_of('machine', 'work_centers:machine')}<>ROW()": "machine must be a name of its own"}
            | _numbers("machines", least=1)
            | {'AND([calendar]<>"",[hours]=0)': unknown["[hours]=0"]},
        )

    def _check_orders(self) -> None:
        statuses = ",".join(f'[status]="{status}"' for status in ("", *STATUSES))
        self._check(
            "open_operations",
            {
                "job row": _row_of("job", "open_operations:job"),
                "center": _row_of("machine", "work_centers:machine"),
                "order": 'IF([status]="done",0,[job row])',
                "feeds": f"IF([order],{_row_of('parent', 'open_operations:job')},0)",
            },
            {"[job row]=0": "job must be a name"}
            | _numbers("step", "time", "move", "weight")
            | self._moments("due", "ready")
            | {
                "COUNTIFS([open_operations:job row],[job row],[open_operations:step],[step])>1": "the order "
                "has this step twice",
                "[center]=0": "machine must be one that work_centers has",
                f"NOT(OR({statuses}))": f"status must be one of {' '.join(STATUSES)}",
                'AND([order]>0,[parent]<>"",[feeds]=0)': "parent must be a job of this sheet",
            },
        )

    def _clock(self) -> None:
        problems = self._moments("now", "start") | {
            "[unit seconds]=0": f"unit must be one of {' '.join(SECONDS_IN)}"
        }
        problems = {condition: f'"{text}"' for condition, text in problems.items()}
        for table in ("shifts", "holidays", "overtime", "work_centers", "open_operations"):
            row = f"MAX([{table}:bad row])"
            problems[f"{row}>0"] = f'"{table}, row "&{row}&": "&INDEX([{table}:problem],{row}-1)'
            problems[f"COUNTA([{table}:A])-1>SUM([{table}:used])"] = (
                f'"{table} has a row without formulas: copy a whole row, and insert it above the last"'
            )
        self.shown["clock"]["problem"] = _first_of(problems)
        times = {"zero": self.seconds("start"), "now seconds": self.seconds("now")}
        self.hidden["clock"] |= {
            "unit seconds": _lookup("unit", SECONDS_IN, 0),
            "sound": 'IF([problem]="",1,0)',
            **_where("[sound]", times | {"now time": self._shop_time("now")}),
        }

    def _queues(self) -> None:
        names_it = '([open_operations:parent_operation]="")+EXACT([open_operations:parent_operation],[name])'
        holding = f"SUMPRODUCT(([open_operations:feeds]=[order])*({names_it}))"
        is_first = f"[steps left]=COUNTIFS({_OPEN})"
        waits = f'AND([status]<>"running",{is_first},[ready time]<=[clock:now time])'
        self.hidden["open_operations"] |= _where(
            "[live]*[order]",
            {
                "name": 'IF([operation]="",[step],[operation])&""',
                "steps left": f"COUNTIFS({_ONWARD})",
                "ready time": self._shop_time("ready"),
                "queue": f"IF({waits},IF({holding}=0,[center],0),0)",
            },
        ) | _where(
            "[queue]",
            {"due time": self._shop_time("due"), "work left": f"SUMIFS([open_operations:time],{_OPEN})"},
        )
        here = "[open_operations:queue],ROW()"
        totals = {"waiting": f"COUNTIFS({here})", "work": f"SUMIFS([open_operations:time],{here})"}
        self.shown["work_centers"] |= _where("[live]", totals, '""')
        self.hidden["work_centers"] |= _where("[live]", {"work per machine": "[work]/[machines]"})

    def _ranks(self, rule: Rule) -> None:
        tree, rivals = rule.priority, "[open_operations:queue],[queue]"
        formula = SpreadsheetNotation(tree, "[{}]".format)
        working = {}
        for name in notation.normalized_terminals(tree):
            low, high = (
                f"_xlfn.{extreme}IFS([open_operations:{name}],{rivals})" for extreme in ("MIN", "MAX")
            )
            working[f"norm({name})"] = f"IF({high}>{low},([{name}]-{low})/({high}-{low}),0)"
        working |= {f"part {number}": part.text for number, part in enumerate(formula.parts, 1)}
        key = "[open_operations:key]"
        ahead = f"({key}<[key])+({key}=[key])*(ROW({key})<=ROW([key]))"
        shown = {
            "place": f"SUMPRODUCT(([open_operations:queue]=[queue])*({ahead}))",
            "value": f'IFERROR({formula.text},"not a number")',
            **{name: TERMINAL_CELLS[name] for name in tree.terminals()},
        }
        working |= {
            "key": "IF(ISNUMBER([value]),[value],2E+307)",
            "line": '[place]+COUNTIFS([open_operations:queue],">0",[open_operations:queue],"<"&[queue])',
        }
        self.shown["open_operations"] |= _where("[queue]", shown, '""')
        self.hidden["open_operations"] |= _where("[queue]", working)
        sources = {"machine": "machine", "place": "place", "job": "job", "operation": "name"}
        listed = {title: f"INDEX([open_operations:{source}],[found])" for title, source in sources.items()}
        self.shown["list"] |= _where("[found]", listed, '""')
        self.hidden["list"]["found"] = "IFERROR(MATCH(ROW()-1,[open_operations:line],0),0)"
