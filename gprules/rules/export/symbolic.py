"""A formula as a SymPy expression, and a rule as a script that builds those expressions."""

import inspect
import operator
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy
from sympy import Abs, Eq, Expr, Function, Piecewise, S, log
from sympy.printing.str import StrPrinter

from gprules.errors import InputError
from gprules.rules.export import notes
from gprules.rules.export.signs import is_never_zero, is_positive
from gprules.rules.rule import Rule
from gprules.rules.tree import NEGATE, NORM, NUMBER, Tree

_IMPORT = "from sympy import Abs, E, Eq, Expr, Function, Max, Min, Piecewise, Rational, S, Symbol, exp, log\n"


class Divide(Function):
    """a / b, or 1 where b is 0. `rewrite(Piecewise)` spells it out."""

    # What lambdify calls. It has no branch, so that arrays work too.
    _imp_ = staticmethod(lambda a, b: (b == 0) + (b != 0) * a / (b + (b == 0)))

    @classmethod
    def eval(cls, a: Expr, b: Expr) -> Expr | None:
        if b.is_number and b.is_zero is not None:
            return S.One if b.is_zero else a / b
        return None

    def fdiff(self, argindex: int = 1) -> Expr:
        a, b = self.args
        return 1 / b if argindex == 1 else -a / b**2

    def _eval_rewrite_as_Piecewise(self, a: Expr, b: Expr, **hints: object) -> Expr:  # noqa: N802
        return Piecewise((1, Eq(b, 0)), (a / b, True))


class Log(Function):
    """The natural logarithm of |a|, or 0 where a is 0. `rewrite(Piecewise)` spells it out."""

    _imp_ = staticmethod(lambda a: np.log(abs(a) + (a == 0) * 1.0))

    @classmethod
    def eval(cls, a: Expr) -> Expr | None:
        if a.is_number and a.is_zero is not None:
            return S.Zero if a.is_zero else log(Abs(a))
        return None

    def fdiff(self, argindex: int = 1) -> Expr:
        return 1 / self.args[0]

    def _eval_rewrite_as_Piecewise(self, a: Expr, **hints: object) -> Expr:  # noqa: N802
        return Piecewise((0, Eq(a, 0)), (log(Abs(a)), True))


def _divide(a: Expr, b: Expr) -> Expr:
    # Piecewise repeats its divisor, so divisions inside divisors would multiply the size at each level.
    if b.is_number or b.has(Piecewise, Divide):
        return Divide(a, b)
    is_zero = Eq(b, 0, evaluate=False)
    # NumPy works out both branches before it chooses, so the second must not divide by 0 either.
    return Piecewise((1, is_zero), (a / (b + Piecewise((1, is_zero), (0, True))), True))


def _unevaluated(function: Callable[..., Expr], *operands: Expr) -> Expr:
    """SymPy can take minutes to compare the operands of nested Min and Max."""
    return function(*operands, evaluate=all(operand.is_Number for operand in operands))


_EXACT: dict[str, Callable[..., Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "min": partial(_unevaluated, sympy.Min),
    "max": partial(_unevaluated, sympy.Max),
    "abs": partial(_unevaluated, Abs),
    "exp": partial(_unevaluated, sympy.exp),
    "log": Log,
    NEGATE: operator.neg,
}


def to_sympy(tree: Tree, clean: bool = False) -> Expr:
    """Terminals are plain symbols of their own names, and `norm(X)` is `norm_X`. See `Rule.to_sympy`."""
    try:
        return _expression(tree, clean)
    except RecursionError as error:
        raise _too_deep() from error


def _expression(tree: Tree, clean: bool) -> Expr:
    if tree.symbol == NUMBER:
        decimal = clean and not (tree.number.is_integer() and abs(tree.number) < 1e15)
        return sympy.Float(tree.number) if decimal else sympy.Rational(repr(tree.number))
    if tree.is_leaf:
        return sympy.Symbol(f"norm_{tree.children[0].symbol}" if tree.symbol == NORM else tree.symbol)
    function = _clean_function(tree) if clean else _EXACT[tree.symbol]
    return function(*(_expression(child, clean) for child in tree.children))


def _clean_function(tree: Tree) -> Callable[..., Expr]:
    if tree.symbol == "/":
        return operator.truediv if is_never_zero(tree.children[1]) else Divide
    if tree.symbol == "log":
        return partial(_unevaluated, log) if is_positive(tree.children[0]) else Log
    return _EXACT[tree.symbol]


def _too_deep() -> InputError:
    return InputError("The formula nests too deeply for SymPy. The other export formats can hold it.")


class _Source(StrPrinter):
    def _print_Rational(self, number: sympy.Rational) -> str:  # noqa: N802
        """Python would read 1/3 as a float."""
        return str(number.p) if number.q == 1 else f"Rational({number.p}, {number.q})"

    def _print_Float(self, number: sympy.Float) -> str:  # noqa: N802
        return f"{float(number):.15g}"


def export(rule: Rule, clean: bool = False) -> str:
    expressions = {role: to_sympy(tree, clean) for role, tree in rule.formulas.items()}
    try:
        names = sorted({str(name) for formula in expressions.values() for name in formula.free_symbols})
        formulas = [
            f"{role} = {('S({})' if formula.is_Number else '{}').format(_Source().doprint(formula))}"
            for role, formula in expressions.items()
        ]
    except RecursionError as error:
        raise _too_deep() from error
    usage = "Running this file defines the expressions. The symbol norm_X stands for norm(X)."
    if rule.relative_times:
        usage += " The symbol of a time stands for its value after scaling."
    if clean:
        usage += " They take processing times and weights to be above 0."
    guards = [guard for guard in (Divide, Log) if any(f"{guard.__name__}(" in text for text in formulas)]
    lines = [notes.header(rule, "#", usage), "import numpy as np\n" * (Log in guards) + _IMPORT]
    lines += [f"\n{inspect.getsource(guard)}" for guard in guards]
    lines += [""] * bool(guards) + [f'{name} = Symbol("{name}")' for name in names]
    return "\n".join([*lines, "", *formulas]) + "\n"
