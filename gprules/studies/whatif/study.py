"""What-if studies: every case under every policy, replicated on common random numbers."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from gprules._runtime.files import PathLike
from gprules._runtime.run import Progress, Run
from gprules.errors import InputError
from gprules.rules.rule import Rule
from gprules.shop.model import Shop
from gprules.shop.objectives import objective_named
from gprules.studies.phrases import counted, listed
from gprules.studies.pooling import study_pool
from gprules.studies.whatif.planners import cp_plans
from gprules.studies.whatif.reactions import DISPATCH, REACTIONS, REPLAN, SHIFT
from gprules.studies.whatif.replications import (
    Failure,
    Measurement,
    ReactivePolicy,
    Study,
    first_equal,
    make_plan,
    replicate,
)
from gprules.studies.whatif.result import WhatIf
from gprules.studies.whatif.scenario import Scenario, read_scenario
from gprules.studies.whatif.situation import Situation
from gprules.studies.whatif.tables import Measurements, tabulate

# Replications where none are asked for: when each is quick, when each is slow, and when only luck varies.
MANY, SOME, FEW = 200, 20, 5
LARGEST_BATCH = 50


def whatif(
    scenario: PathLike | Mapping[str, Any],
    *,
    replications: int | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    operators: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Callable[[Progress], None] | None = None,
) -> WhatIf:
    """Answer what-if questions: run each case of a scenario under each policy, on common random numbers.

    Ctrl-C keeps the replications that are complete.

    Args:
        scenario: A TOML file, or the same keys in a dict, where `shop` may be a `Shop` and a method a `Rule`.
        replications: Runs of each case, in place of the scenario's number.
        seed: The seed of all draws, in place of the scenario's.
        time_limit: The seconds that a search may spend on each plan, in place of the scenario's limits.
        operators: Every operation needs one of this many people, in the base and so in every case.
        workers: How many threads run replications. By default one for each core.
        executor: A `concurrent.futures` executor, a Dask client or a cluster's address, to run them there.
        progress: Called with a `Progress` after each batch of replications.

    Returns:
        The answers in words, and the tables behind them. A policy that refuses a case, or is unstable
        in it, is marked so there.

    Raises:
        InputError: If the scenario or its shop is wrong, or a change cannot be made to that shop.
    """
    asked = read_scenario(scenario, operators, replications=replications, seed=seed, time_limit=time_limit)
    return run_scenario(asked, workers, executor, progress)


def run_scenario(
    asked: Scenario, workers: int | None, executor: Any, progress: Callable[[Progress], None] | None
) -> WhatIf:
    situations = asked.situations(0)
    study = Study(asked, _policies(asked, situations), situations, {})
    generated = not isinstance(asked.source, Shop)
    random = generated or any(situation.is_random for situation in situations)
    searches = not all(isinstance(asked.methods[policy.method], Rule) for policy in study.policies)
    replans = any(policy.reaction == REPLAN for policy in study.policies)
    exact = not (random or searches or replans)
    slow = replans or (searches and (generated or not random)) or situations[0].shop.warmup > 0
    count = 1 if exact else asked.replications or (FEW if not random else SOME if slow else MANY)

    run = Run(iterations=count, workers=workers)
    outcomes: Measurements = []
    with study_pool(run, executor) as pool:
        if random and not generated:
            # The question is how one plan fares, so all replications share it.
            tasks = _plans_needed(study)
            study = study._replace(
                plans=dict(zip(tasks, pool.map(make_plan, pool.share(study), tasks), strict=True))
            )
        size = 1 if slow else min(LARGEST_BATCH, math.ceil(count / (4 * run.workers)))
        batches = [range(first, min(first + size, count)) for first in range(0, count, size)]
        for batch in pool.map(replicate, pool.share(study), batches):
            outcomes += batch
            if progress:
                note = f"{len(outcomes):,} of {counted(count, 'replication')}"
                progress(Progress(run.seconds, len(outcomes) / count, math.inf, note))
            if run.interrupted:
                break
    notes = list(_notes(study, outcomes, count, random))
    notes += [f"{pool.lost} The other replications ran on this machine."] if pool.lost else []
    return tabulate(study, outcomes, exact, tuple(notes))


def _policies(scenario: Scenario, situations: list[Situation]) -> list[ReactivePolicy]:
    rules = {name for name, method in scenario.methods.items() if isinstance(method, Rule)}
    events = any(situation.has_events for situation in situations)
    surprises = events or any(situation.is_random for situation in situations)
    if scenario.reactions:
        for_rules, for_searches = scenario.reactions, tuple(set(scenario.reactions) - {DISPATCH})
        if DISPATCH in scenario.reactions and not rules:
            raise InputError(f"{scenario.place}: the reaction 'dispatch' needs a rule among the methods.")
        if not for_searches and (search := next((own for own in scenario.methods if own not in rules), None)):
            raise InputError(f"{scenario.place}: {search} makes plans, so it needs 'shift' or 'replan'.")
    else:
        for_searches = (SHIFT, REPLAN) if events else (SHIFT,)
        rules_plan = surprises and len(rules) == len(scenario.methods) and not situations[0].shop.warmup
        for_rules = (DISPATCH, *for_searches) if rules_plan else (DISPATCH,)
    pairs = [
        (method, reaction)
        for method in scenario.methods
        for reaction in REACTIONS
        if reaction in (for_rules if method in rules else for_searches)
    ]
    plain = len(pairs) == len(scenario.methods) and not (surprises and len({own for _, own in pairs}) > 1)
    return [
        ReactivePolicy(method if plain else f"{method}, {REACTIONS[reaction]}", method, reaction)
        for method, reaction in pairs
    ]


def _plans_needed(study: Study) -> list[tuple[str, int]]:
    cases = sorted(set(first_equal([situation.foreseen for situation in study.situations])))
    methods = dict.fromkeys(policy.method for policy in study.policies if policy.reaction != DISPATCH)
    return [(method, case) for method in methods for case in cases]


def _notes(study: Study, outcomes: Measurements, count: int, random: bool) -> Iterator[str]:
    if len(outcomes) < count:
        yield f"Stopped after {len(outcomes):,} of {counted(count, 'replication')}."
    methods = study.scenario.methods
    runs = [pair for case in outcomes[0] for pair in zip(study.policies, case, strict=True)]
    unproved = dict.fromkeys(
        policy.method
        for policy, outcome in runs
        if isinstance(outcome, Measurement)
        and not outcome.proved
        and not isinstance(methods[policy.method], Rule)
    )
    if unproved and len({case for _, case in study.plans}) > 1:
        yield (
            f"{listed(unproved)} made one plan for each case, not proved optimal. The intervals leave out "
            "the luck of that search; a longer time_limit makes it smaller."
        )
    if not random and len(study.situations) > 1 and any(isinstance(own, Rule) for own in methods.values()):
        yield "One run of a rule can gain or lose from any change by chance. A duration_cv averages that out."
    if not random and len(outcomes) > 1:
        yield "Nothing in the shop is random: the intervals show how the searches vary with their seed."
    replanned = [methods[policy.method] for policy in study.policies if policy.reaction == REPLAN]
    if replanned and not cp_plans(study.situations[0].shop, objective_named(study.scenario.objective)):
        yield "CP cannot take this shop or objective, so planning again takes the best of several rules."
    elif any(isinstance(method, Rule) for method in replanned):
        yield "Planning again uses CP, so part of its gain is that CP improves on the rule's plan."
    if any(situation.rush or situation.canceled for situation in study.situations):
        yield "Figures count rush jobs, and leave out canceled ones."
    yield from dict.fromkeys(
        f"{policy.name}: {outcome.note}" for policy, outcome in runs if isinstance(outcome, Failure)
    )
