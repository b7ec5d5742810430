"""Stops, planned or not, and times that differ from the plan."""

from dataclasses import replace

from gprules._runtime.kinds import Many, Name, Record
from gprules.shop.features import Downtime
from gprules.shop.model import Shop
from gprules.studies.whatif.changes.values import Amount, Factor, Moment, on_the_clock, require_one
from gprules.studies.whatif.edits import machines_named
from gprules.studies.whatif.situation import Situation


class Stop(Record, frozen=True):
    machine: Name
    start: Moment
    end: Moment | None = None
    length: Amount | None = None

    def __post_init__(self) -> None:
        require_one(end=self.end, length=self.length)


class Breakdowns(Record, frozen=True):
    mtbf: Factor
    mttr: Factor
    machines: Many[Name] | None = None


def _downtime(shop: Shop, stop: Stop) -> tuple[Downtime, ...]:
    machines, start = machines_named(shop, stop.machine), on_the_clock(stop.start, "start", shop.time_base)
    end = start + (stop.length or 0) if stop.end is None else on_the_clock(stop.end, "end", shop.time_base)
    return tuple(Downtime(machine, start, end) for machine in machines if end != start)


def maintenance(shop: Shop, stop: Stop) -> Shop:
    return replace(shop, downtime=shop.downtime + _downtime(shop, stop))


def down(situation: Situation, stop: Stop) -> Situation:
    outages = situation.disturbances.outages + _downtime(situation.shop, stop)
    return replace(situation, disturbances=replace(situation.disturbances, outages=outages))


def breakdowns(situation: Situation, entry: Breakdowns) -> Situation:
    failing = entry.machines and tuple(
        dict.fromkeys(own for name in entry.machines for own in machines_named(situation.shop, name))
    )
    disturbances = replace(situation.disturbances, mtbf=entry.mtbf, mttr=entry.mttr, machines=failing)
    return replace(situation, disturbances=disturbances)


def duration_cv(situation: Situation, cv: float) -> Situation:
    return replace(situation, disturbances=replace(situation.disturbances, duration_cv=cv))
