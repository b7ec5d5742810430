"""One compiled rule that runs with many sets of weights."""

from collections.abc import Mapping, Sequence

import numpy as np

from gprules.mining.primitives import Primitives
from gprules.mining.refinement.terms import Term, summed
from gprules.rules.tree import NUMBER, Tree, constant
from gprules.shop.arrays import Floats
from gprules.simulator.kernel.program import Programs, compile_rules


def _weight(place: int) -> Tree:
    """A number that is equal to no other, so that it gets a constant of its own."""
    return Tree(NUMBER, (constant(place),))


def compile_variants(
    primitives: Primitives, terms: Mapping[str, Sequence[Term]], role: str, weights: Floats
) -> tuple[Programs, Floats]:
    """The program, and its constants for each of `weights[instance, variant]` in the formula `role`."""
    rule = primitives.rule(
        {name: summed(own, _weight if name == role else None) for name, own in terms.items()}
    )
    programs = compile_rules([rule])
    # A program holds each formula's distinct numbers, from left to right.
    numbers = [
        node
        for tree in rule.formulas.values()
        for node in dict.fromkeys(tree.nodes())
        if node.symbol == NUMBER
    ]
    constants = np.tile(programs.constants, (*weights.shape[:2], 1))
    constants[..., [numbers.index(_weight(place)) for place in range(weights.shape[-1])]] = weights
    return programs, constants
