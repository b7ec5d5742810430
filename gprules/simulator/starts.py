"""The schedules that searches start from."""

from contextlib import suppress

from gprules.errors import UnstableError
from gprules.rules.named import named_rule, shipped_names
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.schedule import Schedule
from gprules.simulator.dispatch import dispatch
from gprules.simulator.stability import unstable

_FOR_COST = {
    "completion": ("wait-lrw", "mwkr"),
    "flowtime": ("pt+rpt", "wspt", "fifo"),
    "tardiness": ("watc", "slack", "edd"),
    "tardy": ("watc", "spt", "edd"),
}


def rule_schedules(shop: Shop, objective: Objective) -> list[Schedule]:
    """The schedules of the shipped rules and of the classic ones that suit the objective, best first."""
    schedules = []
    for name in (*shipped_names(), *_FOR_COST[objective.cost], *(("sst",) if shop.setups else ())):
        with suppress(UnstableError):
            schedules.append(dispatch(shop, named_rule(name)))
    if not schedules:
        raise unstable(shop, "every rule that we tried", shop.release.max())
    return sorted(schedules, key=lambda schedule: schedule.value(objective.name))
