"""The SQL views that work out a plain rule's terminals, and each work center's list."""

from gprules.rules.export.dialects import Dialect
from gprules.rules.export.plain import reads_calendars
from gprules.rules.export.plain.raw_data import DAYS
from gprules.rules.export.ranking import create_view, value_steps
from gprules.rules.rule import Rule
from gprules.shop.features import SECONDS_IN

TERMINAL_COLUMNS = {
    "PT": "w.time",
    "READY": "w.ready",
    "OWT": "w.now - w.ready",
    "CT": "w.now",
    "W": "w.weight",
    "DD": "w.due",
    "TTD": "w.due - w.now",
    "SL": "w.due - w.now - w.work_left",
    "NOR": "CAST(w.steps_left AS DOUBLE PRECISION)",
    "RPT": "w.work_left",
    "NPT": "COALESCE(w.next_time, 0.0)",
    "RMT": "w.moves_left",
    "WIQ": "queue.work",
    "NIQ": "queue.length",
    "MPT": "queue.work / queue.length",
    "NEXTQ": "COALESCE(next_queue.work / next_queue.machines, 0.0)",
    "WTTD": "w.working_to_due",
    "WSL": "w.working_to_due - w.work_left",
    "SHIFT": "w.shift_left",
}

_STEPS = """
SELECT job, position, machine, time, due, weight, ready, status,
    COALESCE(NULLIF(operation, ''), CAST(step AS TEXT)) AS operation,
    LEAD(step) OVER rest AS step_before,
    COUNT(*) OVER rest AS steps_left,
    SUM(time) OVER rest AS work_left,
    SUM(move) OVER rest - FIRST_VALUE(move) OVER rest AS moves_left,
    LAG(time) OVER rest AS next_time,
    LAG(machine) OVER rest AS next_machine
FROM open_operations
WHERE status <> 'done'
WINDOW rest AS (PARTITION BY job ORDER BY step DESC)"""

_QUEUES = """
SELECT machine, MIN(machines) AS machines, SUM(time) AS work, CAST(COUNT(*) AS DOUBLE PRECISION) AS length
FROM waiting
GROUP BY machine"""

_FAULTS = """
SELECT 'clock must have one row, with the present time' AS fault
WHERE (SELECT COUNT(*) FROM clock) <> 1
UNION SELECT 'work_centers lacks ' || machine
FROM open_operations WHERE machine NOT IN (SELECT machine FROM work_centers)
UNION SELECT 'open_operations lacks ' || parent || ', the parent of ' || job
FROM open_operations AS child
WHERE parent <> '' AND status <> 'done'
    AND NOT EXISTS (SELECT 1 FROM open_operations WHERE job = child.parent)
UNION SELECT 'shifts lacks the calendar ' || calendar
FROM (SELECT calendar FROM work_centers UNION SELECT calendar FROM holidays
    UNION SELECT calendar FROM overtime) AS named
WHERE calendar <> '' AND calendar NOT IN (SELECT calendar FROM shifts)
UNION SELECT 'shifts overlap in the calendar ' || own.calendar
FROM weekly_shifts AS own JOIN weekly_shifts AS other ON other.calendar = own.calendar
WHERE other.opens - own.opens + CASE WHEN other.opens < own.opens THEN 604800 ELSE 0 END < own.length
GROUP BY own.calendar, own.opens HAVING COUNT(*) > 1
UNION SELECT 'overtime must end after it starts in the calendar ' || calendar
FROM overtime WHERE {ends} <= {starts}"""


