"""The SimPy engine, for a policy or a process written in Python.

Under a rule it gives the kernel's schedule exactly.
"""

import math
from collections.abc import Callable, Generator
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import simpy

from gprules._runtime.garbage import uncollected
from gprules.errors import InputError, unknown
from gprules.rules.rule import Rule
from gprules.shop.arrays import NONE
from gprules.shop.disturbances import Realization
from gprules.shop.features import Downtime
from gprules.shop.model import Shop
from gprules.shop.schedule import TASK_NAMES, Schedule
from gprules.simulator.queues import count_queues, queue_of
from gprules.simulator.simpy.dispatcher import new_dispatcher
from gprules.simulator.simpy.environment import Phase
from gprules.simulator.simpy.floor import Process
from gprules.simulator.simpy.policy import Picker, make_policy
from gprules.timing.replay import require_drawn_for

if TYPE_CHECKING:
    import pandas as pd


class MachineStatus(NamedTuple):
    """`state` is "idle", "setup", "process", "down", or "waiting" for a crew or for the job in hand."""

    state: str
    job: str | None
    queue: tuple[str, ...]
    queued_work: float


class Simulation:
    """One run of a shop in SimPy.

    Args:
        shop: The shop.
        policy: A rule, a rule's name, a formula or a function. A function takes the place of the priority
            formula: it is given a list of two `Candidate`s or more, and returns one of them.
        realized: Disturbances, from `Disturbances.realize`.
        routing: What picks the machine under the queue scheme: a routing's name, a formula or a function.
            By default the machine that would finish first.
        scheme: That of a formula or a function. By default "queue".

    Raises:
        InputError: If the arguments do not fit together.
    """

    def __init__(
        self,
        shop: Shop,
        policy: Rule | str | Picker,
        realized: Realization | None = None,
        *,
        routing: str | Picker | None = None,
        scheme: str | None = None,
    ) -> None:
        require_drawn_for(shop, realized)
        self.shop = shop
        self._realized = realized
        self._breakdowns: list[Downtime] = []
        self._dispatcher = new_dispatcher(shop, make_policy(shop, policy, routing, scheme), realized)
        self._floor = self._dispatcher.floor

    @property
    def env(self) -> simpy.Environment:
        """The SimPy environment."""
        return self._floor.env

    @property
    def jobs_in_shop(self) -> int:
        """The number of jobs that are released and not complete."""
        return self._floor.overall.in_shop

    def add_process(self, process: Callable[["Simulation"], Process]) -> simpy.Process:
        """Start a process of your own. It stops with the last job.

        Args:
            process: A function that takes this simulation and yields SimPy events.

        Returns:
            The running process.

        Raises:
            InputError: If it is not a generator function.
        """
        generator = process(self) if callable(process) else None
        if not isinstance(generator, Generator):
            raise InputError(
                "A process must be a function that takes the simulation and yields SimPy events."
            )
        return self.env.process(generator)

    def status(self, machine: str) -> MachineStatus:
        """What a machine is doing now.

        Args:
            machine: Its name.

        Returns:
            Its `state` (idle, waiting, setup, process or down), the `job` in hand, the jobs in its `queue`
            and in those of its work centers, and their `queued_work`.
        """
        floor, index = self._floor, self._index(machine)
        record = floor.state.machines[index]
        queue: list[str] = []
        for which in range(count_queues(floor.arrays, index)):
            own = queue_of(floor.arrays, floor.state, index, which)
            queue += map(self._job_of, floor.state.waiting[own.head : own.end])
        job = None if record.in_hand == NONE else self._job_of(record.in_hand)
        if record.stops:
            state = "down"
        elif index in floor.working:
            state = TASK_NAMES[floor.working[index].kind]
        else:
            state = "idle" if job is None else "waiting"
        return MachineStatus(state, job, tuple(queue), float(record.queued_work))

    def break_down(self, machine: str, duration: float) -> None:
        """Stop a machine from now on. The schedule's `realized` records it for `check`.

        Args:
            machine: Its name.
            duration: For how long.

        Raises:
            InputError: If the machine is unknown, or the duration is not positive.
        """
        floor, index = self._floor, self._index(machine)
        if not isinstance(duration, Real) or not 0 < duration < math.inf:
            raise InputError(f"A breakdown of {machine!r} must last a positive time, not {duration!r}.")
        # Work may have started at this instant already, and nothing starts on a machine that is down.
        now = floor.env.now
        start = math.nextafter(now, math.inf) if self._dispatcher.decided_at == now else now
        stop = Downtime(machine, start, max(start, now + float(duration)))
        self._breakdowns.append(stop)
        floor.env.process(floor.downtime(index, [(stop.start, stop.end)], Phase.BREAKDOWN))

    def run(self) -> Schedule:
        """Run until every job is complete.

        Returns:
            The schedule.

        Raises:
            UnstableError: If the queues of a stream keep growing.
        """
        with uncollected():
            self.env.run(until=self._floor.all_done)
            self._floor.drop_routes()
        realized = self._realized
        if self._breakdowns:
            known = realized or Realization(np.ones(self.shop.num_operations))
            realized = Realization(known.factor, (*known.breakdowns, *self._breakdowns))
        return Schedule.from_tasks(self.shop, self._floor.log.rows, realized)

    def events(self) -> "pd.DataFrame":
        """The event log so far.

        Returns:
            The columns time, event, job, operation, machine, resource and pallet.
        """
        return self._floor.log.to_frame()

    def _index(self, machine: str) -> int:
        if machine not in self.shop.machines:
            raise unknown("machine", machine, self.shop.machines)
        return self.shop.machines.index(machine)

    def _job_of(self, operation: int) -> str:
        return self.shop.jobs[self.shop.operation_job[operation]]
