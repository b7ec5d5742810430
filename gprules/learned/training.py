"""`train`: the one loop that makes a trainer's examples, runs its epochs and keeps its checkpoint."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gprules import __version__
from gprules._runtime.executors import open_pool
from gprules._runtime.files import PathLike, ensure_writable
from gprules._runtime.run import Progress, Run, require_count
from gprules.errors import InputError, unknown
from gprules.learned import weights
from gprules.learned.needs import one_thread, require_extra
from gprules.learned.weights import Arrays, under, with_prefix
from gprules.rules.rule import Rule
from gprules.shop.workshops import Workshop

if TYPE_CHECKING:
    from gprules.learned.trainer import Trainer

TRAINERS = {
    "il": "crew_decoder.training:CrewTrainer",
    "bc": "bc.training:CloningTrainer",
    "dqn": "dqn.training:SelectorTrainer",
}
SECONDS_BETWEEN_CHECKPOINTS = 30.0
SHARE = "share of "


@dataclass(frozen=True)
class Training:
    """`history` has a row for each epoch, and `measured` figures on shops that the model did not learn from.

    A training that was `interrupted` has written its checkpoint, and no model.
    """

    model: str
    history: pd.DataFrame
    measured: dict[str, float]
    seconds: float
    interrupted: bool

    def figures(self) -> dict[str, str]:
        """`measured` as text. Gaps and gains are shares."""
        return {
            name: f"{value:.2%}" if {"gap", "gain"} & set(name.split()) else f"{value:.4g}"
            for name, value in self.measured.items()
        }

    @property
    def choices(self) -> pd.DataFrame:
        """For dqn, each rule's share of the decisions in each epoch."""
        shares = [column for column in self.history if column.startswith(SHARE)]
        return self.history[shares].rename(columns=lambda column: column.removeprefix(SHARE))


def train(
    model: str,
    out: PathLike,
    seed: int = 0,
    *,
    workshop: PathLike | None = None,
    shops: int | None = None,
    epochs: int | None = None,
    rules: Sequence[Rule | PathLike] | None = None,
    workers: int | None = None,
    resume: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Training:
    """Train "il", "bc" or "dqn" on generated shops, and write its weights to `out`.

    `rules` replaces the actions of "dqn". Until the end there is a checkpoint beside `out`, from which
    `resume` reaches the same weights as an unbroken run.
    """
    if model not in TRAINERS:
        raise unknown("model", model, TRAINERS)
    if rules is not None and model != "dqn":
        raise InputError(f"Only dqn chooses among rules, so {model} takes none.")
    for name, count in (("The number of shops", shops), ("The number of epochs", epochs)):
        if count is not None:
            require_count(name, count)
    ensure_writable(out)
    require_extra("Training", "torch", *(("sklearn",) if model == "bc" else ()))
    run = Run(seed=seed, workers=workers)
    module, name = TRAINERS[model].split(":")
    kind = getattr(import_module(f"gprules.learned.{module}"), name)
    source = Workshop.of(workshop or kind.WORKSHOP)
    with _repeatable(seed), run.catching_interrupt():
        trainer = kind(
            source, seed, shops or kind.SHOPS, epochs or kind.EPOCHS, *(() if rules is None else [rules])
        )
        trainer = _Trainer(model, trainer, run, checkpoint_of(out), progress or (lambda _: None))
        if resume:
            trainer.resume()
        trainer.collect()
        trainer.learn()
        interrupted = run.interrupted
        measured = {} if interrupted else trainer.finish(out)
    return Training(model, pd.DataFrame(trainer.history), measured, run.seconds, interrupted)


def checkpoint_of(out: PathLike) -> Path:
    return Path(out).with_name(f"{Path(out).stem}.checkpoint.safetensors")


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    import torch

    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed % 2**63)
        yield


