"""Searches on a shop whose every build is slow. A small one stands for it."""

import numpy as np
import pytest

import gprules
from gprules._runtime.halting import ends_in_time
from gprules._runtime.run import Run
from gprules.metaheuristics.encoding import toolbox
from gprules.metaheuristics.search import Search
from gprules.shop.objectives import OBJECTIVES
from gprules.timing.builder.timeline import placed_tasks
from tests.metaheuristics.test_schedulers import QUICK, workshop

BUILDING = ["ga", "sa", "alns", "sacp", "cvns-cp", "ilcpea"]


@pytest.mark.parametrize("method", BUILDING)
def test_slow_builds_give_the_same_value(method, monkeypatch):
    shop, options = workshop(setup_ratio=0.3), QUICK[method] | {"iterations": 2}
    monkeypatch.setattr("gprules.metaheuristics.papers.cvns.RANDOM_STARTS", 10)
    usual = gprules.solve(shop, method, **options)
    monkeypatch.setattr(toolbox, "LARGE_SHOP", 0)
    assert gprules.solve(shop, method, **options).value == usual.value


@pytest.mark.parametrize("method", BUILDING)
def test_a_rule_steps_in_if_the_time_ends_before_the_first_build(method, monkeypatch):
    monkeypatch.setattr(toolbox, "LARGE_SHOP", 0)
    shop = workshop(setup_ratio=0.3)
    result = gprules.solve(shop, method, time_limit=1e-6)
    assert gprules.check(shop, result.schedule) == []
    assert sum("is a rule's" in note for note in result.notes) == 1


@pytest.mark.parametrize("method", BUILDING)
@pytest.mark.parametrize("builds", [1, 2, 5, 9, 14, 20, 27])
def test_a_build_that_is_halted_loses_nothing(method, builds, monkeypatch):
    started = []

    def halting(work, cursor, run):
        started.append(run)
        if len(started) <= builds:
            return ends_in_time(work, cursor, run)
        run.interrupt()
        cursor["halted"] = True
        work()
        return False

    monkeypatch.setattr(toolbox, "LARGE_SHOP", 0)
    monkeypatch.setattr(toolbox, "MOST_GENES", 0)
    monkeypatch.setattr(toolbox, "ends_in_time", halting)
    shop = workshop(setup_ratio=0.3)
    result = gprules.solve(shop, method, **QUICK[method] | {"iterations": 1000})
    assert len(started) == builds + 1
    assert gprules.check(shop, result.schedule) == []
    assert result.value == result.history[-1][1]


def test_the_builder_heeds_a_halt():
    run = Run()
    tools = toolbox.Toolbox(Search(workshop(), OBJECTIVES["makespan"], run), run, "")
    tools.timeline.cursor["halted"] = True
    tools.values(tools.random(1))
    assert np.size(placed_tasks(tools.timeline)) == 0


@pytest.mark.parametrize("method", ["ga", "sacp", "ilcpea"])
def test_a_population_is_cut_to_fit(method, monkeypatch):
    monkeypatch.setattr(toolbox, "MOST_GENES", 0)
    result = gprules.solve(workshop(), method, **QUICK[method])
    assert any(note.startswith("The population is 4, not") for note in result.notes)
