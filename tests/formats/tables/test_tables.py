"""An ordinary file gives the same shop as a clean one; an ambiguous one names what settles it."""

import pandas as pd
import pytest

import gprules
from gprules import GprulesError, Job, Operation, build_shop

HEADER = "job,operation,machine,time\n"
ROWS = "Gehäuse,1,M1,2.5\nGehäuse,1,M2,3\nGehäuse,2,M2,1250\n007,1,M1,4\n"
CLEAN = HEADER + ROWS
SHOP = build_shop(
    [
        Job("Gehäuse", [Operation({"M1": 2.5, "M2": 3}), Operation({"M2": 1250})]),
        Job("007", [Operation({"M1": 4})]),
    ]
)
GERMAN = CLEAN.replace(",", ";").replace("2.5", "2,5")

ORDINARY = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in ";\t| "},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "declared separator": "sep=^\n" + CLEAN.replace(",", "^"),
    "decimal comma": GERMAN,
    "grouped, decimal comma": GERMAN.replace("1250", "1.250"),
    "grouped, decimal point": CLEAN.replace("1250", '"1,250"'),
    "grouped by a space": GERMAN.replace("1250", "1\xa0250,00"),
    "titles above": "Routings, week 12\n\nOrder:,all\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "margins": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "extra columns": "Notes," + HEADER + "".join(f'"a, b\nc",{line}\n' for line in ROWS.splitlines()),
    "stray spaces": CLEAN.replace(",", " \xa0, ").replace("\n", "\u200b\n"),
    "padded with NUL": CLEAN.replace("M2", "M2\0\0"),
    "usual titles": "ORDER NO.,Step,Work Center,Run_Time\n" + ROWS,
    "camel case": "jobId,opNo,machineName,processingTime\n" + ROWS,
    "German titles": "Auftrag,Vorgang,Arbeitsplatz,Dauer\n" + ROWS,
    "rows out of order": HEADER + "Gehäuse,2,M2,1250\n007,1,M1,4\nGehäuse,1,M1,2.5\nGehäuse,1,M2,3\n",
    "whole numbers with a point": CLEAN.replace(",1,", ",1.0,").replace(",2,", ",2.0,"),
    "repeated header": CLEAN.replace("007", HEADER + "007"),
    "total and note": CLEAN + "Total,,,1259.5\n\nPrinted on Monday\n",
    "total of every column": CLEAN + "Total,5,,1259.5\n",
    "outline": HEADER + "Gehäuse,1,M1,2.5\n,,M2,3\n,2,M2,1250\n007,1,M1,4\n",
    "described steps": "job,operation,step,machine,time\nGehäuse,turn,2,M2,1250\n"
    "Gehäuse,mill,1,M1,2.5\nGehäuse,mill,1,M2,3\n007,saw,1,M1,4\n",
    "order beside part": "Part,Order,Step,Machine,Time\n" + "".join(f"P,{row}\n" for row in ROWS.split()),
    "wide": "job,operation,M1,M2,Qty,Notes\nGehäuse,1,2.5,3,9,x\nGehäuse,2,-,1250,9,\n007,1,4,,9,\n",
    "wide with a total": "job,operation,M1,M2\nGehäuse,1,2.5,3\nGehäuse,2,,1250\n"
    "007,1,4,\nTotal,4,6.5,1253\n",
}


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_gives_the_clean_shop(read_text, content):
    assert read_text(content, "export.txt") == SHOP


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Токарный станок", "cp1251"), ("フライス盤その一", "cp932"), ("Fräse Größe", "cp1252")],
)
def test_a_code_page_is_guessed_aloud(read_text, caplog, name, encoding):
    assert read_text(f"{HEADER}A,1,{name},4\n".encode(encoding)).machines == (name,)
    assert f"read as {encoding}" in caplog.text


def test_a_code_page_can_be_named(read_text, caplog):
    assert read_text(f"{HEADER}A,1,Pěch,4\n".encode("cp1250"), format="cp1250").machines == ("Pěch",)
    assert not caplog.text


@pytest.mark.parametrize(
    "labels", [("10", "20", "100"), ("0010", "0020", "0100"), ("Op2", "Op10", "Op11"), ("9", "10", "10A")]
)
def test_operations_go_by_their_numbers_and_keep_their_names(read_text, labels):
    shop = read_text(HEADER + "".join(f"A,{labels[step]},M,{step}\n" for step in (2, 0, 1)))
    assert (shop.operation_names, shop.option_time.tolist()) == (labels, [0, 1, 2])


def test_operations_without_numbers_go_by_their_rows(read_text, caplog):
    assert read_text(HEADER + "A,saw,M,1\nB,x,M,1\nA,drill,M,2\n").operation_names == ("saw", "drill", "x")
    assert "order of their rows" in caplog.text


