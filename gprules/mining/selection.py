"""The end of a run: choosing among its best rules on the validation shops, and testing the choice."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gprules.intervals import differences, estimate
from gprules.mining.checkpoint import State
from gprules.mining.decisions import sample_decisions
from gprules.mining.evaluation import Evaluator
from gprules.mining.primitives import Vocabulary
from gprules.mining.pruning import prune
from gprules.rules.named import CLASSIC, named_rule, with_routing
from gprules.rules.rule import Rule
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective

MOST_FINALISTS = 24
CHAMPIONS_BACK = (1, 2, 3, 5, 8, 12, 18, 27)
PRUNING_SHOPS, PRUNING_CANDIDATES = 24, 30_000
_BASELINES = {"completion": "mwkr", "flowtime": "spt", "tardiness": "watc", "tardy": "watc"}


def baseline_for(shops: Sequence[Shop], objective: Objective) -> Rule:
    """On a stream of jobs, the hand-made rule that published results are ratios to."""
    rule = named_rule(_BASELINES[objective.cost])
    return with_routing(rule, "least-work") if shops[0].warmup else rule


def finalists(state: State, vocabulary: Vocabulary) -> list[Rule]:
    """Recent champions, and smaller rules that were good for their size."""
    smaller: list[Rule] = []
    for member in state.population:
        if not smaller or member.rule.size < smaller[-1].size:
            smaller.append(member.rule)
    champions = [state.champions[-back] for back in CHAMPIONS_BACK if back <= len(state.champions)]
    tuned = state.tuned.rules if state.tuned else []
    rules = [*champions, *tuned, *smaller, *vocabulary.seeds[:2]]
    return list(dict.fromkeys(rules))[:MOST_FINALISTS]


def choose(rules: list[Rule], evaluator: Evaluator) -> pd.DataFrame:
    """The front of size against score. Its last rule is the choice."""
    cases = evaluator.cases.validation
    scores = dict(zip(rules, evaluator.scores(evaluator.values(rules, cases), cases).tolist(), strict=True))
    best = min(rules, key=lambda rule: (scores[rule], rule.size))
    watched = [evaluator.cases.all[case] for case in evaluator.cases.training[:PRUNING_SHOPS]]
    shorter = prune(best, sample_decisions(best, watched, PRUNING_CANDIDATES))
    if shorter != best:
        values = evaluator.values([shorter, best], cases)
        change = estimate(differences(*values / evaluator.scale[cases]))
        score = float(evaluator.scores(values[0], cases))
        # It takes the longer rule's place unless it is measurably worse.
        if change.mean <= 0 or change.low <= 0:
            scores = {
                rule: other for rule, other in scores.items() if rule.size < shorter.size and other > score
            }
        scores[shorter] = score
    front: list[Rule] = []
    for rule in sorted(scores, key=lambda rule: (rule.size, scores[rule])):
        if not front or scores[rule] < scores[front[-1]]:
            front.append(rule)
    rows = [(rule.size, scores[rule], rule) for rule in front]
    return pd.DataFrame(rows, columns=["size", "score", "rule"])


def rivals(baseline: Rule, shops: Sequence[Shop]) -> list[Rule]:
    """The classic rules. Those that plan an order book would be slow and pointless on a stream of jobs."""
    rules = [named_rule(name) for name in CLASSIC]
    usable = [rule for rule in rules if rule.scheme == "queue" or not shops[0].warmup]
    return usable if baseline in usable else [*usable, baseline]


def compare_with(rule: Rule, classics: list[Rule], evaluator: Evaluator) -> pd.DataFrame:
    """The rule, then the classic ones from the best, on the test shops."""
    values = evaluator.values([rule, *classics], evaluator.cases.test)
    means = values.mean(axis=1)
    reference = means[1 + classics.index(evaluator.baseline)]
    rows = []
    for index in [0, *1 + np.argsort(means[1:], kind="stable")]:
        stable = np.isfinite(means[[0, index]]).all()
        difference = estimate(differences(values[index], values[0]) if stable else [])
        ratio = means[index] / reference if 0 < reference < np.inf else np.nan
        rows.append((classics[index - 1].name if index else "mined", means[index], ratio, *difference))
    return pd.DataFrame(rows, columns=["method", "mean", "ratio", "difference", "low", "high"])
