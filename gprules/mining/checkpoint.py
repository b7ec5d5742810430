"""The file that keeps a run's state. Version 1 had one refined rule and one objective."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gprules._runtime.files import PathLike, read_versioned_json, write_text
from gprules._runtime.kinds import Record, Whole
from gprules._runtime.validation import at_place, checked
from gprules.errors import InputError
from gprules.mining.igpa.population import Individual
from gprules.mining.primitives import Primitives
from gprules.mining.refinement.local_search import RefinedRule
from gprules.mining.refinement.terms import Term
from gprules.mining.refinement.trials import TunedFormula
from gprules.mining.state import Generation, SearchState
from gprules.rules.parser import parse
from gprules.rules.rule import Rule

FORMAT_VERSION = 2
_Texts = dict[str, str]


class _StoredFormula(Record, frozen=True):
    # A term's tree, weight, age, potency and certainty, and its host's tree.
    terms: list[tuple[str, float, Whole, float, float, str | None]]
    spread: float
    curvature: float
    tried: list[str]


class _StoredRule(Record, frozen=True):
    formulas: dict[str, _StoredFormula]
    rules: list[_Texts]
    emphasis: tuple[float, ...] = (1.0,)
    standing: float | None = None


class _StoredRun(Record, frozen=True):
    format: str
    version: int
    settings: dict[str, Any]
    population: list[tuple[_Texts, tuple[float, ...]]]
    refined: list[_StoredRule]
    polishing: Whole
    champions: list[_Texts]
    history: list[tuple[int, float, int, float, float, int]]
    bred: Whole = 0


def save(path: PathLike, identity: dict[str, Any], state: SearchState) -> None:
    document = {
        "format": "gprules-checkpoint",
        "version": FORMAT_VERSION,
        "settings": identity,
        "population": [[_texts(rule), scores] for rule, scores in state.population],
        "refined": list(map(_refined_as_data, state.refined)),
        "polishing": state.polishing,
        "bred": state.bred,
        "champions": list(map(_texts, state.champions)),
        "history": state.history,
    }
    write_text(path, json.dumps(document) + "\n")


def _texts(rule: Rule) -> _Texts:
    return {role: str(tree) for role, tree in rule.formulas.items()}


def _refined_as_data(refined: RefinedRule) -> dict[str, Any]:
    formulas = {
        role: {
            "terms": [[str(tree), *figures, host and str(host)] for tree, *figures, host in formula.terms],
            "spread": formula.spread,
            "curvature": formula.curvature,
            "tried": list(map(str, formula.tried)),
        }
        for role, formula in refined.formulas.items()
    }
    rules = list(map(_texts, refined.rules))
    return {"formulas": formulas, "rules": rules, "emphasis": refined.emphasis, "standing": refined.standing}


class Checkpoint:
    """A stored run. `identity` holds the arguments that it was made with."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        document = read_versioned_json(path, "checkpoint", FORMAT_VERSION)
        with self._reading():
            self.document = checked(_upgraded(document) if document["version"] == 1 else document, _StoredRun)
        self.identity = self.document.settings
        self.is_version_1 = self.document.version == 1

    def state(self, identity: dict[str, Any], primitives: Primitives) -> SearchState:
        """The state, if the run had this very identity."""
        given, stored = json.loads(json.dumps(identity)), self.identity
        # The digest in version 1 was of the compiled shops, whose records have grown since.
        names = dict.fromkeys([*given, *stored]).keys() - ({"shops"} if self.is_version_1 else set())
        for name in sorted(names, key=lambda name: (name == "shops", name)):
            if stored.get(name) != given.get(name):
                differs = f"{name} {stored.get(name)!r}, not {given.get(name)!r}"
                raise InputError(
                    f"{self.path}: it was made with {'other shops' if name == 'shops' else differs}. "
                    "Resume with the same arguments."
                )

        def rule(texts: _Texts) -> Rule:
            return primitives.rule({role: parse(texts[role]) for role in primitives.leaves})

        def refined(own: _StoredRule) -> RefinedRule:
            formulas = {role: _formula(own.formulas[role]) for role in primitives.leaves}
            return RefinedRule(
                formulas, [rule(own.rules[0]), *map(rule, own.rules[1:])], own.emphasis, own.standing
            )

        document = self.document
        with self._reading():
            return SearchState(
                population=[Individual(rule(texts), scores) for texts, scores in document.population],
                refined=list(map(refined, document.refined)),
                polishing=document.polishing,
                bred=document.bred,
                champions=list(map(rule, document.champions)),
                history=[Generation(*row) for row in document.history],
            )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with at_place(self.path):
            try:
                yield
            except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
                cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                raise InputError(f"the checkpoint is damaged ({str(cause).rstrip('.')}).") from error


def _upgraded(document: dict[str, Any]) -> dict[str, Any]:
    document = dict(document, population=[[texts, [score]] for texts, score in document["population"]])
    tuned = document.pop("tuned")
    for formula in tuned["formulas"].values() if tuned else ():
        formula["terms"] = [[*term, None] for term in formula["terms"]]
        formula["curvature"] = formula.pop("worth")
    return document | {"refined": [tuned] if tuned else []}


def _formula(stored: _StoredFormula) -> TunedFormula:
    terms = tuple(
        Term(parse(text), weight, age, potency, certainty, parse(host) if host else None)
        for text, weight, age, potency, certainty, host in stored.terms
    )
    return TunedFormula(terms, stored.spread, stored.curvature, tuple(map(parse, stored.tried)))
