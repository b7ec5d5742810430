from datetime import datetime, time

import pandas as pd
import pytest

import gprules
from gprules import GprulesError
from gprules.shop.calendars import Calendar, Holiday, Shift
from gprules.shop.parts import Machine, Operator
from tests.helpers import SHARED, cli, needs_shared

PLANT = {
    "routings": "product,operation,machine,setup,time,move,skill,after\n"
    "Hinge,10,Saw,5,2,30,,\nHinge,20,Mill,10,3,,Weld,\nLatch,10,Mill,0,4,,,\n",
    "orders": "job,product,quantity,due,parent\nW1,Hinge,10,2030-01-08 16:00,\nW2,Latch,5,,\nW3,Hinge,1,,\n",
    "machines": "machine,count,calendar\nSaw,1,Day\nMill,2,Night\n",
    "calendars": "calendar,days,start,end\nDay,Mon-Fri,07:00,15:00\nNight,Mon-Thu,22:00,06:00\n",
    "holidays": "date,end,calendar\n2030-01-09,2030-01-10,Day\n2030-01-14,,\n",
    "overtime": "calendar,start,end\nDay,2030-01-12 08:00,12:00\n",
    "progress": "job,operation,status,machine,remaining\nW1,10,done,,\nW1,20,running,Mill 2,7\n",
    "operators": "operator,skills,count,calendar\nWelder,Weld,2,Night\n",
    "settings": "name,value\nunit,minutes\nstart,2030-01-07 06:00\n",
}
HEADER = "job,operation,machine,time"


def changed(table, old, new):
    assert old in PLANT[table]
    return PLANT | {table: PLANT[table].replace(old, new)}


def test_every_table_is_read_and_nothing_is_warned_of(read_folder, caplog):
    shop = read_folder(PLANT)
    assert shop.machines == ("Saw", "Mill 1", "Mill 2")
    assert shop.option_time.tolist() == [7, 20, 20, 7, 13, 13]
    assert (shop.running, shop.option_machine[0], shop.move.tolist()) == ((0,), 2, [0, 0, 30, 0])
    assert shop.due[0] == 34 * 60
    assert shop.operators == (Operator("Welder", ["Weld"], 2, "Night"),)
    assert shop.calendars == (
        Calendar(
            "Day",
            [Shift("Mon-Fri", "7:00", "15:00")],
            [Holiday("2030-01-09", "2030-01-10"), "2030-01-14"],
            [(122 * 60, 126 * 60)],
        ),
        Calendar("Night", [Shift("Mon-Thu", "22:00", "6:00")], ["2030-01-14"]),
    )
    assert not caplog.text


def test_dataframes_and_other_titles_give_the_same_plant(read_folder, read_sheets, tmp_path):
    shop = read_folder(PLANT)
    assert gprules.read({name: pd.read_csv(tmp_path / f"{name}.csv") for name in PLANT}) == shop
    titles = {
        "routings": (
            "Routing",
            "Item no.,Op,Work center,Setup time,Run time per piece,Transport time,Qualification,Predecessors",
        ),
        "orders": ("Work orders", "Order ID,Item no.,Order qty,Due date,Parent order"),
        "machines": ("Work centers", "Work center,Number of machines,Shift pattern"),
        "calendars": ("Shifts", "Name,Weekdays,From,To"),
        "holidays": ("Days off", "From,To,Calendar"),
        "progress": ("WIP", "Order,Step,State,Resource,Time left"),
        "operators": ("Staff", "Name,Qualifications,Headcount,Calendar"),
    }
    sheets = {}
    for name, text in PLANT.items():
        header, *rows = text.splitlines()
        sheet, header = titles.get(name, (name, header))
        sheets[sheet] = [line.split(",") for line in (header, *rows)]
    assert read_sheets(sheets) == shop


