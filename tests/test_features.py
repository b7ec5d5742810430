"""Each method, bound and writer, with each feature: it is honored, or refused by name."""

from dataclasses import replace
from datetime import time
from functools import cache

import pytest

import gprules
from gprules import Calendar, Downtime, Job, Machine, Operation, Running, Shift, TimeBase
from gprules.errors import InputError, UnsupportedError
from gprules.methods import SEARCHES
from gprules.shop.bounds import lower_bound
from gprules.shop.support import PAPER_FEATURES, PLANT_FEATURES

FEATURES = (*PAPER_FEATURES, *PLANT_FEATURES)
SCHEMES = ("queue", "pair", "job", "insert")
ROUTES = (
    ({"M1": 3}, {"M2": 4}),
    ({"M1": 5}, {"M2": 1}),
    ({"M2": 2}, {"M1": 4}),
)


@cache
def shop_with(feature):
    """A job shop that any format holds, plus the feature, in a form that moves the optimum where it can."""

    def given(wanted, **parts):
        return parts if feature in wanted.split(", ") else {}

    def operation(job, step, times):
        return Operation(
            times,
            **given("setups, crews", family="ab"[job % 2]),
            **given("pallets", pallets=["F"]),
            **given("move times", move=4 * (step == 0)),
            **given("batches", batch="heat"),
        )

    jobs = [
        Job(f"J{job + 1}", [operation(job, *step) for step in enumerate(route)])
        for job, route in enumerate(ROUTES)
    ]
    jobs[1] = replace(
        jobs[1],
        **given("releases", release=9),
        **given("work in progress", running=[Running("1", "M1", 2)]),
        **given("assemblies", parent="J3"),
    )
    mornings = Calendar("mornings", (Shift((0, 1, 2, 3, 4), time(2), time(8)),))
    shop = gprules.build_shop(
        jobs,
        name="cell",
        **given("setups, crews", setups={("a", "b"): 3, ("b", "a"): 2}),
        **given("crews", crews=1),
        **given("pallets", pallets={"F": 1}),
        **given("downtime", downtime=[Downtime("M1", 2, 6)]),
        **given("calendars", calendars=[mornings], time_base=TimeBase("hours")),
        **given("calendars", machines=[Machine("M1", calendar="mornings"), "M2"]),
        **given("batches", machines=[Machine("M1", batch_size=3), "M2"]),
        **given("operators", operators=1),
        **given("warm-up", warmup=1),
    )
    assert set(shop.features) - {"setups"} == {feature} - {"setups"} and feature in shop.features
    return shop


@cache
def best_known(feature):
    """No bound and no proved optimum may lie above a schedule that the checker has accepted."""
    shop = shop_with(feature)
    formulas = [f"{sign} * {name}" for name in ("PT", "RPT", "NOR", "FINISH") for sign in (1, -1)]
    rules = [gprules.Rule(formula, scheme=scheme) for formula in formulas for scheme in SCHEMES]
    return min(gprules.solve(shop, rule).value for rule in rules)


def assert_honored(result, feature):
    assert gprules.check(shop_with(feature), result.schedule) == []
    assert (result.bound or 0) <= best_known(feature)
    assert result.status != "optimal" or result.value <= best_known(feature)


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("engine", ["kernel", "simpy"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_rules_honor_every_feature(scheme, engine, feature):
    assert_honored(
        gprules.solve(shop_with(feature), gprules.Rule("PT", scheme=scheme), engine=engine), feature
    )


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("method", SEARCHES)
def test_searches(method, feature):
    if method.startswith("bc"):
        pytest.importorskip("torch")
    try:
        assert_honored(gprules.solve(shop_with(feature), method, iterations=1, workers=1), feature)
    except UnsupportedError as error:
        assert feature in str(error) and method != "auto"


@pytest.mark.parametrize("feature", FEATURES)
def test_the_bound(feature):
    assert 0 < lower_bound(shop_with(feature)) <= best_known(feature)


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("format", ["json", "xlsx", "folder", "csv", "tsv", "fjs", "orlib", "taillard"])
def test_writers(format, feature, tmp_path):
    shop, is_folder = shop_with(feature), format == "folder"
    path = tmp_path / ("cell" if is_folder else f"cell.{format}")
    try:
        gprules.write(shop, path, None if is_folder else format)
    except (InputError, UnsupportedError) as error:
        assert feature.removesuffix("s").replace("-", "") in str(error).replace(str(path), "").replace(
            "-", ""
        )
        assert format not in ("json", "xlsx", "folder") and not path.exists()
        return
    again = gprules.read(path, format=None if is_folder else format)
    assert again.features == shop.features
    assert (
        gprules.solve(again, "spt").schedule.end.tolist() == gprules.solve(shop, "spt").schedule.end.tolist()
    )
