"""What mining returns."""

import math
from dataclasses import dataclass

import pandas as pd

from gprules.rules.rule import Rule


@dataclass(frozen=True, eq=False, repr=False)
class MiningResult:
    """The best rule, and how it was found. A score is a ratio to the rule `baseline`; lower is better.

    `front` (size, score, rule) has the rules that no smaller one beats on the validation shops.
    `history` (generation, seconds, evaluations, best, median, size) has scores on training shops.
    `test` (method, mean, ratio, difference, low, high) has the mined rule, then the classic ones, on
    `test_shops` further shops: `difference` is each less the mined rule, with its paired 95% interval.
    """

    rule: Rule
    objective: str
    source: str
    baseline: str
    front: pd.DataFrame
    history: pd.DataFrame
    test: pd.DataFrame
    test_shops: int
    unseen: bool
    interrupted: bool
    seconds: float
    notes: tuple[str, ...] = ()

    def summary(self) -> str:
        mined, rival = self.test.iloc[0], self.test.iloc[1]
        shops = (
            f"{self.test_shops} {'unseen' if self.unseen else 'training'} shop{'s' * (self.test_shops > 1)}"
        )
        opening = f"On {shops}, the mined rule of {self.rule.size} node{'s' * (self.rule.size > 1)}"
        if math.isinf(mined["mean"]):
            return f"{opening} lets the queues grow without bound."
        if math.isinf(rival["mean"]):
            return f"{opening} is stable, and no classic rule is."
        best = f"the best classic rule, {rival['method']}"
        if rival["difference"] == 0 or rival["mean"] == 0:
            verdict = "equals" if rival["difference"] == 0 else "is worse than"
            return f"{opening} {verdict} {best}, in {self.objective}."
        gain = rival["difference"] / rival["mean"]
        change = f"{abs(gain):.1%} {'less' if gain > 0 else 'more'}"
        noise = ", which is within noise" if rival["low"] <= 0 <= rival["high"] else ""
        return f"{opening} gives {change} {self.objective} than {best}{noise}."

    def __repr__(self) -> str:
        return f"<MiningResult: {self.summary()}>"