@pytest.mark.parametrize("start", [time(7), "7 am", "7:00 AM", 7, "0700", 7 / 24, "07:00:00"])
def test_a_shift_begins_at_a_time_in_any_spelling(read_sheets, start):
    sheets = {
        "operations": [HEADER.split(","), ["A", 1, "M", 2]],
        "shifts": [["days", "start", "end"], ["Sat", start, "24:00"]],
    }
    shop = read_sheets(sheets, time_unit="hours")
    assert shop.calendars[0].shifts == (Shift("Sat", "7:00", "0:00"),)
    assert shop.machine_calendar.tolist() == [0]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            changed("orders", "W2,Latch", "W2,Bolt"),
            "orders.csv, line 3, column 'product': not in the routings",
        ),
        (
            changed("orders", "Latch,5", "Latch,0"),
            "orders.csv, line 3, column 'quantity': the quantity must be above 0",
        ),
        (
            changed("orders", "Latch,5", "Latch,"),
            "orders.csv, line 3, column 'quantity': the quantity is missing",
        ),
        (changed("orders", "W2,", "W1,"), "orders.csv, line 3, column 'job': job 'W1' is also in line 2"),
        (
            changed("orders", "5,,\nW3,Hinge,1,,", "5,,W3\nW3,Hinge,1,,W2"),
            "orders.csv, line 3: The parents form a cycle: W2 feeds W3 feeds W2",
        ),
        (changed("orders", "5,,", "5,,W9"), "orders.csv, line 3, column 'parent': unknown parent 'W9'"),
        (
            changed("orders", "5,,", "5,,W1"),
            "orders.csv, line 3: Job W2 is not complete, but its parent W1 has begun",
        ),
        (
            changed("routings", "30,,", "30,,20"),
            "routings.csv, line 2: Product Hinge: the operations form a cycle: 10 before 20 before 10",
        ),
        (
            changed("routings", "Weld,", "Weld,15"),
            "routings.csv, line 3, column 'after': product Hinge: unknown operation '15'",
        ),
        (
            changed("routings", "Weld", "Glue"),
            "routings.csv, line 3, column 'skill': nobody has the skill 'Glue'",
        ),
        (changed("routings", "Latch,10,Mill", "Latch,10,Mill 1|Mill"), "Machine Mill 1 is listed twice"),
        (
            changed("machines", "Night", "Nihgt"),
            "machines.csv, line 3, column 'calendar': not in the calendars table: unknown calendar 'Nihgt'",
        ),
        (
            changed("machines", "Mill,2", "Mill,0"),
            "machines.csv, line 3, column 'count': the count must be a whole number",
        ),
        (
            changed("machines", "Saw,1", "Mill 1,1"),
            "machines.csv, line 3, column 'machine': with the counts, two machines",
        ),
        (
            changed(
                "calendars", "Night,Mon-Thu,22:00,06:00", "Night,Mon-Thu,22:00,06:00\nNight,Fri,5:00,9:00"
            ),
            "calendars.csv, line 4, column 'start': in calendar 'Night', "
            "the shifts Fri 05:00-09:00 and Mon-Thu 22:00-06:00 (line 3) overlap",
        ),
        (
            changed("calendars", "22:00,06:00", ","),
            "calendars.csv, line 3, column 'start': calendar 'Night' has no working time",
        ),
        (
            changed("calendars", "Mon-Thu", "Mon-Xyz"),
            "calendars.csv, line 3, column 'days': 'Mon-Xyz' does not name days",
        ),
        (
            changed("calendars", "15:00", "25:00"),
            "calendars.csv, line 2, column 'end': '25:00' is not a time of day",
        ),
        (
            changed("holidays", "2030-01-14", "2030-01-14 12:00"),
            "holidays.csv, line 3, column 'date': a holiday is whole days",
        ),
        (
            changed("holidays", "2030-01-14", "2300-01-14"),
            "holidays.csv, line 3, column 'date': it passes the limit of 100 years",
        ),
        (
            changed("operators", "Night", "Day"),
            "machines.csv, line 3: Machine Mill 2 and the operators for job W1, operation 20 "
            "(Welder 1, Welder 2) never work at the same time",
        ),
        (
            changed("progress", "Mill 2,7", "Mill 2,7\nW2,10,running,Mill 2,"),
            "progress.csv, line 4: The running job W2, operation 10 "
            "and job W1, operation 20 are both running on Mill 2",
        ),
        (
            changed("progress", "W1,10,done", "W1,10,open"),
            "progress.csv, line 3: The running job W1, operation 20 must wait for",
        ),
        (
            changed("progress", "Mill 2,7", "Saw,7"),
            "progress.csv, line 3: Job W1, running operation 20: Saw cannot do it",
        ),
        (
            changed("progress", "done", "half"),
            "progress.csv, line 2, column 'status': a status is done, running or open, not 'half'",
        ),
        (
            changed("progress", "W1,10", "W1,20"),
            "progress.csv, line 3, column 'status': job W1, operation 20 has another state",
        ),
        (
            changed("settings", "unit,minutes", "crew calendar,Late\nunit,minutes"),
            "settings.csv, line 2, column 'value': not in the calendars table",
        ),
    ],
    ids=lambda value: value[-40:] if isinstance(value, str) else "",
)
def test_a_bad_plant_exits_with_2_and_names_file_row_and_cause(tmp_path, tables, message):
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    done = cli("info", tmp_path)
    assert done.code == 2
    assert message in done.err


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        (
            changed("progress", "running,Mill 2,7", "done,,"),
            "left out orders whose operations are all done: 'W1'",
        ),
        (
            changed("progress", "W1,10,done,,\nW1,20,running,Mill 2,7", "W1,20,done,,"),
            "operation 10 of job W1 is planned",
        ),
        (
            changed("progress", "done,,", "done,,4"),
            "a remaining time counts only where the status is running",
        ),
        (changed("routings", "Weld", ""), "nobody is needed, since no operation has a skill"),
        (changed("operators", "Weld,", "Weld|Glue,"), "no operation needs the skills 'Glue'"),
        (changed("machines", "Saw,1,Day", "Saw,1,"), "nobody works by 'Day'"),
        (changed("machines", "Saw,1,Day", "Saw,1,"), "'Saw' work on holidays too"),
        (changed("machines", "count", "batch size") | {"progress": ""}, "batch sizes have no effect"),
        (changed("progress", "Mill 2,7", "Mill 2,"), "without a remaining time"),
        (changed("calendars", "22:00,06:00", "0:00,0:00"), "00:00 to 00:00 is the whole day"),
        (PLANT | {"holidays": "\n"}, "holidays.csv: there is nothing in it"),
        (
            changed("settings", "start,2030-01-07 06:00", "")
            | {"orders": "job,product,release\nW1,Hinge,2030-01-07\n", "overtime": ""},
            "time 0 should be the moment of the export",
        ),
        ({"routing": "part,operation,machine,time\nP,1,M,2\n"}, "each part is one job"),
        ({"operations": f"{HEADER}\nA,1,M,2\n", "staff": "name\nP\n"}, "--format skip=staff"),
        (changed("routings", "skill", "batch"), "batch names have no effect"),
        (changed("routings", "move", "cooling time"), "ignored columns 'cooling time'"),
    ],
)
def test_what_changes_nothing_is_told(read_folder, caplog, tables, warning):
    read_folder({name: text for name, text in tables.items() if text})
    assert warning in caplog.text


