import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gprules
from gprules import Downtime, Job, Machine, Operation, Operator, build_shop
from gprules.metaheuristics.costs import compile_costs
from gprules.metaheuristics.encoding.toolbox import evaluate
from gprules.metaheuristics.variants import compiled
from gprules.shop.objectives import ALL_OBJECTIVES, objective_named
from gprules.shop.schedule import PROCESS, SETUP
from gprules.timing.builder.generation import schedule_of
from gprules.timing.builder.genome import (
    CREW,
    FREE,
    HOLD,
    MACHINE,
    ORDER,
    blank_genome,
    encode,
    random_genomes,
)
from gprules.timing.builder.timeline import new_timeline
from gprules.timing.replay import replay
from tests.strategies import FEATURES, PLANT_FEATURES, plants, shops


def decoded(shop, order, fill_gaps, crews=FREE):
    genome = blank_genome(compiled(shop))
    genome[ORDER], genome[CREW] = order, crews
    return schedule_of(shop, compiled(shop), genome, fill_gaps)


def starts(schedule, kind=PROCESS):
    rows = schedule.rows(schedule.kind == kind)
    return rows.start[np.argsort(rows.operation)].tolist()


@settings(max_examples=300)
@given(
    shops() | plants() | plants((*FEATURES, *PLANT_FEATURES)),
    st.sampled_from([*ALL_OBJECTIVES, "max-flowtime + 3 * tardy-jobs"]),
    st.booleans(),
    st.integers(0, 1000),
)
def test_every_genome_gives_a_feasible_schedule_with_the_value_claimed(shop, objective, fill_gaps, seed):
    arrays, rng = compiled(shop), np.random.default_rng(seed)
    genomes, values = random_genomes(arrays, 3, rng), np.zeros(3)
    genomes[1, CREW:] = genomes[2, MACHINE] = genomes[2, CREW:] = FREE
    evaluate(
        arrays,
        compile_costs(shop, objective_named(objective)),
        new_timeline(arrays),
        genomes,
        fill_gaps,
        values,
    )
    for genome, value in zip(genomes, values, strict=True):
        schedule = schedule_of(shop, arrays, genome, fill_gaps)
        assert gprules.check(shop, schedule) == []
        assert schedule.value(objective) == pytest.approx(value)
        replayed = replay(shop, schedule)
        assert gprules.check(shop, replayed) == []
        assert np.all(replayed.completion <= schedule.completion + 1e-9)


@settings(max_examples=60)
@given(
    plants({"releases", "family setups", "downtime", *PLANT_FEATURES}, times=st.integers(1, 5)),
    st.integers(0, 1000),
)
def test_a_schedule_survives_encoding(shop, seed):
    arrays = compiled(shop)
    schedule = schedule_of(shop, arrays, random_genomes(arrays, 1, np.random.default_rng(seed))[0], False)
    assert starts(schedule_of(shop, arrays, encode(arrays, schedule), False)) == starts(schedule)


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


@pytest.mark.parametrize(
    ("hold", "release", "expected"), [(FREE, 0, [0, 0]), (FREE, 1, [0, 5]), (1, 1, [1, 1]), (0, 0, [0, 5])]
)
def test_a_batch_waits_for_the_next_operation_if_its_gene_says_so(hold, release, expected):
    steps = [Operation({"Oven": 5}, batch="hot")]
    shop = build_shop(
        [Job("A", steps), Job("B", steps, release=release)], machines=[Machine("Oven", batch_size=2)]
    )
    genome = blank_genome(compiled(shop))
    genome[HOLD] = hold
    assert starts(schedule_of(shop, compiled(shop), genome, False)) == expected


def test_a_parent_that_comes_first_in_the_order_waits_for_its_part_and_the_move():
    jobs = [Job("Top", [Operation({"M1": 1})]), Job("Part", [Operation({"M2": 3}, move=2)], parent="Top")]
    assert starts(decoded(build_shop(jobs), [0, 1], False)) == [5, 0]


def test_the_operator_with_more_skills_is_kept_for_the_work_that_needs_them():
    jobs = [Job("A", [Operation({"M1": 4}, skill="weld")]), Job("B", [Operation({"M2": 4}, skill="grind")])]
    shop = build_shop(jobs, operators=[Operator("P", ("weld", "grind")), Operator("Q", ("weld",))])
    assert starts(decoded(shop, [0, 1], False)) == [0, 0]
