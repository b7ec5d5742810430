from dataclasses import replace
from itertools import cycle

import pytest
from hypothesis import given, settings

import gprules
from gprules import Job, Operation, build_shop
from gprules._runtime.run import Run
from gprules.learned.dqn.stages import Remainder, describe, in_stages
from gprules.rules.named import named_rule
from tests.strategies import shops

RULES = [named_rule(name) for name in ("mined-makespan", "lpt")]


def test_a_remainder_holds_running_work_on_its_machine():
    jobs = [
        Job("A", [Operation({"M1": 2}), Operation({"M1": 9, "M2": 5}), Operation({"M1": 1, "M2": 2})]),
        Job("B", [Operation({"M2": 1})]),
        Job("C", [Operation({"M1": 4})], release=10, due=20),
    ]
    rest = Remainder(gprules.solve(build_shop(jobs), "spt").schedule, 3).shop
    assert (rest.jobs, rest.running) == (("A", "C"), (0,))
    assert (rest.option_machine.tolist(), rest.option_time.tolist()) == ([1, 0, 1, 0], [4, 1, 2, 4])
    assert (rest.release[1], rest.due[1]) == (7, 17)


@settings(max_examples=60)
@given(shops({"releases"}))
def test_a_change_of_rule_at_every_stage_is_feasible(shop):
    turns = cycle([0, 1])
    assert gprules.check(shop, in_stages(shop, RULES, 4, lambda _: next(turns), Run()).schedule) == []


def test_one_rule_throughout_gives_its_own_schedule_and_a_change_another():
    (shop,), turns = gprules.generate("J20M10F3"), iter([0, 0, 1, 1])
    own = gprules.solve(shop, RULES[0])
    assert in_stages(shop, RULES, 4, lambda _: 0, Run()).value == own.value
    changed = in_stages(shop, RULES, 4, lambda _: next(turns), Run())
    assert changed.notes == ("It followed mined-makespan, then lpt.",)
    assert own.value < changed.value


def test_a_description_has_no_unit_of_time():
    (shop,) = gprules.generate("J20M10F3")
    in_seconds = replace(shop, option_time=60 * shop.option_time, release=60 * shop.release)
    assert describe(in_seconds, 0.5) == pytest.approx(describe(shop, 0.5), abs=1e-5)
