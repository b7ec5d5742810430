"""`gprules list`."""

from typing import Annotated

from typer import Argument

from gprules.cli import options, output
from gprules.errors import unknown


def command(
    topic: Annotated[
        str | None, Argument(help="rules, searches, routings, workshops, objectives or terminals.")
    ] = None,
    json: options.Json = False,
) -> None:
    """List the methods, workshops, objectives and terminals."""
    topics = _topics()
    if topic is not None:
        if topic not in topics:
            raise unknown("topic", topic, topics)
        topics = {topic: topics[topic]}
    if json:
        output.print_json(topics)
        return
    for title, entries in topics.items():
        output.print_table((title.capitalize(), ""), entries.items(), text_columns=2)
        print()


def _topics() -> dict[str, dict[str, str]]:
    from gprules.methods import SEARCHES
    from gprules.rules.named import CLASSIC, ROUTINGS, named_rule, shipped_names
    from gprules.rules.terminals import TERMINALS
    from gprules.shop.objectives import ALL_OBJECTIVES
    from gprules.shop.workshops.catalog import SUMMARIES

    recipes = {name: named_rule(name).recipe for name in shipped_names()}
    mined = {name: f"Mined for {made['objective']} on {made['source']}" for name, made in recipes.items()}
    return {
        "rules": mined | {name: f"{rule.summary}: {rule.priority}" for name, rule in CLASSIC.items()},
        "searches": {name: search.summary for name, search in SEARCHES.items()},
        "routings": {name: TERMINALS[terminal].meaning for name, terminal in ROUTINGS.items()},
        "workshops": SUMMARIES,
        "objectives": {
            name: "Needs due dates" * goal.needs_due_dates for name, goal in ALL_OBJECTIVES.items()
        },
        "terminals": {name: terminal.meaning for name, terminal in TERMINALS.items()},
    }
