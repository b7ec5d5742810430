import json

import pytest

from tests.helpers import cli


@pytest.fixture
def check(tmp_path):
    def run(rows, *options):
        (tmp_path / "shop.fjs").write_text("2 1 1\n1 1 1 3\n1 1 1 4\n")
        (tmp_path / "plan.csv").write_text("job,operation,machine,start,end\n" + rows)
        return cli("check", tmp_path / "shop.fjs", tmp_path / "plan.csv", *options)

    return run


def test_a_feasible_schedule(check):
    rows = "J1,1,M1,0,3\nJ2,1,M1,3,7\n"
    assert check(rows)[:2] == (0, "Feasible: makespan 7.\n")
    found = check(rows, "--json", "--objective", "mean-flowtime").json
    assert found == {"feasible": True, "objective": "mean-flowtime", "value": 5, "violations": []}
    assert check(rows, "--setup-ratio", 0.1).code == 1


def test_an_infeasible_schedule_exits_with_1(check):
    rows = "J1,1,M1,0,3\nJ2,1,M1,2,6\n"
    assert "job J2, operation 1 on M1 at 2" in check(rows).out
    done = check(rows, "--json")
    (violation,) = json.loads(done.out)["violations"]
    assert (done.code, violation["kind"], violation["job"], violation["time"]) == (1, "overlap", "J2", 2)


def test_an_empty_schedule_is_infeasible(check):
    done = check("")
    assert (done.code, done.out.count("is not scheduled")) == (1, 2)


def test_a_schedule_of_another_shop_is_bad_input(check):
    done = check("J9,1,M1,0,3\n")
    assert done.code == 2
    assert "line 2, column 'job': unknown job 'J9'" in done.err
