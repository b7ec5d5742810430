"""From the runs of a comparison to its table and its tests."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gprules.intervals import ROUNDING, differences, estimate
from gprules.shop.objectives import objective_named
from gprules.shop.schedule import Schedule
from gprules.studies import statistics
from gprules.studies.compare.result import BEST_FOUND, Comparison
from gprules.studies.phrases import counted

_SHOP = ["family", "shop"]
_COLUMNS = [*_SHOP, "method", "kind", "seed", "status", "value", "reference", "gap", "seconds", "note"]


def tabulate(
    runs: pd.DataFrame,
    objective: str,
    references: dict[tuple[str, str], float] | None,
    examples: dict[str, Schedule],
    notes: list[str],
) -> Comparison:
    if references is None:
        runs["reference"] = runs.groupby(_SHOP).value.transform("min")
    else:
        runs["reference"] = [
            references.get(key, math.nan) for key in zip(runs.family, runs.shop, strict=True)
        ]
    relative = 100 * (runs.value / runs.reference.where(runs.reference > 0) - 1)
    runs["gap"] = relative.mask(runs.value == runs.reference, 0.0)
    # Gaps make large and small shops count alike. A best tardiness near zero would blow them up.
    scalable = references is not None or not objective_named(objective).needs_due_dates
    measure = "gap" if scalable and runs.gap[runs.value.notna()].notna().all() else "value"

    values, scores = _by_shop(runs, "value"), _by_shop(runs, measure)
    ranks, friedman_p = statistics.friedman(values.round(9).to_numpy())
    failed = runs[runs.value.isna()].drop_duplicates([*_SHOP, "method"])
    table = pd.DataFrame(
        {
            "kind": runs.groupby("method").kind.first(),
            "solved": values.count(),
            **{
                status: failed.method[failed.status == status]
                .value_counts()
                .reindex(values.columns, fill_value=0)
                for status in ("refused", "unstable")
            },
            "mean": values.mean(),
            "gap": _by_shop(runs, "gap").mean() if scalable else math.nan,
            "seconds": runs.groupby("method").seconds.mean(),
            "wins": values.le(values.min(axis=1) * (1 + ROUNDING), axis=0).sum(),
            "rank": pd.Series(ranks, values.columns),
        },
        index=values.columns,
    )
    # A mean over fewer shops does not compare, so a method that failed somewhere comes after the others.
    table = table.iloc[np.lexsort((scores.mean(), -table.solved))]
    table = table.join(_paired_tests(scores[table.index])).rename_axis("method").reset_index()
    return Comparison(
        objective=objective,
        runs=runs[_COLUMNS],
        table=table,
        families=scores.groupby("family", sort=False).mean().T.loc[table.method],
        measure=measure,
        reference=BEST_FOUND if references is None else "the bounds",
        friedman_p=friedman_p,
        examples=examples,
        notes=(*notes, *_failures(failed, len(values))),
    )


def _by_shop(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row per shop and a column per method: the mean of the repeats, or NaN if one of them failed."""
    groups = runs.groupby([*_SHOP, "method"], sort=False)[column]
    means = groups.mean().where(groups.count() == groups.size()).unstack("method")
    shops = pd.MultiIndex.from_frame(runs[_SHOP].drop_duplicates())
    return means.reindex(index=shops, columns=runs.method.unique())


def _paired_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """Every other method against the first, on the shops that both solved."""
    rows = [[math.nan] * 5]
    for method in scores.columns[1:]:
        paired = differences(scores[method], scores.iloc[:, 0])
        rows.append([*estimate(paired), *statistics.paired_p_values(paired)])
    tests = pd.DataFrame(
        rows, index=scores.columns, columns=["difference", "low", "high", "p_t", "p_wilcoxon"]
    )
    return tests.assign(p_t=statistics.holm(tests.p_t), p_wilcoxon=statistics.holm(tests.p_wilcoxon))


def _failures(failed: pd.DataFrame, shops: int) -> Iterator[str]:
    for (method, status), own in failed.groupby(["method", "status"], sort=False):
        what = "refused" if status == "refused" else "was unstable on"
        rest = "; its figures are for the others" if len(own) < shops else ""
        yield f"{method} {what} {len(own):,} of {counted(shops, 'shop')}{rest}. {own.note.iloc[0]}"
