"""`mine`: from a workshop or a user's shops to a tested rule."""

import os
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from gprules import __version__
from gprules._runtime import clock
from gprules._runtime.executors import open_pool
from gprules._runtime.files import PathLike, ensure_writable
from gprules._runtime.run import Progress, Run
from gprules.errors import GprulesError, InputError
from gprules.mining import checkpoint as checkpoints
from gprules.mining import selection
from gprules.mining.checkpoint import Generation, State
from gprules.mining.evaluation import Evaluator
from gprules.mining.instances import FEWEST_TO_SPLIT, Source, make_cases, some_shops
from gprules.mining.presets import Preset, preset_named
from gprules.mining.primitives import choose_vocabulary
from gprules.mining.result import MiningResult
from gprules.mining.search import Search
from gprules.rules.rule import Rule
from gprules.shop.disturbances import Disturbances
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective, objective_named
from gprules.shop.workshops import Workshop

DEFAULT_SECONDS = 60.0
GENERATIONS_A_MINUTE = 80
# Choosing and testing take about as long as this many of the run's own rules would on those shops.
VALIDATED_RULES, TESTED_RULES = 14, 6


def mine(
    shops: PathLike | Shop | Iterable[Shop] = "mixed",
    objective: str = "makespan",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    generations: int | None = None,
    preset: str = "default",
    scheme: str | None = None,
    disturbances: Disturbances | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    resume: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> MiningResult:
    """Evolve a rule on a workshop (a name or a TOML file, changed by `settings`) or on the given shops.

    It stops at `time_limit` (60 s if neither is given) or after `generations`. With the latter alone,
    the rule depends on the seed, and not on `workers` or on `executor` (any `concurrent.futures`
    executor, a Dask client or a Dask address). `checkpoint` is rewritten after each generation, and
    `resume` goes on from it.
    """
    source, goal, chosen = as_source(shops, settings), objective_named(objective), preset_named(preset)
    if time_limit is None and generations is None:
        generations = chosen.generations
    run = Run(time_limit, generations, seed, workers, progress)
    run.default_time_limit(DEFAULT_SECONDS)
    if resume and (checkpoint is None or not Path(checkpoint).is_file()):
        raise InputError(f"There is no checkpoint to resume{f' at {checkpoint}' if checkpoint else ''}.")
    if checkpoint is not None:
        ensure_writable(checkpoint)
    with run.catching_interrupt():
        return run_mining(source, goal, chosen, run, scheme, disturbances, executor, checkpoint, resume)


def as_source(shops: PathLike | Shop | Iterable[Shop], settings: dict[str, Any]) -> Source:
    if isinstance(shops, str | os.PathLike):
        return Workshop.of(shops).changed(settings)
    listed = list(shops) if isinstance(shops, Iterable) else [shops]
    if not listed or not all(isinstance(shop, Shop) for shop in listed):
        raise InputError("Expected a workshop's name or TOML file, or shops from read or generate.")
    for name, value in settings.items():
        if value is not None:
            raise InputError(f"{name} is a setting of workshops, and these shops are given as they are.")
    return listed


def run_mining(
    source: Source,
    objective: Objective,
    preset: Preset,
    run: Run,
    scheme: str | None = None,
    disturbances: Disturbances | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    resume: bool = False,
) -> MiningResult:
    examples = some_shops(source, run.seed)
    for shop in examples:
        objective.require(shop)
    vocabulary = choose_vocabulary(examples, objective, preset, scheme)
    minutes = min((run.time_limit or 1e9) / 60, (run.iterations or 1e9) / GENERATIONS_A_MINUTE)
    cases = make_cases(source, vocabulary.scheme, disturbances, run.seed, minutes)
    recipe = _recipe(source, objective, preset, run, vocabulary.scheme, disturbances)
    identity = recipe | {"shops": cases.digest}
    state = checkpoints.load(checkpoint, identity, vocabulary) if checkpoint and resume else State()
    if state.history:
        run.count_as_spent(state.history[-1].seconds - run.seconds)

    def save() -> None:
        if checkpoint is not None:
            checkpoints.save(checkpoint, identity, state)

    baseline = selection.baseline_for(examples, objective)
    with open_pool(run.workers, executor) as pool:
        evaluator = Evaluator(pool, cases, objective, baseline)
        Search(preset, vocabulary, evaluator, state, run.seed).run(run, save, _finish_timer(evaluator, run))
        finalists = selection.finalists(state, vocabulary)
        if not finalists:
            raise GprulesError("Mining stopped before its first generation was done. Allow more time.")
        front = selection.choose(finalists, evaluator)
        rule = Rule.from_dict(
            front["rule"].iloc[-1].to_dict() | {"recipe": recipe | {"gprules": __version__}}
        )
        test = selection.compare_with(rule, selection.rivals(baseline, examples), evaluator)
    notes = cases.notes
    if run.interrupted:
        notes += ("Stopped by Ctrl-C: this is the best rule found so far.",)
    elif not state.history:
        notes += ("The time ended before the first generation did, so this rule is only a starting point.",)
    return MiningResult(
        rule=rule,
        objective=objective.name,
        source=recipe["source"],
        baseline=baseline.name,
        front=front,
        history=pd.DataFrame(state.history, columns=list(Generation._fields)),
        test=test,
        test_shops=len(cases.test),
        unseen=isinstance(source, Workshop) or len(source) >= FEWEST_TO_SPLIT,
        interrupted=run.interrupted,
        seconds=run.seconds,
        notes=notes,
    )


def _recipe(
    source: Source,
    objective: Objective,
    preset: Preset,
    run: Run,
    scheme: str,
    disturbances: Disturbances | None,
) -> dict[str, Any]:
    if isinstance(source, Workshop):
        origin = {"source": source.name, "workshop": source.base, "settings": source.changes}
    else:
        name = source[0].name if len(source) == 1 else f"{len(source)} shops"
        origin = {"source": name, "workshop": None, "settings": {}}
    return origin | {
        "objective": objective.name,
        "preset": preset.name,
        "scheme": scheme,
        "seed": int(run.seed),
        "time_limit": run.time_limit,
        "generations": run.iterations and int(run.iterations),
        "disturbances": disturbances and asdict(disturbances),
    }


def _finish_timer(evaluator: Evaluator, run: Run) -> Callable[[], float]:
    """The seconds to keep for choosing and testing, from the speed so far. At most a third of the limit."""
    cases, started, work_before = evaluator.cases, clock.now(), evaluator.work
    work = sum(
        rules * cases.all[case].cost
        for rules, use in ((VALIDATED_RULES, cases.validation), (TESTED_RULES, cases.test))
        for case in use
    )

    def seconds() -> float:
        done = evaluator.work - work_before
        return min(work * (clock.now() - started) / done if done else 0.0, (run.time_limit or 0.0) / 3)

    return seconds
