"""A formula as a SymPy expression, and a rule as a script that builds those expressions."""

import inspect
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import sympy
from sympy import Eq, Function, Piecewise
from sympy.printing.str import StrPrinter

from gprules.errors import InputError
from gprules.rules.export import notes
from gprules.rules.rule import Rule
from gprules.rules.tree import NEGATE, NORM, NUMBER, Tree

_IMPORT = "from sympy import Abs, E, Eq, Function, Max, Min, Piecewise, Rational, Symbol, exp\n"


class Divide(Function):
    """a / b, or 1 where b is 0. `rewrite(Piecewise)` spells it out."""

    # What lambdify calls. It has no branch, so that arrays work too.
    _imp_ = staticmethod(lambda a, b: (b == 0) + (b != 0) * a / (b + (b == 0)))

    @classmethod
    def eval(cls, a: Any, b: Any) -> Any:
        if b.is_number and b.is_zero is not None:
            return 1 if b.is_zero else a / b
        return None

    def _eval_rewrite_as_Piecewise(self, a: Any, b: Any, **hints: Any) -> Any:  # noqa: N802
        return Piecewise((1, Eq(b, 0)), (a / b, True))


def _divide(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    # Piecewise holds its divisor twice, so divisions inside divisors would double the size at each level.
    if b.is_number or b.has(Piecewise, Divide):
        return Divide(a, b)
    return Piecewise((1, Eq(b, 0, evaluate=False)), (a / b, True))


def _unevaluated(function: Any, *operands: sympy.Expr) -> sympy.Expr:
    """SymPy can take minutes to compare the operands of nested Min and Max."""
    return function(*operands, evaluate=all(operand.is_Number for operand in operands))


_FUNCTIONS: dict[str, Callable[..., sympy.Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "min": partial(_unevaluated, sympy.Min),
    "max": partial(_unevaluated, sympy.Max),
    "abs": partial(_unevaluated, sympy.Abs),
    "exp": partial(_unevaluated, sympy.exp),
    NEGATE: operator.neg,
}


def to_sympy(tree: Tree) -> sympy.Expr:
    """Terminals are plain symbols of their own names, `norm(X)` is `norm_X`, and numbers are rational."""
    try:
        return _expression(tree)
    except RecursionError as error:
        raise _too_deep() from error


def _expression(tree: Tree) -> sympy.Expr:
    if tree.symbol == NUMBER:
        return sympy.Rational(repr(tree.number))
    if tree.is_leaf:
        return sympy.Symbol(f"norm_{tree.children[0].symbol}" if tree.symbol == NORM else tree.symbol)
    return _FUNCTIONS[tree.symbol](*map(_expression, tree.children))


def _too_deep() -> InputError:
    return InputError("The formula nests too deeply for SymPy. The other export formats can hold it.")


class _Source(StrPrinter):
    """Python would read 1/3 as a float."""

    def _print_Rational(self, number: sympy.Rational) -> str:  # noqa: N802
        return str(number.p) if number.q == 1 else f"Rational({number.p}, {number.q})"


def export(rule: Rule) -> str:
    expressions = {role: to_sympy(tree) for role, tree in rule.formulas.items()}
    try:
        names = sorted({str(name) for formula in expressions.values() for name in formula.free_symbols})
        formulas = [
            f"{role} = {f'Rational({formula})' if formula.is_Integer else _Source().doprint(formula)}"
            for role, formula in expressions.items()
        ]
    except RecursionError as error:
        raise _too_deep() from error
    usage = "Running this file defines the expressions. The symbol norm_X stands for norm(X)."
    if rule.relative_times:
        usage += " The symbol of a time stands for its value after scaling."
    lines = [notes.header(rule, "#", usage)]
    if any("Divide(" in formula for formula in formulas):
        lines += ["from typing import Any\n", _IMPORT, "", inspect.getsource(Divide), ""]
    else:
        lines.append(_IMPORT)
    lines += [f'{name} = Symbol("{name}")' for name in names]
    return "\n".join([*lines, "", *formulas]) + "\n"
