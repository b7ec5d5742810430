"""What mined rules are made of: the scheme and the terminals that suit the shops and the objectives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gprules.errors import InputError, unknown
from gprules.mining.instances import candidates_in_a_pass
from gprules.mining.refinement.terms import TO_OPERATION_DUE_DATE
from gprules.mining.settings import PRESETS, MiningSettings
from gprules.rules.rule import DEFAULT_ROUTING, SCHEMES, Rule
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import FUNCTIONS, NEGATE, NORM, NUMBER, Tree, apply, constant
from gprules.shop.arrays import NONE
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective

# Past this many candidates in one pass, scoring all pairs leaves too few passes to learn from. It pays
# less where jobs are due one after the other, or wait for shifts, operators or batches.
MOST_PAIRS, MOST_PAIRS_IN_A_PLANT = 400_000, 20_000

_PAPER = "PT W DD NOP ATPT RPT NOR CT NPT RD"
_PLANNING = (
    "PT EXTRA NOM WAIT FINISH REGRET NOR RPT LRW JSHARE JSLACK FREE IDLE BLOCK RIVAL NPT WINQ NWAIT "
    "SOON LOAD SOLE MSHARE AHEAD HORIZON OWT"
)
_BOTTLENECKS = ("CRIT", "URGE", "STRAIN", "HARM", "SUPPLY", "CROWD", "FEED", "PHASE")
_SEQUENCING = "PT NOM OWT NOR RPT TIS WIQ NIQ NPT WINQ NEXTQ NWAIT SOON LOAD SOLE MPT"
_ROUTING = (
    "PT EXTRA NOR RPT FREE MRT WIQ NIQ SHORTER DELAYED WINQ NWAIT SOON LOAD SOLE "
    "BEFORE AGAIN BACK OVERLAP CLASH"
)
_DUE_DATES = ("SL", "TTD", "WTTD", "WSL", "LATEST", "ODD")
# Without routing choices these are constant, or the same as others.
_ABOUT_ROUTING = ("EXTRA", "REGRET", "LRW")
_NUMBERS = (0, 0.2, 0.5, 1, 2, 5)


@dataclass(frozen=True)
class Primitives:
    """`leaves` holds the terminals of each formula that is mined, by its role.

    `time_unit` is a usual operation's time, in the unit that the rules see.
    """

    settings: MiningSettings
    scheme: str
    leaves: dict[str, tuple[Tree, ...]]
    relative_times: bool
    time_unit: float

    @property
    def numbers(self) -> tuple[Tree, ...]:
        return () if self.settings.terminal_set == "paper" else tuple(map(constant, _NUMBERS))

    @property
    def terminals(self) -> list[str]:
        leaves = (leaf for own in self.leaves.values() for leaf in own)
        return list(dict.fromkeys(name for leaf in leaves for name in leaf.terminals()))

    def rule(self, formulas: dict[str, Tree]) -> Rule:
        return Rule(
            formulas["priority"], formulas.get("routing"), self.scheme, relative_times=self.relative_times
        )

    def smallest(self, share: float) -> Rule:
        """One terminal as a rule: the one this far along the list of the smallest."""
        least = min(leaf.size for leaf in self.leaves["priority"])
        leaves = [leaf for leaf in self.leaves["priority"] if leaf.size == least]
        return self.rule({"priority": leaves[int(share * len(leaves))]})

    def offers(self, tree: Tree) -> bool:
        """Whether the tree is made of the leaves and the functions."""
        return not any(self._strangers(tree))

    def forbids(self, tree: Tree) -> list[str]:
        """What the settings rule out. The defaults allow more in a given rule than the search itself uses."""
        settings = self.settings
        names = {"all": list(TERMINALS), "plain": _plain(list(TERMINALS))}.get(
            settings.terminal_set or "", []
        )
        allowed = names * (settings.normalized != "only")
        if settings.terminal_set == "all" and settings.normalized != "never":
            allowed += [f"{NORM}({name})" for name in names]
        if settings.functions == PRESETS["default"].functions:
            allowed += FUNCTIONS
        return [name for name in self._strangers(tree) if name not in allowed]

    @cached_property
    def _all_leaves(self) -> set[Tree]:
        return {leaf for own in self.leaves.values() for leaf in own}

    def _strangers(self, tree: Tree) -> Iterator[str]:
        if tree in self._all_leaves or tree.symbol == NUMBER:
            return
        function = "-" if tree.symbol == NEGATE else tree.symbol
        if function not in self.settings.functions:
            yield str(tree) if tree.is_leaf else function
        for child in () if tree.is_leaf else tree.children:
            yield from self._strangers(child)

    def allows(self, rule: Rule) -> bool:
        trees = (tree for role, tree in rule.formulas.items() if (role, tree) != ("routing", DEFAULT_ROUTING))
        fits = rule.scheme == self.scheme and rule.size <= self.settings.max_size
        return fits and not any(map(self.forbids, trees))


def choose_primitives(
    shops: Sequence[Shop],
    objectives: Sequence[Objective],
    settings: MiningSettings,
    scheme: str | None,
    seeds: Sequence[Rule] = (),
) -> Primitives:
    named, kind = settings.named_terminals(), settings.terminal_set
    names = [name for leaf in named for name in leaf.terminals()]
    plain = kind == "plain" or (kind is None and _plain(names) == names)
    scheme = scheme or (seeds[0].scheme if seeds else _scheme(shops, objectives, settings, plain))
    if scheme not in SCHEMES:
        raise unknown("scheme", scheme, SCHEMES)
    if kind == "plain" and (scheme != "queue" or settings.relative_times or _plain(names) != names):
        raise InputError("A plain rule has the queue scheme, no relative times, and only plain terminals.")
    routes = settings.routing and scheme == "queue" and any(map(_has_routing_choices, shops))
    if kind == "paper":
        roles = ("priority", "routing") if scheme == "queue" and settings.routing else ("priority",)
        offered = dict.fromkeys(roles, _PAPER.split())
    elif kind is None:
        offered = {"priority": []} | ({"routing": []} if routes and DEFAULT_ROUTING in named else {})
    else:
        offered = {
            "priority": _suiting(_SEQUENCING if scheme == "queue" else _PLANNING, shops, objectives, scheme)
        }
        if plain:
            offered["priority"] = _plain(offered["priority"])
        elif routes:
            offered["routing"] = _suiting(_ROUTING, shops, objectives, scheme)
    leaves = {role: _leaves(own, named, settings, plain) for role, own in offered.items()}
    relative = settings.relative_times
    if relative is None:
        relative = seeds[0].relative_times if seeds and kind != "plain" else not plain and kind != "paper"
    unit = 1.0 if relative else float(np.mean([shop.shortest_time.mean() for shop in shops])) or 1.0
    primitives = Primitives(settings, scheme, leaves, relative, unit)
    if primitives.smallest(0).size > settings.max_size:
        raise InputError(f"No rule of these terminals fits a max_size of {settings.max_size}.")
    return primitives


def _plain(names: Sequence[str]) -> list[str]:
    return [name for name in names if TERMINALS[name].plain]


def _scheme(
    shops: Sequence[Shop], objectives: Sequence[Objective], settings: MiningSettings, plain: bool
) -> str:
    if settings.terminal_set == "paper":
        return "insert"
    features = {feature for shop in shops for feature in shop.features}
    dated = "releases" in features and any(objective.needs_due_dates for objective in objectives)
    most = MOST_PAIRS_IN_A_PLANT if dated or features & {"calendars", "operators", "batches"} else MOST_PAIRS
    pairs = np.mean([candidates_in_a_pass(shop, "pair") for shop in shops])
    return "queue" if plain or pairs > most or any(shop.warmup for shop in shops) else "pair"


def _has_routing_choices(shop: Shop) -> bool:
    """A work center is one choice, since its machines share a queue."""
    same = np.diff(shop.option_operation) == 0
    if shop.option_center is None:
        return bool(same.any())
    return bool(np.any(same & ((np.diff(shop.option_center) != 0) | (shop.option_center[1:] == NONE))))


def _suiting(base: str, shops: Sequence[Shop], objectives: Sequence[Objective], scheme: str) -> list[str]:
    parts = [part for objective in objectives for part in objective.components]
    features = {feature for shop in shops for feature in shop.features}
    features |= {"downtime"} if "calendars" in features else set()
    # Nothing is known of a user's own fitness, so it gets all that the shops have.
    unknown_use = any(part.cost == "mixed" for part in parts)
    dated = any(part.needs_due_dates for part in parts) or (
        unknown_use and any(np.isfinite(shop.due).any() for shop in shops)
    )
    extra = [name for name, terminal in TERMINALS.items() if terminal.feature in features]
    extra = [name for name in extra if dated or name not in _DUE_DATES]
    extra += ["W"] * (unknown_use or any(part.weighted for part in parts))
    extra += ["SL", "TTD", "ODD"] * dated + ["LATEST"] * (
        dated and bool(features & {"move times", "assemblies"})
    )
    extra += ["TIS"] * ("releases" in features and any(part.cost in ("flowtime", "mixed") for part in parts))
    ends = any(part.cost == "completion" for part in parts)
    if scheme != "queue":
        extra += _BOTTLENECKS * ends
    else:
        extra += ["LRW", "MSHARE"] * ends + ["FINISH"] * bool(extra or ends)
        extra += ["AHEAD", "MSHARE"] * (not any(shop.warmup for shop in shops))
    flexible = any(len(shop.option_machine) > shop.num_operations for shop in shops)
    idle = [] if flexible else ["NOM", "REGRET", "SOLE", "STRAIN"]
    if not any(map(_has_routing_choices, shops)):
        idle += _ABOUT_ROUTING if scheme == "queue" else ("EXTRA", "RPT")
    return [name for name in dict.fromkeys([*base.split(), *extra]) if name not in idle]


def _leaves(names: list[str], named: list[Tree], settings: MiningSettings, plain: bool) -> tuple[Tree, ...]:
    leaves = [*(TO_OPERATION_DUE_DATE if name == "ODD" else Tree(name) for name in names), *named]
    normalized = [apply(NORM, leaf) if leaf.is_leaf and leaf.symbol != NORM else leaf for leaf in leaves]
    if settings.normalized == "only":
        return tuple(dict.fromkeys(normalized))
    return tuple(dict.fromkeys(leaves + normalized * (settings.normalized == "offered" and not plain)))
