"""The tables of docs/rules.md are generated. `python -m tests.rules.test_manual` rewrites them."""

import re

from gprules.rules.named import CLASSIC, ROUTINGS
from gprules.rules.terminals import TERMINALS
from tests.helpers import ROOT

PAGE = ROOT / "docs" / "rules.md"


def table(header, rows):
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))


def classic_row(name, rule):
    routing = f", routed by `{rule.routing}`" if rule.routing else ""
    return f"`{name}`", rule.summary, rule.scheme, f"`{rule.priority}`{routing}"


TABLES = {
    "terminals": table(
        ("Terminal", "Group", "Kind", "Meaning"),
        [
            (f"`{t.name}`", t.group, ("time" if t.is_time else "number") + ", plain" * t.plain, t.meaning)
            for t in TERMINALS.values()
        ],
    ),
    "rules": table(("Name", "Rule", "Scheme", "Formula"), [classic_row(*item) for item in CLASSIC.items()]),
    "routings": table(
        ("Routing", "Formula"), [(f"`{name}`", f"`{text}`") for name, text in ROUTINGS.items()]
    ),
}


def refreshed(page):
    for name, text in TABLES.items():
        before, _, after = re.split(rf"<!-- /?generated: {name} -->\n", page)
        page = f"{before}<!-- generated: {name} -->\n{text}<!-- /generated: {name} -->\n{after}"
    return page


def test_the_tables_are_current():
    page = PAGE.read_text(encoding="utf-8")
    assert page == refreshed(page), "run: python -m tests.rules.test_manual"


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
