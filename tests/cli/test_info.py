from tests.helpers import cli

EXPORT = (
    "Order;Step;Work center;Run time (min);Release;Due;Customer\n"
    "[bold]A;20;Lathe;2,5;07.01.2030 06:00;07.01.2030 09:30;X\n[bold]A;10;Saw;4;;;X\n"
)


def test_info_shows_what_was_understood_and_what_was_left_out(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    done = cli("info", tmp_path / "export.csv")
    for text in (
        "2 machines, 2 operations",
        "machine = 'Work center'",
        "2.5 to 4 minutes",
        "2030-01-07 09:30",
        "[bold]A",
    ):
        assert text in done.out
    assert done.out.index("Saw: 4") < done.out.index("Lathe: 2.5")
    assert "ignored columns 'Customer'" in done.err


def test_json(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    found = cli("info", tmp_path / "export.csv", "--json", "--setup-ratio", 0.1).json
    assert (found["jobs"], found["least_work"], found["features"]) == (1, 6.5, ["setups"])
    assert (found["start"], len(found["warnings"])) == ("2030-01-07T06:00:00", 1)


def test_a_missing_file(tmp_path):
    done = cli("info", tmp_path / "none.csv")
    assert done.code == 2
    assert "none.csv: cannot read" in done.err


def test_each_centers_load_is_held_against_its_working_hours(tmp_path):
    tables = {
        "orders": "job,product,quantity,due\nA,P,10,2030-01-09 00:00\nB,P,2,2030-01-08 00:00\n",
        "routings": "product,operation,machine,setup,time,batch\nP,1,Mill,2,1,\nP,2,Oven,12,0,hot\n",
        "machines": "machine,count,calendar,batch size\nMill,2,Day,\nOven,,,2\n",
        "calendars": "calendar,days,start,end\nDay,Mon-Fri,8:00,16:00\n",
        "downtime": "machine,start,end\nMill 1,2030-01-07 12:00,2030-01-08 12:00\n",
        "settings": "name,value\nunit,hours\nstart,2030-01-07\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    centers = cli("info", tmp_path, "--json").json["centers"]
    assert [(own["name"], own["work"], own["available"]) for own in centers] == [
        ("Mill", 16, 24),
        ("Oven", 12, 48),
    ]
    out = cli("info", tmp_path, "--operators", 2).out
    assert "Mill Day 2 16 24 67%" in " ".join(out.split())
    assert "Operator 1, Operator 2" in out
