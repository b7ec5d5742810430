"""Running rules on a shop with the kernel: many for their scores, or one for its schedule."""

import math
from functools import lru_cache, reduce
from operator import or_

import numpy as np

from gprules._runtime.halting import ends_in_time
from gprules._runtime.run import Run
from gprules.rules.rule import Rule
from gprules.rules.terminals import BOTTLENECKS, COMPANIONS, FAMILIES, QUEUE, ROUTE, SIBLINGS, TERMINALS
from gprules.shop.arrays import Floats
from gprules.shop.disturbances import Realization
from gprules.shop.model import Shop
from gprules.shop.schedule import Schedule, Task
from gprules.simulator.kernel.events import new_events
from gprules.simulator.kernel.first_run import prepare
from gprules.simulator.kernel.interpreter import new_registers
from gprules.simulator.kernel.loop import run_rules
from gprules.simulator.kernel.native import NativeFormula, native_formula
from gprules.simulator.kernel.program import PRIORITY, Programs, compile_rules
from gprules.simulator.kernel.trace import FIRST_TERMINAL
from gprules.simulator.kernel.variants import for_scheme, narrowest
from gprules.simulator.stability import job_limit, unstable
from gprules.simulator.state import QUEUE_SCHEME, new_state
from gprules.timing.arrays import ShopArrays, compile_shop
from gprules.timing.replay import require_drawn_for

# Jobs times operations, below which any rule's pass takes a fraction of a second.
QUICK_PASS = 2_000_000
# A pass that is out of time starts again, and ranks only this many of each queue.
SHORTLIST = 8
# A formula that ranks fewer candidates in one call is not worth looking up among those with machine code.
LEAST_RANKED = 20_000


class Runner:
    """The kernel's work arrays for one compiled shop. It serves one thread.

    After a call of `completions`, `setup_times` holds each row's total setup time, over the measured jobs.
    """

    def __init__(self, arrays: ShopArrays, programs: Programs, logged: bool = False) -> None:
        self.arrays = narrowest(arrays)
        self.programs = programs
        self.state = new_state(arrays)
        self.events = new_events(arrays, logged)
        self.registers = new_registers(programs)
        self.setup_times = np.zeros(0)
        self._natives: set[NativeFormula] = set()

    def completions(self, chosen: np.ndarray, most_jobs: int) -> Floats:
        """A row of completion times for each chosen program; an infinite one if it was abandoned."""
        chosen = np.array(chosen, dtype=np.int64)
        self._compile_if_it_pays(chosen)
        queues = self.programs.headers["scheme"][chosen] == QUEUE_SCHEME
        if queues.all() or not queues.any():
            completions, self.setup_times = self._run(chosen, most_jobs, bool(queues.all()))
            return completions
        completions, self.setup_times = np.zeros((len(chosen), len(self.arrays.jobs))), np.zeros(len(chosen))
        for rows, with_queues in ((queues, True), (~queues, False)):
            completions[rows], self.setup_times[rows] = self._run(chosen[rows], most_jobs, with_queues)
        return completions

    def _compile_if_it_pays(self, chosen: np.ndarray) -> None:
        arrays, formulas = self.arrays, self.programs.formulas[chosen]
        # A plan ranks the operations of all jobs in the shop at each decision, and a queue only its own.
        in_shop = len(arrays.machines) if arrays.settings["stream"][0] else len(arrays.jobs)
        queues = self.programs.headers["scheme"][chosen] == QUEUE_SCHEME
        ranked = len(arrays.options) * np.where(queues, 1, in_shop / 2)
        if ranked.sum() < LEAST_RANKED:
            return
        _, same = np.unique(formulas["readings"][:, PRIORITY], return_inverse=True)
        for group, total in enumerate(np.bincount(same, ranked).tolist()):
            if total >= LEAST_RANKED:
                self.compile_natively(chosen[same == group], total)

    def compile_natively(self, variants: np.ndarray, ranked: float = math.inf) -> None:
        """Give programs that differ only in their constants machine code: see `native_formula`."""
        keeps_values = bool(self.arrays.settings["batches"][0])
        for role, formula in enumerate(self.programs.formulas[variants[0]]):
            if native := native_formula(self.programs.steps, formula, keeps_values, ranked):
                if not self._natives:
                    self.programs = self.programs._replace(formulas=self.programs.formulas.copy())
                self._natives.add(native)
                self.programs.formulas["native"][variants, role] = native.address

    def _run(self, chosen: np.ndarray, most_jobs: int, with_queues: bool) -> tuple[Floats, Floats]:
        results = np.zeros((len(chosen), len(self.arrays.jobs))), np.zeros(len(chosen))
        state = for_scheme(self.state, with_queues)
        prepare(type(self.arrays), with_queues)
        run_rules(self.arrays, state, self.events, self.programs, self.registers, chosen, most_jobs, *results)
        return results

    def run_until_over(self, most_jobs: int, run: Run) -> bool:
        """Run the first program, unless the run's time ends first. Returns whether it did not."""
        return ends_in_time(lambda: self.completions(np.zeros(1), most_jobs), self.events.cursor, run)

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


def dispatch(shop: Shop, rule: Rule, realized: Realization | None = None, run: Run | None = None) -> Schedule:
    """The rule's schedule or, if `run` is over before its pass is, that of `follow_briefly`."""
    return follow(shop, rule, realized, run)[0]


def follow(shop: Shop, rule: Rule, realized: Realization | None, run: Run | None) -> tuple[Schedule, bool]:
    """The schedule of `dispatch`, and whether it is the rule's own."""
    require_drawn_for(shop, realized)
    arrays = compile_shop(shop, realized)
    runner = Runner(arrays, _program_of(rule), logged=True)
    if run is None or shop.num_jobs * len(shop.option_time) < QUICK_PASS:
        runner.completions(np.zeros(1), job_limit(shop))
    elif not runner.run_until_over(job_limit(shop), run):
        return follow_briefly(shop, rule, realized, arrays), False
    return runner.schedule(shop, rule.name, realized), True


def follow_briefly(
    shop: Shop, rule: Rule, realized: Realization | None = None, arrays: ShopArrays | None = None
) -> Schedule:
    """A schedule in time that grows only with the operations: the rule ranks the first few of each queue."""
    needs = reduce(or_, (TERMINALS[name].needs for name in rule.terminals), 0)
    if rule.scheme != "queue" or needs & (QUEUE | ROUTE | SIBLINGS | COMPANIONS | FAMILIES | BOTTLENECKS):
        rule = Rule("-RPT" if rule.scheme != "queue" else "PT", name=rule.name)
    runner = Runner(arrays or compile_shop(shop, realized), _program_of(rule), logged=True)
    runner.state.overall["shortlist"] = SHORTLIST
    runner.completions(np.zeros(1), job_limit(shop))
    return runner.schedule(shop, rule.name, realized)
