"""The rules that a search starts from: a user's own, classic ones, and forms with weights to tune."""

from collections.abc import Sequence

from gprules.errors import InputError
from gprules.mining.primitives import Primitives
from gprules.mining.pruning import simplify
from gprules.mining.refinement.terms import Term, readable, split
from gprules.rules.named import CLASSIC, named_rule
from gprules.rules.parser import parse
from gprules.rules.rule import DEFAULT_ROUTING, Rule
from gprules.rules.tree import Tree
from gprules.shop.objectives import Objective

# In a form, {T} is a usual operation's time, {S} the slack and {D} the time to the due date. Terms come in
# order of importance: the last go where the rule would be too large, as do any that are not on offer.
_SLACKS = ("LATEST", "WSL", "SL")
# {B} is each of these in turn.
_BATCHES_AND_SETUPS = (
    "- log(FILL) + 4 / {T} * min(SETUP, 0.5 * {T})",
    "- 4 * log(FILL) + 20 / {T} * min(SETUP, 0.5 * {T})",
)
_DUE_DATE_FORMS = (
    # The logarithm of apparent tardiness cost, with the work or the congestion that lies ahead.
    "log(PT + 0.2 * RPT) - log(W) + 0.2 / {T} * max(0, {S} - RPT) {B} + 0.02 / {T} * NEXTQ",
    "log(PT + 0.5 * AHEAD) - log(W) + 0.2 / {T} * max(0, {S} - AHEAD) {B}",
    # Powers of the slack, of the slack for each operation, and of the critical ratio.
    "1.5 * log(max(2 * {T}, {S})) - log(W) + log(PT + 0.2 * RPT) {B}",
    "1.5 * log(max({T}, {S} / NOR)) - log(W) + log(PT + 0.2 * RPT) {B}",
    "2 * log(max(1, {D} / RPT)) - log(W) {B}",
    # The logarithm of weighted modified due dates.
    "log(max(PT, {S} - 0.5 * RPT)) - log(W) {B}",
    "log(max(PT, ODD - CT)) - log(W) {B}",
    "log(max(PT, {S} - 0.5 * RPT)) - 1.3 * log(W) + 0.07 / {T} * max(0, {S} - RPT) {B}"
    " + 0.4 * log(PT + 0.5 * RPT)",
)
_FLOW_FORMS = (
    "PT + 0.5 * RPT + 3 * SETUP - 10 * {T} * FILL",
    "log(PT) - log(W) + log(RPT) {B}",
    "log(PT) - log(W) + 0.5 / {T} * RPT {B}",
)
_MAKESPAN_FORMS = ("PT - RPT + 5 * SETUP - 10 * {T} * FILL", "PT - PATH + 5 * SETUP - 10 * {T} * FILL")
_WAITING = "5 * WAIT + 5 * EXTRA"
_PLANNING_FORMS = (
    f"{_WAITING} - LRW",
    f"{_WAITING} - RPT",
    f"{_WAITING} - PATH",
    f"{_WAITING} + LRW",
    f"{_WAITING} + RPT",
    "5 * FINISH - RPT",
    "FINISH",
)
# What the best runs on generated shops come to. A short rule has no room to find these terms one by one.
_PLANNING_MAKESPAN_FORMS = (
    "WAIT + EXTRA - {T} * JSHARE + 0.3 * BLOCK + 0.3 * SOON",
    "WAIT + EXTRA - {T} * JSHARE + 0.3 * BLOCK + {T} * MSHARE - {T} * (MSHARE / NOM)",
    "WAIT + STRAIN + HARM - 1.5 * {T} * URGE + 0.06 * CROWD - 0.5 * SUPPLY",
    "WAIT + 1.2 * STRAIN + 0.8 * HARM - 0.8 * {T} * URGE + 0.7 * PT - 0.9 * (PT * CRIT) - 0.4 * SUPPLY"
    " + 0.06 * CROWD - 0.06 * OWT - 0.4 * {T} * FEED - 4 * {T} * PHASE + 0.13 * SOON - 0.1 * (SOON / NOM)",
    "WAIT + 0.5 * HARM + IDLE * CRIT - 0.3 * SUPPLY + 0.055 * CROWD - 2.7 * {T} * PHASE + 0.6 * PT"
    " - 0.5 * BLOCK - 1.2 * {T} * (AHEAD / HORIZON) - 0.1 * {T} * FEED + EXTRA",
)
_PLANNING_DUE_DATE_FORMS = (
    _WAITING + " + {S}",
    "5 * FINISH + TTD",
    _WAITING + " + 3 * {T} * log(PT) - 3 * {T} * log(W) + max(0, {S} - RPT)",
)
_SETUP_FORMS = ("SETUP + 0.05 * FINISH",)
_ROUTINGS = ("FINISH", "FREE")
# The wait under a rule that favors jobs near their end, and the delay for others, queued or on their way.
_ROUTING_FORM = (
    "MRT + EXTRA + 0.5 * BEFORE + 0.3 / {T} * (PT * FREE) + 0.45 * CLASH + 0.9 * {T} * BACK"
    " + 1.8 * {T} * {T} * (NIQ / LOAD) + 0.17 * (SHORTER * NIQ) + 0.25 * OVERLAP - 0.06 * (AGAIN * LOAD)"
    " + 0.04 / {T} * (PT * LOAD)"
)


