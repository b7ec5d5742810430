"""Faster Python for code that calls the compiled helpers without compiling them.

In Python a call costs more than most helpers do. So, as the compiler would, this answers settled flags, drops
the branches that they rule out, and merges helpers into their callers. It rewrites syntax trees, and the
result behaves as the original does, provided that a helper's arguments have no side effects.
"""

import ast
import builtins
import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import count
from types import FunctionType, ModuleType
from typing import Any, TypeVar

from gprules._jit.mode import STOCK

Class = TypeVar("Class", bound=type)
_UNKNOWN = object()
_COMPARISONS = {max: ast.Gt, min: ast.Lt}
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def flattened(original: Class, settled: Mapping[str, bool]) -> Class:
    """A subclass with flattened methods. Without source files to read, it is the class itself."""
    return _subclass(original, _flattener(frozenset(settled.items())))


@cache
def _subclass(original: Any, flattener: "_Flattener") -> Any:
    methods = {name: own for name, own in vars(original).items() if isinstance(own, FunctionType)}
    try:
        flat = {name: flattener.function(own) for name, own in methods.items() if name != "__init__"}
    except OSError:
        return original
    return original if STOCK else type(original.__name__, (original,), flat)


@cache
def _source(function: FunctionType) -> str:
    lines = inspect.getsource(function)
    return "if True:\n" + lines if lines[0].isspace() else lines


def _definition(function: FunctionType) -> ast.FunctionDef:
    tree = next(own for own in ast.walk(ast.parse(_source(function))) if isinstance(own, ast.FunctionDef))
    tree.decorator_list, tree.body = [], tree.body[ast.get_docstring(tree) is not None :]
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            node.returns = None
        elif isinstance(node, ast.arg):
            node.annotation = None
    return tree


def _copy(node: Any, names: Mapping[str, ast.expr]) -> Any:
    """With `names` replaced."""
    if isinstance(node, list):
        return [_copy(own, names) for own in node]
    if isinstance(node, ast.Name) and node.id in names:
        new = names[node.id]
        return ast.Name(new.id, node.ctx) if isinstance(new, ast.Name) else _copy(new, {})
    if isinstance(node, ast.AST):
        return type(node)(**{field: _copy(own, names) for field, own in ast.iter_fields(node)})
    return node


def _nodes(body: list[ast.stmt]) -> Iterator[ast.AST]:
    return (node for statement in body for node in ast.walk(statement))


def _stored(tree: ast.AST) -> set[str]:
    return {own.id for own in ast.walk(tree) if isinstance(own, ast.Name) and isinstance(own.ctx, ast.Store)}


def _is_plain(node: ast.expr) -> bool:
    return isinstance(node, ast.Name | ast.Constant)


def _as_expression(body: list[ast.stmt]) -> ast.expr | None:
    """What a body of nothing but conditions and returns comes to."""
    match body:
        case [ast.Return(value), *_]:
            return value
        case [ast.If(test, then, otherwise), *rest]:
            first, second = _as_expression(then), _as_expression(otherwise + rest)
            return first and second and ast.IfExp(test, first, second)
    return None


class _Flattener:
    """All its functions share `scope`, in which whatever they refer to has a name of its own."""

    def __init__(self, settled: frozenset[tuple[str, bool]]) -> None:
        self.settled, self.numbers = dict(settled), count()
        self.scope: dict[str, Any] = {}
        self.tree, self.function = cache(self._tree), cache(self._function)

    def fresh(self, name: str) -> str:
        return f"{name}_{next(self.numbers)}"

    def refer_to(self, value: Any, name: str) -> ast.Name:
        self.scope[name := self.fresh(name)] = value
        return ast.Name(name, ast.Load())

    def _tree(self, function: FunctionType) -> ast.FunctionDef:
        tree = _definition(function)
        bound = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
        bound |= {node.name for node in _nodes(tree.body) if isinstance(node, ast.FunctionDef)}
        bound |= _stored(tree)
        known = {
            name: own for name, own in (vars(builtins) | function.__globals__).items() if name not in bound
        }
        tree = _Rewriter(self, known).visit(tree)
        if inspect.isgeneratorfunction(function):
            tree.body += ast.parse("return; yield").body  # Its own may all have been ruled out.
        return tree

    def _function(self, function: FunctionType) -> Callable[..., Any]:
        module = ast.fix_missing_locations(ast.Module([_copy(self.tree(function), {})], []))
        made: dict[str, Any] = {}
        exec(compile(module, f"<{function.__module__}, flattened>", "exec"), self.scope, made)
        return made[function.__name__]


_flattener = cache(_Flattener)


