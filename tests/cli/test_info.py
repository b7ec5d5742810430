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
