"""The hidden columns of a plain rule's workbook that count working time, in seconds.

The time in shifts up to a moment is a sum over the weekly shifts, less those that holidays cancel. Overtime
is laid on the time outside shifts, so that what overlaps a shift counts once. The working time next stops at
the furthest end of a shift or of overtime that has no more time off before it than the present has.
"""

from collections.abc import Callable

_NOW = "[clock:now seconds]"
_OWN_SHIFTS = "([shifts:hours]=[hours])"


def _clamped(value: str, most: str) -> str:
    """From 0 to `most`. MIN and MAX would not work cell by cell."""
    return f"(ABS({value})-ABS({value}-{most})+{most})/2"


def _in_shifts(until: str) -> str:
    since, today = f"({until}-[shifts:opens])", f"INT({until}/86400)"
    this_week = _clamped(f"MOD({since},604800)", "[shifts:length]")
    terms = [
        f"SUMPRODUCT({_OWN_SHIFTS}*(INT({since}/604800)*[shifts:length]+{this_week}))",
        f'SUMIFS([holidays:lost],[holidays:hours],[hours],[holidays:number],"<"&({today}-1))',
    ]
    # Shifts of today and of yesterday may be under way.
    for day in (today, f"({today}-1)"):
        begun = _clamped(f"{until}-86400*{day}-[shifts:begins]", "[shifts:length]")
        terms.append(
            f"IF(COUNTIFS([holidays:hours],[hours],[holidays:number],{day}),"
            f"SUMPRODUCT({_OWN_SHIFTS}*([shifts:weekday]=MOD({day},7))*{begun}),0)"
        )
    return "-".join(terms)


def _time_off(title: str, moment: str) -> dict[str, str]:
    """The moment, the time outside shifts up to it, and what overtime leaves of that."""
    outside = f"[outside by {title}]"
    overtime = _clamped(f"{outside}-[overtime:since]", "[overtime:length]")
    return {
        f"{title} at": moment,
        f"outside by {title}": f"[{title} at]-({_in_shifts(f'[{title} at]')})",
        f"off by {title}": f"{outside}-SUMPRODUCT(([overtime:hours]=[hours])*{overtime})",
    }


def _furthest_stop(table: str) -> str:
    unbroken = f"([{table}:hours]=[hours])*([{table}:off by stop]<[off by now]+0.0001)"
    return f"SUMPRODUCT(MAX({unbroken}*([{table}:stop at]-{_NOW})))"


def working_time(seconds: Callable[[str], str]) -> dict[str, tuple[str, dict[str, str]]]:
    """For each table, the rows that count and their formulas. `seconds` writes a moment in seconds."""
    same_day = "([holidays:hours]=[hours])*([holidays:number]=[number])"
    that_day = "SUMIFS([shifts:length],[shifts:hours],[hours],[shifts:weekday],MOD([number],7))"
    earlier = "([overtime:first]<[first])+([overtime:first]=[first])*(ROW([overtime:first])<ROW([first]))"
    overlap = f"SUMPRODUCT(MAX(([overtime:hours]=[hours])*({earlier})*([overtime:last]-[first])))"
    soonest = f"MAX(0,{_furthest_stop('shifts')},{_furthest_stop('overtime')})"
    off = "([off by due]-INDEX([work_centers:off by now],[queue]-1))"
    tables = {
        "holidays": {
            "number": f"INT({seconds('day')}/86400)",
            "lost": f"IF(SUMPRODUCT(MAX({same_day}*ROW([holidays:number])))=ROW(),{that_day},0)",
        },
        "overtime": {
            "starts at": seconds("starts"),
            "ends at": seconds("ends"),
            "first": f"[starts at]-({_in_shifts('[starts at]')})",
            "last": f"[ends at]-({_in_shifts('[ends at]')})",
            "since": f"[first]+MAX(0,{overlap})",
            "length": "MAX(0,[last]-[since])",
            **_time_off("stop", f"MEDIAN({_NOW},[ends at],{_NOW}+604800)"),
        },
        "shifts": _time_off("stop", f"{_NOW}+604800-MOD({_NOW}-[opens]-[length],604800)"),
        "work_centers": {
            **_time_off("now", _NOW),
            **_time_off("next week", f"{_NOW}+604800"),
            "until stop": f"IF(OR([hours]=0,[off by next week]<[off by now]+0.0001),604800,{soonest})",
        },
    }
    operations = {
        "hours": "INDEX([work_centers:hours],[queue]-1)",
        **_time_off("due", seconds("due")),
        "working time to due": f"IF([hours],([due at]-{_NOW}-{off})/[clock:unit seconds],"
        "[due time]-[clock:now time])",
    }
    live = {table: ("[live]", formulas) for table, formulas in tables.items()}
    return live | {"open_operations": ("[queue]", operations)}