def test_a_description_after_the_number_does_not_make_a_new_operation(read_text):
    shop = read_text(HEADER + "A,20 Mill,M,3\nA,10 Saw,M,1\nA,10 Band saw,N,2\n")
    assert (shop.operation_names, shop.first_option.tolist()) == (("10 Saw", "20 Mill"), [0, 2, 3])


def test_pairs_of_machine_and_time_columns_are_not_the_wide_layout(read_text):
    with pytest.raises(GprulesError, match="'Time 1' is a time, but of which machine"):
        read_text("Job,Op,Machine 1,Time 1,Machine 2,Time 2\nA,1,Saw,5,Mill,6\nA,2,Saw,5,,\n")


def test_names_stay_as_typed(read_text):
    names = ("007", "7", "1e3", "1.0", "NA", "null", "TRUE", "2030-01-07", "=1+1", "#12", "Total", "job")
    assert read_text(HEADER + "".join(f"{name},1,M,1\n" for name in names)).jobs == names


def test_what_is_left_out_is_told(read_text, caplog):
    read_text("job,operation,machine,time,Dew date,Qty\nA,1,M,2,5,10\n")
    assert "'Qty', 'Dew date'" in caplog.text
    assert "quantity=Qty" in caplog.text


def test_names_that_look_alike_are_told_and_can_be_merged(read_text, caplog):
    text = HEADER + "A,1,Lathe,1\nA,2,LATHE,1\n"
    assert read_text(text).num_machines == 2
    assert "--format ignore-case" in caplog.text
    assert read_text(text, format="ignore-case").machines == ("Lathe",)


@pytest.mark.parametrize(
    ("text", "advice", "options", "times"),
    [
        ("job;operation;machine;time\nA;1;M;1.250\n", "decimal-comma", {"format": "decimal-comma"}, [1250]),
        (HEADER + 'A,1,M,"1,250"\n', "decimal-comma", {"format": "decimal-comma"}, [1.25]),
        ("Ticket,op,machine,time\nA,1,M,2\n", "--columns job=", {"columns": {"job": "ticket"}}, [2]),
        ("job,op,Cell,Effort\nA,1,3,2\n", "--columns machine=", {"columns": "machine=Cell,Effort=time"}, [2]),
        (
            "job,op,machine,Run time,Duration\nA,1,M,2,3\n",
            "--columns time=",
            {"columns": ["time=Duration"]},
            [3],
        ),
        ("job,machine,time\nA,M,2\nA,N,3\n", "--columns operation=", {"columns": "operation="}, [2, 3]),
        (
            "Order,Part,op,machine,time\nA,x,1,M,2\nA,y,1,N,3\n",
            r"job=Order\+Part",
            {"columns": "job=Order+Part"},
            [2, 3],
        ),
        (
            "Part,Order,machine,time\nA,2,M,2\nA,1,N,3\n",
            "operation=",
            {"columns": "job=Part,operation=Order"},
            [3, 2],
        ),
        ("job,op,M1,M2,Size\nA,1,2,,50\n", "ignore=Size", {"columns": "ignore=Size"}, [2]),
        ("job,op,M1,M2\nA,1,2,0\n", "--format wide", {"format": "wide"}, [2, 0]),
        (HEADER + "A,1,M,1:30\nA,2,M,2\n", "--time-unit", {"time_unit": "hours"}, [1.5, 2]),
        ("job,op,machine,time,due\nA,1,M,2,5\nA,2,M,3,9\n", "'9' here but '5'", {"columns": "due="}, [2, 3]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read_text, text, advice, options, times):
    with pytest.raises(GprulesError, match=advice):
        read_text(text)
    assert read_text(text, **options).option_time.tolist() == times


def test_times_per_piece(read_text):
    shop = read_text("job,op,machine,time,Qty\nA,1,M,2,10\nA,2,M,3,\n", columns="quantity=Qty")
    assert shop.option_time.tolist() == [20, 30]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1,M,-2\n", "line 2, column 'time': the time -2 is negative"),
        ("A,1,M,2\nA,2,,2\n", "line 3, column 'machine': the machine is missing"),
        ("A,1,M,2\nA,2,M,2\n,3,M,2\n", "line 4, column 'job': the job is missing"),
        ("A,1,M,2\nA,,N,2\n", "line 3, column 'operation': the operation is missing"),
        ("A,1,M,\n", "line 2, column 'time': the time is missing"),
        ("A,1,M,about 2\n", "line 2, column 'time': expected a number"),
        ("A,1,M,1e99\n", "line 2.*passes the limit"),
        ("A,1,M,2,5\n", "line 2: 5 cells under a header of 4"),
        ("A,1,M,2\nA,01,M,3\n", "line 3.*M is listed twice for job A, operation 1; see line 2"),
        ("A,1,M,2\nA,2", "line 3: the file ends in the middle of a row"),
        ('A,1,M,2\n"B,1,M,2\n', "line 3: a quote is opened"),
        ('"A,1,M,2\nB,1,M,2\nC",1,M,2\n', "line 2: a quote is opened"),
        ("A,mill,M,1\nA,saw,N,1\nA,mill,K,1\n", "line 4.*Number the operations"),
        ("A,1.1,M,1\nA,1.10,N,1\n", "line 3.*the same number"),
        ("A,1,M1,1\nA,2,M1+M2,1\n", "line 3.*looks like several machines"),
        ("", "line 1: there are no operations"),
    ],
)
def test_a_bad_table_names_place_and_cause(read_text, rows, message):
    with pytest.raises(GprulesError, match=r"shop\.csv, " + message):
        read_text(HEADER + rows)


