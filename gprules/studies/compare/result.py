"""What `compare` returns."""

from dataclasses import dataclass, field

import pandas as pd

from gprules._runtime.notebooks import PlotsItself
from gprules.intervals import SIGNIFICANCE
from gprules.shop.schedule import Schedule
from gprules.studies.phrases import counted, figure, listed, p_is, spoken

# In the order that tables show them.
SINGLE_PASS, SAMPLED, SEARCH = KINDS = ("single pass", "best of N", "search")
BEST_FOUND = "the best found"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(PlotsItself):
    """Several methods on the same shops. Gaps are in percent.

    Attributes:
        objective: What was minimized.
        runs: A row per run: family, shop, method, kind, seed, status ("optimal", "feasible", "refused" or
            "unstable"), value, reference, gap, seconds, note.
        table: A row per method, best first: method, kind, solved, refused, unstable, mean, gap, seconds,
            wins, rank, and the paired test of `measure` against the first row: difference, low, high, p_t,
            p_wilcoxon. The p-values have Holm's correction.
        families: The mean of `measure`, with a row per method and a column per family.
        measure: What methods are ordered and tested by: "gap" or "value".
        reference: What gaps are to, in words.
        friedman_p: The p-value of Friedman's test, which needs two shops and three methods, or else NaN.
        examples: Each method's schedule of the first shop.
        notes: What was skipped, refused or unstable.
    """

    objective: str
    runs: pd.DataFrame
    table: pd.DataFrame
    families: pd.DataFrame
    measure: str
    reference: str
    friedman_p: float
    examples: dict[str, Schedule] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def num_shops(self) -> int:
        """The number of shops that every method has run on."""
        return len(self.runs[["family", "shop"]].drop_duplicates())

    def summary(self) -> str:
        """The answer in words.

        Returns:
            A sentence on which method is best, and whether its lead is more than noise.
        """
        solved = self.table[self.table.solved > 0]
        if solved.empty:
            return "No method scheduled any shop."
        best = solved.iloc[0]
        shops = counted(self.num_shops, "shop")
        if best.solved < self.num_shops:
            shops = f"{best.solved} of {shops}"
        text = f"{best.method} {'is best' if len(solved) > 1 else 'ran'} on {shops}: "
        text += f"{spoken(self.objective)} {figure(best['mean'])}{' on average' if best.solved > 1 else ''}"
        if self.measure == "gap" and self.reference != BEST_FOUND:
            text += f", {abs(best.gap):.2f}% {'below' if best.gap < 0 else 'above'} {self.reference}"
        rivals = solved.iloc[1:][solved.solved.iloc[1:] == best.solved]
        if len(rivals):
            text += f"; {self._margin(rivals)}"
        single = rivals[rivals.kind == SINGLE_PASS]
        if best.kind != SINGLE_PASS and len(single) and single.method.iloc[0] != rivals.method.iloc[0]:
            text += f"; the best single pass is {single.method.iloc[0]}, at {figure(single['mean'].iloc[0])}"
        return f"{text}."

    def _margin(self, rivals: pd.DataFrame) -> str:
        second = rivals.iloc[0]
        if second.difference == 0:
            return f"it ties with {listed(rivals.method[rivals.difference == 0])}"
        if second.solved < 2:
            return f"{second.method} is next, at {figure(second['mean'])}"
        close = rivals[~(rivals.p_t < SIGNIFICANCE)]
        if len(close):
            return f"its lead over {listed(close.method)} is within noise"
        return f"it is clearly ahead of the next, {second.method} ({p_is(second.p_t)})"

    def __repr__(self) -> str:
        return f"<Comparison: {self.summary()}>"
