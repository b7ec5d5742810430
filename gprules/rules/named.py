"""The rules that have names: classic ones, the IGPA paper's, and the mined ones that we ship."""

import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gprules._runtime.files import PathLike
from gprules.errors import InputError, unknown
from gprules.rules.rule import Rule
from gprules.rules.terminals import terminal_names

SHIPPED = Path(__file__).with_name("shipped")


class Classic(NamedTuple):
    summary: str
    priority: str
    routing: str | None = None
    scheme: str = "queue"


CLASSIC = {
    "spt": Classic("Shortest processing time", "PT"),
    "lpt": Classic("Longest processing time", "-PT"),
    "fifo": Classic("First to join the queue", "READY"),
    "edd": Classic("Earliest due date", "DD"),
    "slack": Classic("Least slack", "SL"),
    "mwkr": Classic("Most work remaining", "-RPT"),
    "mor": Classic("Most operations remaining", "-NOR"),
    "cr": Classic("Lowest critical ratio", "TTD / RPT"),
    "wspt": Classic("Weighted shortest processing time", "-W / PT"),
    "pt+winq": Classic("Time plus work in the next queue", "PT + WINQ"),
    "2pt+winq+npt": Classic("The same with the next operation's time", "2 * PT + WINQ + NPT"),
    "watc": Classic(
        "Weighted apparent tardiness cost", "-W / PT * exp(-max(0, SL - 2 * (RPT - PT)) / (3 * MPT))"
    ),
    "covert": Classic("Weighted cost over time", "-W / PT * max(0, 1 - max(0, SL) / (4 * RPT))"),
    "atcs": Classic(
        "Apparent tardiness cost with setups",
        "-W / PT * exp(-max(0, SL) / (3 * MPT) - SETUP / (0.5 * MPT))",
    ),
    "wmdd": Classic("Weighted modified due date", "max(RPT, TTD) / W"),
    "mod": Classic("Modified operation due date", "max(PT, ODD - CT)"),
    "wmod": Classic("Weighted modified operation due date", "max(PT, ODD - CT) / W"),
    # Each term outweighs all that follow it.
    "fullest-batch": Classic(
        "Avoid setups, then the fullest batch, then wmod",
        "10000 * min(1, 1000000 * SETUP) - 1000 * FILL - MPT / (MPT + max(PT, ODD - CT) / W)",
    ),
    "sst": Classic("Shortest setup", "SETUP"),
    "pt+rpt": Classic("Time plus remaining work, on the machine that is free first", "PT + RPT", "FREE"),
    "wait-lrw": Classic("Hand-made for makespan", "5 * (WAIT + EXTRA) - LRW", scheme="pair"),
    # The paper's highest priority is read as the winner, hence the signs.
    **{
        f"igpa{number}": Classic(f"Rule {number} of the IGPA paper", f"-({formula})", scheme="job")
        for number, formula in enumerate(
            (
                "norm(ATPT) + 2 * norm(RD) - norm(CT) + norm(PT)",
                "min(norm(DD) / norm(ATPT), 2 * norm(W) * norm(RPT))",
                "norm(CT) * max(norm(NPT), norm(NOR)) + 3 * norm(ATPT)",
                "norm(RD) * (3 * norm(NOP) - norm(ATPT))",
                "2 * norm(CT) - norm(NPT) + 3 * norm(RPT)",
            ),
            1,
        )
    },
}

ROUTINGS = {
    "earliest-finish": "FINISH",
    "first-free": "FREE",
    "least-work": "WIQ",
    "shortest-queue": "NIQ",
    "fastest": "PT",
    "least-setup": "SETUP",
}


@cache
def shipped_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in SHIPPED.glob("*.json")))


def rule_names() -> list[str]:
    return [*CLASSIC, *shipped_names()]


@cache
def named_rule(name: str) -> Rule:
    if name in CLASSIC:
        classic = CLASSIC[name]
        return Rule(classic.priority, classic.routing, classic.scheme, name=name)
    if name not in shipped_names():
        raise unknown("rule", name, rule_names())
    return Rule.from_dict(Rule.load(SHIPPED / f"{name}.json").to_dict() | {"name": name})


def find_rule(source: Rule | PathLike, other_names: Iterable[str] = ()) -> Rule:
    """The rule for a name, a rule file or a sequencing formula. An error may suggest `other_names` too."""
    if isinstance(source, Rule):
        return source
    if isinstance(source, os.PathLike):
        return Rule.load(source)
    if not isinstance(source, str):
        raise InputError(f"Expected a name, a rule, a rule file or a formula, not {source!r:.60}.")
    name = source.strip().lower()
    if name in rule_names():
        return named_rule(name)
    if name.endswith(".json") or (len(source) < 250 and Path(source).is_file()):
        return Rule.load(source)
    if looks_like_a_name(name):
        raise unknown("method" if other_names else "rule", source, [*other_names, *rule_names()])
    return Rule(source)


def looks_like_a_name(text: str) -> bool:
    """Whether this is a misspelled name rather than a formula."""
    words = text.strip().upper().split("-")
    return all(word.isidentifier() for word in words) and words[0] not in terminal_names()


def with_routing(rule: Rule, routing: str) -> Rule:
    """The rule with another routing: one of ROUTINGS, or a formula."""
    formula = ROUTINGS.get(routing.lower(), routing)
    if looks_like_a_name(formula):
        raise unknown("routing rule", routing, ROUTINGS)
    name = f"{rule.name or rule.priority}, routed by {routing}"
    return Rule(
        rule.priority,
        formula,
        rule.scheme,
        relative_times=rule.relative_times,
        patience=rule.patience,
        name=name,
    )
