"""What every export says in words: when the rule decides, among what, and what its terminals mean."""

import json
import re
import textwrap

from gprules.rules.export.definitions import EXACT, NOTIONS
from gprules.rules.export.notation import functions_in
from gprules.rules.export.plain import is_plain, why_not_plain
from gprules.rules.rule import Rule
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import NORM, Tree

_PLANNING = "The winner is committed at its earliest start. Repeat while an idle machine could begin work."
_DECISIONS = {
    ("queue", "priority"): "When a machine is free, the candidates are the operations in its queue, "
    "in the order of their jobs. The winner runs next.",
    ("queue", "routing"): "When an operation becomes ready, the candidates are the machines that can do it, "
    "in the order that it lists them. It joins the queue of the winner.",
    ("pair", "priority"): "The candidates are each released job's next unassigned operation on each of its "
    f"machines, busy ones too, in the order of jobs and then of the operation's machines. {_PLANNING}",
    ("job", "priority"): "The candidates are each released job's next unassigned operation, in the order of "
    f"jobs, on the one of its machines that has the least processing time assigned so far. {_PLANNING}",
    ("insert", "priority"): "The candidates are each job's next unassigned operation, in the order of jobs. "
    "The winner goes into the first gap on its machine that fits. Repeat until all are placed.",
}
TIME_SCALE = (
    "Number of operations of the jobs released so far, divided by the sum of their shortest times "
    "(1 while that sum is 0)"
)


def decision(rule: Rule, role: str) -> str:
    return _DECISIONS[rule.scheme, role]


def conventions(rule: Rule) -> list[str]:
    """A sentence or two for each convention that this rule depends on."""
    used = functions_in(*rule.formulas.values())
    lines = [
        "The lowest value wins. A tie goes to the first candidate; a value that is not a number ranks last."
    ]
    if "/" in used:
        lines.append("Division is protected: x / 0 is 1.")
    if "log" in used:
        lines.append("log(x) is the natural logarithm of the magnitude of x, and log(0) is 0.")
    if NORM in used:
        lines.append(
            "norm(X) is X scaled to 0..1 over the candidates of one decision, or 0 if all are equal."
        )
    if rule.patience:
        lines.append(
            "The host must also hold batch machines. Where the winner's batch is not full, the machine waits "
            "while another machine has work in hand that could then join it, if the number of candidates "
            f"times the wait is less than {rule.patience:g} times the number that would join times (PT less "
            "the wait)."
        )
    if rule.relative_times:
        times = ", ".join(name for name in rule.terminals if TERMINALS[name].is_time) or "none here"
        lines.append(
            f"Times are relative: {'outside norm, ' * (NORM in used)}each terminal that is a time ({times}) "
            f"is multiplied by time_scale, the {TIME_SCALE[0].lower()}{TIME_SCALE[1:]}."
        )
    return lines


def glossary(rule: Rule) -> dict[str, str]:
    """The meaning of each of the rule's terminals, then of those that these meanings mention."""
    names = rule.terminals
    for name in names:
        mentioned = dict.fromkeys(re.findall(r"\w+", TERMINALS[name].meaning))
        names += [word for word in mentioned if word in TERMINALS and word not in names]
    return {name: TERMINALS[name].meaning for name in names}


def formulas_of(rule: Rule, filled: bool) -> dict[str, Tree]:
    """An export that is filled with a shop has no use for routing."""
    return {"priority": rule.priority} if filled else rule.formulas


def definitions(*trees: Tree) -> dict[str, str]:
    """The meaning and exact definition of each terminal, then of the terminals and notions that these use."""
    texts = {name: f"{own.meaning}. {EXACT.get(name, '')}".strip() for name, own in TERMINALS.items()}
    names = list(dict.fromkeys(name for tree in trees for name in tree.terminals()))
    for name in names:
        text = (texts | NOTIONS)[name]
        used = [word for word in re.findall(r"\w+", text) if word in texts]
        used += [notion for notion in NOTIONS if notion in text.lower()]
        names += [word for word in dict.fromkeys(used) if word not in names]
    return {name: (texts | NOTIONS)[name] for name in sorted(names, key=NOTIONS.__contains__)}


def who_supplies(rule: Rule, from_raw_data: bool, filled: bool = False) -> str:
    """Which terminals the host must work out. `from_raw_data` says if this format can do that itself."""
    if from_raw_data and is_plain(rule):
        text = "This is a plain rule: the export works out the terminals of its priority from raw data."
        if filled or rule.routing is None or not rule.routing.terminals():
            return text
        needed = ", ".join(rule.routing.terminals())
        return f"{text} Routing matters only where a step has alternatives; for it, you supply {needed}."
    text = f"Your system must supply {', '.join(rule.terminals) or 'no terminal'} for each candidate."
    if cause := why_not_plain(rule):
        return (
            f"{text} The rule {cause}, so an export cannot work from raw data. For one that needs only the "
            "open operations and the shifts, mine a rule with --terminals plain."
        )
    return f"{text} It is a plain rule, so its exports to sql, python and .xlsx work these out from raw data."


def header(rule: Rule, marker: str, usage: str, from_raw_data: bool = False, filled: bool = False) -> str:
    """The opening comment of an export. `marker` starts a comment that runs to the end of its line."""
    formulas = formulas_of(rule, filled)
    lines = [f"A dispatching rule of the {rule.scheme} scheme, exported by gprules.", ""]
    if rule.name:
        # Quoted, on one line, and below the lines where Python looks for an encoding: it stays a comment.
        lines += [f"Name: {json.dumps(rule.name)}", ""]
    for role, tree in formulas.items():
        lines += [*_wrap(f"{role} = {tree}", "    "), *_wrap(f"  {decision(rule, role)}", "  "), ""]
    lines += [line for convention in conventions(rule) for line in _wrap(convention)]
    lines += ["", *(line for paragraph in usage.splitlines() for line in _wrap(paragraph))]
    # A null character holds the flag together across the wrapping.
    supplier = who_supplies(rule, from_raw_data, filled).replace("--terminals plain", "--terminals\0plain")
    lines += ["", *(line.replace("\0", " ") for line in _wrap(supplier))]
    if defined := definitions(*formulas.values()):
        lines += ["", "Terminals, for one candidate (an operation on a machine):"]
    for name, text in defined.items():
        meaning = TERMINALS[name].meaning if name in TERMINALS else ""
        lines += [
            f"  {name}: {meaning}",
            *_wrap(f"      {text.removeprefix(f'{meaning}.').strip()}", " " * 6),
        ]
    return "".join(f"{marker} {line}".strip() + "\n" for line in lines)


def _wrap(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(text, 100, subsequent_indent=indent, break_on_hyphens=False)
