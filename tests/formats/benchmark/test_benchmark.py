import csv

import pytest

import gprules
from gprules import GprulesError, Job, Operation, build_shop
from tests.helpers import DATA, needs_shared

FLEXIBLE = build_shop(
    [
        Job("J1", [Operation({"M1": 3, "M3": 4.5}), Operation({"M2": 0})]),
        Job("J2", [Operation({"M3": 7, "M2": 6})]),
    ],
    machines=["M1", "M2", "M3"],
)
JOB_SHOP = build_shop(
    [
        Job("J1", [Operation({"M1": 5}), Operation({"M2": 6}), Operation({"M3": 7})]),
        Job("J2", [Operation({"M3": 8}), Operation({"M1": 9}), Operation({"M2": 4})]),
    ]
)
CAPTION = "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"


@pytest.mark.parametrize(
    "text",
    [
        "2 3 1.67\n2 2 1 3 3 4.5 1 2 0\n1 2 3 7 2 6\n",
        "2 3\n2 2 1 3 3 4.5 1 2 0\n1 2 3 7 2 6",
        "2 3 1,67\n2 2 0 3 2 4.5 1 1 0\n1 2 2 7 1 6\n",
        "\ufeff# job machine time\r\n2\t3\t2\r\n\r\n2\t2 1 3 3 4.5\t1 2 0 // first\r\n1 2 3 7 2 6\r\n",
        "2 3\n2 2 1 3 3\n4.5 1 2 0 1\n2 3 7\n2 6\n",
    ],
    ids=["plain", "no flexibility", "machines from 0", "tabs and comments", "wrapped"],
)
def test_flexible_job_shop(read_text, text):
    assert read_text(text, "any.name") == FLEXIBLE


@pytest.mark.parametrize(
    "text",
    [
        "#++++\n# instance\n2 3\n0 5 1 6 2 7\n2 8 0 9 1 4\n",
        " instance two\n ++++++++\n A 2x3 instance (Table 1)\n2 3\n1 5 2 6 3 7\n3 8 1 9 2 4\n",
        "2 3\n0 5 1 6\n2 7 2 8\n0 9 1 4\n",
        f"{CAPTION}2 3 840612802 398197754 30 20\nTimes\n5 6 7\n8 9 4\nMachines\n1 2 3\n3 1 2\n",
        "2 3\n5 6 7\n8 9 4\n1 2 3\n3 1 2\n",
        "2\t3\nMachines\n1\t2\t3\n3\t1\t2\nTimes\n5\t6\t7\n8\t9\t4\n",
    ],
    ids=["OR-Library", "captions", "wrapped", "Taillard", "bare Taillard", "machines first"],
)
def test_job_shop(read_text, text):
    assert read_text(text, "shop.txt") == JOB_SHOP


def test_numbers_that_fit_two_formats_go_by_their_lines_or_are_refused(read_text):
    assert read_text("2 2\n1 2 2 1\n2 1 1 2\n", "a.txt").option_time.tolist() == [2, 1, 1, 2]
    assert read_text("2 2\n1 2\n2 1\n2 1\n1 2\n", "a.txt").option_time.tolist() == [1, 2, 2, 1]
    wrapped = "2 2\n1 2 2\n1 2 1\n1 2\n"
    with pytest.raises(GprulesError, match="--format taillard"):
        read_text(wrapped, "a.txt")
    assert read_text(wrapped, "a.txt", format="taillard").option_time.tolist() == [1, 2, 2, 1]


def test_a_small_flexible_shop_is_not_taken_for_a_job_shop(read_text):
    assert read_text("2 2\n1 1 1 5\n1 1 2 6\n", "a.txt").option_time.tolist() == [5, 6]
    with pytest.raises(GprulesError, match="a damaged flexible job shop"):
        read_text("2 2\n2 1 1 5\n1 1 1 6\n", "a.fjs")


