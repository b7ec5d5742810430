"""Lets an argument begin with a minus, as the formula `-W / PT` does."""

import re
from typing import Any

from typer.core import TyperCommand, TyperOption


class CommandWithFormulas(TyperCommand):
    """Puts the arguments behind `--` when one of them would pass for an option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        takes_value = {
            name: not option.is_flag
            for option in self.get_params(ctx)
            if isinstance(option, TyperOption)
            for name in (*option.opts, *option.secondary_opts)
        }
        options, arguments, rest = [], [], args[::-1]
        while rest and (word := rest.pop()) != "--":
            if word in takes_value or (word.startswith("-") and not _is_formula(word)):
                options.append(word)
                if takes_value.get(word):
                    if not rest:
                        return super().parse_args(ctx, options)  # It reports the missing value.
                    options.append(rest.pop())
            else:
                arguments.append(word)
        return super().parse_args(ctx, [*options, "--", *arguments, *rest[::-1]] if arguments else args)


def _is_formula(word: str) -> bool:
    """`-h`, `-seed` and `--sed` are mistaken options. `-w`, `-PTT` and `--W / PT` are meant as formulas."""
    from gprules.rules.terminals import terminal_names

    if re.match(r"--[a-z][\w-]*(=|$)|-[a-z]+$", word) is None:
        return True
    return word[1:].upper() in terminal_names()
