"""Stand-ins for files from the field that were once misread or refused, each with its right value."""

import unicodedata
from pathlib import Path
from shutil import copytree

import pytest

import gprules
from gprules import GprulesError
from tests.formats.tables.advice import follow

FIELD = Path(__file__).parent / "field"
HEADER = "job,operation,machine,time\n"


def makespan(shop):
    return gprules.solve(shop, "spt").value


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("machine-list-in-brackets.csv", {}, 20),
        ("tasks-merged-by-sequence.csv", {"columns": "operation=Task"}, 65),
        ("quantity-and-setup-hidden-by-ellipsis.csv", {"columns": "quantity=Order quantity (PCS)"}, 220),
        ("setup-column-dead-end.csv", {"columns": "quantity=Qty"}, 150),
        ("routing-per-product", {}, 29),
        ("work-centre-capacity", {}, 120),
        ("time-unit-column.csv", {}, 150),
        ("finished-steps-planned-again.csv", {}, 5),
        ("daily-shift-applies-once", {}, 2160),
        ("zero-time-step-waits.csv", {"format": "skip-zero-times"}, 10),
        ("one-row-orders-with-product.csv", {}, 5),
    ],
)
def test_the_right_makespan(name, options, right):
    assert makespan(gprules.read(FIELD / name, **options)) == right


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("tasks-merged-by-sequence.csv", {}, "line 4.*both could be the operation"),
        ("routing-per-product", {"columns": "job=product"}, "line 3.*'Hinge' is also in line 2"),
        ("times-in-a-second-table", {}, "Machines and times must be in one table(?!.*wide)"),
        (
            "wide-guess-unit-message.csv",
            {},
            "no machine and time columns.*--columns machine=TITLE,time=TITLE",
        ),
    ],
)
def test_the_right_refusal(name, options, message):
    with pytest.raises(GprulesError, match=message):
        gprules.read(FIELD / name, **options)


@pytest.mark.parametrize(
    ("name", "works"),
    [
        ("tasks-merged-by-sequence.csv", [65, 35]),
        ("quantity-and-setup-hidden-by-ellipsis.csv", [220]),
        ("setup-column-dead-end.csv", [150]),
        ("machine-list-in-brackets.csv", [30]),
        ("work-centre-capacity", [240, 240]),
        ("zero-time-step-waits.csv", [20]),
    ],
)
def test_the_advice_works(name, works):
    assert [shop["least_work"] for shop in follow(FIELD / name).values()] == works


@pytest.mark.parametrize(
    "text",
    [
        "Order,Part no,Step,Machine,Time\nW,a,1,M,2\nW,b,2,M,3\n",
        HEADER + 'A,1,"Saw, Drill",2\n',
        HEADER + "A,1,Wash/Dry,2\n",
        'job;operation;machine;time\nA;1;"1,2";3,4\n',
        "job,operation,Lathe,Mill\nA,1,2,3\n",
        "job,operation,M1,M2,Unit cost\nA,1,2,,7\nA,2,,1,7\n",
        "job,operation,machine,time,skill\nA,1,M,2,Weld\n",
        "job,operation,machine,time,pallet\nA,1,M,2,F1\n",
        "job,operation,machine,time,Stück $ qty\nA,1,M,2,5\n",
        "job,machine,time\nA,M,2\nA,N,3\n",
        HEADER + "A,1,Saw,2\nB,1,SAW,2\n",
        "job,operation,machine,time (h),due date\nA,1,M,2,47490\n",
        "job;operation;machine;time\nA;1;M;1.250\n",
        "job,operation,machine,time (h),release\nA,1,M,2,01/02/2030\n",
        "job,operation,machine,time,release\nA,1,M,2,2030-01-07 06:00\n",
    ],
)
def test_every_suggested_option_settles_its_message(tmp_path, text):
    (tmp_path / "shop.csv").write_text(text, encoding="utf-8")
    start = ["--format", "start=2030-01-01"] if "47490" in text else []
    assert follow(tmp_path / "shop.csv", *start)


def test_the_columns_that_matter_come_first_and_are_never_cut_off(read_text, caplog):
    notes = [f"Remark {letter}" for letter in "abcdefghijklmnopqrst"]
    figures = [f"Količina {letter}" for letter in "abcdefghijklmn"]
    titles = ",".join([*notes, *figures, "Queue time", "Order qty (kg)"])
    read_text(f"{HEADER.strip()},{titles}\nA,1,M,2{',x' * 20}{',5' * 16}\n")
    assert "ignored columns 'Order qty (kg)', 'Queue time', 'Količina a'" in caplog.text
    assert "'Količina n' and 20 more." in caplog.text


def test_one_column_takes_a_unit_of_its_own():
    columns = "job=Posao,machine=Stroj,time=Sati,due=Rok_dani (days)"
    shop = gprules.read(FIELD / "due-in-days-foreign-title.csv", columns=columns, time_unit="hours")
    assert shop.due.tolist() == [48, 24]
    assert gprules.solve(shop, "edd", objective="mean-tardiness").value == 0


