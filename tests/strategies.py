"""Hypothesis strategies for shops, rules and disturbances."""

from dataclasses import replace
from datetime import datetime

from hypothesis import strategies as st

from gprules import (
    Calendar,
    Disturbances,
    Downtime,
    Job,
    Machine,
    Operation,
    Operator,
    Rule,
    Running,
    Shift,
    TimeBase,
    build_shop,
)
from gprules.errors import InputError
from gprules.rules.named import CLASSIC, named_rule
from gprules.rules.rule import SCHEMES
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import BINARY, NORM, UNARY, Tree, apply, constant
from gprules.shop.unbuild import parts_of

FEATURES = ("releases", "family setups", "ratio setups", "crews", "pallets", "downtime")
PLANT_FEATURES = (
    "products",
    "work centers",
    "calendars",
    "move times",
    "work in progress",
    "forks",
    "parents",
    "operators",
    "batches",
)
WHOLE_TIMES = st.sampled_from([0, 1, 1, 2, 3, 5, 8])
ANY_TIMES = WHOLE_TIMES | st.sampled_from([0.1, 0.7, 2.5, 3.3])


@st.composite
def shops(draw, features=None, max_jobs=5, max_operations=4, max_machines=3, times=ANY_TIMES):
    """Small shops rich in ties and zero times, with the given features or a random set of them."""
    if features is None:
        features = {feature for feature in FEATURES if draw(st.booleans())}
    machines = [f"M{number + 1}" for number in range(draw(st.integers(1, max_machines)))]
    pallets = {}
    if "pallets" in features:
        pallets = {f"F{number + 1}": draw(times) for number in range(draw(st.integers(1, 3)))}

    def some(names, least):
        return draw(st.lists(st.sampled_from(list(names)), min_size=least, unique=True)) if names else []

    def operation():
        return Operation(
            {machine: draw(times) for machine in some(machines, 1)},
            family=draw(st.sampled_from(["a", "b", "c", None])) if "family setups" in features else None,
            pallets=some(pallets, 0),
        )

    jobs = [
        Job(
            f"J{number + 1}",
            [operation() for _ in range(draw(st.integers(1, max_operations)))],
            release=draw(times) if "releases" in features else 0,
            due=draw(st.integers(0, 20) if number == 0 else st.none() | st.integers(0, 20)),
            weight=draw(st.sampled_from([1, 2, 4])),
        )
        for number in range(draw(st.integers(1, max_jobs)))
    ]
    families = sorted({step.family for job in jobs for step in job.operations} - {None})
    setups = {(a, b): draw(times) for a in families for b in families}
    if families and draw(st.booleans()):
        setups[machines[0], families[0], families[-1]] = draw(times)
    wants_ratio = "ratio setups" in features or "crews" in features
    downtime = []
    for _ in range(draw(st.integers(1, 3)) if "downtime" in features else 0):
        start = draw(st.integers(0, 12))
        downtime.append(Downtime(draw(st.sampled_from(machines)), start, start + draw(times)))
    return build_shop(
        jobs,
        machines=machines,
        setups=setups,
        setup_ratio=draw(st.sampled_from([0.1, 0.3, 0.5])) if wants_ratio and not setups else None,
        crews=draw(st.integers(1, 2)) if "crews" in features else None,
        pallets=pallets,
        stations=draw(st.integers(1, 2)),
        downtime=downtime,
    )


# In hours. All work on Friday morning, so that any machine and any person meet.
_SHIFTS = (
    [Shift("Mon-Fri", "07:00", "12:00"), Shift("Mon-Fri", "12:30", "15:30")],
    [Shift("Mon-Fri", "06:00", "14:00"), Shift("Mon-Fri", "14:00", "22:00")],
    [Shift("Thu-Sun", "22:00", "09:00")],
    [Shift("Fri", "08:00", "11:00"), Shift("Sat", "06:00", "12:00")],
    [Shift("daily", "00:00", "24:00")],
)


