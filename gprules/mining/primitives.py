"""What mined rules are made of: the scheme, terminals and seeds that suit the shops and the objective."""

from dataclasses import dataclass

import numpy as np

from gprules.errors import unknown
from gprules.mining.presets import Preset
from gprules.rules.named import CLASSIC, named_rule
from gprules.rules.rule import SCHEMES, Rule
from gprules.rules.tree import NORM, Tree, apply, constant
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective

# Past this many candidates in one pass, scoring all pairs leaves too few passes to learn from.
MOST_PAIRS = 400_000

_PAPER = "PT W DD NOP ATPT RPT NOR CT NPT RD"
_PLANNING = (
    "PT EXTRA NOM WAIT FINISH REGRET NOR RPT LRW JSHARE JSLACK FREE IDLE BLOCK RIVAL NPT WINQ NWAIT "
    "SOON LOAD SOLE MSHARE AHEAD HORIZON OWT"
)
_SEQUENCING = "PT NOM OWT NOR RPT TIS WIQ NIQ NPT WINQ NWAIT SOON LOAD SOLE MPT SHORTER DELAYED"
_ROUTING = "PT EXTRA NOR RPT FREE MRT WIQ NIQ SHORTER DELAYED WINQ NWAIT SOON LOAD SOLE"
_FOR_FEATURE = {"setups": "SETUP", "crews": "CREW", "pallets": "CLAMP STAY HOLD DEMAND", "downtime": "DOWN"}
_NUMBERS = (0, 0.2, 0.5, 1, 2, 5)

_PLANNING_SEEDS = (
    "5 * (WAIT + EXTRA) - LRW",
    "5 * (WAIT + EXTRA) + LRW",
    "FINISH",
    "5 * FINISH - RPT",
)
_DUE_DATE_SEEDS = ("5 * (WAIT + EXTRA) + SL", "5 * FINISH + TTD")
_WEIGHT_SEEDS = ("5 * (WAIT + EXTRA) + RPT / W",)


@dataclass(frozen=True)
class Vocabulary:
    """`leaves` holds the terminals of each formula, by its role."""

    scheme: str
    leaves: dict[str, tuple[Tree, ...]]
    numbers: tuple[Tree, ...]
    relative_times: bool
    seeds: tuple[Rule, ...] = ()

    def rule(self, formulas: dict[str, Tree]) -> Rule:
        return Rule(
            formulas["priority"], formulas.get("routing"), self.scheme, relative_times=self.relative_times
        )


def candidates_in_a_pass(shop: Shop, scheme: str) -> float:
    """About how many candidates a rule scores, which is what a simulation's time goes with."""
    options = len(shop.option_machine)
    if scheme == "queue":
        return options + 4.0 * shop.num_operations
    waiting = min(shop.num_jobs, 3 * shop.num_machines) if shop.warmup else 0.7 * shop.num_jobs
    return options + waiting * (options if scheme == "pair" else shop.num_operations)


def choose_vocabulary(
    shops: list[Shop], objective: Objective, preset: Preset, scheme: str | None
) -> Vocabulary:
    if scheme is None:
        pairs = np.mean([candidates_in_a_pass(shop, "pair") for shop in shops])
        live = any(shop.warmup for shop in shops) or pairs > MOST_PAIRS
        scheme = "job" if preset.as_published else "queue" if live else "pair"
    if scheme not in SCHEMES:
        raise unknown("scheme", scheme, SCHEMES)
    roles = {"priority": _SEQUENCING, "routing": _ROUTING} if scheme == "queue" else {"priority": _PLANNING}
    if preset.as_published:
        plain = map(Tree, _PAPER.split())
        leaves = tuple(apply(NORM, leaf) if preset.normalized else leaf for leaf in plain)
        return Vocabulary(scheme, dict.fromkeys(roles, leaves), (), relative_times=False)
    features = {feature for shop in shops for feature in shop.features}
    extra = [names for feature, names in _FOR_FEATURE.items() if feature in features]
    extra += ["W"] * objective.weighted + ["SL TTD"] * objective.needs_due_dates
    extra += ["TIS"] * ("releases" in features and objective.cost == "flowtime")
    if scheme == "queue":
        extra += ["LRW MSHARE"] * (objective.cost == "completion") + ["FINISH"] * bool(extra)
    by_role = {role: dict.fromkeys(" ".join([names, *extra]).split()) for role, names in roles.items()}
    return Vocabulary(
        scheme,
        {role: tuple(map(Tree, names)) for role, names in by_role.items()},
        tuple(map(constant, _NUMBERS)),
        relative_times=True,
        seeds=_seeds(scheme, objective, set(by_role["priority"]), preset.max_tree_size),
    )


def _seeds(scheme: str, objective: Objective, terminals: set[str], max_size: int) -> tuple[Rule, ...]:
    if scheme != "queue":
        formulas = _PLANNING_SEEDS + _DUE_DATE_SEEDS * objective.needs_due_dates
        formulas += _WEIGHT_SEEDS * objective.weighted
        return tuple(Rule(formula, scheme=scheme, relative_times=True) for formula in formulas)
    priorities = [rule.priority for rule in map(named_rule, CLASSIC) if rule.scheme == scheme]
    usable = [tree for tree in priorities if terminals >= set(tree.terminals()) and tree.size <= max_size]
    return tuple(
        Rule(tree, routing, relative_times=True) for tree in usable for routing in ("FINISH", "FREE")
    )