def own_seeds(rules: Sequence[Rule], primitives: Primitives) -> list[Rule]:
    """A user's rules, which must be ones that the search could return."""
    seeds = []
    for rule in rules:
        name = rule.name or str(rule.priority)
        if rule.scheme != primitives.scheme:
            raise InputError(f"The seed rule {name} has the scheme {rule.scheme}, not {primitives.scheme}.")
        if rule.relative_times != primitives.relative_times:
            raise InputError(f"The seed rule {name} differs from this search in relative_times.")
        if rule.size > primitives.settings.max_size and not primitives.settings.refinement:
            raise InputError(f"The seed rule {name} has {rule.size} nodes, which is above max_size.")
        trees = [tree for tree in rule.formulas.values() if tree != DEFAULT_ROUTING]
        if lacking := dict.fromkeys(part for tree in trees for part in primitives.forbids(tree)):
            raise InputError(f"The seed rule {name} uses {', '.join(lacking)}, which the settings rule out.")
        mined = {role: tree for role, tree in rule.formulas.items() if role in primitives.leaves}
        seeds.append(primitives.rule(mined))
    return seeds


def forms(primitives: Primitives, objectives: Sequence[Objective]) -> list[Rule]:
    """Hand-made sums that suit the objectives. They gain more from a local search than their scores show."""
    if not primitives.settings.known_seeds:
        return []
    parts = [part for objective in objectives for part in objective.components]
    dated = any(part.needs_due_dates or part.cost == "mixed" for part in parts)
    if primitives.scheme == "queue":
        texts = _DUE_DATE_FORMS * dated
        texts += _FLOW_FORMS * any(part.cost not in ("completion", "tardiness") for part in parts)
        texts += _MAKESPAN_FORMS * any(part.cost in ("completion", "mixed") for part in parts)
    else:
        texts = _PLANNING_FORMS + _PLANNING_DUE_DATE_FORMS * dated
        texts += _PLANNING_MAKESPAN_FORMS * any(part.cost == "completion" for part in parts)
        texts += (f"{_WAITING} + RPT / W",) * any(part.weighted for part in parts)
    texts += _SETUP_FORMS * any(part.cost == "setup" for part in parts)
    slack = next((name for name in _SLACKS if name in primitives.terminals), "SL")
    filled = dict.fromkeys(text.replace("{B}", own) for text in texts for own in _BATCHES_AND_SETUPS)
    names = {
        "T": f"{primitives.time_unit:.2g}",
        "S": slack,
        "D": "WTTD" if "WTTD" in primitives.terminals else "TTD",
    }
    size = primitives.settings.max_size
    trees = [
        _fitted(text.format(**names), primitives, size - (primitives.scheme == "queue")) for text in filled
    ]
    rules = _allowed(trees, primitives)
    for tree in dict.fromkeys(trees) if "routing" in primitives.leaves else ():
        routing = _fitted(_ROUTING_FORM.format(**names), primitives, size - tree.size)
        rule = primitives.rule({"priority": tree, "routing": routing})
        rules += [rule] * bool(tree.terminals() and routing.size > 1 and primitives.allows(rule))
    return rules


def classics(primitives: Primitives) -> list[Rule]:
    if not primitives.settings.known_seeds:
        return []
    trees = [rule.priority for rule in map(named_rule, CLASSIC) if rule.scheme == primitives.scheme]
    return _allowed([tree for tree in trees if primitives.offers(tree)], primitives)


def _fitted(text: str, primitives: Primitives, size: int) -> Tree:
    terms: list[Term] = [
        term
        for term in split(simplify(parse(text)), age=0)
        if primitives.offers(term.tree) and primitives.offers(term.host or term.tree)
    ]
    while len(terms) > 1 and readable(terms).size > size:
        terms.pop()
    return readable(terms)


def _allowed(priorities: list[Tree], primitives: Primitives) -> list[Rule]:
    routings = [{"routing": Tree(name)} for name in _ROUTINGS] if "routing" in primitives.leaves else [{}]
    rules = [
        primitives.rule({"priority": tree} | routing)
        for tree in dict.fromkeys(priorities)
        for routing in routings
        if tree.terminals()
    ]
    return [rule for rule in rules if primitives.allows(rule)]
