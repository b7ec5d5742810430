"""A rule, and the file that stores it."""

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from gprules._runtime.files import PathLike, read_versioned_json, write_text
from gprules._runtime.kinds import NonNegative, Record
from gprules._runtime.validation import at_place, checked
from gprules.errors import InputError, unknown
from gprules.rules.parser import parse
from gprules.rules.tree import Tree

if TYPE_CHECKING:
    import sympy

FORMAT_VERSION = 2
SCHEMES = ("queue", "pair", "job", "insert")
DEFAULT_ROUTING = Tree("FINISH")

# Every scheme, function and terminal that a reader of version 1 knows.
_IN_VERSION_1 = """
    queue pair job number norm neg + - * / min max abs exp
    PT EXTRA NOM READY OWT WAIT FINISH REGRET CT W RD DD TTD SL TIS NOP NOR ATPT RPT LRW JSHARE JSLACK
    FREE MRT WIQ NIQ SHORTER DELAYED IDLE CUM BLOCK RIVAL NPT WINQ NWAIT SOON LOAD SOLE MSHARE AHEAD
    HORIZON MPT SETUP CREW CLAMP STAY HOLD DEMAND DOWN
"""


class _Document(Record, frozen=True):
    priority: str
    routing: str | None = None
    scheme: str = "queue"
    relative_times: bool = False
    patience: float = 0.0
    name: str = ""
    recipe: dict[str, Any] | None = None


