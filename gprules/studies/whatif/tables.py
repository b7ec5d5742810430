"""From the outcomes of replications to the tables of a what-if result."""

import math
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from gprules.intervals import Estimate, differences, estimate
from gprules.shop.arrays import Floats
from gprules.shop.objectives import objective_named
from gprules.shop.usage import bottleneck
from gprules.studies.whatif.replications import OK, Failure, Measurement, Study
from gprules.studies.whatif.result import WhatIf

# By replication, case and policy.
Measurements = list[list[list[Measurement | Failure]]]
Row = dict[str, Any]

_FIGURE_COLUMNS = ("mean", "low", "high", "difference", "difference_low", "difference_high", "verdict")


class _Cell:
    """All replications of one case under one policy. One failure spoils it: the rest would flatter."""

    def __init__(self, runs: list[Measurement | Failure]) -> None:
        failures = [run for run in runs if isinstance(run, Failure)]
        self.count = len(runs)
        self.done = [] if failures else [run for run in runs if isinstance(run, Measurement)]
        self.status, self.note = failures[0] if failures else (OK, "")
        if 0 < len(failures) < len(runs):
            self.note += f" ({len(failures):,} of {len(runs):,} replications)"

    def sample(self, figure: str) -> Floats:
        if not self.done:
            return np.full(self.count, math.nan)
        return np.array([run.figures.get(figure, math.nan) for run in self.done])

    def utilization(self) -> dict[tuple[str, str], list[float]]:
        samples: dict[tuple[str, str], list[float]] = {}
        for run in self.done:
            for resource, share in run.utilization.items():
                samples.setdefault(resource, []).append(share)
        return samples

    def bottleneck(self) -> Row:
        samples: dict[str, list[float]] = {}
        for run in self.done:
            for name, share in run.pooled.items():
                samples.setdefault(name, []).append(share)
        name, share = bottleneck({name: fmean(own) for name, own in samples.items()})
        return {"bottleneck": name, "utilization": share}


def tabulate(study: Study, outcomes: Measurements, exact: bool, notes: tuple[str, ...]) -> WhatIf:
    scenario, objective = study.scenario, study.scenario.objective
    cells = [
        [
            _Cell([replication[case][policy] for replication in outcomes])
            for policy in range(len(study.policies))
        ]
        for case in range(len(scenario.cases))
    ]
    best_base = _best(cells[0], objective).sample(objective)
    table, figures, usage, examples = [], [], [], {}
    for case, own in zip(scenario.cases, cells, strict=True):
        best = _best(own, objective)
        for policy, cell, base in zip(study.policies, own, cells[0], strict=True):
            key = {"case": case.name, "policy": policy.name}
            shares = {name: _estimate(sample, exact) for name, sample in cell.utilization().items()}
            behind = _estimate(differences(cell.sample(objective), best.sample(objective)), exact)
            table.append(
                {"case": case.name, "change": case.change, "parameter": case.parameter, "x": case.x}
                | {"policy": policy.name, "method": policy.method, "reaction": policy.reaction}
                | {"status": cell.status, "note": cell.note}
                | _against_base(cell, base, objective, exact)
                | _columns("behind", behind)
                | _columns("above", _estimate(differences(cell.sample(objective), best_base), exact))
                | cell.bottleneck()
            )
            usage += [
                key | {"kind": kind, "resource": name, "utilization": mean, "low": low, "high": high}
                for (kind, name), (mean, low, high) in shares.items()
            ]
            for figure in cell.done[0].figures if cell.done else ():
                figures.append(key | {"figure": figure} | _against_base(cell, base, figure, exact))
            if cell.done and cell.done[0].schedule is not None:
                examples[case.name, policy.name] = cell.done[0].schedule
    time_base = study.situations[0].shop.time_base
    counts_jobs = any(part.cost == "tardy" for part in objective_named(objective).components)
    return WhatIf(
        title=scenario.title,
        objective=objective,
        unit=time_base.unit if time_base and not counts_jobs else "",
        replications=len(outcomes),
        exact=exact,
        table=pd.DataFrame(table),
        figures=pd.DataFrame(figures, columns=["case", "policy", "figure", *_FIGURE_COLUMNS]),
        usage=pd.DataFrame(
            usage, columns=["case", "policy", "kind", "resource", "utilization", "low", "high"]
        ),
        runs=_runs(study, outcomes),
        examples=examples,
        notes=notes,
    )


def _best(cells: list[_Cell], objective: str) -> _Cell:
    return min(cells, key=lambda cell: cell.sample(objective).mean() if cell.done else math.inf)


def _runs(study: Study, outcomes: Measurements) -> pd.DataFrame:
    return pd.DataFrame(
        {"case": case.name, "policy": policy.name, "replication": number + 1}
        | {"seed": study.scenario.seed_of(number)}
        | ({"status": run.status} if isinstance(run, Failure) else {"status": OK, **run.figures})
        for index, case in enumerate(study.scenario.cases)
        for position, policy in enumerate(study.policies)
        for number, run in enumerate(replication[index][position] for replication in outcomes)
    )


def _estimate(sample: Any, exact: bool) -> Estimate:
    found = estimate(sample)
    return Estimate(found.mean, found.mean, found.mean) if exact else found


def _columns(name: str, found: Estimate) -> Row:
    return {name: found.mean, f"{name}_low": found.low, f"{name}_high": found.high}


def _against_base(cell: _Cell, base: _Cell, figure: str, exact: bool) -> Row:
    paired = differences(cell.sample(figure), base.sample(figure))
    difference = _estimate(paired, exact)
    if cell is base or not len(paired):
        verdict = ""
    elif not paired.any():
        verdict = "no change"
    elif math.isnan(difference.low):
        verdict = "one draw"
    else:
        verdict = "worse" if difference.low > 0 else "better" if difference.high < 0 else "within noise"
    own = _estimate(cell.sample(figure), exact)
    return {**own._asdict(), **_columns("difference", difference), "verdict": verdict}
