"""`gprules explain`."""

import textwrap
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from gprules.cli import options, output
from gprules.cli.reading import Columns, TimeUnit, read_shop
from gprules.errors import InputError

if TYPE_CHECKING:
    from gprules.mining.explanation import Explanation, Worked
    from gprules.mining.reasons import Behind
    from gprules.rules.rule import Rule
    from gprules.shop.model import Shop

GENERATED_SHOPS, GENERATED_STREAMS = 30, 2


def command(
    rule: Annotated[str, Argument(metavar="RULE", help="A rule file, a rule's name or a formula.")],
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILES]...", help="Shops to watch it in. [default: generated]")
    ] = None,
    order: Annotated[
        str | None,
        Option(
            "--order", "--job", metavar="JOB", help="Say why this order is behind the one that goes first."
        ),
    ] = None,
    since: Annotated[
        float, Option(metavar="TIME", help="With --order: look from this time on, in the shop's unit.")
    ] = 0.0,
    shop: options.Workshop = None,
    seed: options.Seed = 0,
    setup_ratio: options.SetupRatio = None,
    crews: options.Crews = None,
    stations: options.Stations = None,
    operators: options.Operators = None,
    format: options.Format = None,
    columns: Columns = None,
    time_unit: TimeUnit = None,
    json: options.Json = False,
) -> None:
    """Say in words what a rule prefers and how much each part matters, or why it puts an order behind."""
    from gprules.methods import resolve_rule
    from gprules.mining.explanation import explain
    from gprules.rules.export.notes import conventions, decision, glossary

    found = resolve_rule(rule)
    if files and shop:
        raise InputError("Watch the rule in your files or in a workshop (--shop), not in both.")
    if order is not None and len(files or ()) != 1:
        raise InputError("--order needs the one shop that has it: gprules explain RULE SHOP --order JOB.")
    if since and order is None:
        raise InputError("--since goes with --order.")
    shops = [read_shop(file, None, None, None, format, columns, time_unit) for file in files or ()]
    shops = [
        one.with_resources(setup_ratio, crews, stations, operators)
        for one in shops or _generated(found, shop, seed)
    ]
    if order is not None:
        _explain_order(found, shops[0], order, since, json)
        return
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
        if not explanation.decisions:
            _paragraph(
                "It never had a choice here.",
                *(f"{name}: {meanings[name]}." for name in explanation.importance),
            )
            continue
        for term in explanation.terms:
            print(f"{term.term}   (without it, {term.importance:.0%} of the decisions change)")
            print(textwrap.fill(term.phrase, 100, initial_indent="    ", subsequent_indent="    "))
        print()
        rows = [(name, meanings[name], f"{share:.0%}") for name, share in explanation.importance.items()]
        output.print_table(("Terminal", "Meaning", "Matters"), rows, text_columns=2)
        print()
        _paragraph(
            f"Matters: the share of {explanation.decisions:,} decisions, in {len(shops)} "
            f"shop{'s' * (len(shops) > 1)}, that change when the terminal is held at its typical value."
        )
        if explanation.worked:
            _print_worked(explanation.worked)
    for name in list(meanings)[len(found.terminals) :]:
        print(f"{name}: {meanings[name]}")


def _generated(rule: "Rule", name: str | None, seed: int) -> list["Shop"]:
    """Shops of the workshop that was asked for, or else of the one that the rule was mined on."""
    from gprules._runtime.kinds import Whole
    from gprules._runtime.validation import checked
    from gprules.shop.workshops import Workshop

    checked(seed, Whole, "The seed")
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


def _explain_order(rule: "Rule", shop: "Shop", order: str, since: float, json: bool) -> None:
    from gprules._runtime.kinds import NonNegative
    from gprules._runtime.validation import checked
    from gprules.mining.reasons import why_behind

    behind = why_behind(rule, shop, order, checked(since, NonNegative, "--since"))
    if json:
        found = behind and behind._asdict() | {"reasons": [reason._asdict() for reason in behind.reasons]}
        output.print_json({"order": order, "behind": found})
    elif behind is None:
        start = f"From {_moment(shop, since)} on, order" if since else "Order"
        print(f"{start} {order} is never behind: it goes first whenever it is a candidate.")
    else:
        _print_behind(behind, order, _moment(shop, behind.time))
        if rule.relative_times and behind.reasons:
            print("Times are in units of the mean shortest operation time.")


def _moment(shop: "Shop", time: float) -> str:
    from gprules.shop.features import SECONDS_IN

    base, plain = shop.time_base, f"time {output.number(time)}"
    if base is None or base.origin is None:
        return plain
    try:
        return f"{base.origin + timedelta(seconds=time * SECONDS_IN[base.unit]):%Y-%m-%d %H:%M} ({plain})"
    except OverflowError:
        return plain


def _print_behind(behind: "Behind", order: str, moment: str) -> None:
    first, reasons = behind.first_job, behind.reasons
    if behind.value == behind.first_value or not reasons:
        cause = "The rule rates them alike, and a tie goes to the order that is listed first."
    else:
        main = reasons[0]
        cause = (
            f"The main reason is that the rule prefers orders with {main.phrase}: {main.terminal} is "
            f"{output.number(main.first)} for {first}, and {output.number(main.own)} for {order}."
        )
    _paragraph(
        f"At {moment}, order {order} (operation {behind.operation} on {behind.machine}) is in place "
        f"{behind.place} of {behind.candidates}, and {first} (operation {behind.first_operation}) "
        "goes first.",
        cause,
    )
    rows = [
        (
            one.terminal,
            f"{first if one.effect > 0 else order}: {one.phrase}",
            output.number(one.first),
            output.number(one.own),
            f"{one.effect:+.4g}",
        )
        for one in reasons
    ]
    gap = behind.value - behind.first_value
    rows.append(
        ("Value", "the lowest wins", f"{behind.first_value:.5g}", f"{behind.value:.5g}", f"{gap:+.4g}")
    )
    output.print_table(("Terminal", "Speaks for", first, order, "Gap"), rows, text_columns=2)
    count = behind.passed_over
    print(f"\nFrom then on, {order} is passed over {'once' if count == 1 else f'{count} times'} in all.")


def _as_data(explanation: "Explanation") -> dict[str, object]:
    worked = explanation.worked
    return {
        "formula": str(explanation.formula),
        "decisions": explanation.decisions,
        "importance": explanation.importance,
        "terms": [term._asdict() for term in explanation.terms],
        "worked": worked and worked._asdict() | {"best": [one._asdict() for one in worked.best]},
    }
