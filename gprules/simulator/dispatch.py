"""Running rules on a shop with the kernel: many for their scores, or one for its schedule."""

from functools import lru_cache

import numpy as np

from gprules.rules.rule import Rule
from gprules.rules.terminals import TERMINALS
from gprules.shop.arrays import Floats
from gprules.shop.disturbances import Realization
from gprules.shop.model import Shop
from gprules.shop.schedule import Schedule, Task
from gprules.simulator.agenda import new_agenda
from gprules.simulator.floor import new_floor
from gprules.simulator.interpreter import new_registers
from gprules.simulator.kernel import run_rules
from gprules.simulator.layout import Layout, lay_out
from gprules.simulator.program import Programs, compile_rules
from gprules.simulator.replay import require_drawn_for
from gprules.simulator.stability import job_limit, unstable
from gprules.simulator.trace import FIRST_TERMINAL


class Runner:
    """The kernel's work arrays for one laid-out shop. It serves one thread."""

    def __init__(self, layout: Layout, programs: Programs, logged: bool = False) -> None:
        self.layout = layout
        self.programs = programs
        self.floor = new_floor(layout)
        self.agenda = new_agenda(layout, logged)
        self.registers = new_registers(programs)

    def completions(self, chosen: np.ndarray, most_jobs: int) -> Floats:
        """A row of completion times for each chosen program; an infinite one if it was abandoned."""
        completions = np.zeros((len(chosen), len(self.layout.jobs)))
        chosen = np.array(chosen, dtype=np.int64)
        run_rules(
            self.layout,
            self.floor,
            self.agenda,
            self.programs,
            self.registers,
            chosen,
            most_jobs,
            completions,
        )
        return completions

    def trace(self, most_jobs: int, every: int, rows: int) -> Floats:
        """Run the first program, and record one decision in `every` while `rows` last: see `trace.py`."""
        self.agenda = self.agenda._replace(trace=np.zeros((rows, FIRST_TERMINAL + len(TERMINALS))))
        self.agenda.cursor["trace_every"] = every
        self.completions(np.zeros(1), most_jobs)
        return self.agenda.trace[: self.agenda.cursor["traced"][0]].copy()

    def perturb(self, deviation: float, seed: int) -> None:
        """From now on, take the second best candidate with this chance."""
        self.agenda.cursor["deviation"], self.agenda.cursor["random"] = deviation, seed

    def schedule(self, shop: Shop, rule_name: str, realized: Realization | None = None) -> Schedule:
        """The schedule of the last run, which must have come to its end."""
        state = self.floor.state[0]
        if state["in_shop"]:
            raise unstable(shop, rule_name, state["now"])
        log = self.agenda.log[: self.agenda.cursor["rows"][0]]
        return Schedule(shop, **{column: log[column] for column in Task._fields}, realized=realized)


@lru_cache(maxsize=64)
def _program_of(rule: Rule) -> Programs:
    return compile_rules([rule])


def dispatch(shop: Shop, rule: Rule, realized: Realization | None = None) -> Schedule:
    require_drawn_for(shop, realized)
    runner = Runner(lay_out(shop, realized), _program_of(rule), logged=True)
    runner.completions(np.zeros(1), job_limit(shop))
    return runner.schedule(shop, rule.name, realized)
