"""Leaving out the branches that a settled flag rules out, before numba spends time on typing them."""

from typing import Any

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions


def settled_by(kinds: Any) -> dict[str, bool]:
    """The answers that the classes of these numba types give: see `declare.flag`."""
    answers: dict[str, bool] = {}
    for kind in kinds:
        answers |= getattr(getattr(getattr(kind, "target", kind), "instance_class", None), "settled", {})
    return answers


@register_pass(mutates_CFG=True, analysis_only=False)
class PruneSettledFlags(FunctionPass):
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
