"""How the SimPy engine picks a candidate: by a formula, by asking a function, or by pausing."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from gprules.errors import InputError, unknown
from gprules.rules.named import looks_like_a_name, named_rule, rule_names, with_routing
from gprules.rules.rule import SCHEMES, Rule
from gprules.rules.terminals import ALIASES, TERMINALS, View
from gprules.rules.tree import NORM, NUMBER, Tree
from gprules.shop.model import Shop


class Candidate(Mapping[str, Any]):
    """An operation on a machine, as it stood at one decision.

    It holds the names `job`, `operation` and `machine`, and every terminal. Each reads as an attribute
    or as a key: `candidate.PT` or `candidate["PT"]`.
    """

    def __init__(self, shop: Shop, view: View) -> None:
        vars(self).update(
            job=shop.jobs[view.pair.job],
            operation=shop.operation_name(view.pair.operation),
            machine=shop.machines[view.pair.machine],
            **{name: float(terminal.value(view)) for name, terminal in TERMINALS.items()},
        )

    def __getitem__(self, name: str) -> Any:
        if ALIASES.get(name, name) not in vars(self):
            raise KeyError(str(unknown("terminal", name, vars(self))))
        return vars(self)[ALIASES.get(name, name)]

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))

    def __hash__(self) -> int:
        return hash((self.job, self.operation, self.machine))

    def __repr__(self) -> str:
        return f"<Candidate: job {self.job}, operation {self.operation} on {self.machine}>"


Picker = Callable[[list[Candidate]], Candidate]


def _needs(names: Iterable[str]) -> int:
    return reduce(or_, (TERMINALS[name].needs for name in names), 0)


class ByFormula:
    """The first candidate of lowest value wins. A value that is not a number ranks last."""

    def __init__(self, tree: Tree, relative_times: bool) -> None:
        self.tree = tree
        self.relative_times = relative_times
        self.needs = _needs(tree.terminals())
        self.leaves = {node for node in tree.nodes() if node.is_leaf and node.symbol != NUMBER}

    def __call__(self, views: list[View]) -> int:
        columns = {leaf: self.read(leaf, views) for leaf in self.leaves}
        slots = range(len(views))
        values = [self.tree.value({leaf: column[slot] for leaf, column in columns.items()}) for slot in slots]
        return min(
            (slot for slot in slots if not math.isnan(values[slot])), key=values.__getitem__, default=0
        )

    def read(self, leaf: Tree, views: list[View]) -> list[float]:
        terminal = TERMINALS[leaf.terminals()[0]]
        values = [float(terminal.value(view)) for view in views]
        if leaf.symbol == NORM:
            lowest, highest = min(values), max(values)
            return [(value - lowest) / (highest - lowest) if highest > lowest else 0.0 for value in values]
        if terminal.is_time and self.relative_times:
            return [value * views[0].shop.time_scale for value in values]
        return values


class ByFunction:
    """A user's function is given the candidates, and returns one of them."""

    def __init__(self, shop: Shop, pick: Picker) -> None:
        self.shop = shop
        self.pick = pick
        self.needs = _needs(TERMINALS)

    def __call__(self, views: list[View]) -> int:
        offered = [Candidate(self.shop, view) for view in views]
        chosen = self.pick(list(offered))
        for slot, candidate in enumerate(offered):
            if candidate is chosen:
                return slot
        raise InputError(
            f"At time {views[0].shop.now:g} the policy returned {chosen!r:.60}. It must return one of the "
            "candidates that it is given, as in min(candidates, key=lambda candidate: candidate.PT)."
        )


class ByCaller:
    """The run pauses with its candidates in `views`, and goes on with the one in `slot`: see `Stepper`."""

    def __init__(self, needs: int) -> None:
        self.needs = needs
        self.views: list[View] = []
        self.slot = 0


Chooser = ByFormula | ByFunction | ByCaller


class Policy(NamedTuple):
    """`scheme` is an index into SCHEMES. Only the queue scheme consults `routing`."""

    name: str
    scheme: int
    relative_times: bool
    priority: Chooser
    routing: Chooser


def formulas_of(rule: Rule) -> tuple[ByFormula, ByFormula]:
    """For priority and for routing."""
    return (
        ByFormula(rule.priority, rule.relative_times),
        ByFormula(rule.routing or rule.priority, rule.relative_times),
    )


def make_policy(
    shop: Shop, policy: Rule | str | Picker, routing: str | Picker | None, scheme: str | None
) -> Policy:
    rule = _rule_of(policy, scheme)
    if scheme not in (None, rule.scheme):
        raise InputError(f"The rule is written for the {rule.scheme} scheme, not for {scheme!r}.")
    if routing is not None:
        if not (isinstance(routing, str) or callable(routing)):
            raise InputError(f"A routing must be a name, a formula or a function, not {routing!r:.60}.")
        # This also refuses a routing function under a scheme that takes none.
        rule = with_routing(rule, routing if isinstance(routing, str) else "earliest-finish")
    by_priority, by_routing = formulas_of(rule)
    return Policy(
        name=getattr(policy, "__name__", "") if callable(policy) or callable(routing) else rule.name,
        scheme=SCHEMES.index(rule.scheme),
        relative_times=rule.relative_times,
        priority=ByFunction(shop, policy) if callable(policy) else by_priority,
        routing=ByFunction(shop, routing) if callable(routing) else by_routing,
    )


def _rule_of(policy: Rule | str | Picker, scheme: str | None) -> Rule:
    """For a function, a rule that supplies only the scheme and the default routing."""
    if isinstance(policy, Rule):
        return policy
    if callable(policy):
        return Rule("0", scheme=scheme or "queue")
    if not isinstance(policy, str):
        raise InputError(f"A policy must be a rule, its name, a formula or a function, not {policy!r:.60}.")
    if policy.lower() in rule_names() or looks_like_a_name(policy):
        return named_rule(policy.lower())
    return Rule(policy, scheme=scheme or "queue")
