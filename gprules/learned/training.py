"""`train`: the one loop that makes a trainer's examples, runs its epochs and keeps its checkpoint."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from gprules import __version__
from gprules._runtime.executors import open_pool
from gprules._runtime.files import PathLike, ensure_writable, remove, warning_if_unwritten
from gprules._runtime.kinds import Count
from gprules._runtime.notebooks import PlotsItself
from gprules._runtime.run import Progress, Run
from gprules._runtime.validation import validated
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
    "dqn": "dqn.stage_training:StageTrainer",
}
PAPER_SELECTOR = "dqn.training:SelectorTrainer"
SECONDS_BETWEEN_CHECKPOINTS = 30.0
SHARE = "share of "


@dataclass(frozen=True)
class Training(PlotsItself):
    """What `train` returns.

    Attributes:
        model: "il", "bc" or "dqn".
        history: A row for each epoch.
        measured: Figures on shops that the model did not learn from.
        seconds: The time that it took, with that of the runs that it resumed.
        interrupted: Whether Ctrl-C ended it. Then it has written its checkpoint, and no model.
    """

    model: str
    history: pd.DataFrame
    measured: dict[str, float]
    seconds: float
    interrupted: bool

    def figures(self) -> dict[str, str]:
        """`measured` as text.

        Returns:
            Each figure by its name, with gaps and gains in percent.
        """
        return {
            name: f"{value:.2%}" if {"gap", "gain"} & set(name.split()) else f"{value:.4g}"
            for name, value in self.measured.items()
        }

    def summary(self) -> str:
        """The training in a line.

        Returns:
            The model, its epochs and its figures.
        """
        figures = "".join(f"; {name}: {value}" for name, value in self.figures().items())
        return f"{self.model}, {len(self.history)} epochs{figures}"

    @property
    def choices(self) -> pd.DataFrame:
        """For dqn, each rule's share of the decisions in each epoch."""
        shares = [column for column in self.history if column.startswith(SHARE)]
        return self.history[shares].rename(columns=lambda column: column.removeprefix(SHARE))


@validated
def train(
    model: str,
    out: PathLike,
    seed: int = 0,
    *,
    workshop: PathLike | None = None,
    shops: Count | None = None,
    epochs: Count | None = None,
    rules: Sequence[Rule | PathLike] | None = None,
    preset: Literal["default", "paper"] = "default",
    workers: int | None = None,
    resume: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Training:
    """Train a learned scheduler on generated shops, and write its weights.

    Args:
        model: "il", "bc" or "dqn".
        out: The file for the weights. Until the end there is a checkpoint beside it.
        seed: The same seed gives the same weights, for any number of workers.
        workshop: The name or TOML file of the workshop to train on. Each model has a default.
        shops: How many shops to learn from. Each model has a default.
        epochs: Rounds of learning. Each model has a default.
        rules: The actions of "dqn", in place of its own.
        preset: For "dqn", "paper" trains the IGPA paper's selector, which picks a rule at each decision.
        workers: Threads that make examples; by default one for each core.
        resume: Go on from the checkpoint, to the same weights as an unbroken run.
        progress: Called often with the state of the training.

    Returns:
        The history, and what was measured of the model.

    Raises:
        InputError: If an argument is unknown or out of range, or the checkpoint does not fit the arguments.
        UnsupportedError: If the model cannot learn from the workshop's shops.
        GprulesError: If torch or scikit-learn is missing.
    """
    if model not in TRAINERS:
        raise unknown("model", model, TRAINERS)
    if rules is not None and model != "dqn":
        raise InputError(f"Only dqn chooses among rules, so {model} takes none.")
    if preset == "paper" and model != "dqn":
        raise InputError(f"Only dqn has a preset, so {model} takes none.")
    if resume and model == "dqn" and checkpoint_of(out).is_file():
        preset, rules = _as_begun(checkpoint_of(out), preset, rules)
    ensure_writable(out)
    require_extra("Training", "torch", *(("sklearn",) if model == "bc" else ()))
    run = Run(seed=seed, workers=workers)
    module, name = (PAPER_SELECTOR if preset == "paper" else TRAINERS[model]).split(":")
    kind = getattr(import_module(f"gprules.learned.{module}"), name)
    source = Workshop.of(workshop or kind.WORKSHOP)
    with _repeatable(seed), run.catching_interrupt():
        trainer = kind(
            source, seed, shops or kind.SHOPS, epochs or kind.EPOCHS, *(() if rules is None else [rules])
        )
        loop = TrainingLoop(model, trainer, run, checkpoint_of(out), progress or (lambda _: None))
        if resume:
            loop.resume()
        loop.collect()
        loop.learn()
        interrupted = run.interrupted
        measured = {} if interrupted else loop.finish(out)
    return Training(model, pd.DataFrame(loop.history), measured, run.seconds, interrupted)


def _as_begun(
    checkpoint: Path, preset: Literal["default", "paper"], rules: Sequence[Rule | PathLike] | None
) -> tuple[Literal["default", "paper"], Sequence[Rule | PathLike] | None]:
    """Release 0.1.0 had only the paper's selector, and ran its ten rules under the job scheme."""
    from gprules.learned.dqn.environment import PAPER_NAMES, rules_of

    stored = weights.load(checkpoint, "training-checkpoint", "dqn")
    with stored.reading():
        recipe = stored.document["recipe"]
        if rules is None and recipe["rules"] == list(map(repr, rules_of(PAPER_NAMES)[0])):
            rules = PAPER_NAMES
        return preset if "stages" in recipe else "paper", rules


def checkpoint_of(out: PathLike) -> Path:
    return Path(out).with_name(f"{Path(out).stem}.checkpoint.safetensors")


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    import torch

    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed % 2**63)
        yield


class TrainingLoop:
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
            remove(self.checkpoint)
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
        fields = {"settings": settings, "recipe": recipe, "measured": measured}
        weights.save(out, "model", self.model, arrays, self.trainer.VERSION, **fields)
        remove(self.checkpoint)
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
        with warning_if_unwritten("the checkpoint"):
            weights.save(
                self.checkpoint, "training-checkpoint", self.model, arrays, self.trainer.VERSION, **fields
            )
        self.saved_at = self.run.seconds
