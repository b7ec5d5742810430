"""A rule, and the file that stores it."""

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from gprules._runtime.files import PathLike, read_versioned_json, write_text
from gprules.errors import InputError, unknown
from gprules.rules.parser import parse
from gprules.rules.tree import Tree

if TYPE_CHECKING:
    import sympy

FORMAT_VERSION = 1
SCHEMES = ("queue", "pair", "job")
DEFAULT_ROUTING = Tree("FINISH")


@dataclass(frozen=True, init=False, repr=False)
class Rule:
    """A scheme and its formulas. The lowest value wins.

    `priority` picks from a machine's queue (scheme "queue"), an operation and its machine ("pair"), or
    a job ("job"). `routing` picks the machine, in the queue scheme only. With `relative_times`, each
    terminal that is a time is divided by the mean shortest operation time of the jobs released so far,
    so that the rule fits any unit. `recipe` says how the rule was made.
    """

    priority: Tree
    routing: Tree | None
    scheme: str
    relative_times: bool
    name: str = field(compare=False)
    recipe: dict[str, Any] = field(compare=False)

    def __init__(
        self,
        priority: str | Tree,
        routing: str | Tree | None = None,
        scheme: str = "queue",
        *,
        relative_times: bool = False,
        name: str = "",
        recipe: dict[str, Any] | None = None,
    ) -> None:
        if scheme not in SCHEMES:
            raise unknown("scheme", scheme, SCHEMES)
        if scheme == "queue":
            routing = DEFAULT_ROUTING if routing is None else _as_tree(routing)
        elif routing is not None:
            raise InputError(f"The {scheme} scheme chooses machines itself, so it takes no routing rule.")
        vars(self).update(
            priority=_as_tree(priority),
            routing=routing,
            scheme=scheme,
            relative_times=relative_times,
            name=name,
            recipe=recipe or {},
        )

    @property
    def formulas(self) -> dict[str, Tree]:
        if self.routing is None:
            return {"priority": self.priority}
        return {"priority": self.priority, "routing": self.routing}

    @property
    def size(self) -> int:
        """The number of nodes in all formulas."""
        return sum(tree.size for tree in self.formulas.values())

    @property
    def terminals(self) -> list[str]:
        return list(dict.fromkeys(name for tree in self.formulas.values() for name in tree.terminals()))

    def with_formulas(self, **formulas: Tree) -> "Rule":
        return Rule(**self.formulas | formulas, scheme=self.scheme, relative_times=self.relative_times)  # type: ignore[arg-type]

    def __str__(self) -> str:
        return "\n".join(f"{role}: {tree}" for role, tree in self.formulas.items())

    def __repr__(self) -> str:
        formulas = ", ".join(repr(str(tree)) for tree in self.formulas.values())
        return f"Rule({formulas}, scheme={self.scheme!r}, relative_times={self.relative_times})"

    def to_sympy(self, formula: str = "priority") -> "sympy.Expr":
        """The "priority" or the "routing" formula, with protected division kept exact."""
        from gprules.rules.export.symbolic import to_sympy

        if formula not in self.formulas:
            raise unknown("formula", formula, self.formulas)
        return to_sympy(self.formulas[formula])

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": "gprules-rule",
            "version": FORMAT_VERSION,
            "name": self.name,
            "scheme": self.scheme,
            **{role: str(tree) for role, tree in self.formulas.items()},
            "relative_times": self.relative_times,
            "recipe": self.recipe,
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "Rule":
        types = {
            "priority": str,
            "routing": str,
            "scheme": str,
            "relative_times": bool,
            "name": str,
            "recipe": dict,
        }
        fields = {key: value for key, value in document.items() if key not in ("format", "version")}
        for key, value in fields.items():
            if key not in types:
                raise unknown("key", key, types)
            if not isinstance(value, types[key]):
                raise InputError(f"{key!r} must be a {types[key].__name__}, not {value!r}.")
        if "priority" not in fields:
            raise InputError("the rule has no 'priority' formula.")
        return cls(**fields)

    def save(self, path: PathLike) -> None:
        write_text(path, json.dumps(self.to_dict(), indent=2) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "Rule":
        document = read_versioned_json(path, "rule", FORMAT_VERSION)
        try:
            return cls.from_dict(document)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error


def _as_tree(formula: str | Tree) -> Tree:
    if not isinstance(formula, str | Tree):
        raise InputError(f"A formula must be text, not {formula!r}.")
    return parse(formula) if isinstance(formula, str) else formula
