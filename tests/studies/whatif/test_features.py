"""No change drops or garbles a feature of the shop."""

import re
from collections import Counter

import pytest
from hypothesis import given, settings

from gprules import check
from gprules.errors import InputError
from gprules.rules.named import named_rule
from gprules.simulator.dispatch import dispatch
from gprules.studies.whatif.changes import CHANGES, situation_of
from tests.strategies import FEATURES, PLANT_FEATURES, plants

REFUSALS = (
    "has no (setups|pallets|operators|calendar|skills)|of its own|has begun|is running on|two work centers"
    "|No machine can do|every job of the shop"
)


def questions(shop):
    """One of each change."""
    job, machine = shop.jobs[-1], shop.machines[-1]
    person = shop.staff.names[-1] if shop.operators else "nobody"
    return {
        "setup_ratio": 0.2,
        "crews": 2,
        "stations": 2,
        "operators": 2,
        "add_operator": {"like": person},
        "teach": {"operator": person, "skills": shop.skills.names[0] if shop.skills else "weld"},
        "quantity": {job: 3},
        "demand": 1.6,
        "due_factor": 0.5,
        "rush": {"like": job, "at": 2},
        "cancel": job,
        "add_machine": {"like": machine},
        "time_factor": {machine: 2},
        "pallet_copies": 2,
        "add_shift": {"days": "Fri-Sun", "start": "05:00", "hours": 21, "machines": machine},
        "overtime": {"start": 3, "hours": 30},
        "maintenance": {"machine": machine, "start": 1, "length": 2},
        "down": {"machine": machine, "start": 1, "length": 2},
        "breakdowns": {"mtbf": 50, "mttr": 1},
        "duration_cv": 0.3,
        "remove_machine": machine,
    }


def facts(shop):
    """All that the shop says, by name, as {(kind of fact, subject...): value}."""
    steps = [(shop.jobs[job], shop.operation_name(own)) for own, job in enumerate(shop.operation_job)]
    calendars, arcs, found = [*shop.calendars, None], shop.precedence, {}
    for job, name in enumerate(shop.jobs):
        found["due", name], found["order", name] = shop.due[job], (shop.release[job], shop.weight[job])
    for own, step in enumerate(steps):
        labels = [each and each[own] for each in (shop.skills, shop.batches)]
        found["step", *step] = (*labels, 0 if shop.move is None else shop.move[own], own in shop.running)
        for pallet in shop.pallets.of(own) if shop.pallets else ():
            found["pallet", *step, shop.pallets.names[pallet]] = shop.pallets.time[pallet]
        for option in shop.options_of(own):
            machine = shop.option_machine[option]
            found["time", *step, shop.machines[machine]] = shop.option_time[option]
            if shop.option_center is not None and (center := shop.option_center[option]) >= 0:
                found["queue", *step, shop.machines[machine]] = list(shop.centers)[center]
            for other in range(len(steps)) if shop.setups else ():
                setup = shop.setups.between(shop.operation_job, shop.option_time * 0 + 9, other, own, machine)
                found["setup", *step, *steps[other], shop.machines[machine]] = float(setup)
    found |= {("arc", *steps[a], *steps[b]): True for a, b in zip(arcs.earlier, arcs.later, strict=True)}
    for own, name in enumerate(shop.machines):
        found["hours", name] = calendars[shop.machine_calendar[own]]
        found["batch size", name] = shop.batch_size[own]
    for own, name in enumerate(shop.staff.names):
        found["hours", name] = calendars[shop.staff.calendar[own]]
    found |= {("stop", stop.machine, stop.start, stop.end): True for stop in shop.downtime}
    return found | {("pools",): (shop.crews, shop.stations, shop.crew_calendar, shop.station_calendar)}


MAY_ALTER = {
    **dict.fromkeys(("crews", "stations"), ("pools",)),
    **dict.fromkeys(("add_shift", "overtime", "operators"), ("hours",)),
    "setup_ratio": ("setup",),
    "quantity": ("time",),
    "due_factor": ("due",),
    "time_factor": ("time", "queue"),
}


@pytest.mark.parametrize("features", [None, {*FEATURES, *PLANT_FEATURES}], ids=["some", "all"])
def test_every_change_keeps_what_it_is_not_about_or_says_why_not(features):
    made = Counter()

    @settings(max_examples=15)
    @given(plants(features, max_jobs=4, max_operations=3))
    def holds(shop):
        before = facts(shop)
        assert questions(shop).keys() == CHANGES.keys()
        for key, value in questions(shop).items():
            try:
                situation = situation_of(shop, {key: value})
            except InputError as error:
                assert re.search(REFUSALS, str(error))
                continue
            made[key] += 1
            changed, after = situation.shop, facts(situation.shop)
            gone = {*shop.jobs, *shop.machines} - {*changed.jobs, *changed.machines}
            assert bool(gone) == (key in ("cancel", "remove_machine"))
            for fact, old in before.items():
                if fact[0] not in MAY_ALTER.get(key, ()) and gone.isdisjoint(fact):
                    assert after.get(fact, 0) == old, (key, fact)
            realized = situation.disturbances.realize(changed, 0, until=500)
            assert check(changed, dispatch(changed, named_rule("spt"), realized)) == []

    holds()
    assert {"rush", "demand", "add_machine", "time_factor", "maintenance"} <= made.keys()
