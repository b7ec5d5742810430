"""All that a run has learned after a generation, and the file that keeps it."""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gprules._runtime.files import PathLike, read_versioned_json, write_text
from gprules.errors import InputError
from gprules.mining.igpa.generation import Individual
from gprules.mining.primitives import Vocabulary
from gprules.mining.refinement.generation import Formula, Tuned
from gprules.mining.refinement.terms import Term
from gprules.rules.parser import parse
from gprules.rules.rule import Rule

FORMAT_VERSION = 1


class Generation(NamedTuple):
    """A row of the history. `evaluations` counts the simulations so far, and `size` is the best rule's."""

    generation: int
    seconds: float
    evaluations: int
    best: float
    median: float
    size: int


@dataclass
class State:
    """Each generation seeds its own random numbers, so none are kept. `champions` are the latest best."""

    population: list[Individual] = field(default_factory=list)
    tuned: Tuned | None = None
    polishing: int = 0
    champions: list[Rule] = field(default_factory=list)
    history: list[Generation] = field(default_factory=list)


def save(path: PathLike, settings: dict[str, Any], state: State) -> None:
    document = {
        "format": "gprules-checkpoint",
        "version": FORMAT_VERSION,
        "settings": settings,
        "population": [[_texts(rule), score] for rule, score in state.population],
        "tuned": state.tuned and _tuned_as_data(state.tuned),
        "polishing": state.polishing,
        "champions": list(map(_texts, state.champions)),
        "history": state.history,
    }
    write_text(path, json.dumps(document) + "\n")


def _texts(rule: Rule) -> dict[str, str]:
    return {role: str(tree) for role, tree in rule.formulas.items()}


def _tuned_as_data(tuned: Tuned) -> dict[str, Any]:
    formulas = {
        role: {
            "terms": [[str(tree), *figures] for tree, *figures in formula.terms],
            "spread": formula.spread,
            "worth": formula.worth,
            "tried": list(map(str, formula.tried)),
        }
        for role, formula in tuned.formulas.items()
    }
    return {"formulas": formulas, "rules": list(map(_texts, tuned.rules))}


def load(path: PathLike, settings: dict[str, Any], vocabulary: Vocabulary) -> State:
    """The state of a run that had these very settings."""
    document = read_versioned_json(path, "checkpoint", FORMAT_VERSION)

    def rule(texts: dict[str, str]) -> Rule:
        return vocabulary.rule({role: parse(texts[role]) for role in vocabulary.leaves})

    try:
        for name, value in json.loads(json.dumps(settings)).items():
            if document["settings"][name] != value:
                stored = document["settings"][name]
                differs = "other shops" if name == "shops" else f"{name} {stored!r}, not {value!r}"
                raise InputError(f"it was made with {differs}. Resume with the same arguments.")
        tuned = document["tuned"]
        if tuned is not None:
            formulas = {role: _formula(tuned["formulas"][role]) for role in vocabulary.leaves}
            tuned = Tuned(formulas, [rule(tuned["rules"][0]), *map(rule, tuned["rules"][1:])])
        kinds = Generation.__annotations__.values()
        return State(
            population=[Individual(rule(texts), float(score)) for texts, score in document["population"]],
            tuned=tuned,
            polishing=int(document["polishing"]),
            champions=list(map(rule, document["champions"])),
            history=[
                Generation(*(kind(cell) for kind, cell in zip(kinds, row, strict=True)))
                for row in document["history"]
            ],
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{path}: the checkpoint is damaged ({type(error).__name__}: {error}).") from error


def _formula(data: dict[str, Any]) -> Formula:
    terms = tuple(
        Term(parse(text), float(weight), int(age), float(potency), float(certainty))
        for text, weight, age, potency, certainty in data["terms"]
    )
    return Formula(terms, float(data["spread"]), float(data["worth"]), tuple(map(parse, data["tried"])))
