"""The way back: from a SymPy expression to a formula's tree."""

import math
from collections.abc import Iterable
from functools import reduce

import sympy
from sympy import Abs, Eq, Expr, Piecewise

from gprules.errors import InputError, unknown
from gprules.rules.export.signs import is_positive
from gprules.rules.parser import parse
from gprules.rules.terminals import ALIASES, TERMINALS
from gprules.rules.tree import NEGATE, NORM, Tree, apply, constant

# By name, since an exported script defines a Divide and a Log of its own.
_CALLS = {"Min": "min", "Max": "max", "Divide": "/", "Abs": "abs", "exp": "exp", "Log": "log"}
_HIGHEST_POWER = 16


def from_sympy(expression: Expr | float) -> Tree:
    if isinstance(expression, int | float):
        expression = sympy.Float(expression)
    if not isinstance(expression, Expr):
        raise InputError(f"Expected a SymPy expression, not {expression!r:.60}. Rule() takes a text.")
    try:
        return parse(str(_tree(expression)))  # The parser holds it to the limits of size and depth.
    except RecursionError as error:
        raise InputError("The expression nests too deeply for a formula.") from error


def _tree(expression: Expr) -> Tree:
    name = type(expression).__name__
    if expression.is_Symbol:
        return _terminal(expression.name)
    if expression.is_number:
        if not (expression.is_real and math.isfinite(float(expression))):
            raise _refused(expression, "it is not a finite real number")
        return constant(float(expression))
    if expression.is_Add:
        return _sum(expression)
    if expression.is_Mul or expression.is_Pow:
        return _quotient(expression)
    if isinstance(expression, sympy.log):
        (operand,) = expression.args
        return apply("log", _tree(operand.args[0] if isinstance(operand, Abs) else operand))
    if isinstance(expression, Piecewise) and (divisor := _tested(expression)) is not None:
        quotient = expression.args[1].expr
        guard = Piecewise(expression.args[0], (0, True))
        return apply("/", _tree(quotient.xreplace({guard: 0}) * divisor), _tree(divisor))
    if name not in _CALLS:
        raise _refused(expression, "a formula has + - * /, powers, Min, Max, Abs, exp and log")
    operands = [_tree(operand) for operand in expression.args]
    return apply(_CALLS[name], *operands) if len(operands) == 1 else _chain(_CALLS[name], operands)


def _terminal(symbol: str) -> Tree:
    bare = symbol.upper().removeprefix("NORM_")
    if (name := ALIASES.get(bare, bare)) not in TERMINALS:
        raise unknown("terminal", symbol, TERMINALS, "SymPy expression")
    return Tree(name) if bare == symbol.upper() else apply(NORM, Tree(name))


def _chain(symbol: str, operands: Iterable[Tree]) -> Tree:
    return reduce(lambda left, right: apply(symbol, left, right), operands)


def _is_negated(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _sum(expression: Expr) -> Tree:
    first, *rest = sorted(expression.args, key=lambda term: (_is_negated(term), term.is_number))
    tree = _tree(first)
    for term in rest:
        tree = apply("-", tree, _tree(-term)) if _is_negated(term) else apply("+", tree, _tree(term))
    return tree


def _quotient(expression: Expr) -> Tree:
    weight, factors = expression.as_coeff_mul(rational=False)
    above = [] if abs(float(weight)) == 1 else [_tree(weight)]
    below: list[Tree] = []
    for factor in factors:
        base, exponent = factor.args if factor.is_Pow and not factor.is_number else (factor, sympy.S.One)
        if exponent.is_Number and float(exponent).is_integer() and abs(exponent) <= _HIGHEST_POWER:
            (above if exponent > 0 else below).extend([_tree(base)] * int(abs(exponent)))
        elif is_positive(_tree(base)):
            above.append(apply("exp", apply("*", _tree(exponent), apply("log", _tree(base)))))
        else:
            raise _refused(factor, "such a power needs a base that is always above 0")
    above = above or [constant(1)]
    if float(weight) == -1:
        above[0] = apply(NEGATE, above[0])
    return apply("/", _chain("*", above), _chain("*", below)) if below else _chain("*", above)


def _tested(expression: Piecewise) -> Expr | None:
    """The b of "1 where b is 0, and otherwise something else"."""
    (value, condition), *rest = expression.args
    if value == 1 and isinstance(condition, Eq) and len(rest) == 1 and rest[0].cond == sympy.true:
        return condition.lhs - condition.rhs
    return None


def _refused(expression: Expr, cause: str) -> InputError:
    return InputError(f"{str(expression)[:80]} cannot be part of a rule: {cause}.")
