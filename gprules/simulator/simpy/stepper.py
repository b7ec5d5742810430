"""The SimPy engine, one decision at a time, for a caller that drives the run itself."""

from gprules.rules.rule import SCHEMES
from gprules.rules.terminals import View
from gprules.shop.model import Shop
from gprules.shop.schedule import Schedule
from gprules.simulator.simpy.dispatcher import new_dispatcher
from gprules.simulator.simpy.policy import ByCaller, Policy


class Stepper:
    """It stands at a decision, even one with a single candidate, until `decide` is called.

    `views` are the candidates, with the look-ahead that `needs` names. There are none once the run is over.
    """

    def __init__(self, shop: Shop, scheme: str, needs: int = 0, name: str = "") -> None:
        self._priority, self._routing = ByCaller(needs), ByCaller(needs)
        policy = Policy(name, SCHEMES.index(scheme), True, self._priority, self._routing)
        self._floor = new_dispatcher(shop, policy, None).floor
        self.shop, self.arrays, self.state = shop, self._floor.arrays, self._floor.state
        self._advance()

    @property
    def views(self) -> list[View]:
        return self._routing.views or self._priority.views

    @property
    def is_routing(self) -> bool:
        return bool(self._routing.views)

    @property
    def now(self) -> float:
        return float(self._floor.env.now)

    def decide(self, slot: int) -> None:
        asking = self._routing if self.is_routing else self._priority
        asking.views, asking.slot = [], slot
        self._advance()

    def schedule(self) -> Schedule:
        return Schedule.from_tasks(self.shop, self._floor.log.rows)

    def _advance(self) -> None:
        while not (self.views or self._floor.all_done.triggered):
            self._floor.env.step()