def test_setup_matrices_lose_their_marks(read_text):
    shop = read_text("2 2 1.5\n1 2 1 5 2 6\n1 1 1 7\n\n9 3\n4 9\n9 1000000\n1000000 1000000\n", "a.fjs")
    assert shop.setups.times.tolist() == [[[0, 3], [4, 0]], [[0, 0], [0, 0]]]
    assert shop.setups.family.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 3 1\n2 2 1 3 3 4 1 2\n", r"line 2: the file ends too early.*job 1, operation 2"),
        ("2 3 1\n1 1 1 3\n", r"ends too early.*job 2 of 2"),
        ("1 3 1\n1 1 1 -3\n", r"line 2: job 1, operation 1: the time -3 is negative"),
        ("1 3 1\n2 1 1 3\n0\n", r"line 3: the number of machines for job 1, operation 2 .* not 0"),
        ("1 3 1\n1 1 4 3\n", r"line 2: .*machine 4 is not one of 1 to 3"),
        ("1 3 1\n2 1 0 3 1 3 3\n", r"machine 3 is not one of 0 to 2"),
        ("1 3 1\n1 2 1 3 1 4\n", r"machine 1 is listed twice"),
        ("1 3 1\n1 1 1 3\n\n7\n", r"line 4: 1 number is left over"),
        ("2 1 1\n1 1 1 3\n1 1 1 3\n0 1\n1\n", r"3 numbers are left over.*matrices would take 4"),
        ("2 2\n0 5 1 6\n1 8 0 9\n4 4\n", r"line 4: 2 numbers are left over"),
        ("2 2\n0 5 1 6\n1 8 0\n", r"line 3: the file ends too early"),
        ("1 3 1\n1 1 1 nan\n", r"line 2: expected a number, not 'nan'"),
        ("1 3 1\n1 1 1 1e999\n", r"line 2: .*passes the limit"),
        ("1 3 1\n1 1 1 1,500\n", r"line 2: write '1,500' with a decimal point"),
        ("1.5 3 1\n1 1 1 1\n", r"line 1: the number of jobs must be a whole number"),
        ("2 2\nTimes\n5 6\n7\nMachines\n1 2\n2 1 1\n", r"Machines must begin a matrix of 2 x 2"),
        (" \n", r"the file is empty"),
    ],
)
def test_bad_text_names_place_and_cause(read_text, text, message):
    with pytest.raises(GprulesError, match=r"bad\.fjs.*" + message):
        read_text(text, "bad.fjs")


@pytest.mark.parametrize("format", ["fjs", "orlib", "taillard"])
def test_written_job_shops_are_recognized(tmp_path, format):
    gprules.write(JOB_SHOP, tmp_path / "shop.txt", format)
    assert gprules.read(tmp_path / "shop.txt") == JOB_SHOP


def test_fjs_is_written_as_other_programs_read_it(tmp_path):
    gprules.write(FLEXIBLE, tmp_path / "shop.fjs")
    assert (tmp_path / "shop.fjs").read_text() == "2 3 1.67\n2 2 1 3 3 4.5 1 2 0\n1 2 3 7 2 6\n"


@needs_shared
def test_public_instances_have_their_published_sizes():
    with (DATA / "best_known.csv").open() as file:
        rows = [(row, DATA / "fjsp" / row["family"] / f"{row['name']}.fjs") for row in csv.DictReader(file)]
    shops = [(row, gprules.read(path)) for row, path in rows if path.exists()]
    assert len(shops) > 100
    for row, shop in shops:
        assert (shop.num_jobs, shop.num_machines) == (int(row["jobs"]), int(row["machines"])), row["name"]


@needs_shared
def test_public_setup_matrices_survive_a_round_trip(tmp_path):
    files = sorted((DATA / "sdst").glob("*.fjs"))
    assert len(files) == 20
    for path in files:
        shop = gprules.read(path)
        assert 0 < shop.setups.times.max() < 1000
        for name in ("shop.fjs", "shop.json", "folder"):
            gprules.write(shop, tmp_path / name)
            assert gprules.read(tmp_path / name) == shop
        for table in (tmp_path / "folder").iterdir():
            table.unlink()