class _Trainer:
    def __init__(
        self, model: str, trainer: "Trainer", run: Run, checkpoint: Path, tell: Callable[[Progress], None]
    ) -> None:
        self.model, self.trainer, self.run, self.checkpoint, self.tell = model, trainer, run, checkpoint, tell
        self.examples: list[Arrays] = []
        self.history: list[dict[str, float]] = []
        self.state, self.saved_at = trainer.state(), 0.0

    def resume(self) -> None:
        if not self.checkpoint.exists():
            raise InputError(f"{self.checkpoint}: there is no checkpoint to resume from.")
        stored = weights.load(self.checkpoint, "training-checkpoint", self.model)
        with stored.reading():
            for name, value in self.trainer.recipe.items():
                if (made := stored.document["recipe"][name]) != value:
                    differs = "other rules" if name == "rules" else f"{name} {made!r}, not {value!r}"
                    raise InputError(f"it was made with {differs}. Resume with the same arguments.")
            self.examples = [{} for _ in range(stored.document["examples"])]
            for name, array in under("example", stored.arrays).items():
                number, _, part = name.partition(".")
                self.examples[int(number)][part] = array
            self.history, self.state = stored.document["history"], under("state", stored.arrays)
            self.trainer.restore(self.state)
            self.run.count_as_spent(stored.document["seconds"])

    def collect(self) -> None:
        trainer, numbers = self.trainer, range(len(self.examples), self.trainer.lessons)
        with (
            open_pool(self.run.workers) as pool,
            closing(pool.map(lambda _, number: trainer.example(number), None, numbers)) as made,
        ):
            for example in made:
                self.examples.append(example)
                note = f"example {len(self.examples):,} of {trainer.lessons:,}"
                self._report(0.0, np.nan, note)
                self._keep(now=self.run.interrupted or len(self.examples) == trainer.lessons)
                if self.run.interrupted:
                    return

    def learn(self) -> None:
        trainer = self.trainer
        if self.run.interrupted:
            return
        try:
            trainer.study(self.examples)
        except InputError:  # Nothing can be learned from these examples, so they are not worth keeping.
            self.checkpoint.unlink(missing_ok=True)
            raise
        for number in range(len(self.history), trainer.epochs):
            row: dict[str, float] = {}
            for share, row in trainer.epoch(number, np.random.default_rng((trainer.seed, number))):
                note = f"epoch {number + 1} of {trainer.epochs}, {trainer.MEASURE}"
                self._report(share, row.get(trainer.MEASURE, np.nan), note)
                if self.run.interrupted:
                    self._keep(now=True)
                    return
            self.history.append({"epoch": number + 1, "seconds": self.run.seconds, **row})
            self.state = trainer.state()
            self._keep(now=False)
        self._keep(now=True)

    def finish(self, out: PathLike) -> dict[str, float]:
        arrays, settings, measured = self.trainer.model()
        recipe = self.trainer.recipe | {"seconds": round(self.run.seconds), "gprules": __version__}
        weights.save(out, "model", self.model, arrays, settings=settings, recipe=recipe, measured=measured)
        self.checkpoint.unlink(missing_ok=True)
        return measured

    def _report(self, share_of_epoch: float, value: float, note: str) -> None:
        """Examples and epochs take about half of the time each."""
        parts = [(len(self.history) + share_of_epoch) / self.trainer.epochs]
        if self.trainer.lessons:
            parts.append(len(self.examples) / self.trainer.lessons)
        note = note if np.isnan(value) else f"{note} {value:.3f}"
        self.tell(Progress(self.run.seconds, float(np.mean(parts)), np.nan, note))

    def _keep(self, now: bool) -> None:
        if not now and self.run.seconds - self.saved_at < SECONDS_BETWEEN_CHECKPOINTS:
            return
        arrays = with_prefix("state", self.state)
        for number, example in enumerate(self.examples):
            arrays |= with_prefix(f"example.{number}", example)
        fields: dict[str, Any] = {"recipe": self.trainer.recipe, "examples": len(self.examples)}
        fields |= {"history": self.history, "seconds": self.run.seconds}
        weights.save(self.checkpoint, "training-checkpoint", self.model, arrays, **fields)
        self.saved_at = self.run.seconds