def views(rule: Rule, dated: bool, dialect: Dialect) -> list[str]:
    writer = _Queries(dated, dialect)
    steps = {"present": writer.present(), "steps": _STEPS, "waiting": writer.waiting(), "queues": _QUEUES}
    if reads_calendars(rule):
        steps |= writer.working_time()
    columns = [f"{TERMINAL_COLUMNS[name]} AS {name}" for name in rule.priority.terminals()]
    terminals = (
        ",\n    ".join(["SELECT w.machine, w.position, w.job, w.operation", *columns])
        + f"\nFROM {'timed' if reads_calendars(rule) else 'waiting'} AS w"
        + "\nJOIN queues AS queue ON queue.machine = w.machine"
        + "\nLEFT JOIN queues AS next_queue ON next_queue.machine = w.next_machine"
    )
    values = value_steps(
        rule.priority, dialect, "dispatch_terminals", ("machine", "position", "job", "operation")
    )
    order = f"value NULLS LAST, position, job{dialect.bytewise}"
    listed = (
        f"SELECT machine, ROW_NUMBER() OVER (PARTITION BY machine ORDER BY {order}) AS place,\n"
        f"    job, operation\nFROM {list(values)[-1]}\nORDER BY machine, place"
    )
    faults = _FAULTS.format(ends=writer.in_order("ends"), starts=writer.in_order("starts"))
    return [
        create_view("weekly_shifts", {}, writer.weekly_shifts()),
        create_view("dispatch_faults", {}, faults),
        create_view("dispatch_terminals" + "_query" * bool(dialect.wrapper), steps, terminals),
        *filter(None, [dialect.wrapper.format("dispatch_terminals")]),
        create_view("dispatch_list", values, listed),
    ]