@dataclass(frozen=True, init=False, repr=False)
class Rule:
    """A scheme and its formulas. The lowest value wins. In a notebook it shows as typeset formulas.

    Args:
        priority: The formula that picks from a machine's queue (scheme "queue"), an operation and its
            machine ("pair"), or a job.
        routing: The formula that picks the machine, in the queue scheme only. By default `FINISH`.
        scheme: What is decided, and when.
        relative_times: Whether each terminal that is a time is divided by the mean shortest operation
            time of the jobs released so far, so that the rule fits any unit.
        patience: In the queue scheme, how readily a batch machine waits for an operation that would make
            its batch fuller. At 0 it never waits, and at 1 it waits where that saves waiting time in all.
        name: What tables call the rule.
        recipe: How the rule was made. It has no effect on decisions.

    Raises:
        InputError: If a formula cannot be read, the scheme is unknown, or the scheme takes no routing or
            no patience.
    """

    priority: Tree
    routing: Tree | None
    scheme: str
    relative_times: bool
    patience: float
    name: str = field(compare=False)
    recipe: dict[str, Any] = field(compare=False)

    def __init__(
        self,
        priority: str | Tree,
        routing: str | Tree | None = None,
        scheme: str = "queue",
        *,
        relative_times: bool = False,
        patience: float = 0.0,
        name: str = "",
        recipe: dict[str, Any] | None = None,
    ) -> None:
        if scheme not in SCHEMES:
            raise unknown("scheme", scheme, SCHEMES)
        if scheme == "queue":
            routing = DEFAULT_ROUTING if routing is None else _as_tree(routing)
        elif routing is not None:
            raise InputError(f"The {scheme} scheme chooses machines itself, so it takes no routing rule.")
        if checked(patience, NonNegative, "patience") and scheme != "queue":
            raise InputError(f"Only the queue scheme has patience, and not {scheme}.")
        vars(self).update(
            patience=float(patience),
            priority=_as_tree(priority),
            routing=routing,
            scheme=scheme,
            relative_times=relative_times,
            name=name,
            recipe=recipe or {},
        )

    @property
    def formulas(self) -> dict[str, Tree]:
        """The formulas by role: "priority", and in the queue scheme "routing"."""
        if self.routing is None:
            return {"priority": self.priority}
        return {"priority": self.priority, "routing": self.routing}

    @property
    def size(self) -> int:
        """The number of nodes in all formulas."""
        return sum(tree.size for tree in self.formulas.values())

    @property
    def terminals(self) -> list[str]:
        """The terminals that the formulas read, in the order in which they first appear."""
        return list(dict.fromkeys(name for tree in self.formulas.values() for name in tree.terminals()))

    def with_formulas(self, **formulas: Tree) -> "Rule":
        """This rule with other formulas, and without its name and recipe.

        Args:
            **formulas: A new `priority`, a new `routing`, or both.

        Returns:
            The changed rule.
        """
        settings = {"scheme": self.scheme, "relative_times": self.relative_times, "patience": self.patience}
        return Rule(**self.formulas | formulas | settings)  # type: ignore[arg-type]

    def with_patience(self, patience: float) -> "Rule":
        """This rule with another patience, and without its name and recipe.

        Args:
            patience: As for `Rule`.

        Returns:
            The changed rule.
        """
        return Rule(
            self.priority, self.routing, self.scheme, relative_times=self.relative_times, patience=patience
        )

    def __str__(self) -> str:
        lines = [f"{role}: {tree}" for role, tree in self.formulas.items()]
        return "\n".join(lines + [f"patience: {self.patience:g}"] * bool(self.patience))

    def __repr__(self) -> str:
        formulas = ", ".join(repr(str(tree)) for tree in self.formulas.values())
        patience = f", patience={self.patience}" * bool(self.patience)
        return f"Rule({formulas}, scheme={self.scheme!r}, relative_times={self.relative_times}{patience})"

    def _repr_latex_(self) -> str:
        from gprules.rules.export.latex import equations

        return f"$${equations(self, 'aligned')}$$"

    def to_sympy(self, formula: str = "priority", *, clean: bool = False) -> "sympy.Expr":
        """One of the formulas as a SymPy expression.

        Args:
            formula: "priority" or "routing".
            clean: By default numbers are rational, and each division and logarithm is guarded against 0,
                so the expression is exact for all values. The clean form has decimal weights, and no
                guard where the operand cannot be 0 as long as times and weights are above 0.

        Returns:
            An expression in plain symbols named after the terminals, with `norm_X` for `norm(X)`.

        Raises:
            InputError: If the rule has no such formula, or it nests too deeply for SymPy.
        """
        from gprules.rules.export.symbolic import to_sympy

        if formula not in self.formulas:
            raise unknown("formula", formula, self.formulas)
        return to_sympy(self.formulas[formula], clean)

    @classmethod
    def from_sympy(
        cls,
        priority: "sympy.Expr",
        routing: "sympy.Expr | None" = None,
        scheme: str = "queue",
        *,
        relative_times: bool = False,
        name: str = "",
    ) -> "Rule":
        """The rule for SymPy expressions in symbols named after terminals, such as `to_sympy` returns.

        Division and the logarithm become the protected ones.

        Args:
            priority: The priority formula.
            routing: The routing formula, in the queue scheme only. By default `FINISH`.
            scheme: What is decided, and when.
            relative_times: As for `Rule`.
            name: What tables call the rule.

        Returns:
            The rule.

        Raises:
            InputError: If an expression has a symbol or a function that no formula can hold.
        """
        from gprules.rules.export.from_sympy import from_sympy

        routing = None if routing is None else from_sympy(routing)
        return cls(from_sympy(priority), routing, scheme, relative_times=relative_times, name=name)

    def to_dict(self) -> dict[str, Any]:
        """What a rule file holds.

        Returns:
            The document, marked with the lowest version of the format that can state this rule.
        """
        symbols = (node.symbol for tree in self.formulas.values() for node in tree.nodes())
        fits_version_1 = {self.scheme, *self.terminals, *symbols}.issubset(_IN_VERSION_1.split())
        return {
            "format": "gprules-rule",
            "version": 1 if fits_version_1 and not self.patience else FORMAT_VERSION,
            "name": self.name,
            "scheme": self.scheme,
            **{role: str(tree) for role, tree in self.formulas.items()},
            "relative_times": self.relative_times,
            **({"patience": self.patience} if self.patience else {}),
            "recipe": self.recipe,
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "Rule":
        """The inverse of `to_dict`.

        Args:
            document: What a rule file holds.

        Returns:
            The rule.

        Raises:
            InputError: If a key is unknown, missing or of the wrong type, or a formula cannot be read.
        """
        own = {
            key: value for key, value in checked(document, dict).items() if key not in ("format", "version")
        }
        read = checked(own, _Document)
        return cls(
            read.priority,
            read.routing,
            read.scheme,
            relative_times=read.relative_times,
            patience=read.patience,
            name=read.name,
            recipe=read.recipe,
        )

    def save(self, path: PathLike) -> None:
        """Write the rule as JSON.

        Args:
            path: The file, which is replaced only once the new one is complete.

        Raises:
            InputError: If it cannot be written.
        """
        write_text(path, json.dumps(self.to_dict(), indent=2) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "Rule":
        """Read a rule file.

        Args:
            path: The file.

        Returns:
            The rule.

        Raises:
            InputError: If the file cannot be read, is no rule file, or is of a newer version.
        """
        document = read_versioned_json(path, "rule", FORMAT_VERSION)
        with at_place(path):
            return cls.from_dict(document)


def _as_tree(formula: str | Tree) -> Tree:
    if not isinstance(formula, str | Tree):
        raise InputError(f"A formula must be text, not {formula!r}.")
    return parse(formula) if isinstance(formula, str) else formula
