"""One run of mining, from drawing its shops to testing its rule."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import msgspec
import pandas as pd

from gprules import __version__
from gprules._runtime import clock
from gprules._runtime.executors import open_pool
from gprules._runtime.files import PathLike, warning_if_unwritten
from gprules._runtime.run import Run
from gprules.errors import GprulesError
from gprules.mining import checkpoint as checkpoints
from gprules.mining import selection
from gprules.mining.baselines import Baselines, baseline_for
from gprules.mining.evaluation import Evaluator
from gprules.mining.instances import draw_instances
from gprules.mining.primitives import choose_primitives
from gprules.mining.result import MiningResult
from gprules.mining.search import MemeticSearch
from gprules.mining.seeds import own_seeds
from gprules.mining.settings import PRESETS, MiningSettings
from gprules.mining.sizing import sizes_for
from gprules.mining.sources import Source
from gprules.mining.state import Generation, SearchState
from gprules.rules.rule import Rule
from gprules.shop.disturbances import Disturbances
from gprules.shop.objectives import Objective

SCREENED_NOTE = "These shops are large, so the test has only the classic rules that did best on one of them."


class Request(NamedTuple):
    """What decides the rule, beside the seed and the limits."""

    source: Source
    objectives: Sequence[Objective]
    preset: str
    settings: MiningSettings
    seeds: Sequence[Rule] = ()
    scheme: str | None = None
    disturbances: Disturbances | None = None


def run_mining(
    request: Request,
    run: Run,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    stored: checkpoints.Checkpoint | None = None,
) -> MiningResult:
    source, objectives = request.source, request.objectives
    examples = source.examples()
    for shop in examples:
        for objective in objectives:
            objective.require(shop)
    primitives = choose_primitives(examples, objectives, request.settings, request.scheme, request.seeds)
    seeds = own_seeds(request.seeds, primitives)
    instances = draw_instances(source, primitives.scheme, request.disturbances, run)
    recipe = _recipe(request, run, primitives.scheme)
    identity = recipe | {"shops": instances.digest}
    state = stored.state(identity, primitives) if stored else SearchState()

    def save(state: SearchState) -> None:
        if checkpoint is not None:
            with warning_if_unwritten("the checkpoint"):
                checkpoints.save(checkpoint, identity, state)

    with open_pool(run.workers, executor, run) as pool:
        evaluator = Evaluator(
            pool, instances, objectives, [baseline_for(examples, own) for own in objectives]
        )
        baselines = Baselines(examples, evaluator, primitives)
        any_scheme = request.settings.terminal_set == "all" and not (request.scheme or seeds)
        fallbacks = [rule for rule in seeds if primitives.allows(rule)] + baselines.fallbacks(any_scheme)
        if state.history:
            run.count_as_spent(state.history[-1].seconds - run.seconds)
        sizes = sizes_for(primitives, instances, run, pool.workers, len(seeds))
        search = MemeticSearch(primitives, evaluator, state, run.seed, seeds, sizes)
        search.run(run, save, _finish_timer(evaluator, run))
        finalists = selection.finalists(search.state, len(objectives), fallbacks)
        if not finalists:
            raise GprulesError("Mining stopped before its first generation was done. Allow more time.")
        front, rule, shortest = selection.choose(finalists, evaluator, primitives)
        test = baselines.table(rule, instances.test)
        real_test = baselines.table(rule, instances.real) if instances.real else None

    def signed(own: Rule) -> Rule:
        return Rule.from_dict(own.to_dict() | {"recipe": recipe | {"gprules": __version__}})

    return MiningResult(
        rule=signed(rule),
        objective=objectives[0].name,
        source=recipe["source"],
        baseline=evaluator.baselines[0].name,
        front=front.assign(rule=list(map(signed, front["rule"]))),
        history=pd.DataFrame(search.state.history, columns=list(Generation._fields)),
        test=test,
        test_shops=len(instances.test),
        unseen=source.kind != "training",
        interrupted=run.interrupted or bool(pool.lost),
        seconds=run.seconds,
        notes=source.notes + (SCREENED_NOTE,) * baselines.screened + _endings(run, pool.lost, search.state),
        shortest=signed(shortest),
        objectives=tuple(objective.name for objective in objectives),
        baselines=tuple(baseline.name for baseline in evaluator.baselines),
        resampled=source.kind == "resampled",
        real_test=real_test,
        real_shops=len(instances.real),
        real_unseen=source.real_unseen,
    )


def _endings(run: Run, lost: str | None, state: SearchState) -> tuple[str, ...]:
    if lost:
        return (f"{lost} This is the best rule so far; give the same command with --resume to go on.",)
    if run.interrupted:
        return ("Stopped by Ctrl-C: this is the best rule found so far.",)
    if not state.history:
        return ("The time ended before the first generation did, so this rule is only a starting point.",)
    return ()


def _recipe(request: Request, run: Run, scheme: str) -> dict[str, Any]:
    names = [objective.name for objective in request.objectives]
    given, usual = (msgspec.to_builtins(own) for own in (request.settings, PRESETS[request.preset]))
    steering = {
        "config": {name: value for name, value in given.items() if value != usual[name] and name != "seeds"},
        "start": [{role: str(tree) for role, tree in rule.formulas.items()} for rule in request.seeds],
    }
    return request.source.recipe | {
        "objective": names[0] if len(names) == 1 else names,
        "preset": request.preset,
        **{name: value for name, value in steering.items() if value},
        "scheme": scheme,
        "seed": int(run.seed),
        "time_limit": run.time_limit,
        "generations": run.iterations and int(run.iterations),
        "disturbances": request.disturbances and asdict(request.disturbances),
    }


def _finish_timer(evaluator: Evaluator, run: Run) -> Callable[[], float]:
    """The seconds to keep for choosing and testing, from the speed so far. At most a third of the limit."""
    instances, started, work_before = evaluator.instances, clock.now(), evaluator.work
    finalists = selection.MOST_FINALISTS * len(evaluator.objectives) + 4
    uses = ((finalists, instances.validation), (2, instances.test), (2, instances.real))
    work = sum(rules * instances.all[index].cost for rules, use in uses for index in use)

    def seconds() -> float:
        done = evaluator.work - work_before
        return min(work * (clock.now() - started) / done if done else 0.0, (run.time_limit or 0.0) / 3)

    return seconds
