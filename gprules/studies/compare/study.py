"""Several methods on the same shops, under the same disturbances."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from gprules._runtime.files import PathLike
from gprules._runtime.kinds import Count
from gprules._runtime.run import Progress, Run
from gprules._runtime.validation import checked
from gprules.errors import InputError, UnstableError, UnsupportedError
from gprules.formats import read
from gprules.methods import Method, Scheduler, is_single_pass, label, resolve
from gprules.rules.named import CLASSIC, named_rule
from gprules.rules.rule import Rule
from gprules.shop.disturbances import Disturbances
from gprules.shop.model import Shop
from gprules.shop.objectives import objective_named
from gprules.shop.schedule import Schedule
from gprules.solving import solve
from gprules.studies.compare.best_known import reference_values
from gprules.studies.compare.instances import Instance, Reader, Shops, gather
from gprules.studies.compare.result import SAMPLED, SEARCH, SINGLE_PASS, Comparison
from gprules.studies.compare.tables import tabulate
from gprules.studies.phrases import counted
from gprules.studies.pooling import study_pool
from gprules.studies.whatif.edits import copy_name

ALL_CLASSIC = "classic"


class _Entrant(NamedTuple):
    name: str
    kind: str
    scheduler: Rule | Scheduler
    options: dict[str, Any]


class _Contest(NamedTuple):
    instances: list[Instance]
    entrants: list[_Entrant]
    objective: str
    disturbances: Disturbances | None


def compare(
    shops: Shops,
    methods: Method | Iterable[Method] | Mapping[str, Method],
    objective: str = "makespan",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    bounds: PathLike | Mapping[str, float] | None = None,
    iterations: int | None = None,
    repeats: int = 1,
    samples: int = 1,
    disturbances: Disturbances | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Callable[[Progress], None] | None = None,
    reader: Reader = read,
) -> Comparison:
    """Run every method on every shop, each run on one core.

    Ctrl-C waits for the runs under way, and keeps the shops that are complete.

    Args:
        shops: Shops, files or folders, or a dict from family names to those.
        methods: Methods as `solve` takes them, or a dict from the names to show to methods. The name
            "classic" stands for all classic rules.
        objective: What is minimized.
        time_limit: The seconds for each run of a search.
        seed: The seed of searches, samples and disturbances.
        bounds: Reference values for gaps: a CSV file, or a dict from "name" or "family/name" to a value.
        iterations: The iterations for each run of a search.
        repeats: How often whatever is random runs on each shop.
        samples: Above 1, each rule also runs as the best of that many perturbed passes.
        disturbances: Breakdowns and random durations, of which all methods meet the same draws.
        workers: How many runs go side by side; by default one for each core.
        executor: Where they run instead: a `concurrent.futures` executor, a Dask client or its address.
        progress: Called after each run.
        reader: Reads each file.

    Returns:
        The runs, their table and its tests. A method that refuses a shop, or is unstable on it, is shown
        as such.

    Raises:
        InputError: If there is no shop or no method, or a file, a name or a number is wrong.
    """
    repeats = checked(repeats, Count, "The number of repeats")
    samples = checked(samples, Count, "The number of samples")
    run = Run(time_limit, iterations, seed, workers)
    instances, notes = gather(shops, reader)
    named = _named(methods, [instance.shop for instance in instances])
    entrants = _entrants(named, samples, {"time_limit": time_limit, "iterations": iterations})
    for instance in instances:
        objective_named(objective).require(instance.shop)
    references = None if bounds is None else reference_values(bounds, instances, notes)
    if any(own.shop.warmup for own in instances) and any(own.kind != SINGLE_PASS for own in entrants):
        notes.append("Searches and best-of-N runs profit from all future arrivals, which no live rule knows.")

    contest = _Contest(instances, entrants, objective, disturbances)
    random = disturbances is not None and bool(disturbances.mtbf or disturbances.duration_cv)
    tasks = [
        # Draws follow the names of jobs, which shops share, so each shop needs seeds of its own.
        (shop, position, seed + repeat + (shop * repeats if random else 0))
        for shop in range(len(instances))
        for position, entrant in enumerate(entrants)
        for repeat in range(repeats if random or entrant.kind != SINGLE_PASS else 1)
    ]
    per_shop = len(tasks) // len(instances)
    rows: list[dict[str, Any]] = []
    examples: dict[str, Schedule] = {}
    with study_pool(run, executor) as pool:
        for row, schedule in pool.map(_run_one, pool.share(contest), tasks):
            rows.append(row)
            if schedule is not None:
                examples.setdefault(row["method"], schedule)
            if progress:
                progress(
                    Progress(run.seconds, len(rows) / len(tasks), math.inf, f"{row['shop']}: {row['method']}")
                )
            if run.interrupted and len(rows) >= per_shop:
                del rows[len(rows) - len(rows) % per_shop :]
                break
    if pool.lost:
        notes.append(f"{pool.lost} The other runs were made on this machine.")
    if len(rows) < len(tasks):
        notes.append(f"Stopped after {len(rows) // per_shop:,} of {counted(len(instances), 'shop')}.")
    return tabulate(pd.DataFrame(rows), objective, references, examples, notes)


def _named(methods: Any, shops: list[Shop]) -> list[tuple[str, Method]]:
    if isinstance(methods, Mapping):
        named = [(str(name), method) for name, method in methods.items()]
    else:
        several = isinstance(methods, Iterable) and not isinstance(methods, str)
        named = [(label(method), method) for method in (methods if several else [methods])]
    if not named:
        raise InputError("Name at least one method to compare.")
    # A rule that plans an order book would be slow and pointless on a stream of jobs.
    has_stream = any(shop.warmup for shop in shops)
    classic = [(name, name) for name in CLASSIC if named_rule(name).scheme == "queue" or not has_stream]
    return [pair for given in named for pair in (classic if given[1] == ALL_CLASSIC else [given])]


def _entrants(named: list[tuple[str, Method]], samples: int, limits: dict[str, Any]) -> list[_Entrant]:
    entrants: list[_Entrant] = []
    for name, method in [pair for position, pair in enumerate(named) if pair not in named[:position]]:
        taken = [entrant.name for entrant in entrants]
        name, scheduler = copy_name(name, taken) if name in taken else name, resolve(method)
        if not isinstance(scheduler, Rule):
            entrants.append(
                _Entrant(name, SINGLE_PASS if is_single_pass(method) else SEARCH, scheduler, limits)
            )
            continue
        entrants.append(_Entrant(name, SINGLE_PASS, scheduler, {}))
        if samples > 1:
            entrants.append(_Entrant(f"{name} (best of {samples})", SAMPLED, scheduler, {"samples": samples}))
    if samples > 1 and not any(entrant.kind == SAMPLED for entrant in entrants):
        raise InputError("Samples are perturbed passes of a rule, and no method is a rule.")
    return entrants


def _run_one(contest: _Contest, task: tuple[int, int, int]) -> tuple[dict[str, Any], Schedule | None]:
    shop, position, seed = task
    instance, entrant = contest.instances[shop], contest.entrants[position]
    row: dict[str, Any] = {
        "family": instance.family,
        "shop": instance.name,
        "method": entrant.name,
        "kind": entrant.kind,
    }
    row |= {"seed": seed, "status": "", "value": math.nan, "seconds": math.nan, "note": ""}
    try:
        result = solve(
            instance.shop,
            entrant.scheduler,
            contest.objective,
            seed=seed,
            workers=1,
            disturbances=contest.disturbances,
            **entrant.options,
        )
    except (UnsupportedError, UnstableError) as error:
        status = "unstable" if isinstance(error, UnstableError) else "refused"
        return row | {"status": status, "note": str(error)}, None
    found = {"status": result.status, "value": result.value, "seconds": result.seconds}
    return row | found, result.schedule if shop == 0 else None
