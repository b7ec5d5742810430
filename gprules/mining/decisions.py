"""A sample of a rule's real decisions, on which any formula can be tried without simulating."""

from collections.abc import Callable, Sequence

import numpy as np

from gprules.mining.instances import CompiledInstance
from gprules.rules.rule import Rule
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import NEGATE, NORM, NUMBER, Tree
from gprules.shop.arrays import Floats, Ints
from gprules.simulator.dispatch import Runner
from gprules.simulator.kernel import trace
from gprules.simulator.kernel.program import compile_rules

_COLUMNS = {name: trace.FIRST_TERMINAL + number for number, name in enumerate(TERMINALS)}
_FUNCTIONS: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": lambda a, b: np.divide(a, b, out=np.ones(len(a)), where=b != 0),
    "min": np.minimum,
    "max": np.maximum,
    NEGATE: np.negative,
    "abs": np.abs,
    "exp": np.exp,
    "log": lambda a: np.log(np.abs(a), out=np.zeros(len(a)), where=a != 0),
}


class Decisions:
    """The candidates of one formula's decisions, one after the other. `rows` are those of `trace.py`."""

    def __init__(self, rows: Floats) -> None:
        self.rows = rows
        begins = rows[:, trace.SLOT] == 0
        self.first: Ints = np.flatnonzero(begins)
        self.decision: Ints = np.cumsum(begins) - 1
        self._leaves: dict[Tree, Floats] = {}

    def __len__(self) -> int:
        return len(self.first)

    def values(self, tree: Tree) -> Floats:
        """The formula's value for each candidate."""
        if not tree.is_leaf:
            return combine(tree.symbol, *map(self.values, tree.children))
        if tree.symbol == NUMBER:
            return np.full(len(self.rows), tree.number)
        if tree not in self._leaves:
            self._leaves[tree] = self._read(tree)
        return self._leaves[tree]

    def winners(self, values: Floats) -> Ints:
        """The candidate that each decision takes."""
        lowest = np.fmin.reduceat(values, self.first)[self.decision]
        wins = (values == lowest) | np.isnan(lowest)
        return np.minimum.reduceat(np.where(wins, np.arange(len(values)), len(values)), self.first)

    def _read(self, leaf: Tree) -> Floats:
        if leaf.symbol != NORM:
            return self.rows[:, _COLUMNS[leaf.symbol]].copy()
        values = self.values(leaf.children[0])
        lowest = np.minimum.reduceat(values, self.first)[self.decision]
        span = np.maximum.reduceat(values, self.first)[self.decision] - lowest
        return np.divide(values - lowest, span, out=np.zeros(len(values)), where=span > 0)


def combine(symbol: str, *operands: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return _FUNCTIONS[symbol](*operands)


def sample_decisions(
    rule: Rule, instances: Sequence[CompiledInstance], candidates: int, terminals: Sequence[str] = ()
) -> dict[str, Decisions]:
    """About that many candidates, spread over the instances, with the rule's terminals and these, by role."""
    programs, share = compile_rules([rule], [*rule.terminals, *terminals]), candidates / len(instances)
    traces = []
    for instance in instances:
        runner = Runner(instance.arrays, programs)
        room = int(2 * share) + len(runner.state.candidates) * (rule.scheme != "queue") + 64
        every = max(1, min(round(instance.cost / share), len(instance.arrays.operations) // 4))
        traces.append(runner.trace(instance.most_jobs, every, room))
    rows = np.concatenate(traces)
    return {role: Decisions(rows[rows[:, trace.ROLE] == number]) for number, role in enumerate(rule.formulas)}
