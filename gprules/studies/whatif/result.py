"""What `whatif` returns, and its answers in words."""

import math
from dataclasses import dataclass, field

import pandas as pd

from gprules._runtime.notebooks import PlotsItself
from gprules.shop.schedule import Schedule
from gprules.studies.phrases import figure, listed, spoken, with_margin

BASE = "base"
# A sweep has leveled off once it is this near to its best point.
LEVEL = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf(PlotsItself):
    """Each case under each policy, which is a method with a way to react. Intervals are at 95%.

    A notebook shows it as its summary and its plot.

    Attributes:
        title: The scenario's title.
        objective: The objective's name.
        unit: The objective's unit, or "".
        replications: How many were completed.
        exact: Whether nothing is random, so that each interval is a point.
        table: A row for each case and policy, the base first. It names them in `case`, `change` (the name
            in the scenario), `parameter` and `x` (of a sweep), `policy`, `method` and `reaction`. `status`
            is "ok", "refused" or "unstable", with a `note`. The objective has `mean`, `low` and `high`.
            Three paired differences each have `_low` and `_high` too: `difference`, to the base under the
            same policy; `behind`, to the case's best policy; and `above`, to the base under its best
            policy. `verdict` judges `difference`: "better", "worse", "within noise", "no change",
            "one draw", or "" for the base. Last come the `bottleneck` and its `utilization`.
        figures: `case`, `policy`, `figure`, and the mean, difference and verdict of that figure.
        usage: `case`, `policy`, `kind`, `resource`, `utilization`, `low` and `high`.
        runs: A row for each case, policy and replication.
        examples: The schedule of the first replication, by (case, policy).
        notes: What to bear in mind when reading the answers.
    """

    title: str
    objective: str
    unit: str
    replications: int
    exact: bool
    table: pd.DataFrame
    figures: pd.DataFrame
    usage: pd.DataFrame
    runs: pd.DataFrame
    examples: dict[tuple[str, str], Schedule] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def summary(self) -> str:
        """The answer for the change that matters most.

        Returns:
            One sentence, which is about the base if there is no change.
        """
        changed = self.table[self.table.case != BASE]
        if changed.empty:
            return self._base_answer()
        effect = self._best(changed).set_index("change").difference.abs().dropna()
        return self.answers()[str(effect.idxmax() if len(effect) else changed.change.iloc[0])]

    def answers(self) -> dict[str, str]:
        """What each change does to the objective, and where the bottleneck is then.

        Returns:
            A sentence for each change, by its name.
        """
        changes = self.table[self.table.case != BASE].groupby("change", sort=False)
        return {str(change): f"{change}: {self._answer(rows)}." for change, rows in changes}

    def _answer(self, rows: pd.DataFrame) -> str:
        done = rows[rows.status == "ok"]
        if done.empty:
            return rows.note.iloc[0].rstrip(".")
        failed = rows[~rows.case.isin(done.case)].drop_duplicates("case")
        failures = "".join(f"; at {figure(row.x)} it is {row.status}" for _, row in failed.iterrows())
        if done.case.nunique() > 1:
            return self._sweep(done) + failures
        best = self._best(done).iloc[0]
        text = f"at {best.parameter} {figure(best.x)}, " if best.parameter else ""
        text += self._effect(best)
        worse = done[done.behind_low > 0].sort_values("mean")
        if len(worse):
            others = (f"{figure(row['mean'])} ({row.policy})" for _, row in worse[:2].iterrows())
            text += f" at best ({best.policy}), against {listed(others)}"
        return f"{text}; {self._bottleneck(best)}{failures}"

    def _effect(self, row: pd.Series) -> str:
        name, value = spoken(self.objective), self._amount(row["mean"])
        if math.isnan(row.difference):
            return f"{name} is {value}"
        if row.verdict == "no change":
            return f"{name} stays at {value}"
        before = figure(row["mean"] - row.difference)
        if row.verdict == "within noise":
            return f"{name} moves within noise, from {before} to {value}"
        change = with_margin(row.difference, row.difference_high - row.difference, signed=True)
        change += ", in one draw" if row.verdict == "one draw" else ""
        return f"{name} {'rises' if row.difference > 0 else 'falls'} from {before} to {value} ({change})"

    def _sweep(self, rows: pd.DataFrame) -> str:
        points = self._best(rows).sort_values("x")
        first, last, parameter = points.iloc[0], points.iloc[-1], points.parameter.iloc[0]
        name, span = spoken(self.objective), f"{parameter} goes from {figure(first.x)} to {figure(last.x)}"
        if points["mean"].nunique() == 1:
            return f"{name} stays at {self._amount(first['mean'])} as {span}"
        text = f"{name} goes from {figure(first['mean'])} to {self._amount(last['mean'])} as {span}"
        lowest = points["mean"].min()
        enough = points[points["mean"] <= lowest + LEVEL * abs(lowest)].iloc[0]
        if first.x < enough.x < last.x:
            text += (
                f"; going beyond {figure(enough.x)} ({self._amount(enough['mean'])}) gains under {LEVEL:.0%}"
            )
            return f"{text}, and there {self._bottleneck(enough)}"
        return f"{text}; there {self._bottleneck(last)}"

    def _base_answer(self) -> str:
        done = self._best(self.table)
        if done.empty:
            return self.table.note.iloc[0]
        best = done.iloc[0]
        return (
            f"{spoken(self.objective).capitalize()} is {self._amount(best['mean'])} ({best.policy}); "
            f"{self._bottleneck(best)}."
        )

    @staticmethod
    def _best(rows: pd.DataFrame) -> pd.DataFrame:
        done = rows[rows.status == "ok"]
        return done.loc[done.groupby("case", sort=False)["mean"].idxmin()]

    def _amount(self, value: float) -> str:
        return f"{figure(value)} {self.unit}".rstrip()

    @staticmethod
    def _bottleneck(row: pd.Series) -> str:
        return f"the bottleneck is {row.bottleneck} ({row.utilization:.0%} busy)"

    def __repr__(self) -> str:
        return f"<WhatIf: {self.summary()}>"
