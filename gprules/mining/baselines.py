"""The classic rules that a mined one is measured against."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gprules.intervals import differences, estimate
from gprules.mining.evaluation import Evaluator
from gprules.mining.instances import candidates_in_a_pass
from gprules.mining.primitives import MOST_PAIRS_IN_A_PLANT, Primitives
from gprules.rules.named import CLASSIC, named_rule, with_routing
from gprules.rules.rule import Rule
from gprules.shop.arrays import Floats
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective

_BASELINES = {
    "completion": "mwkr",
    "flowtime": "spt",
    "tardiness": "watc",
    "tardy": "watc",
    "earliness": "slack",
    "setup": "fifo",
    "mixed": "fifo",
}
# This many classic rules take part in the choice. Finding them scores about this many candidates.
FALLBACKS, FALLBACK_CANDIDATES = 2, 6_000_000
# Where all classic rules would score more candidates in the test, only this many for each objective take it.
MOST_CANDIDATES, SCREENED = 150_000_000, 4


def baseline_for(shops: Sequence[Shop], objective: Objective) -> Rule:
    """On a stream of jobs, the hand-made rule that published results are ratios to."""
    rule = named_rule(_BASELINES[objective.components[0].cost])
    return with_routing(rule, "least-work") if shops[0].warmup else rule


class Baselines:
    """The classic rules' values on the test shops and the real ones. They are run before the search, so that
    its end is quick."""

    def __init__(self, shops: Sequence[Shop], evaluator: Evaluator, primitives: Primitives) -> None:
        self.primitives = primitives
        self.evaluator = evaluator
        classics = [rule for rule in map(named_rule, CLASSIC) if self._competes(rule, shops[0])]
        tests = [
            evaluator.instances.all[index] for index in (*evaluator.instances.test, *evaluator.instances.real)
        ]
        self.screened = len(classics) * sum(instance.cost for instance in tests) > MOST_CANDIDATES
        if self.screened:
            classics = self._best(classics, evaluator.instances.validation[:1], SCREENED)
        self.rules = [
            *classics,
            *(rule for rule in dict.fromkeys(evaluator.baselines) if rule not in classics),
        ]
        uses = (evaluator.instances.test, evaluator.instances.real)
        self.values = {use: evaluator.values(self.rules, use) for use in uses if use}

    def _competes(self, rule: Rule, shop: Shop) -> bool:
        """Rules that plan a whole book are pointless on a stream. They are slow on a large book, where only
        the one made for makespan has a chance."""
        if rule.scheme == "queue" or shop.warmup:
            return rule.scheme == "queue"
        costs = [part.cost for objective in self.evaluator.objectives for part in objective.components]
        quick = (
            self.primitives.scheme != "queue" or candidates_in_a_pass(shop, "pair") <= MOST_PAIRS_IN_A_PLANT
        )
        return quick or (rule.scheme == "pair" and "completion" in costs)

    def fallbacks(self, any_scheme: bool) -> list[Rule]:
        """The best classic rules that the settings allow: the choice is never worse than they are."""
        allowed = [
            rule.with_formulas()
            for rule in self.rules
            if (replace(self.primitives, scheme=rule.scheme) if any_scheme else self.primitives).allows(rule)
        ]
        if not allowed or not self.primitives.settings.known_seeds:
            return []
        instances = self.evaluator.instances.validation
        affordable = FALLBACK_CANDIDATES / len(allowed) / self.evaluator.instances.all[instances[0]].cost
        return self._best(allowed, instances[: max(2, round(affordable))], FALLBACKS)

    def _best(self, rules: list[Rule], instances: range, count: int) -> list[Rule]:
        scores = self.evaluator.scores(self.evaluator.values(rules, instances), instances)
        return [rules[row] for row in np.unique(np.argsort(scores, axis=0, kind="stable")[:count])]

    def table(self, rule: Rule, use: range) -> pd.DataFrame:
        """The rule, then the classic ones from the best. With several objectives, that for each in turn."""
        values = np.concatenate((self.evaluator.values([rule], use), self.values[use]))
        tables = [
            self._table(values[..., column], baseline).assign(objective=objective.name)
            for column, (objective, baseline) in enumerate(
                zip(self.evaluator.objectives, self.evaluator.baselines, strict=True)
            )
        ]
        return (
            pd.concat(tables, ignore_index=True) if len(tables) > 1 else tables[0].drop(columns="objective")
        )

    def _table(self, values: Floats, baseline: Rule) -> pd.DataFrame:
        means = values.mean(axis=1)
        reference = means[1 + self.rules.index(baseline)]
        rows = []
        for index in [0, *1 + np.argsort(means[1:], kind="stable")]:
            stable = np.isfinite(means[[0, index]]).all()
            difference = estimate(differences(values[index], values[0]) if stable else [])
            ratio = means[index] / reference if 0 < reference < np.inf else np.nan
            rows.append((self.rules[index - 1].name if index else "mined", means[index], ratio, *difference))
        return pd.DataFrame(rows, columns=["method", "mean", "ratio", "difference", "low", "high"])
