"""Hypothesis strategies for shops, rules and disturbances."""

from hypothesis import strategies as st

from gprules import Disturbances, Downtime, Job, Operation, Rule, build_shop
from gprules.rules.named import CLASSIC, named_rule
from gprules.rules.rule import SCHEMES
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import BINARY, NORM, UNARY, Tree, apply, constant

FEATURES = ("releases", "family setups", "ratio setups", "crews", "pallets", "downtime")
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
def rules(draw, scheme=None):
    """Rules of the given scheme or of any: mostly random formulas, and now and then a classic one."""
    scheme = scheme or draw(st.sampled_from(SCHEMES))
    if draw(st.integers(0, 5)) == 5:
        names = [name for name, classic in CLASSIC.items() if classic.scheme == scheme]
        return named_rule(draw(st.sampled_from(names)))
    routing = draw(_TREES) if scheme == "queue" else None
    return Rule(draw(_TREES), routing, scheme, relative_times=draw(st.booleans()))


@st.composite
def realizations(draw, shop):
    """Any mix of random durations, random breakdowns, and outages that tie with whole times."""
    starts = draw(st.lists(st.integers(0, 12), max_size=3))
    outages = [Downtime(draw(st.sampled_from(shop.machines)), at, at + draw(ANY_TIMES)) for at in starts]
    mtbf, mttr = draw(st.sampled_from([(None, None), (10, 2)]))
    disturbances = Disturbances(mtbf, mttr, draw(st.sampled_from([0, 0.5])), outages=tuple(outages))
    return disturbances.realize(shop, draw(st.integers(0, 99)))
