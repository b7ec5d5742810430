import pytest

import gprules
from tests.helpers import cli

FJS = "2 3 1.67\n2 2 1 3 3 4.5 1 2 0\n1 2 3 7 2 6\n"


def test_a_chain_of_conversions_gives_the_first_file(tmp_path):
    names = [tmp_path / name for name in ("a.fjs", "b.csv", "c.xlsx", "d", "e.json", "f.fjs")]
    names[0].write_text(FJS)
    for step, target in enumerate(names[1:]):
        assert cli("convert", names[step], target).code == 0
    assert names[-1].read_text() == FJS


def test_options_reach_the_reader_and_the_writer(tmp_path):
    (tmp_path / "a.csv").write_text("Ticket;Step;Machine;Time\nA;1;M;1.500\n")
    reading = [
        "--columns",
        "job=Ticket",
        "--format",
        "decimal-comma",
        "--time-unit",
        "s",
        "--setup-ratio",
        0.1,
    ]
    assert cli("convert", tmp_path / "a.csv", tmp_path / "b.dat", "--to", "json", *reading).code == 0
    shop = gprules.read(tmp_path / "b.dat")
    assert (shop.option_time[0], shop.calendar.unit, shop.setups.ratio) == (1500, "seconds", 0.1)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FJS[:-5], [], "line 3: the file ends too early"),
        (FJS, ["--crews", 2], "cannot hold this shop's crews"),
        (FJS, ["--stations", 0], "stations must be"),
    ],
)
def test_an_error_exits_with_2_and_keeps_the_old_file(tmp_path, text, options, message):
    (tmp_path / "a.fjs").write_text(text)
    (tmp_path / "b.fjs").write_text("old")
    done = cli("convert", tmp_path / "a.fjs", tmp_path / "b.fjs", *options)
    assert (done.code, (tmp_path / "b.fjs").read_text()) == (2, "old")
    assert message in done.err
