import gprules
from gprules._runtime.run import Run
from gprules.shop.objectives import objective_named
from gprules.simulator.starts import rule_schedules

TARDINESS = objective_named("mean-weighted-tardiness")


def test_the_modified_due_date_rules_and_the_plant_rule_are_among_the_starts():
    shop = gprules.generate("J12M5F6", seed=1, due_factor=1.2)[0]
    schedules = rule_schedules(shop, TARDINESS)
    values = [schedule.value(TARDINESS.name) for schedule in schedules]
    assert values == sorted(values)
    assert all(gprules.solve(shop, name).schedule in schedules for name in ("wmdd", "wmod", "mined-plant"))


def test_a_large_shop_without_time_gets_one_quick_schedule():
    shop, run = gprules.generate("J2000M5F6", seed=1, releases=0)[0], Run(time_limit=60)
    run.interrupt()
    (schedule,) = rule_schedules(shop, TARDINESS, run)
    assert gprules.check(shop, schedule) == []
