"""Hypothesis strategies for shops."""

from hypothesis import strategies as st

from gprules import Downtime, Job, Operation, build_shop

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
