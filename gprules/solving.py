"""`solve`: run any scheduler on a shop, and score its work on the simulator."""

import inspect
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from gprules._runtime.run import Progress, Run, require_count
from gprules.errors import GprulesError, InputError, unknown
from gprules.methods import Method, Scheduler, label, resolve
from gprules.rules.rule import Rule
from gprules.shop.bounds import lower_bound
from gprules.shop.checker import check
from gprules.shop.disturbances import Disturbances, Realization
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective, objective_named
from gprules.shop.result import Result
from gprules.simulator.dispatch import follow
from gprules.simulator.samples import best_of
from gprules.timing.replay import replay_feasible

ENGINES = ("kernel", "simpy")
# Checking, replaying and bounding a schedule, on a slow core. On a large shop the time limit must cover it.
SECONDS_TO_FINISH_AN_OPERATION = 3e-6


def solve(
    shop: Shop,
    method: Method = "auto",
    objective: str = "makespan",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    iterations: int | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    routing: str | None = None,
    engine: str = "kernel",
    samples: int = 1,
    disturbances: Disturbances | None = None,
    **options: Any,
) -> Result:
    """Schedule a shop.

    A rule decides as the shop runs. A search makes a plan, which is checked and then replayed.

    Args:
        shop: The shop.
        method: A name from `gprules list`, a rule, a rule or model file, a formula, or a function
            `scheduler(shop, objective, run)` that returns a `Result`.
        objective: The name of what to minimize.
        time_limit: In seconds, without compiling. By default 10 for a search, and none for a rule.
        seed: For a search's random choices, for samples and for disturbances.
        iterations: Stop a search after this many, which makes it repeatable.
        workers: The number of threads. By default one for each core.
        progress: A function that is given a `Progress` now and then.
        routing: For a rule of the queue scheme: a routing's name or a formula, in place of its own.
        engine: For a rule: "kernel" or "simpy". Both give the same schedule.
        samples: For a rule: the best of this many passes, all but the first slightly perturbed.
        disturbances: What goes wrong while the rule runs, or while the plan is replayed.
        **options: The search's own options.

    Returns:
        The schedule, its value, and what is proved of it.

    Raises:
        InputError: If an argument is wrong, or the objective needs due dates that the shop lacks.
        UnsupportedError: If the method cannot honor a feature of the shop or the objective.
        UnstableError: If the queues of a stream keep growing under the rule.
        GprulesError: If a scheduler returns no feasible schedule.
    """
    if not isinstance(shop, Shop):
        raise InputError(f"solve takes a Shop, not a {type(shop).__name__}: use read or generate first.")
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    require_count("The number of samples", samples)
    goal = objective_named(objective)
    goal.require(shop)
    scheduler, name = resolve(method, routing), label(method)
    _require_options(scheduler, name, options)
    realized = disturbances.realize(shop, seed) if disturbances else None
    run = Run(time_limit, iterations, seed, workers, progress)
    if not isinstance(scheduler, Rule) and (samples > 1 or engine != "kernel"):
        raise InputError(f"Samples and the choice of engine go with a rule, and {name} is not one.")
    if samples > 1 and engine != "kernel":
        raise InputError("Samples run on the kernel engine only.")
    # A single pass has no best so far. For the others, Ctrl-C must not lose one that is being checked.
    with nullcontext() if isinstance(scheduler, Rule) and samples == 1 else run.catching_interrupt():
        if not isinstance(scheduler, Rule):
            result = _search(shop, scheduler, name, goal, run, options)
            if realized or not _is_hurried(shop, run):
                result = _executed(shop, result, realized)
        elif samples > 1:
            plan, made = best_of(shop, scheduler, goal, _before_finishing(shop, run), samples)
            result, name = _executed(shop, Result(plan), realized), f"{name}, best of {made}"
        else:
            result = _follow(shop, scheduler, engine, realized, run)
            name = name if routing is None else scheduler.name
        history = tuple(run.history) or result.history
        result = replace(result, objective=objective, method=name, history=history)
        result = result if realized or _is_hurried(shop, run) else _bounded(shop, result)
    notes = ("Stopped by Ctrl-C: this is the best found so far.",) * run.interrupted
    return replace(result, notes=(*result.notes, *notes), seconds=run.seconds)


def _require_options(scheduler: Rule | Scheduler, name: str, options: dict[str, Any]) -> None:
    if not options:
        return
    parameters = [] if isinstance(scheduler, Rule) else list(inspect.signature(scheduler).parameters.values())
    if any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
        return
    known = [parameter.name for parameter in parameters[3:]]
    for option in options:
        if option not in known:
            raise unknown("option", option, known, name)


def _seconds_to_finish(shop: Shop) -> float:
    """0 where it is only a moment."""
    seconds = SECONDS_TO_FINISH_AN_OPERATION * shop.num_operations
    return seconds if seconds > 0.25 else 0.0


def _is_hurried(shop: Shop, run: Run) -> bool:
    """On a large shop a replay and a bound take seconds, and after Ctrl-C the checked plan will do."""
    return run.interrupted and _seconds_to_finish(shop) > 0


def _before_finishing(shop: Shop, run: Run) -> Run:
    """The run, less the time that its result will still take."""
    seconds = _seconds_to_finish(shop)
    return run if not seconds or not run.time_limit else run.stage(max(1 - seconds / run.time_limit, 0.0))


def _follow(shop: Shop, rule: Rule, engine: str, realized: Realization | None, run: Run) -> Result:
    if engine == "kernel":
        schedule, whole = follow(shop, rule, realized, _before_finishing(shop, run))
        note = (
            "The rule's pass did not end within the time limit. This schedule is from a quicker, rougher one."
        )
        return Result(schedule, notes=() if whole else (note,))
    from gprules.simulator.simpy.engine import Simulation

    return Result(Simulation(shop, rule, realized).run())


def _search(
    shop: Shop, scheduler: Scheduler, name: str, goal: Objective, run: Run, options: dict[str, Any]
) -> Result:
    result = scheduler(shop, goal, _before_finishing(shop, run), **options)
    if not isinstance(result, Result):
        raise GprulesError(f"{name} must return a Result, not a {type(result).__name__}.")
    if violations := check(shop, result.schedule):
        raise GprulesError(f"{name} returned a schedule that is not feasible: {violations[0]}")
    return result


def _executed(shop: Shop, result: Result, realized: Realization | None) -> Result:
    schedule = replay_feasible(shop, result.schedule, realized)
    if realized:  # What was proved holds for the plan, not for what became of it.
        return replace(result, schedule=schedule, status="feasible", bound=None)
    return replace(result, schedule=schedule)


def _bounded(shop: Shop, result: Result) -> Result:
    value = result.value
    if result.status == "optimal":
        return replace(result, bound=value)
    if result.objective != "makespan":
        return result
    bound = max(result.bound or 0.0, lower_bound(shop))
    if value <= bound:
        return replace(result, bound=value, status="optimal")
    return replace(result, bound=bound)
