import csv
import random

import pytest

import gprules
from benchmarks.fuzz import mutate
from gprules import GprulesError, Job, Operation, build_shop
from gprules.formats.benchmark.reader import read_benchmark
from gprules.formats.benchmark.writer import write_benchmark
from gprules.shop.parts import Machine, Running
from tests.helpers import DATA, needs_shared

# Two jobs whose numbers interleave. In the first, 0 and 4 join in 2.
GRAPH = "5 3 2\n0 2\n4 2\n1 3\n1 0 5\n2 0 1 1 2\n1 1 3\n1 1 4\n1 0 6\n"
UNEQUAL = "3 3\n0 4 1 3 0 2\n2 5\n1 6 2 1\n"
MATRIX = "2\n3\n2\t1\n5\t0\t4\n0\t1\t5\n0\t0\t4\n"
WORDED = "Nb of jobs 2 Nb of Machines 3\n   \nTimes\n 4 6 1\n 7 3 8\nMachines\n 1 2 3\n 3 1 2\n"


@pytest.mark.parametrize("text", [GRAPH, "# Y-job\n# two\n" + GRAPH.replace("\n", "\r\n")])
def test_each_connected_part_of_a_graph_is_a_job(read_text, text):
    joined = [
        Operation({"M1": 5}, name="0"),
        Operation({"M1": 6}, name="4", after=[]),
        Operation({"M2": 3}, name="2", after=["0", "4"]),
    ]
    chain = [Operation({"M1": 1, "M2": 2}, name="1"), Operation({"M2": 4}, name="3")]
    assert read_text(text, "graph.txt") == build_shop([Job("J1", joined), Job("J2", chain)])


def test_graphs_without_arcs_or_counted_from_1(read_text):
    assert read_text("2 0 1\n1 0 5\n1 0 6\n", "a.txt").jobs == ("J1", "J2")
    assert read_text("2 1 1\n2 1\n1 1 5\n1 1 6\n", "a.txt").operation_names == ("2", "1")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 2\n", "2 0\n", "cycle: (0 before 2 before 0|2 before 0 before 2)"),
        ("4 2\n", "7 2\n", "line 3: an arc names operation 7, which is not one of 0 to 4"),
        ("1 1 4\n", "1 5 4\n", "line 8: operation 3: machine 5 is not one of 0 to 1"),
        ("1 0 6\n", "1 0\n", "ends too early.*operation 4"),
        ("1 0 6\n", "1 0 6 7\n", "1 number is left over"),
        ("5 3", "2000000000 3", "operations pass the limit"),
    ],
)
def test_a_bad_graph_names_place_and_cause(read_text, old, new, message):
    with pytest.raises(GprulesError, match=r"bad\.txt.*" + message):
        read_text(GRAPH.replace(old, new), "bad.txt")


@needs_shared
def test_public_graphs_keep_every_arc_and_fit_their_published_bounds(tmp_path):
    with (DATA / "published" / "assembly.csv").open() as file:
        upper = {row["name"]: float(row["upper"]) for row in csv.DictReader(file)}
    for name, bound in upper.items():
        path = DATA / "assembly" / f"{name}.txt"
        shop = gprules.read(path)
        header, *lines = (
            line for line in path.read_text().splitlines() if line.strip("# ") and line[0] != "#"
        )
        operations, arcs, machines = map(int, header.split())
        assert (shop.num_operations, shop.num_machines) == (operations, machines)
        ends = zip(shop.precedence.earlier, shop.precedence.later, strict=True)
        assert {tuple(map(shop.operation_name, arc)) for arc in ends} == {
            tuple(line.split()) for line in lines[:arcs]
        }
        assert shop.precedence.tails(shop.shortest_time).max() <= bound
        write_benchmark(shop, tmp_path / "copy.txt", "assembly")
        assert gprules.read(tmp_path / "copy.txt") == shop


@pytest.mark.parametrize("mark", ["", " -1", " -1 -1"])
def test_jobs_of_unequal_length(read_text, tmp_path, mark):
    header, *jobs = UNEQUAL.splitlines()
    shop = read_text("\n".join([header, *(job + mark for job in jobs)]), "a.txt")
    assert shop.first_operation.tolist() == [0, 3, 4, 6]
    assert shop.option_machine.tolist() == [0, 1, 0, 2, 1, 2]
    assert shop.option_time.tolist() == [4, 3, 2, 5, 6, 1]
    gprules.write(shop, tmp_path / "copy.txt", "orlib")
    assert gprules.read(tmp_path / "copy.txt") == shop


def test_a_flexible_shop_is_not_taken_for_jobs_of_unequal_length(read_text):
    assert read_text("2 5\n1 1 2 5\n1 1 3 4\n", "a.txt").option_time.tolist() == [5, 4]
    with pytest.raises(GprulesError, match="a damaged flexible job shop"):
        read_text("2 5\n2 1 3 5\n1 1 3 4\n", "a.fjs")


def test_a_job_shop_cut_between_two_pairs_is_not_a_short_job(read_text):
    with pytest.raises(GprulesError, match=r"truncated.*-1 -1"):
        read_text("2 3\n0 5 1 6 2 7\n2 8 0 9\n", "a.txt")


@pytest.mark.parametrize(
    "header",
    ["Nb of jobs 2 Nb of Machines 3", "jobs: 2, machines: 3", "Number of jobs = 2; machines = 3\n2 3"],
)
def test_words_in_the_header(read_text, header):
    shop = read_text(header + WORDED[WORDED.index("\n") :], "a.txt")
    assert (shop.num_jobs, shop.num_machines, shop.option_time.sum()) == (2, 3, 29)


@pytest.mark.parametrize("text", [MATRIX, MATRIX.replace("\n", " ", 1)])
def test_a_matrix_of_times_with_0_where_a_machine_is_not_eligible(read_text, text):
    first = [Operation({"M1": 5, "M3": 4}), Operation({"M2": 1, "M3": 5})]
    jobs = [Job("J1", first), Job("J2", [Operation({"M3": 4})])]
    assert read_text(text, "a.txt") == build_shop(jobs, machines=["M1", "M2", "M3"])
    with pytest.raises(GprulesError, match="no machine can do"):
        read_text(text.replace("0\t0\t4", "0\t0\t0"), "a.txt")


@pytest.mark.parametrize("format", ["fjs", "orlib", "taillard", "assembly"])
def test_plant_features_are_refused_by_name(tmp_path, format):
    steps = [Operation({"M": 1}, move=2, batch="hot"), Operation({"M": 1})]
    jobs = [Job("A", steps, running=[Running("1")]), Job("B", steps)]
    shop = build_shop(jobs, machines=[Machine("M", batch_size=2)], operators=1)
    with pytest.raises(GprulesError, match="move times, work in progress, operators, batches"):
        write_benchmark(shop, tmp_path / "a.txt", format)


@pytest.mark.parametrize(
    "text", [GRAPH, UNEQUAL, MATRIX, WORDED], ids=["graph", "unequal", "matrix", "worded"]
)
def test_damaged_text_is_read_or_refused_cleanly(text):
    rng, accepted = random.Random(0), 0
    for _ in range(300):
        try:
            accepted += read_benchmark(mutate(text.encode(), rng).decode("latin-1"), "a.txt")[0].num_jobs > 0
        except GprulesError as error:
            assert str(error).startswith("a.txt")
    assert 0 < accepted < 300
