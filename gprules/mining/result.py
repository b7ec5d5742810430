"""What mining returns."""

import math
from dataclasses import dataclass

import pandas as pd

from gprules._runtime.notebooks import PlotsItself
from gprules.rules.rule import Rule


@dataclass(frozen=True, eq=False, repr=False)
class MiningResult(PlotsItself):
    """The best rule, and how it was found. A score is a ratio to the rule `baseline`; lower is better.

    Attributes:
        rule: The best rule. With several objectives, the one of the front nearest to the best in each.
        objective: The objective's name, or the first one's.
        source: What it was mined on.
        baseline: The name of the classic rule that this objective's scores are ratios to.
        front: On the validation shops, the rules that no smaller one beats: `size, score, rule`. With several
            objectives, those that no other beats in all: each objective's mean, `size` and `rule`.
        history: `generation, seconds, evaluations, best, median, size`, on each generation's training shops.
        test: `method, mean, ratio, difference, low, high` on the test shops: the mined rule, then the classic
            ones from the best. `difference` is each less the mined rule, with its paired 95% interval.
            Several objectives follow each other, and are named in a column `objective`.
        test_shops: The number of test shops.
        unseen: Whether they were kept out of training and choosing.
        interrupted: Whether Ctrl-C or the loss of a cluster ended the run.
        seconds: How long it took, without compiling.
        notes: What the user should know of the run.
        shortest: The smallest rule of the front that is not measurably worse than `rule`.
        objectives: The names of all objectives.
        baselines: The name of each one's baseline.
        resampled: Whether the shops were resampled from the given ones.
        real_test: If so, the table `test` on real books.
        real_shops: The number of those books.
        real_unseen: Whether they were kept out of the resampling.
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
    shortest: Rule | None = None
    objectives: tuple[str, ...] = ()
    baselines: tuple[str, ...] = ()
    resampled: bool = False
    real_test: pd.DataFrame | None = None
    real_shops: int = 0
    real_unseen: bool = False

    def tests(self, real: bool = False) -> dict[str, pd.DataFrame]:
        """The table `test`, taken apart.

        Args:
            real: Take `real_test` instead.

        Returns:
            Its rows for each objective; nothing if there is no such table.
        """
        test = self.real_test if real else self.test
        if test is None:
            return {}
        if "objective" not in test:
            return {self.objective: test}
        return {str(name): table for name, table in test.groupby("objective", sort=False)}

    def summary(self) -> str:
        """The outcome in words.

        Returns:
            How the rule compares with the best classic one, and on which shops.
        """
        noun = "resampled order book" if self.resampled else "shop"
        shops = _counted(self.test_shops, f"{'unseen' if self.unseen else 'training'} {noun}")
        sentences = [
            _verdict(self.tests(), f"On {shops}, the mined rule of {_counted(self.rule.size, 'node')}")
        ]
        if self.real_test is not None:
            known = "kept out of mining" if self.real_unseen else "that these were resampled from"
            sentences.append(
                _verdict(self.tests(real=True), f"On {_counted(self.real_shops, 'real book')} {known}, it")
            )
        if not any(map(_wins, self.tests().values())):
            rival = self.test["method"].iloc[1]
            sentences.append(
                f"Mining found nothing measurably better than {rival}, so use that, or mine for longer."
            )
        if len(self.objectives) > 1:
            sentences.append(f"It is the most balanced of {_counted(len(self.front), 'rule')} on the front.")
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"<MiningResult: {self.summary()}>"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _wins(table: pd.DataFrame) -> bool:
    mined, rival = table.iloc[0], table.iloc[1]
    return bool(mined["mean"] < rival["mean"] and not rival["low"] <= 0)


def _verdict(tests: dict[str, pd.DataFrame], subject: str) -> str:
    return f"{subject} {'; it '.join(_compared(table, objective) for objective, table in tests.items())}."


def _compared(table: pd.DataFrame, objective: str) -> str:
    mined, rival = table.iloc[0], table.iloc[1]
    if math.isinf(mined["mean"]):
        return "lets the queues grow without bound"
    if math.isinf(rival["mean"]):
        return "is stable, and no classic rule is"
    best = f"the best classic rule, {rival['method']}"
    if rival["difference"] == 0 or rival["mean"] == 0:
        verdict = (
            "equals" if rival["difference"] == 0 else "is worse than" if rival["difference"] < 0 else "beats"
        )
        return f"{verdict} {best}, in {objective}"
    gain = rival["difference"] / abs(rival["mean"])
    noise = ", which is within noise" if rival["low"] <= 0 <= rival["high"] else ""
    return f"gives {abs(gain):.1%} {'less' if gain > 0 else 'more'} {objective} than {best}{noise}"
