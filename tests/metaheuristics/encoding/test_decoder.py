import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gprules
from gprules import Downtime, Job, Operation, build_shop
from gprules.metaheuristics.encoding.decoder import evaluate, schedule_of
from gprules.metaheuristics.encoding.genome import (
    CREW,
    FREE,
    MACHINE,
    ORDER,
    blank_genomes,
    encode,
    random_genomes,
)
from gprules.metaheuristics.encoding.timeline import new_timeline
from gprules.metaheuristics.problem import pose
from gprules.shop.objectives import OBJECTIVES
from gprules.shop.schedule import PROCESS, SETUP
from gprules.timing.replay import replay
from tests.strategies import shops

MAKESPAN = OBJECTIVES["makespan"]


def decoded(shop, order, fill_gaps, crews=FREE):
    genome = blank_genomes(shop, 1)[0]
    genome[ORDER], genome[CREW] = order, crews
    return schedule_of(shop, pose(shop, MAKESPAN), genome, fill_gaps)


def starts(schedule, kind=PROCESS):
    rows = schedule.rows(schedule.kind == kind)
    return rows.start[np.argsort(rows.operation)].tolist()


@settings(max_examples=300)
@given(shops(), st.sampled_from(list(OBJECTIVES)), st.booleans(), st.integers(0, 1000))
def test_every_genome_gives_a_feasible_schedule_with_the_value_claimed(shop, objective, fill_gaps, seed):
    problem, rng = pose(shop, OBJECTIVES[objective]), np.random.default_rng(seed)
    genomes, values = random_genomes(problem, 3, rng), np.zeros(3)
    genomes[1, CREW:] = genomes[2, MACHINE] = FREE
    evaluate(problem, new_timeline(problem), genomes, fill_gaps, values)
    for genome, value in zip(genomes, values, strict=True):
        schedule = schedule_of(shop, problem, genome, fill_gaps)
        assert gprules.check(shop, schedule) == []
        assert schedule.value(objective) == pytest.approx(value)
        replayed = replay(shop, schedule)
        assert gprules.check(shop, replayed) == []
        assert replayed.value(objective) <= value + 1e-9


@settings(max_examples=50)
@given(shops(features={"releases", "family setups", "downtime"}), st.integers(0, 1000))
def test_a_schedule_survives_encoding(shop, seed):
    problem = pose(shop, MAKESPAN)
    schedule = schedule_of(shop, problem, random_genomes(problem, 1, np.random.default_rng(seed))[0], False)
    assert starts(schedule_of(shop, problem, encode(schedule), False)) == starts(schedule)


@pytest.mark.parametrize(("wait", "expected"), [(5, 0), (4, 4 + 4 + 3)])
def test_a_gap_must_hold_the_setups_too(wait, expected):
    # B takes 2 on M2 and the setup to A's 4 is 3, so it needs a gap of 5 before A arrives.
    jobs = [Job("A", [Operation({"M1": wait}), Operation({"M2": 4})]), Job("B", [Operation({"M2": 2})])]
    schedule = decoded(build_shop(jobs, setup_ratio=0.5), [0, 0, 1], True)
    assert starts(schedule)[2] == expected


def test_a_setup_waits_for_the_crew_that_its_gene_names():
    jobs = [
        Job(name, [Operation({machine: 5})]) for name, machine in zip("ABCD", ["M1", "M2"] * 2, strict=True)
    ]
    shop = build_shop(jobs, setup_ratio=0.2, crews=2)
    assert starts(decoded(shop, [0, 1, 2, 3], False, crews=0), SETUP) == [5, 7]
    assert starts(decoded(shop, [0, 1, 2, 3], False, crews=FREE), SETUP) == [5, 5]


def test_work_pauses_for_downtime():
    shop = build_shop([Job("A", [Operation({"M": 5})])], downtime=[Downtime("M", 2, 10)])
    assert decoded(shop, [0], True).value() == 13


def test_a_job_gives_up_its_pallet_before_another_takes_it():
    def job(name):
        return Job(name, [Operation({"M1": 2}, pallets=["F"]), Operation({"M2": 3}, pallets=["F"])])

    shop = build_shop([job("A"), job("B")], pallets={"F": 1})
    assert starts(decoded(shop, [0, 1, 1, 0], True)) == [1, 3, 8, 10]