def test_dates_that_lost_their_format_and_a_code_fence(read_folder):
    numbers = changed("holidays", "2030-01-14", "47497") | {
        "settings": "```csv\nname,value\nunit,min\nstart,47490.25\n```\n"
    }
    assert read_folder(numbers) == read_folder(PLANT)


def test_a_name_in_another_case_is_pointed_to_the_option_that_takes_it(read_folder):
    with pytest.raises(GprulesError, match="--format ignore-case"):
        read_folder(changed("orders", "Latch", "LATCH"))
    assert read_folder({}, format="ignore-case") == read_folder(PLANT)


def test_a_book_that_is_all_done_is_refused(read_text):
    with pytest.raises(GprulesError, match=r"shop\.csv: Every operation is done"):
        read_text(f"{HEADER},status\nA,1,M,2,Completed\n")


@pytest.mark.parametrize(
    ("title", "options", "total"),
    [
        ("time", {}, 7),
        ("time", {"columns": "quantity=qty"}, 25),
        ("time per piece", {}, 25),
        ("min/pc", {}, 25),
    ],
)
def test_times_in_operations_are_totals_unless_title_or_option_says_so(
    read_text, caplog, title, options, total
):
    shop = read_text(f"job,operation,machine,{title},setup,qty\nA,1,M,2,5,10\n", **options)
    assert shop.option_time.tolist() == [total]
    assert ("quantity=qty" in caplog.text) == (total == 7)


