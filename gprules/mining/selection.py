"""Model selection: choosing among a run's best rules on the validation shops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gprules.intervals import differences, estimate
from gprules.mining.decisions import sample_decisions
from gprules.mining.evaluation import WORST_SCORE, Evaluator
from gprules.mining.igpa.pareto import best_rows, undominated
from gprules.mining.primitives import Primitives
from gprules.mining.pruning import prune
from gprules.mining.refinement.fitting import SMALLER
from gprules.mining.state import SearchState
from gprules.rules.export.plain import is_plain
from gprules.rules.rule import Rule
from gprules.shop.arrays import Floats

# For each objective.
MOST_FINALISTS = 18
GENERATIONS_BACK = (1, 2, 4, 8)
# A long search may fit its training shops too well, so the best rules of these shares of it are tried too.
MILESTONES = (0, 0.15, 0.3, 0.6)
PRUNING_SHOPS, PRUNING_CANDIDATES = 24, 30_000
LONGEST_FRONT = 12
PATIENCES = (2.0, 8.0)


class Choice(NamedTuple):
    """`shortest` is the smallest rule of the front that is not measurably worse than `rule`."""

    front: pd.DataFrame
    rule: Rule
    shortest: Rule


def finalists(state: SearchState, objectives: int, fallbacks: Sequence[Rule]) -> list[Rule]:
    """The refined and some earlier best rules, smaller ones that did well for their size, and `fallbacks`."""
    smaller: list[Rule] = []
    for member in state.population:
        if not smaller or member.rule.size < smaller[-1].size:
            smaller.append(member.rule)
    champions = [state.champions[-back] for back in GENERATIONS_BACK if back <= len(state.champions)]
    champions += [
        state.champions[int(share * len(state.champions))] for share in MILESTONES if state.champions
    ]
    if objectives == 1:
        forms = [rule for refined in state.refined for rule in refined.rules]
    else:
        forms = [rule for refined in state.refined for rule in refined.rules[:2]]
        smaller = [member.rule for member in state.population]
    found = dict.fromkeys([*(refined.rules[0] for refined in state.refined), *champions, *forms, *smaller])
    return list(dict.fromkeys([*list(found)[: MOST_FINALISTS * objectives], *fallbacks]))


def choose(rules: list[Rule], evaluator: Evaluator, primitives: Primitives) -> Choice:
    values = evaluator.values(rules, evaluator.instances.validation)
    if len(evaluator.objectives) > 1:
        return _among_objectives(rules, values, evaluator)
    scaled = dict(zip(rules, evaluator.scaled(values, evaluator.instances.validation)[..., 0], strict=True))
    scaled = _with_best_pruned(without_lucky_leads(scaled), evaluator, primitives)
    scaled |= _patient_forms(scaled, evaluator)
    scaled = {rule: own for rule, own in scaled.items() if own.max() < WORST_SCORE} or scaled
    front: list[Rule] = []
    for rule in sorted(scaled, key=lambda rule: (rule.size, scaled[rule].mean())):
        if not front or scaled[rule].mean() < scaled[front[-1]].mean():
            front.append(rule)
    shortest = next(rule for rule in front if _within_noise(scaled[rule], scaled[front[-1]]))
    rows = [(rule.size, float(scaled[rule].mean()), rule) for rule in front]
    return Choice(pd.DataFrame(rows, columns=["size", "score", "rule"]), front[-1], shortest)


def without_lucky_leads(scaled: dict[Rule, Floats]) -> dict[Rule, Floats]:
    """The first rule is the search's last. One of about its size must lead it by half the margin of error."""
    last, scores = next(iter(scaled.items()))
    if scores.max() >= WORST_SCORE:
        return scaled
    changes = {rule: estimate(differences(own, scores)) for rule, own in scaled.items()}
    lucky = {rule for rule, (mean, _, high) in changes.items() if mean < 0 < mean + high}
    return {
        rule: own for rule, own in scaled.items() if rule not in lucky or rule.size <= SMALLER * last.size
    }


def _within_noise(scores: Floats, best: Floats) -> bool:
    change = estimate(differences(scores, best))
    # A few runs without end would widen the interval until it holds 0.
    return change.mean <= 0 or (change.low <= 0 and change.mean < 0.1 * abs(best.mean()))


def _with_best_pruned(
    scaled: dict[Rule, Floats], evaluator: Evaluator, primitives: Primitives
) -> dict[Rule, Floats]:
    instances = evaluator.instances
    best = min(scaled, key=lambda rule: (scaled[rule].mean(), rule.size))
    watched = [instances.all[index] for index in instances.training[:PRUNING_SHOPS]]
    samples = sample_decisions(best, watched, PRUNING_CANDIDATES)
    shorter = prune(best, {role: samples[role] for role in primitives.leaves})
    if shorter == best or not primitives.allows(shorter):
        return scaled
    own = evaluator.scaled(evaluator.values([shorter], instances.validation), instances.validation)[0, :, 0]
    if _within_noise(own, scaled[best]):
        # It takes the longer rule's place.
        scaled = {
            rule: other
            for rule, other in scaled.items()
            if rule.size < shorter.size and other.mean() > own.mean()
        }
    return scaled | {shorter: own}


def _patient_forms(scaled: dict[Rule, Floats], evaluator: Evaluator) -> dict[Rule, Floats]:
    """The best rule, holding batch machines. A plain rule is left as it is, so that it still exports."""
    best, shops = min(scaled, key=lambda rule: scaled[rule].mean()), evaluator.instances.validation
    with_batches = any(evaluator.instances.all[index].arrays.settings["batches"][0] for index in shops)
    if not with_batches or best.scheme != "queue" or is_plain(best):
        return {}
    rules = [best.with_patience(patience) for patience in PATIENCES]
    return dict(zip(rules, evaluator.scaled(evaluator.values(rules, shops), shops)[..., 0], strict=True))


def _among_objectives(rules: list[Rule], values: Floats, evaluator: Evaluator) -> Choice:
    """The rules that no other beats in all objectives. The choice is the one nearest to the best in each."""
    by_size = np.argsort([rule.size for rule in rules], kind="stable")
    means = np.minimum(values.mean(axis=1), np.finfo(float).max)
    rows = by_size[np.unique(means[by_size], axis=0, return_index=True)[1]]
    rows = rows[undominated(means[rows])]
    rows = rows[np.sort(best_rows(means[rows], max(LONGEST_FRONT, 2 * means.shape[1])))]
    spans = np.ptp(means[rows], axis=0)
    distances = (((means[rows] - means[rows].min(axis=0)) / np.where(spans, spans, 1.0)) ** 2).sum(axis=1)
    front = pd.DataFrame(values[rows].mean(axis=1), columns=[own.name for own in evaluator.objectives])
    front = front.assign(size=[rules[row].size for row in rows], rule=[rules[row] for row in rows])
    chosen = rules[rows[np.argmin(distances)]]
    return Choice(front, chosen, chosen)
