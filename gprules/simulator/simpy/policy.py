"""How the SimPy engine picks a candidate: by a formula, by asking a function, or by pausing."""

import math
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial, reduce
from operator import or_
from typing import Any, NamedTuple

from gprules.errors import InputError, unknown
from gprules.rules.named import looks_like_a_name, named_rule, rule_names, with_routing
from gprules.rules.rule import SCHEMES, Rule
from gprules.rules.terminals import ALIASES, AT_HAND, FULLEST, TERMINALS, View
from gprules.rules.tree import Tree
from gprules.shop.model import Shop
from gprules.simulator.lookahead import look_ahead
from gprules.simulator.simpy.formula import values_of
from gprules.simulator.state import ShopState
from gprules.timing.arrays import ShopArrays

_NAMES = ("job", "operation", "machine")
_view = partial(tuple.__new__, View)  # Twice as fast as its own constructor.


class Decision:
    """The candidates `pairs`, out of the first `count` in the state. Look-ahead runs when needed."""

    def __init__(self, shop: ShopArrays, state: ShopState, count: int, pairs: list[Any]) -> None:
        self.shop, self.state, self.count, self.pairs = shop, state, count, pairs
        jobs, operations, machines, overall = shop.jobs, shop.operations, state.machines, state.overall[0]
        self.views = [
            _view((pair, jobs[pair.job], operations[pair.operation], machines[pair.machine], overall))
            for pair in pairs
        ]
        self.known = AT_HAND

    def look_ahead(self, needs: int) -> None:
        if needs & ~self.known:
            self.known |= needs
            look_ahead(self.shop, self.state, self.count, needs | (self.known & FULLEST))


class Candidate(Mapping[str, Any]):
    """An operation on a machine, as it stood at one decision. Only the engine makes one.

    It holds the names `job`, `operation` and `machine`, and every terminal. Each reads as an attribute
    or as a key: `candidate.PT` or `candidate["PT"]`.

    Args:
        shop: The shop that is running.
        decision: The decision that it takes part in.
        view: Its records.
    """

    __slots__ = ("__dict__", "__weakref__", "_decision", "_shop", "_view")

    def __init__(self, shop: Shop, decision: Decision, view: View) -> None:
        self._shop, self._decision, self._view = shop, decision, view

    def __getitem__(self, name: str) -> Any:
        known, name = self.__dict__, ALIASES.get(name, name)
        if name in known:
            return known[name]
        if name in TERMINALS:
            return getattr(self, name)
        if name in _NAMES:
            shop, pair = self._shop, self._view.pair
            known.update(
                job=shop.jobs[pair.job],
                machine=shop.machines[pair.machine],
                operation=shop.operation_name(pair.operation),
            )
        else:
            raise KeyError(str(unknown("terminal", name, self)))
        return known[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return Candidate.__new__, (Candidate,), dict(self)

    def __setstate__(self, values: dict[str, Any]) -> None:
        vars(self).update(values)

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __iter__(self) -> Iterator[str]:
        return iter((*_NAMES, *TERMINALS))

    def __len__(self) -> int:
        return len(_NAMES) + len(TERMINALS)

    def __hash__(self) -> int:
        return hash((self.job, self.operation, self.machine))

    def __repr__(self) -> str:
        return f"<Candidate: job {self.job}, operation {self.operation} on {self.machine}>"


class _Reading:
    """A terminal as an attribute. It spares `__getattr__` a failed look-up, and yields to a kept value."""

    def __init__(self, name: str) -> None:
        self.name, self.needs, self.value = name, TERMINALS[name].needs, TERMINALS[name].value

    def __get__(self, candidate: Candidate | None, _: type | None = None) -> Any:
        if candidate is None:
            return self
        if self.needs:
            candidate._decision.look_ahead(self.needs)
        value = candidate.__dict__[self.name] = float(self.value(candidate._view))
        return value


for _name in TERMINALS:
    setattr(Candidate, _name, _Reading(_name))

Picker = Callable[[list[Candidate]], Candidate]


def _needs(names: Iterable[str]) -> int:
    return reduce(or_, (TERMINALS[name].needs for name in names), 0)


class ByFormula:
    """The first candidate of lowest value wins. A value that is not a number ranks last."""

    def __init__(self, tree: Tree, relative_times: bool) -> None:
        self.needs, self.values = _needs(tree.terminals()), values_of(tree, relative_times)

    def lowest(self, shop: ShopArrays, state: ShopState, pairs: list[Any]) -> int:
        """The winner's place among candidates whose look-ahead is done."""
        values = self.values(shop, state, pairs)
        if state.coming:
            for pair, value in zip(pairs, values, strict=True):
                pair.value = value
        lowest = min(values)
        if math.isnan(lowest):  # Which `min` gives only if it comes first.
            lowest = min((value for value in values if not math.isnan(value)), default=lowest)
        return values.index(lowest)


class ByFunction:
    """A user's function is given the candidates, and returns one of them."""

    def __init__(self, shop: Shop, pick: Picker) -> None:
        self.shop = shop
        self.pick = pick
        self.needs = _needs(TERMINALS)

    def choose(self, decision: Decision) -> int:
        offered = [Candidate(self.shop, decision, view) for view in decision.views]
        slot = self._ask(offered, decision.state.overall[0].now)
        # Terminals are worked out when they are read. A candidate that the function kept needs them all now.
        references = list(map(weakref.ref, offered))
        del offered
        for reference in references:
            if (kept := reference()) is not None:
                vars(kept).update(dict(kept))
        return slot

    def _ask(self, offered: list[Candidate], now: float) -> int:
        chosen = self.pick(list(offered))
        for slot, candidate in enumerate(offered):
            if candidate is chosen:
                return slot
        raise InputError(
            f"At time {now:g} the policy returned {chosen!r:.60}. It must return one of the "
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
    patience: float = 0.0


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
        patience=rule.patience,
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
