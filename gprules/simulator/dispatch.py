"""Running rules on a shop with the kernel: many for their scores, or one for its schedule."""

from functools import lru_cache

import numpy as np

from gprules.rules.rule import Rule
from gprules.rules.terminals import TERMINALS
from gprules.shop.arrays import Floats
from gprules.shop.disturbances import Realization
from gprules.shop.model import Shop
from gprules.shop.schedule import Schedule, Task
from gprules.simulator.kernel.events import new_events
from gprules.simulator.kernel.interpreter import new_registers
from gprules.simulator.kernel.loop import run_rules
from gprules.simulator.kernel.program import Programs, compile_rules
from gprules.simulator.kernel.trace import FIRST_TERMINAL
from gprules.simulator.stability import job_limit, unstable
from gprules.simulator.state import new_state
from gprules.timing.arrays import ShopArrays, compile_shop
from gprules.timing.replay import require_drawn_for


class Runner:
    """The kernel's work arrays for one laid-out shop. It serves one thread."""

    def __init__(self, arrays: ShopArrays, programs: Programs, logged: bool = False) -> None:
        self.arrays = arrays
        self.programs = programs
        self.state = new_state(arrays)
        self.events = new_events(arrays, logged)
        self.registers = new_registers(programs)

    def completions(self, chosen: np.ndarray, most_jobs: int) -> Floats:
        """A row of completion times for each chosen program; an infinite one if it was abandoned."""
        completions = np.zeros((len(chosen), len(self.arrays.jobs)))
        chosen = np.array(chosen, dtype=np.int64)
        run_rules(
            self.arrays,
            self.state,
            self.events,
            self.programs,
            self.registers,
            chosen,
            most_jobs,
            completions,
        )
        return completions

    def trace(self, most_jobs: int, every: int, rows: int) -> Floats:
        """Run the first program, and record one decision in `every` while `rows` last: see `trace.py`."""
        self.events = self.events._replace(trace=np.zeros((rows, FIRST_TERMINAL + len(TERMINALS))))
        self.events.cursor["trace_every"] = every
        self.completions(np.zeros(1), most_jobs)
        return self.events.trace[: self.events.cursor["traced"][0]].copy()

    def perturb(self, deviation: float, seed: int) -> None:
        """From now on, take the second best candidate with this chance."""
        self.events.cursor["deviation"], self.events.cursor["random"] = deviation, seed

    def schedule(self, shop: Shop, rule_name: str, realized: Realization | None = None) -> Schedule:
        """The schedule of the last run, which must have come to its end."""
        overall = self.state.overall[0]
        if overall["in_shop"]:
            raise unstable(shop, rule_name, overall["now"])
        log = self.events.log[: self.events.cursor["rows"][0]]
        return Schedule(shop, **{column: log[column] for column in Task._fields}, realized=realized)


@lru_cache(maxsize=64)
def _program_of(rule: Rule) -> Programs:
    return compile_rules([rule])


def dispatch(shop: Shop, rule: Rule, realized: Realization | None = None) -> Schedule:
    require_drawn_for(shop, realized)
    runner = Runner(compile_shop(shop, realized), _program_of(rule), logged=True)
    runner.completions(np.zeros(1), job_limit(shop))
    return runner.schedule(shop, rule.name, realized)
