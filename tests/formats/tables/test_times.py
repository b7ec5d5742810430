from datetime import datetime

import pytest

from gprules import GprulesError
from gprules.shop.features import TimeBase

HEADER = "job;operation;machine;time;release;due\n"


@pytest.mark.parametrize(
    "time", ["1:30", "01:30:00", "90 min", "1,5 h", "1h 30m", "PT1H30M", "0 days 01:30:00", "5400 s"]
)
def test_durations(read_text, time):
    shop = read_text(f"{HEADER}A;1;M;{time};;\n")
    assert (shop.option_time.tolist(), shop.calendar) == ([90], TimeBase("minutes"))
    assert read_text(f"{HEADER}A;1;M;{time};;\n", time_unit="hours").option_time.tolist() == [1.5]


def test_units_in_titles(read_text):
    shop = read_text("job,op,machine,Run time [min],Due (h)\nA,1,M,30,2\n")
    assert (shop.option_time[0], shop.due[0], shop.calendar.unit) == (30, 120, "minutes")
    assert read_text("job,op,machine,Hours\nA,1,M,2\n", time_unit="min").option_time[0] == 120
    assert read_text("job,op,machine,time (mm:ss)\nA,1,M,1:30\n").option_time[0] == 1.5
    assert read_text("job,op,machine,time\n,,,[h]\nA,1,M,2\n").calendar == TimeBase("hours")
    assert read_text("job,op,M1 (h),M2 (h)\nA,1,2,\n", time_unit="min").option_time[0] == 120


@pytest.mark.parametrize(
    ("release", "due"),
    [
        ("2030-01-07 06:00", "2030-01-15T18:30:00"),
        ("07.01.2030 06:00", "15.01.30 18:30"),
        ("07/01/2030 6:00", "15/01/2030 18:30"),
        ("1/7/2030 6:00 AM", "1/15/2030 6:30 PM"),
        ("Mon, 7 Jan 2030 06:00", "January 15th, 2030 18:30"),
        ("07-Jan-30 06:00", "2030/1/15 18:30:00.000"),
    ],
)
def test_dates_count_from_the_earliest_release(read_text, release, due):
    shop = read_text(f"{HEADER}A;1;M;2;{release};{due}\n", time_unit="hours")
    assert shop.calendar == TimeBase("hours", datetime(2030, 1, 7, 6))
    assert (shop.release[0], shop.due[0]) == (0, 8 * 24 + 12.5)


def test_time_zones_count(read_text):
    shop = read_text(f"{HEADER}A;1;M;2;2030-03-31T01:00+01:00;2030-03-31T04:00+02:00\n", time_unit="hours")
    assert shop.due[0] == 2


def test_clock_times_are_on_the_first_day(read_text):
    text = f"{HEADER}A;1;M;0:30;8:00;5:00 pm\n"
    assert read_text(text).due[0] == 17 * 60
    assert read_text(text, format="start=2030-01-07 06:00").release[0] == 120


def test_compact_dates_are_not_taken_for_numbers(read_text):
    assert read_text(f"{HEADER}A;1;M;2;20300131;20300202\n", time_unit="days").due[0] == 2


def test_a_release_before_the_start_has_passed(read_text, caplog):
    shop = read_text(f"{HEADER}A;1;M;2;2030-01-01;2030-01-05\n", time_unit="h", format="start=2030-01-07")
    assert (shop.release[0], shop.due[0]) == (0, -48)
    assert "count as the start" in caplog.text
    assert "means 00:00" in caplog.text


@pytest.mark.parametrize(
    ("cells", "advice", "word", "due"),
    [
        ("01/02/2030;01/03/2030", "--format day-first", "day-first", 28),
        ("01/02/2030;01/03/2030", "--format month-first", "month-first", 1),
        (";2030-01-09", "--format start=", "start=2030-01-07", 2),
        ("2030-01-07;5", "--format start=", "start=2030-01-07", 5),
        ("47490;47492.5", "--format day-numbers", "day-numbers", 2.5),
        ("47490;47492.5", "--format plain-times", "plain-times", 47492.5),
    ],
)
def test_ambiguous_dates_name_their_option(read_text, cells, advice, word, due):
    text = f"job;operation;machine;time;Release date;Due date\nA;1;M;2;{cells}\n"
    with pytest.raises(GprulesError, match=f"line 2.*{advice}"):
        read_text(text, time_unit="days")
    assert read_text(text, time_unit="days", format=word).due[0] == due


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("2;2030-01-07;2030-01-09", "'2' has no unit.*--time-unit"),
        ("2 h;2030-01-07;2030-02-30", "'2030-02-30' is not a date"),
        ("2 h;13/01/2030;01/14/2030", "Write all dates alike"),
        ("2 h;2030-01-07 06:00Z;2030-01-09", "time zone"),
        ("2030-01-07;;", "expected a number"),
        ("1:75;;", "expected a number"),
        ("2;-1;", "release time -1 is negative"),
    ],
)
def test_bad_times(read_text, cells, message):
    with pytest.raises(GprulesError, match=message):
        read_text(f"{HEADER}A;1;M;{cells}\n")
