"""What `compare` returns."""

from dataclasses import dataclass, field

import pandas as pd

from gprules.intervals import SIGNIFICANCE
from gprules.shop.schedule import Schedule
from gprules.studies.phrases import counted, figure, listed, p_is, spoken

# In the order that tables show them.
SINGLE_PASS, SAMPLED, SEARCH = KINDS = ("single pass", "best of N", "search")
BEST_FOUND = "the best found"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Several methods on the same shops. Gaps are in percent.

    `runs` has a row per run: family, shop, method, kind, seed, status ("optimal", "feasible", "refused"
    or "unstable"), value, reference, gap, seconds, note.

    `table` has a row per method, best first: method, kind, solved, refused, unstable, mean, gap, seconds,
    wins, rank, and the paired test against the first row: difference, low, high, p_t, p_wilcoxon. The
    test is on `measure`, "gap" or "value", and its p-values have Holm's correction.

    `families` has the mean of `measure` with a row per method and a column per family. `reference`
    says what gaps are to. `examples` holds each method's schedule of the first shop.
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
        return len(self.runs[["family", "shop"]].drop_duplicates())

    def summary(self) -> str:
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
