import pytest

import gprules
from gprules import Downtime, GprulesError, Job, Operation, build_shop
from tests.helpers import CASES, needs_shared

TABLES = {
    "operations": "job,operation,machine,time,family,pallets\nA,1,M1,5,a,F1|F2\nA,1,M2,6,,\nB,1,M2,7,b,\n",
    "jobs": "job,release,due,weight\nA,1,20,2\nB,,,\n",
    "setups": "machine,from,to,time\nM2,a,b,9\n,a,b,3\n,b,a,4\n",
    "pallets": "pallet,time\nF1,2\nF2,3\n",
    "downtime": "machine,start,end\nM1,10,12\n",
    "settings": "name,value\nCrews,1\nstations,2\n",
}


def test_every_table(read_folder, caplog):
    assert read_folder(TABLES) == build_shop(
        [
            Job("A", [Operation({"M1": 5, "M2": 6}, "a", ["F1", "F2"])], release=1, due=20, weight=2),
            Job("B", [Operation({"M2": 7}, "b")]),
        ],
        setups={("a", "b"): 3, ("b", "a"): 4, ("M2", "a", "b"): 9},
        crews=1,
        pallets={"F1": 2, "F2": 3},
        stations=2,
        downtime=[Downtime("M1", 10, 12)],
    )
    assert not caplog.text


def test_arguments_override_settings(read_folder):
    shop = read_folder(TABLES, crews=3, stations=1)
    assert (shop.crews, shop.stations) == (3, 1)


@pytest.mark.parametrize("corner", ["", "from", "From \\ To"])
def test_a_setup_matrix_may_hold_families_without_work_today(read_folder, caplog, corner):
    shop = read_folder(TABLES | {"setups": f"Changeovers\n{corner},b,a,c\na,3,-,1\nb,,4,1\nc,1,1,0\n"})
    assert (shop.setups.families, shop.setups.times.tolist()) == (("a", "b"), [[[0, 3], [4, 0]]])
    assert "no operation has: 'c'" in caplog.text


def test_jobs_may_be_their_own_families(read_folder):
    tables = {"operations": "job,op,machine,time\nA,1,M,5\nB,1,M,5\n", "setups": "from,to,time\nA,B,3\n"}
    with pytest.raises(GprulesError, match="--columns family="):
        read_folder(tables)
    assert read_folder(tables, columns="family=job").setups.times.tolist() == [[[0, 3], [0, 0]]]


def test_a_table_with_another_name_is_not_dropped_in_silence(read_folder, caplog):
    read_folder(TABLES | {"stoppages": "machine,start,end\nM1,1,2\n"})
    assert "stoppages.csv: ignored" in caplog.text


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("pallets", "pallet,time\nF1,2\n", r"operations.csv, line 2, column 'pallets': unknown pallet 'F2'"),
        ("pallets", "pallet,time\n", r"line 2.*pallet 'F1' is not defined"),
        ("pallets", "pallet,time\nF1,2\nF2,3\nF1,4\n", r"line 4.*pallet F1 has '4' here but '2' in line 2"),
        (
            "setups",
            "from,to,time\na,b,1\nb,aa,1\n",
            r"setups.csv, line 3.*unknown family 'aa'. Did you mean 'a'",
        ),
        ("setups", "from,to,time\na,a,1\n", r"operations.csv, line 4.*family 'b' is not defined"),
        ("setups", "machine,from,to,time\nM3,a,b,1\n", r"setups.csv, line 2.*unknown machine 'M3'"),
        ("setups", "from,to,time\na,b,1\na,b,2\n", r"line 3.*this setup has '2' here but '1'"),
        ("setups", "from,to,time\na,b,-1\n", r"line 2.*setup time -1 is negative"),
        ("downtime", "machine,start,end\nM9,1,2\n", r"downtime.csv, line 2.*unknown machine 'M9'"),
        ("downtime", "machine,start,end\nM1,3,2\n", r"line 2.*ends at 2, before its start at 3"),
        ("downtime", "machine,start,end\nM1,3,\n", r"line 2.*the end is missing"),
        ("machines", "machine\nM1\n", r"line 3.*not in the machines table: unknown machine 'M2'"),
        ("jobs", "job,due\nA,1\nC,2\n", r"jobs.csv, line 3.*unknown job 'C'"),
        ("jobs", "job,weight\nA,heavy\n", r"line 2.*weight must be a number"),
        ("settings", "name,value\nstations,0\n", r"line 2.*stations must be a whole number of at least 1"),
        ("settings", "name,value\ncrews,1.5\n", r"line 2.*crews must be a whole number"),
        ("settings", "name,value\nstatons,1\n", r"line 2.*Did you mean 'stations'"),
        ("settings", "name,value\nstart,soon\n", r"line 2.*not 'soon'"),
        ("settings", "name,value\nsetup ratio,0.1\n", r"both a setups table and a setup ratio"),
    ],
)
def test_bad_tables_name_place_and_cause(read_folder, table, text, message):
    with pytest.raises(GprulesError, match=message):
        read_folder(TABLES | {table: text})


def test_two_tables_must_agree_on_a_job(read_folder):
    with pytest.raises(GprulesError, match="gives job A another due"):
        read_folder({"operations": "job,op,machine,time,due\nA,1,M,5,9\n", "jobs": "job,due\nA,8\n"})


@needs_shared
def test_the_published_pallet_example():
    shop = gprules.read(CASES / "pallet_example", stations=2)
    assert (shop.pallets.names, shop.pallets.time.tolist(), shop.stations) == (("F1", "F2"), [5, 3], 2)
    assert [shop.pallets.of(operation) for operation in range(3)] == [[0], [1], [0, 1]]