@st.composite
def plants(draw, features=None, max_jobs=5, max_operations=4, max_machines=3, times=ANY_TIMES):
    """Small shops with the given ones of FEATURES and PLANT_FEATURES, or a random set of them."""
    if features is None:
        features = {feature for feature in (*FEATURES, *PLANT_FEATURES) if draw(st.booleans())}
    parts = parts_of(
        draw(shops(set(features) & set(FEATURES), max_jobs, max_operations, max_machines, times))
    )

    def one_of(feature, *values):
        """The first value stands for the feature's absence."""
        return draw(st.sampled_from(values)) if feature in features else values[0]

    calendars = [
        Calendar(
            name,
            draw(st.sampled_from(_SHIFTS)),
            holidays=draw(st.lists(st.sampled_from(["2030-01-11", "2030-01-12", "2030-01-14"]), max_size=2)),
            overtime=draw(st.sampled_from([(), [(9, 20.5)]])),
        )
        for name in (("A", "B") if "calendars" in features else ())
    ]
    machines = [
        Machine(
            own.name,
            count=one_of("work centers", 1, 2, 3),
            group=one_of("work centers", None, "G"),
            calendar=one_of("calendars", None, "A", "A", "B"),
            batch_size=one_of("batches", 1, 2, 3),
        )
        for own in parts.machines
    ]
    skills = one_of("operators", (), (), ("weld", "grind"))
    operators = [
        Operator(f"P{number}", own, draw(st.integers(1, 2)), one_of("calendars", None, "A", "B"))
        for number, own in enumerate(
            [skills, skills[:1]][: one_of("operators", 0, 1, 2) or "operators" in features]
        )
    ]

    def operation(step, number):
        grouped = any(own.group for own in machines) and draw(st.integers(0, 3)) == 0
        earlier = st.lists(st.sampled_from([str(own) for own in range(1, number)]), unique=True, max_size=2)
        return replace(
            step,
            times={"G": draw(times)} if grouped else step.times,
            setup=one_of("products", 0, 1),
            move=draw(times) if "move times" in features else 0,
            batch=one_of("batches", None, "hot", "hot", "hot", "cold"),
            skill=draw(st.sampled_from([None, *skills])),
            after=draw(st.none() | earlier) if "forks" in features and number > 1 else None,
        )

    jobs, routings = [], {}
    for job in parts.jobs:
        steps = [operation(step, number) for number, step in enumerate(job.operations, 1)]
        job = replace(job, operations=steps)
        if "products" in features:
            routings[f"for {job.name}"] = steps
            job = replace(
                job,
                operations=(),
                product=draw(st.sampled_from(list(routings))),
                quantity=draw(st.integers(1, 2)),
            )
        jobs.append(job)
    origin = datetime(2030, 1, 11, draw(st.sampled_from([0, 7, 10])))
    parts = replace(
        parts,
        jobs=jobs,
        routings=routings,
        machines=machines,
        calendars=calendars,
        operators=operators,
        crew_calendar=one_of("calendars", None, "B") if parts.crews else None,
        station_calendar=one_of("calendars", None, "B") if parts.pallets else None,
        time_base=TimeBase("hours", origin) if calendars else None,
    )

    def attempt(number, **changes):
        """Keep a change unless it contradicts an earlier one, as a cycle of parents would."""
        before, jobs[number] = jobs[number], replace(jobs[number], **changes)
        try:
            parts.build()
        except InputError:
            jobs[number] = before

    for number in range(len(jobs)):
        if one_of("parents", False, True):
            parent = draw(st.sampled_from(jobs))
            attempt(number, parent=parent.name, parent_operation=draw(st.sampled_from([None, "1", "2"])))
        if state := one_of("work in progress", 0, 1, 1, 2):
            running = Running(str(state), remaining=draw(st.none() | times))
            attempt(number, release=0, done=["1"][: state - 1], running=[running])
    return parts.build()


def trees(numbers=None, max_leaves=6):
    """Formulas over every terminal and function. The huge number leads to infinities and to NaN."""
    terminals = st.sampled_from([Tree(name) for name in TERMINALS])
    if numbers is None:
        numbers = st.sampled_from([0, 1, -1, 0.5, 3, 1e308])
    leaves = st.one_of(terminals, terminals.map(lambda tree: apply(NORM, tree)), numbers.map(constant))
    return terminals | st.recursive(
        leaves,
        lambda children: (
            st.builds(apply, st.sampled_from(list(BINARY)), children, children)
            | st.builds(apply, st.sampled_from(list(UNARY)), children)
        ),
        max_leaves=max_leaves,
    )


_TREES = trees()


@st.composite
def rules(draw, scheme=None, patient=False):
    """Rules of the given scheme or of any: mostly random formulas, and now and then a classic one."""
    scheme = scheme or draw(st.sampled_from(SCHEMES))
    names = [name for name, classic in CLASSIC.items() if classic.scheme == scheme]
    if names and draw(st.integers(0, 5)) == 5:
        return named_rule(draw(st.sampled_from(names)))
    routing = draw(_TREES) if scheme == "queue" else None
    patience = draw(st.sampled_from([0, 3])) if patient and scheme == "queue" else 0
    return Rule(draw(_TREES), routing, scheme, relative_times=draw(st.booleans()), patience=patience)


@st.composite
def realizations(draw, shop):
    """Any mix of random durations, random breakdowns, and outages that tie with whole times."""
    starts = draw(st.lists(st.integers(0, 12), max_size=3))
    outages = [Downtime(draw(st.sampled_from(shop.machines)), at, at + draw(ANY_TIMES)) for at in starts]
    mtbf, mttr = draw(st.sampled_from([(None, None), (10, 2)]))
    disturbances = Disturbances(mtbf, mttr, draw(st.sampled_from([0, 0.5])), outages=tuple(outages))
    return disturbances.realize(shop, draw(st.integers(0, 99)))