def test_hours_that_repeat_are_pointed_to_calendars(tmp_path, caplog):
    folder = copytree(FIELD / "daily-shift-applies-once", tmp_path / "shop")
    gprules.read(folder)
    assert "first day only" in caplog.text
    assert "calendars" in caplog.text
    (folder / "downtime.csv").unlink()
    (folder / "calendars.csv").write_text("calendar,days,start,end\nDay,Mon-Fri,8:00,16:00\n")
    assert makespan(gprules.read(folder)) == 3600


@pytest.mark.parametrize(
    ("start", "end", "window"),
    [
        ("22:00", "06:00", (16, 24)),
        ("10:00 pm", "0:00", (16, 18)),
        ("2030-01-09 22:00", "06:00", (64, 72)),
        ("2030-01-09 08:00", "09:30", (50, 51.5)),
        ("4:00", "7:00", (0, 1)),
    ],
)
def test_downtime_in_clock_times_runs_over_midnight(read_folder, start, end, window):
    tables = {"operations": HEADER + "A,1,M,2\n", "downtime": f"machine,start,end\nM,{start},{end}\n"}
    (stop,) = read_folder(tables, time_unit="hours", format="start=2030-01-07T06:00").downtime
    assert (stop.start, stop.end) == window


MARKS = ",;|/\\ \n\u3001\uff0c\uff1b\uff5c\uff0f\u060c\u061b\u30fb\u3000\u0964\u2013+-:"
LISTS = [
    *(
        f"M1{mark}M2"
        for mark in (*MARKS, ", ", " or ", " oder ", "或", " или ", " & ", " and ", " to ", "..")
    ),
    *("[M1, M2]", "['M1', 'M2']", "{M1;M2}", "(M1 M2)", "【M1、M2】", "[M1][M2]", "M1,M2,", "M1/2", "M1,2"),
]


@pytest.mark.parametrize("others", ["", "B,1,M1,1\nC,1,M2,1\n"])
@pytest.mark.parametrize("stem", ["M", "Mill "])
@pytest.mark.parametrize("cell", LISTS)
def test_a_list_of_machines_is_a_choice_or_is_refused(read_text, cell, stem, others):
    try:
        shop = read_text(f'{HEADER}A,1,"{cell}",5\n{others}'.replace("M", stem))
    except GprulesError as error:
        assert "line 2, column 'machine'" in str(error)
    else:
        assert (shop.machines, len(shop.options_of(0))) == ((f"{stem}1", f"{stem}2"), 2)


@pytest.mark.parametrize(
    "name", ["Mill 1", "100-20", "Lathe, large", "Wash/Dry", "C1-9", "Press (200 t)", "5-axis"]
)
def test_a_name_with_punctuation_stays_one_machine(read_text, name):
    assert read_text(f'{HEADER}A,1,"{name}",5\n').machines == (name,)


def test_the_machines_table_settles_what_is_a_list(read_folder):
    tables = {
        "operations": HEADER + 'A,1,"Saw, Drill",2\nA,2,Drill / Mill,1\n',
        "machines": 'machine\n"Saw, Drill"\nDrill\nMill\n',
    }
    assert read_folder(tables).option_machine.tolist() == [0, 1, 2]


def test_names_that_differ_in_unicode_normalization_are_one(read_folder):
    def decomposed(text):
        return unicodedata.normalize("NFD", text)

    shop = read_folder(
        {
            "routings": "product,operation,machine,time,skill\nTür,Ö1,Säge,1,Löten\n"
            + decomposed("Tür,Ö2,Säge,2,Löten\n"),
            "orders": decomposed("job,product\nÄ,Tür\n"),
            "operators": decomposed("operator,skills\nP,Löten|Sägen\n"),
            "progress": "job,operation,status\nÄ,Ö2,open\n" + decomposed("Ä,Ö1,done\n"),
        }
    )
    assert (shop.machines, shop.option_time.tolist(), shop.skills.names) == (("Säge",), [2], ("Löten",))


@pytest.mark.parametrize("never", ["9999-12-31", "31.12.9999", "99991231"])
def test_the_last_day_of_9999_is_no_date(read_text, never):
    shop = read_text(f"job,machine,time (h),release,due\nA,M,2,2030-01-07,{never}\n")
    assert shop.due.tolist() == [float("inf")]


def test_a_sheet_that_only_has_a_tables_name_can_be_left_out(read_sheets, tmp_path):
    route = [HEADER.strip().split(","), ["A", 1, "Saw", 5], ["B", 1, "Saw", 3]]
    for name, rows in {"Job": [["OrderNumber"], ["text(40)"]], "Calendar": [["Week"], [1]]}.items():
        with pytest.raises(GprulesError, match=f"'{name}' is taken as the"):
            read_sheets({"Route": route, name: rows})
        assert follow(tmp_path / "shop.xlsx")[f"skip={name}"]["jobs"] == 2


@pytest.mark.parametrize("text", ["4,6,1\n7,3,8\n1,2,3\n3,1,2\n", "2;3;\n0;1;2\n2;0;1\n4;6;1\n7;3;8\n"])
def test_two_matrices_without_captions(read_text, text):
    shop = read_text(text)
    assert (shop.num_jobs, shop.option_machine.tolist(), shop.option_time.sum()) == (
        2,
        [0, 1, 2, 2, 0, 1],
        29,
    )


def test_other_numbers_without_titles_are_refused(read_text):
    with pytest.raises(GprulesError, match="numbers but no titles"):
        read_text("1,1,1,5\n1,2,2,3\n")
