"""`gprules explain`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from gprules.cli import options, output
from gprules.cli.reading import Columns, TimeUnit, read_shop
from gprules.errors import InputError

if TYPE_CHECKING:
    from gprules.mining.explanation import Explanation, Worked
    from gprules.rules.rule import Rule
    from gprules.shop.model import Shop

GENERATED_SHOPS, GENERATED_STREAMS = 30, 2


def command(
    rule: Annotated[str, Argument(metavar="RULE", help="A rule file, a rule's name or a formula.")],
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILES]...", help="Shops to watch it in. [default: generated]")
    ] = None,
    shop: options.Workshop = None,
    seed: options.Seed = 0,
    setup_ratio: options.SetupRatio = None,
    crews: options.Crews = None,
    stations: options.Stations = None,
    format: options.Format = None,
    columns: Columns = None,
    time_unit: TimeUnit = None,
    json: options.Json = False,
) -> None:
    """Show what a rule's terminals mean, how much each matters, and one worked decision."""
    from gprules.methods import resolve_rule
    from gprules.mining.explanation import explain
    from gprules.rules.export.notes import conventions, decision, glossary

    found = resolve_rule(rule)
    if files and shop:
        raise InputError("Watch the rule in your files or in a workshop (--shop), not in both.")
    shops = [read_shop(file, None, None, None, format, columns, time_unit) for file in files or ()]
    shops = [
        one.with_resources(setup_ratio, crews, stations) for one in shops or _generated(found, shop, seed)
    ]
    explanations, meanings = explain(found, shops), glossary(found)
    if json:
        formulas = {role: _as_data(explanation) for role, explanation in explanations.items()}
        output.print_json({"scheme": found.scheme, "size": found.size, "meanings": meanings, **formulas})
        return
    _paragraph(
        f"A rule of the {found.scheme} scheme, with {found.size} node{'s' * (found.size > 1)}.",
        *conventions(found),
    )
    for role, explanation in explanations.items():
        _paragraph(f"{role} = {explanation.formula}")
        _paragraph(decision(found, role))
        rows = [(name, meanings[name], f"{share:.0%}") for name, share in explanation.importance.items()]
        output.print_table(("Terminal", "Meaning", "Matters"), rows, text_columns=2)
        print()
        _paragraph(
            f"Matters: the share of {explanation.decisions:,} decisions, in {len(shops)} "
            f"shop{'s' * (len(shops) > 1)}, that change when the terminal is held at its typical value."
        )
        if explanation.worked:
            _print_worked(explanation.worked)
    for name in meanings.keys() - found.terminals:
        print(f"{name}: {meanings[name]}")


def _generated(rule: "Rule", name: str | None, seed: int) -> list["Shop"]:
    """Shops of the workshop that was asked for, or else of the one that the rule was mined on."""
    from gprules._runtime.run import require_count
    from gprules.shop.workshops import Workshop

    require_count("The seed", seed, least=0)
    base, settings = rule.recipe.get("workshop"), rule.recipe.get("settings")
    if name is None and isinstance(base, str | None) and isinstance(settings, dict) and (base or settings):
        workshop = Workshop(str(rule.recipe.get("source")), base).changed(settings)
    else:
        workshop = Workshop.of(name or "mixed")
    count = GENERATED_STREAMS if workshop.shop(seed, 0).warmup else GENERATED_SHOPS
    return [workshop.shop(seed, number) for number in range(count)]


def _paragraph(*sentences: str) -> None:
    print(textwrap.fill(" ".join(sentences), 100, break_on_hyphens=False), end="\n\n")


def _print_worked(worked: "Worked") -> None:
    winner = worked.best[0]
    _paragraph(
        f"In {worked.shop} at time {output.number(worked.time)}, of {worked.candidates} candidates the "
        f"lowest is job {winner.job}, operation {winner.operation}, on {winner.machine}:"
    )
    rows = [(name, *(output.number(one.terminals[name]) for one in worked.best)) for name in winner.terminals]
    rows.append(("Value", *(f"{one.value:.5g}" for one in worked.best)))
    output.print_table(("", *(f"{one.job}/{one.operation} on {one.machine}" for one in worked.best)), rows)
    print()


def _as_data(explanation: "Explanation") -> dict[str, object]:
    worked = explanation.worked
    return {
        "formula": str(explanation.formula),
        "decisions": explanation.decisions,
        "importance": explanation.importance,
        "worked": worked and worked._asdict() | {"best": [one._asdict() for one in worked.best]},
    }