def test_one_bad_byte_does_not_turn_utf8_into_a_code_page(read_text):
    with pytest.raises(GprulesError, match="line 6: this is not UTF-8"):
        read_text(CLEAN.encode() + b"B\xff,1,M1,1\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "due=Dedline"}, "unknown column title 'Dedline'"),
        ({"columns": "jbo=Ticket"}, "Did you mean 'job'"),
        ({"columns": "Ticket"}, "NAME=TITLE"),
        ({"format": "xslx"}, "Did you mean 'xlsx'"),
        ({"format": "zlib"}, "unknown format"),
        ({"format": "day-first,month-first"}, "contradicts"),
        ({"time_unit": "weeks"}, "unknown time unit"),
    ],
)
def test_a_wrong_option_is_an_error(read_text, options, message):
    with pytest.raises(GprulesError, match=message):
        read_text(CLEAN, **options)


@pytest.mark.parametrize(
    ("times", "machines"),
    [
        ("5,6,7\n8,9,4\n", "1,2,3\n3,1,2\n"),
        ("O1,O2,O3\n5,6,7\n8,9,4\n", "O1,O2,O3\n1,2,3\n3,1,2\n"),
        (",1,2,3\nJ1,5,6,7\nJ2,8,9,4\n", ",1,2,3\nJ1,1,2,3\nJ2,3,1,2\n"),
        ("0,1,2\n5,6,7\n8,9,4\n", "0,1,2\n1,2,3\n3,1,2\n"),
        ("J1,5,6,7\nJ2,8,9,4\n", "J1,M1,M2,M3\nJ2,M3,M1,M2\n"),
        ("Job,M1,M2,M3\nJ1,5,6,7\nJ2,9,4,8\n", "Job,1st,2nd,3rd\nJ1,M1,M2,M3\nJ2,M3,M1,M2\n"),
    ],
    ids=["bare", "titles", "titles and jobs", "numbered titles", "jobs", "times by machine"],
)
def test_two_matrices(read_folder, read_text, times, machines):
    for shop in (
        read_folder({"times": times, "machines": machines}),
        read_text(f"Times\n{times}\nMachines\n{machines}"),
    ):
        assert shop.jobs == ("J1", "J2")
        assert shop.option_time.tolist() == [5, 6, 7, 8, 9, 4]
        assert shop.option_machine.tolist() == [0, 1, 2, 2, 0, 1]


@pytest.mark.parametrize(
    ("machines", "message"),
    [
        ("A,1,2\n", "2 x 3, but that of machines is 1 x 3"),
        ("B,1,2\nA,2,1\n", "same order"),
        ("A,1,2\nB,2,\n", "machine is missing"),
    ],
)
def test_matrices_must_match(read_folder, machines, message):
    with pytest.raises(GprulesError, match=message):
        read_folder({"times": "A,5,6\nB,7,8\n", "machines": machines})


def test_data_frames():
    frame = pd.DataFrame(
        [row.split(",") for row in ROWS.split()], columns=["Order", "Step", "Machine", "Time"]
    )
    typed = frame.astype({"Step": float, "Time": float})
    wide = typed.pivot_table(index=["Order", "Step"], columns="Machine", values="Time", sort=False)
    for source in (frame, typed, typed.set_index("Order"), wide, {"Operations": typed.convert_dtypes()}):
        assert gprules.read(source) == SHOP


def test_data_frames_with_dates_and_gaps():
    operations = pd.DataFrame(
        {"job": [1, 2], "operation": 1, "machine": "M", "time": pd.to_timedelta(["90min", "2h"])}
    )
    jobs = pd.DataFrame(
        {"job": [2.0, 1.0], "release": pd.to_datetime(["2030-01-07 08:00", "2030-01-07 06:00"])}
    )
    jobs["due"] = pd.to_datetime([None, "2030-01-07 09:00"])
    shop = gprules.read({"operations": operations, "jobs": jobs}, time_unit="h")
    assert (shop.jobs, shop.option_time.tolist(), shop.release.tolist()) == (("2", "1"), [2, 1.5], [2, 0])
    assert shop.due.tolist() == [float("inf"), 3]
    with pytest.raises(GprulesError, match="must be a DataFrame, not list"):
        gprules.read([1, 2])
