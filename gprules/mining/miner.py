"""`mine`: from a workshop or a user's shops to a tested rule."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gprules._runtime.files import PathLike, ensure_writable
from gprules._runtime.run import Progress, Run
from gprules.errors import InputError
from gprules.mining.checkpoint import Checkpoint
from gprules.mining.fitness import Fitness, objectives_from
from gprules.mining.result import MiningResult
from gprules.mining.session import Request, run_mining
from gprules.mining.settings import Config, settings_from
from gprules.mining.sources import source_of
from gprules.rules.named import find_rule
from gprules.rules.rule import Rule
from gprules.shop.disturbances import Disturbances
from gprules.shop.model import Shop

DEFAULT_SECONDS = 60.0


def mine(
    shops: PathLike | Shop | Iterable[Shop] = "mixed",
    objective: Fitness | Sequence[Fitness] = "makespan",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    generations: int | None = None,
    as_given: bool = False,
    max_size: int | None = None,
    terminals: str | Sequence[str] | None = None,
    start: Rule | PathLike | Sequence[Rule | PathLike] | None = None,
    config: Config = None,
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
    """Evolve a dispatching rule, and test it beside the classic ones on shops that it has not seen.

    Args:
        shops: A workshop's name or TOML file, or your own shops. The rule is mined on many order books
            that are resampled from yours.
        objective: What to minimize: a name, a sum such as "makespan + 2 * mean-tardiness", or a function
            `fitness(completion)` or `fitness(completion, jobs)` of the measured jobs' completion times, where
            `jobs` has the arrays `release`, `due` and `weight`. A list of them gives a front of rules.
        time_limit: In seconds, without compiling. It is 60 if neither limit is given.
        seed: The seed of all random choices.
        generations: Stop after this many. Without a time limit, the rule then depends on the seed, and not
            on `workers` or `executor`.
        as_given: Mine on exactly your shops, without resampling.
        max_size: The most nodes in the rule; 60 by default.
        terminals: "all" that suit the shops, the "plain" ones that a spreadsheet can work out, or a list.
        start: A rule to start from, or several: a `Rule`, a name, a file or a formula.
        config: `MiningSettings`, or changes to the preset as a dict or a TOML file.
        preset: "default", "paper" for IGPA as published, or "plain" for standard GP.
        scheme: The rule's scheme. By default the one that suits the shops.
        disturbances: Breakdowns and random durations to mine under.
        workers: The number of threads. By default one for each core.
        executor: Where to simulate: a `concurrent.futures` executor, a Dask client or a Dask address.
        checkpoint: A file that is rewritten after each generation.
        resume: Go on from `checkpoint`. The other arguments must be the same.
        progress: A function that is given a `Progress` after each generation.
        **settings: Changes to the workshop.

    Returns:
        The rule, the front that it was chosen from, and its test.

    Raises:
        InputError: If an argument or a setting is wrong, the shops lack what the objective needs, or the
            checkpoint is of another run.
        GprulesError: If the time ends before there is any rule.
    """
    objectives = objectives_from(objective)
    chosen = settings_from(preset, config, max_size=max_size, terminals=terminals)
    if time_limit is None and generations is None:
        generations = chosen.generations
    run = Run(time_limit, generations, seed, workers, progress)
    run.default_time_limit(DEFAULT_SECONDS)
    if resume and (checkpoint is None or not Path(checkpoint).is_file()):
        raise InputError(f"There is no checkpoint to resume{f' at {checkpoint}' if checkpoint else ''}.")
    if checkpoint is not None:
        ensure_writable(checkpoint)
    stored = Checkpoint(checkpoint) if checkpoint and resume else None
    if stored and stored.is_version_1:
        # It is from before resampling, and the default schemes were others.
        as_given, scheme = True, scheme or stored.identity.get("scheme")
    starts = [] if start is None else list(start) if isinstance(start, list | tuple) else [start]
    seeds = [find_rule(own) for own in (*starts, *chosen.seeds)]  # type: ignore[arg-type]
    source = source_of(shops, settings, run.seed, as_given)
    request = Request(source, objectives, preset, chosen, seeds, scheme, disturbances)
    with run.catching_interrupt():
        return run_mining(request, run, executor, checkpoint, stored)


def due_date_advice(shops: Iterable[Shop]) -> str | None:
    """For a user who has named no objective."""
    dated = [shop for shop in shops if np.isfinite(shop.due).any()]
    if not dated:
        return None
    weighted = "weighted-" * any(np.ptp(shop.weight) > 0 for shop in dated)
    return (
        f"{dated[0].name} has due dates, but the default objective, makespan, ignores them. "
        f"You probably want --objective mean-{weighted}tardiness."
    )
