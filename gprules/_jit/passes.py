"""Our own steps in numba's compiler, which run before it spends time on typing."""

import operator
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.extending import intrinsic

from gprules._jit.counting import count_between, count_to


def settled_by(kinds: Any) -> dict[str, bool]:
    """The answers that the classes of these numba types give: see `declare.flag`."""
    answers: dict[str, bool] = {}
    for kind in kinds:
        answers |= getattr(getattr(getattr(kind, "target", kind), "instance_class", None), "settled", {})
    return answers


def mark_accesses(module: llvm.Module) -> None:
    """Tell LLVM, as a C compiler does, that no number or pointer is read as one of another type.

    Otherwise each store makes it load every table's address again.
    """
    root, zero, tags = module.add_metadata(["gprules"]), llvm.IntType(64)(0), {}
    for name in ("double", "i32", "i64", "pointer"):
        kind = module.add_metadata([name, root, zero])
        tags[name] = module.add_metadata([kind, kind, zero])
    blocks = (block for function in module.functions for block in function.blocks)
    for access in (own for block in blocks for own in block.instructions if own.opname in ("load", "store")):
        kind = access.type if access.opname == "load" else access.operands[0].type
        if tag := tags.get("pointer" if isinstance(kind, llvm.PointerType) else str(kind)):
            access.set_metadata("tbaa", tag)
            access._clear_string_cache()


@register_pass(mutates_CFG=True, analysis_only=False)
class PruneSettledFlags(FunctionPass):
    """Leave out the branches that a settled flag rules out."""

    _name = "prune_settled_flags"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        answers, code = settled_by(state.args), state.func_ir
        if not answers:
            return False
        definitions = build_definitions(code.blocks)

        def source(variable: Any) -> Any:
            while isinstance(variable, ir.Var) and len(definitions.get(variable.name, ())) == 1:
                variable = definitions[variable.name][0]
            return variable

        def answer(variable: Any) -> bool | None:
            call = source(variable)
            if not (isinstance(call, ir.Expr) and call.op == "call"):
                return None
            callee = getattr(source(call.func), "value", None)
            if callee is bool:
                return answer(call.args[0])
            return answers.get(callee.__name__) if callee and getattr(callee, "is_flag", False) else None

        for block in code.blocks.values():
            last = block.terminator
            if isinstance(last, ir.Branch) and (holds := answer(last.cond)) is not None:
                block.body[-1] = ir.Jump(last.truebr if holds else last.falsebr, last.loc)
            # A flag's value may also be kept or returned.
            known = [(own, answer(own.value)) for own in block.find_insts(ir.Assign)]
            for statement, holds in known:
                if holds is not None:
                    statement.value = ir.Const(holds, statement.loc)
        for label in compute_cfg_from_blocks(code.blocks).dead_nodes():
            del code.blocks[label]
        code._definitions = build_definitions(code.blocks)
        return True


def _chooser(comparison: Any) -> Any:
    @intrinsic
    def choose(typing_context: Any, first: Any, second: Any) -> Any:
        kind = typing_context.unify_types(types.unliteral(first), types.unliteral(second))

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            wins = context.get_function(comparison, types.boolean(kind, kind))(builder, arguments[::-1])
            return builder.select(wins, arguments[1], arguments[0])

        return kind(kind, kind), generate

    return choose


# By the built-in function and its number of arguments.
_LIGHTER = {
    (max, 2): _chooser(operator.gt),
    (min, 2): _chooser(operator.lt),
    (range, 1): count_to,
    (range, 2): count_between,
}


@register_pass(mutates_CFG=False, analysis_only=False)
class LightenBuiltins(FunctionPass):
    """Make `max` and `min` of two numbers one instruction, and a `range` a counter, for one loop."""

    _name = "lighten_builtins"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        assignments = [own for block in code.blocks.values() for own in block.find_insts(ir.Assign)]
        calls = (
            own.value for own in assignments if isinstance(own.value, ir.Expr) and own.value.op == "call"
        )
        arguments = {call.func.name: len(call.args) for call in calls if not (call.kws or call.vararg)}
        for statement in assignments:
            callee, count = statement.value, arguments.get(statement.target.name)
            if count and isinstance(callee, ir.Global) and (lighter := _LIGHTER.get((callee.value, count))):
                statement.value = ir.Global(f"_{callee.name}", lighter, callee.loc)
        code._definitions = build_definitions(code.blocks)
        return True
