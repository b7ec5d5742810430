import numpy as np
import pytest

import gprules
from gprules.errors import InputError
from gprules.shop.workshops import Workshop
from gprules.shop.workshops.catalog import IGPA_NAMES


def test_a_seed_gives_the_same_shops_and_a_larger_count_only_adds():
    two, three = gprules.generate("mixed", 2, seed=5), gprules.generate("mixed", 3, seed=5)
    assert three[:2] == two
    assert two[0] != two[1]
    assert gprules.generate("mixed", seed=6)[0] != two[0]


def test_mining_draws_other_shops_than_generate_gives():
    assert Workshop.of("J10M5F3").shop(1, 0, stream=1) != gprules.generate("J10M5F3", seed=1)[0]


@pytest.mark.parametrize(
    ("name", "jobs", "machines", "eligible", "last_release"),
    [("J20M10F3", 20, 10, 3, 20), ("J10M5F6", 10, 5, 3, 20), ("j100m15f10", 100, 15, 15, 40)],
)
def test_the_igpa_papers_shops(name, jobs, machines, eligible, last_release):
    shops = gprules.generate(name, 30, due_factor=4)
    steps = np.concatenate([np.diff(shop.first_operation) for shop in shops])
    times = np.concatenate([shop.option_time for shop in shops])
    weights = np.concatenate([shop.weight for shop in shops])
    assert {(shop.num_jobs, shop.num_machines) for shop in shops} == {(jobs, machines)}
    assert {int(count) for shop in shops for count in np.diff(shop.first_option)} == {eligible}
    assert (steps.min(), steps.max()) == (1, 2 * machines)
    assert (times.min(), times.max()) == (machines // 2, 2 * machines)
    assert max(shop.release.max() for shop in shops) == last_release
    assert [np.mean(weights == weight) for weight in (1, 2, 4)] == pytest.approx([0.2, 0.6, 0.2], abs=0.07)
    shop = shops[0]
    work = [shop.mean_time[shop.operations_of(job)].sum() for job in range(jobs)]
    assert shop.due == pytest.approx(shop.release + 4 * np.array(work))


def test_the_paper_has_27_types():
    assert len(set(IGPA_NAMES)) == 27


def test_mixed_has_equal_and_different_times_and_many_sizes():
    shops = gprules.generate("mixed", 40)
    equal = [np.array_equal(shop.shortest_time, shop.mean_time) for shop in shops]
    flexibility = [len(shop.option_time) / shop.num_operations for shop in shops]
    assert 8 < sum(equal) < 32
    assert min(flexibility) < 1.4 < 3 < max(flexibility)
    assert len({(shop.num_jobs, shop.num_machines) for shop in shops}) > 10


def test_the_standard_dynamic_shop():
    (shop,) = gprules.generate("dynamic", utilization=0.95)
    assert (shop.measured.start, shop.measured.stop, shop.num_machines) == (1000, 6000, 10)
    assert np.diff(shop.release).mean() == pytest.approx(27.5 / 0.95, rel=0.04)
    assert np.array_equal(shop.shortest_time, shop.mean_time)
    assert np.diff(shop.first_option).mean() == pytest.approx(5.5, rel=0.02)
    # Ties go to the first machine listed, so each must be first equally often.
    assert np.bincount(shop.option_machine[shop.first_option[:-1]]) / shop.num_operations == pytest.approx(
        0.1, abs=0.01
    )


def test_the_dynamic_job_shop_visits_no_machine_twice():
    (shop,) = gprules.generate("dynamic-jobshop", jobs=100, warmup=10)
    assert len(shop.option_time) == shop.num_operations
    assert len(set(zip(shop.operation_job, shop.option_machine, strict=True))) == shop.num_operations


def test_the_sacp_papers_sizes():
    (shop,) = gprules.generate("wmfs13")
    assert (shop.num_jobs, shop.num_operations, shop.num_machines) == (30, 450, 15)
    assert (len(shop.pallets.names), shop.stations) == (18, 5)
    assert all(1 <= len(shop.pallets.of(operation)) <= 3 for operation in range(450))


def test_a_toml_file_describes_a_workshop(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text("jobs = [3, 4]\nmachines = 2\nfamilies = 3\ncrews = 1\npallets = 2\nstops = 1\n")
    shops = gprules.generate(path, 12)
    assert {shop.num_jobs for shop in shops} == {3, 4}
    assert shops[0].name == "plant-1"
    assert shops[0].features == ("setups", "crews", "pallets", "downtime")
    path.write_text('base = "J10M5F3"\njobs = 7')
    assert gprules.generate(str(path), machines=6)[0].num_jobs == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("jbos = 3", "unknown setting 'jbos'. Did you mean 'jobs'"),
        ("jobs = [5, 2]", "jobs must be a whole number of at least 1, or two in rising order"),
        ("jobs = true", "jobs must be a whole number"),
        ("stations = 0", "stations must be a whole number of at least 1"),
        ("utilization = 1.0", "utilization must be above 0 and below 1"),
        ("due_factor = nan", "due_factor must be a number"),
        ("crews = 2", "crews needs families or setup_ratio"),
        ('base = "dinamic"', "Did you mean 'dynamic'"),
        ("jobs = ", "not valid TOML"),
        ("", "no settings"),
    ],
)
def test_a_bad_workshop_file_names_itself_and_the_cause(tmp_path, text, message):
    path = tmp_path / "plant.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=rf"plant\.toml.*{message}"):
        gprules.generate(path)