class _Queries:
    """Calendars count in seconds since a Monday at 00:00, and terminals in the clock's unit."""

    def __init__(self, dated: bool, dialect: Dialect) -> None:
        self.dated, self.dialect = dated, dialect

    def in_order(self, column: str) -> str:
        """A number that grows with the moment."""
        return self.dialect.seconds_since_a_monday.format(column) if self.dated else column

    def seconds(self, column: str) -> str:
        return self.in_order(column) if self.dated else f"{column} * unit"

    def shop_time(self, column: str) -> str:
        return f"({self.seconds(column)} - zero) / unit" if self.dated else column

    def present(self) -> str:
        units = " ".join(f"WHEN '{unit}' THEN {seconds}" for unit, seconds in SECONDS_IN.items())
        return f"""
SELECT unit, zero, {self.seconds("now")} AS now_seconds,
    {self.shop_time("now")} AS now
FROM (SELECT {self.dialect.fail.format("MIN(fault)")} AS failed FROM dispatch_faults) AS checked
LEFT JOIN (
    SELECT now, {self.in_order("start")} AS zero,
        CAST(CASE unit {units} END AS DOUBLE PRECISION) AS unit
    FROM clock
) AS given ON TRUE
WHERE failed IS NULL"""

    def waiting(self) -> str:
        return f"""
SELECT job, position, steps.machine, operation, time, weight, steps_left, work_left, moves_left,
    next_time, next_machine, machines, calendar, now, unit,
    {self.seconds("due")} AS due_seconds,
    {self.shop_time("due")} AS due,
    {self.shop_time("ready")} AS ready
FROM present CROSS JOIN steps LEFT JOIN work_centers ON work_centers.machine = steps.machine
WHERE step_before IS NULL AND status = 'open'
    AND {self.shop_time("ready")} <= now
    AND NOT EXISTS (
        SELECT 1 FROM open_operations AS child
        WHERE child.parent = steps.job AND child.status <> 'done'
            AND COALESCE(child.parent_operation, '') IN ('', steps.operation)
    )"""

    def weekly_shifts(self) -> str:
        days = " ".join(f"WHEN '{day}' THEN {number}" for number, day in enumerate(DAYS))
        starts, ends = map(self.dialect.seconds_since_midnight.format, ("starts", "ends"))
        return f"""
SELECT calendar, weekday, starts, 86400 * weekday + starts AS opens,
    ends - starts + CASE WHEN ends <= starts THEN 86400 ELSE 0 END AS length
FROM (
    SELECT calendar, CASE day {days} END AS weekday,
        {starts} AS starts,
        {ends} AS ends
    FROM shifts
) AS in_seconds"""

    def in_shifts(self, row: str, until: str) -> str:
        """The time in the shifts of the row's calendar, from an arbitrary moment."""
        least, weeks = self.dialect.least, f"FLOOR(({row}.{until} - opens) / 604800)"
        return f"""(
        SELECT SUM({weeks} * length
            + {least}({row}.{until} - opens - {weeks} * 604800, length))
        FROM weekly WHERE weekly.calendar = {row}.calendar
    ) - (
        SELECT COALESCE(SUM({least}({row}.{until} - opens, length)), 0)
        FROM cancelled WHERE cancelled.calendar = {row}.calendar AND opens < {row}.{until}
    )"""

    def worked(self, row: str, until: str) -> str:
        """Overtime is laid on the time outside shifts, so that what overlaps a shift counts once."""
        off = f"{row}.{until} - {row}.regular"
        return f"""{row}.regular + (
        SELECT COALESCE(SUM({self.dialect.least}({off}, extra.until) - since), 0) FROM extra
        WHERE extra.calendar = {row}.calendar AND since < {off} AND since < extra.until
    )"""

    def working_time(self) -> dict[str, str]:
        least, greatest = self.dialect.least, self.dialect.greatest
        earlier = "PARTITION BY calendar ORDER BY since ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
        return {
            "weekly": "SELECT * FROM weekly_shifts",
            "cancelled": f"""
SELECT DISTINCT weekly.calendar, 86400 * day + starts AS opens, length
FROM (SELECT calendar, FLOOR({self.seconds("day")} / 86400) AS day FROM holidays, present) AS days
JOIN weekly ON weekly.calendar = days.calendar AND weekday = day - 7 * FLOOR(day / 7)""",
            "once": f"""
SELECT calendar, {self.seconds("starts")} AS starts,
    {self.seconds("ends")} AS ends
FROM overtime, present""",
            "outside_shifts": f"""
SELECT calendar, starts - ({self.in_shifts("once", "starts")}) AS since,
    ends - ({self.in_shifts("once", "ends")}) AS until
FROM once""",
            "extra": f"""
SELECT calendar, until, {greatest}(since, COALESCE(MAX(until) OVER earlier, since)) AS since
FROM outside_shifts
WINDOW earlier AS ({earlier})""",
            # Now, and each moment within a week at which the working time might stop.
            "marks": f"""
SELECT calendar, now_seconds AS mark FROM weekly, present
UNION SELECT calendar, now_seconds + 604800 FROM weekly, present
UNION SELECT calendar, opens + length + 604800 * (1 + FLOOR((now_seconds - opens - length) / 604800))
FROM weekly, present
UNION SELECT calendar, {least}(ends, now_seconds + 604800) FROM once, present WHERE ends > now_seconds""",
            "marks_in_shifts": f"SELECT *, {self.in_shifts('marks', 'mark')} AS regular\nFROM marks",
            "marks_worked": f"""
SELECT calendar, mark, {self.worked("m", "mark")} AS worked
FROM marks_in_shifts AS m""",
            "hours": """
SELECT here.calendar, here.worked, MAX(ahead.mark - here.mark) AS until_stop
FROM present JOIN marks_worked AS here ON here.mark = now_seconds
JOIN marks_worked AS ahead ON ahead.calendar = here.calendar
    AND ahead.worked - here.worked > ahead.mark - here.mark - 1e-4
GROUP BY here.calendar, here.worked""",
            "dues": f"SELECT *, {self.in_shifts('waiting', 'due_seconds')} AS regular\nFROM waiting",
            "timed": f"""
SELECT dues.*, COALESCE(until_stop, 604800) / unit AS shift_left,
    COALESCE(({self.worked("dues", "due_seconds")} - worked) / unit, due - now) AS working_to_due
FROM dues LEFT JOIN hours ON hours.calendar = dues.calendar""",
        }