def test_the_row_that_is_running_names_the_machine(read_text, caplog):
    shop = read_text(f"{HEADER},status,remaining\nA,1,M,9,,\nA,1,N,8,In progress,3\nB,1,M,1,On hold,\n")
    assert (shop.running, shop.option_machine.tolist(), shop.option_time.tolist()) == ((0,), [1, 0], [3, 1])
    assert "'On hold' count as open" in caplog.text


def test_orders_with_a_routing_and_with_operations_of_their_own(read_folder, caplog):
    shop = read_folder(
        {
            "routings": "product,operation,machine,time\nP,10,M,2\n",
            "operations": f"{HEADER}\nB,1,N,7\n",
            "orders": "job,product,quantity,status,parent,parent operation\n"
            "B,,3,,,\nA,P,4,,B,01\nC,P,1,Closed,,\n",
        }
    )
    assert (shop.jobs, shop.option_time.tolist(), shop.parent_operation.tolist()) == (
        ("B", "A"),
        [7, 8],
        [-1, 0],
    )
    assert "read as totals" in caplog.text


def test_lines_of_one_order_become_jobs(read_folder):
    tables = {"routings": "part,step,machine,time\nP,1,M,2\nQ,1,M,3\n", "orders": "Order,Part\nW,P\nW,Q\n"}
    with pytest.raises(GprulesError, match=r"--columns job=Order\+Part"):
        read_folder(tables)
    assert read_folder(tables, columns="job=Order+Part").jobs == ("W / P", "W / Q")


def test_a_work_center_beside_the_machines_is_their_group(read_folder):
    tables = {
        "operations": f"{HEADER}\nA,1,Mills,2\n",
        "machines": "Work center,Resource\nMills,X\nMills,Y\n",
    }
    assert read_folder(tables).equipment == (Machine("X", group="Mills"), Machine("Y", group="Mills"))


def test_calendars_that_nobody_names(read_folder):
    shifts = "machine,days,start,end\nM,Mon,6:00,9:00\nN,Tue,6:00,9:00\n"
    tables = {"operations": f"{HEADER} (h)\nA,1,M,2\nA,2,N,2\nA,3,O,1\n", "calendars": shifts}
    assert read_folder(tables).machine_calendar.tolist() == [0, 1, -1]
    with pytest.raises(GprulesError, match="nothing says who works by 'M', 'Late'"):
        read_folder(tables | {"calendars": shifts.replace("N,", "Late,")})


def test_a_number_of_operators(read_text):
    assert len(read_text(f"{HEADER}\nA,1,M,2\n", operators=3).staff.names) == 3


@needs_shared
@pytest.mark.parametrize(
    ("name", "jobs", "machines", "objective", "fifo"),
    [
        ("machine_shop", 116, 14, "mean-weighted-tardiness", 1136.056),
        ("sheet_metal", 236, 15, "mean-weighted-tardiness", 1957.5403),
        ("wafer_fab", 8675, 36, "mean-flowtime", 12431.036),
    ],
)
def test_plants_as_an_erp_exports_them(caplog, name, jobs, machines, objective, fifo):
    shop = gprules.read(SHARED / "plants" / name)
    assert (shop.num_jobs, shop.num_machines, caplog.text) == (jobs, machines, "")
    assert shop.time_base.origin in (None, datetime(2030, 1, 7, 6))
    assert gprules.solve(shop, "fifo", objective=objective).value == pytest.approx(fifo, abs=1e-3)