def test_a_huge_workshop_is_refused_before_it_is_drawn():
    with pytest.raises(InputError, match="passes the limit"):
        gprules.generate("mixed", jobs=10**9)


def test_a_job_shop_visits_each_machine_once_and_stage_by_stage():
    for shop in gprules.generate("jobshop", 4, stages=2):
        routes, half = shop.option_machine.reshape(shop.num_jobs, -1), (shop.num_machines + 1) // 2
        assert (np.sort(routes) == np.arange(shop.num_machines)).all()
        assert routes[:, :half].max() < routes[:, half:].min()


def test_wide_has_the_far_shapes():
    shops = gprules.generate("wide", 40)
    assert max(shop.num_machines for shop in shops) >= 100
    assert max(np.diff(shop.first_operation).max() for shop in shops) >= 70
    assert max(shop.num_jobs for shop in shops) >= 60


@pytest.mark.parametrize(("forks", "joins", "ends"), [(1, 0, (1, 3)), (0, 1, (3, 1)), (1, 1, (1, 1))])
def test_jobs_fork_and_join(forks, joins, ends):
    (shop,) = gprules.generate("assembly", operations=8, forks=forks, joins=joins, branches=3, parents=0)
    arcs = shop.precedence
    before, after = (
        np.diff(first).reshape(-1, 8) for first in (arcs.first_predecessor, arcs.first_successor)
    )
    assert set(zip((before == 0).sum(axis=1), (after == 0).sum(axis=1), strict=True)) == {ends}
    assert (before.max(), after.max()) == (3 if joins else 1, 3 if forks else 1)


@pytest.mark.parametrize("load", [0.6, 1.4])
def test_a_plants_busiest_center_has_the_load_that_was_asked_for(load):
    settings = {"jobs": 1500, "backlog": 0, "flexible_share": 0, "holidays": 0, "shifts": (1, 3)}
    for shop in gprules.generate("plants", 3, utilization=load, **settings):
        work = np.bincount(
            shop.option_machine, shop.option_time / np.diff(shop.first_option)[shop.option_operation]
        )
        hours = np.array([own.worked(0, shop.release.max()) for own in shop.working_hours])
        assert (work / hours[shop.machine_calendar]).max() == pytest.approx(load, rel=0.05)
        assert set(shop.release % 1440) == {0}


@pytest.mark.parametrize("name", ["plants", "assembly", "dynamic"])
def test_any_workshop_takes_operators_batches_moves_and_parents(name):
    settings = {"operators": 3, "skills": 4, "batch_machines": 2, "move_times": (1, 9), "parents": 0.3}
    for shop in gprules.generate(name, 3, jobs=20, warmup=0, **settings):
        assert {"operators", "batches", "move times", "assemblies"} <= set(shop.features)
        assert shop.staff.qualified.any(axis=0).all()
        assert np.isinf(shop.due).tolist() == (shop.parent >= 0).tolist()


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("mixed", {"shifts": 3}, "shifts is for plants, so it needs products"),
        ("plants", {"pallets": 3}, "pallets does not apply to a plant"),
        ("mixed", {"skills": 3}, "skills needs operators"),
        ("plants", {"warmup": 10, "utilization": 1.2}, "below 1"),
    ],
)
def test_a_setting_that_could_not_act_is_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        gprules.generate(name, **settings)
