"""Exports of plain rules, which work out every terminal from the open operations and the shifts."""

from gprules.rules.rule import Rule
from gprules.rules.terminals import TERMINALS

# The terminals that read a calendar.
WORKING_TIME = frozenset({"WTTD", "WSL", "SHIFT"})


def why_not_plain(rule: Rule) -> str | None:
    """What keeps the rule from working on raw data. Routing does not count: each step names its center."""
    simulated = [name for name in rule.priority.terminals() if not TERMINALS[name].plain]
    causes = {
        f"reads {', '.join(simulated)}": bool(simulated),
        f"has the {rule.scheme} scheme": rule.scheme != "queue",
        "has relative times": rule.relative_times,
        "holds batch machines": rule.patience > 0,
    }
    return ", and ".join(cause for cause, holds in causes.items() if holds) or None


def is_plain(rule: Rule) -> bool:
    return why_not_plain(rule) is None


def reads_calendars(rule: Rule) -> bool:
    return not WORKING_TIME.isdisjoint(rule.priority.terminals())