class _Rewriter(ast.NodeTransformer):
    def __init__(self, flattener: _Flattener, known: dict[str, Any]) -> None:
        self.flattener, self.known = flattener, known

    def value_of(self, node: ast.expr) -> Any:
        """Of a global name, or of a member of a module."""
        if isinstance(node, ast.Attribute) and isinstance(module := self.value_of(node.value), ModuleType):
            return getattr(module, node.attr)
        return self.known.get(node.id, _UNKNOWN) if isinstance(node, ast.Name) else _UNKNOWN

    def helper_in(self, node: ast.expr) -> ast.FunctionDef | None:
        """The flattened helper that a call with plain positional arguments goes to."""
        if not isinstance(node, ast.Call) or node.keywords or ast.Starred in map(type, node.args):
            return None
        callee = self.value_of(node.func)
        if not getattr(callee, "is_helper", False) or callee.__name__ in self.flattener.settled:
            return None
        if getattr(callee, "is_subroutine", False):  # Its many locals would slow each call of its caller.
            return None
        tree = self.flattener.tree(callee)
        mergeable = not any(isinstance(own, _SCOPES) for own in _nodes(tree.body))
        return tree if mergeable and len(node.args) == len(tree.args.args) else None

    def visit_Name(self, node: ast.Name | ast.Attribute) -> ast.AST:
        if (value := self.value_of(node)) is _UNKNOWN:
            return self.generic_visit(node)
        if type(value) in (int, float):
            return ast.Constant(value)
        flat = self.flattener.function(value) if getattr(value, "is_helper", False) else value
        return self.flattener.refer_to(flat, node.id if isinstance(node, ast.Name) else node.attr)

    visit_Attribute = visit_Name  # noqa: N815

    def visit_Call(self, node: ast.Call) -> ast.AST:
        callee, helper = self.value_of(node.func), self.helper_in(node)
        if getattr(callee, "is_flag", False) and callee.__name__ in self.flattener.settled:
            return ast.Constant(self.flattener.settled[callee.__name__])
        if helper and (result := _as_expression(helper.body)):
            uses = Counter(own.id for own in ast.walk(result) if isinstance(own, ast.Name))
            given = dict(zip((own.arg for own in helper.args.args), node.args, strict=True))
            if all(
                uses[name] < 2 or isinstance(own, ast.Attribute) or _is_plain(own)
                for name, own in given.items()
            ):
                names = self.renamed(helper) | {name: self.visit(own) for name, own in given.items()}
                return _copy(result, names)
        if callee in (max, min) and len(node.args) == 2 and not node.keywords:
            (first, again), (second, once_more) = (self.kept(self.visit(own)) for own in node.args)
            return ast.IfExp(ast.Compare(second, [_COMPARISONS[callee]()], [first]), once_more, again)
        return self.generic_visit(node)

    def renamed(self, helper: ast.FunctionDef) -> dict[str, ast.expr]:
        """New names for what it assigns to."""
        return {own: ast.Name(self.flattener.fresh(own), ast.Load()) for own in sorted(_stored(helper))}

    def kept(self, node: ast.expr) -> tuple[ast.expr, ast.expr]:
        """The expression, and one that has its value once it is worked out."""
        if _is_plain(node):
            return node, node
        name = self.flattener.fresh("operand")
        return ast.NamedExpr(ast.Name(name, ast.Store()), node), ast.Name(name, ast.Load())

    def visit_Expr(self, node: ast.Expr | ast.Assign) -> Any:
        """A helper that returns only at its end is merged as statements."""
        helper: Any = self.helper_in(node.value)
        if not helper:
            return self.generic_visit(node)
        *body, last = (
            helper.body if isinstance(helper.body[-1], ast.Return) else [*helper.body, ast.Return(None)]
        )
        if any(isinstance(own, ast.Return) for own in _nodes(body)):
            return self.generic_visit(node)
        names, merged = self.renamed(helper), []
        for parameter, given in zip(helper.args.args, map(self.visit, vars(node.value)["args"]), strict=True):
            if _is_plain(given) and parameter.arg not in names:
                names[parameter.arg] = given
            else:
                names[parameter.arg] = ast.Name(name := self.flattener.fresh(parameter.arg), ast.Load())
                merged.append(ast.Assign([ast.Name(name, ast.Store())], given))
        node.value = ast.Constant(None)
        self.generic_visit(node)
        node.value = _copy(last.value or node.value, names)
        return [*merged, *_copy(body, names), node]

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        settled = isinstance(node.op, ast.Not) and isinstance(node.operand, ast.Constant)
        return ast.Constant(not vars(node.operand)["value"]) if settled else node

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        values, decisive = [], isinstance(node.op, ast.Or)
        for place, own in enumerate(map(self.visit, node.values), 1):
            settled = isinstance(own, ast.Constant)
            if not settled or bool(own.value) == decisive or place == len(node.values):
                values.append(own)
                if settled:
                    break
        return ast.BoolOp(node.op, values) if len(values) > 1 else values[0]

    def visit_If(self, node: ast.If | ast.IfExp) -> Any:
        self.generic_visit(node)
        if isinstance(node.test, ast.Constant):
            return (node.body if node.test.value else node.orelse) or ast.Pass()
        return node

    def generic_visit(self, node: ast.AST) -> ast.AST:
        """What follows a return is never reached, and would keep a helper from being merged."""
        super().generic_visit(node)
        if isinstance(node, ast.FunctionDef):
            body = [own for own in node.body if not isinstance(own, ast.Pass)] or [ast.Pass()]
            returns = (place for place, own in enumerate(body, 1) if isinstance(own, ast.Return))
            node.body = body[: next(returns, None)]
        return node

    visit_Assign, visit_IfExp = visit_Expr, visit_If  # noqa: N815
