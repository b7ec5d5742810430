import json
import os
import subprocess
import sys
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

import gprules
from gprules import GprulesError
from gprules.formats.template import example_shop
from gprules.shop import limits

# Reads each file with 300 MB more than Python and NumPy take, and 20 seconds of CPU for all.
CAPPED = """
import json, resource, sys
import gprules.formats.xlsx.reader
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for path in sys.argv[1:]:
    try:
        print(json.dumps(repr(gprules.read(path))))
    except gprules.GprulesError as error:
        print(json.dumps(str(error)))
"""
HEADER = "job,operation,machine,time\n"


def workbook_with(path, rows, declared_size=None):
    gprules.write(example_shop(), path)
    with ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(
                name, data.replace(b"</sheetData>", rows + b"</sheetData>") if "sheet1" in name else data
            )
        if declared_size:
            archive.getinfo("xl/worksheets/sheet1.xml").file_size = declared_size


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_oversized_files_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    texts = {
        "jobs.fjs": ("2000000000 5 1\n1 1 1 1\n", "2,000,000,000 jobs pass the limit"),
        "machines.fjs": ("1 2000000000 1\n1 1 1 1\n", "2,000,000,000 machines pass the limit"),
        "operations.fjs": ("1 1 1\n2000000000 1 1 1\n", "operations pass the limit"),
        "cells.txt": ("1000000 100000 1 1 1 1\n1 1\n", "operations pass the limit"),
        "short.fjs": ("2000000 100000 1\n1 1 1 1\n", "ends too early"),
        "lines.csv": (HEADER + "\n" * limits.MAX_ROWS, "lines pass the limit"),
        "line.csv": (HEADER + "," * 20_000_000, "characters pass the limit"),
        "columns.csv": (HEADER.strip() + ",x" * 20_000, "columns pass the limit"),
        "nested.json": ('{"a":' + "[" * 100_000, "not valid JSON"),
        "lists.json": ('{"a":[' + "[]," * 17_000_000, "lists pass the limit"),
    }
    expected = {name: message for name, (_, message) in texts.items()}
    for name, (text, _) in texts.items():
        (tmp_path / name).write_text(text)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    workbook_with(tmp_path / "bomb.xlsx", b"", declared_size=limits.MAX_UNPACKED_BYTES + 1)
    workbook_with(tmp_path / "deep.xlsx", b"<a>" * 10**6)
    workbook_with(tmp_path / "corner.xlsx", b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>')
    far = b'<row><c r="XFD1"><v>1</v></c></row>'
    workbook_with(tmp_path / "far.xlsx", far * 20_000)
    expected |= {
        "huge.csv": "limit of 512 MB",
        "bomb.xlsx": "unpacked, it passes the limit",
        "deep.xlsx": "nested too deeply",
        "corner.xlsx": "4 jobs",
        "far.xlsx": "cells pass the limit",
    }
    assert_told_under_the_cap(tmp_path, expected)


def rows(template, count):
    return "".join(template.format(number) + "\n" for number in range(count))


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_what_multiplies_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    route, orders = "product,operation,machine,time,after,skill\n", "job,product,parent\n"
    base = {
        "routings": route + "P,1,M,1,,\n",
        "orders": orders + rows("W{},P,", 3000),
        "settings": "name,value\nunit,hours\nstart,2030-01-07\n",
    }
    center, shifts = {"machines": "machine,count\nM,20000\n"}, "calendar,days,start,end\n"
    few = {"orders": orders + "A,P,\nB,P,A\n"}
    plants = {
        "3,000,000 operations": {"routings": route + rows("P,{},M,1,,", 1000)},
        "1,000,000,000 machines": {"machines": "machine,count\nM,1e9\n"},
        "1,000,000,000 operators": {"operators": "operator,count\nP,1e9\n"},
        "pairs of operation and machine": center,
        "pairs of operation and predecessor": few | {"routings": route + rows("P,{},M,1,-,", 5000)},
        "operations in a job that forks": few
        | {"routings": route + rows("P,{},M,1,,", 10_001) + "P,10001,M,1,0,\n"},
        "stops of the work centers": few | center | {"downtime": "machine,start,end\n" + rows("M,0,{}", 200)},
        "pairs of operator and skill": few
        | {
            "routings": route + rows("P,{0},M,1,,s{0}", 300),
            "operators": "operator,count,skills\n" + rows("P,10000,s{}", 300),
        },
        "shifts in one calendar": {"calendars": shifts + rows("C,Mon,6,7", 501)},
        "shifts a week": {
            "calendars": shifts + rows("C{},daily,6,7", 800),
            "machines": "machine,calendar\nM,C0\n",
        },
        "farthest holiday": {
            "calendars": shifts + rows("C{},daily,6,7", 100),
            "machines": "machine,calendar\nM,C0\n",
            "holidays": "date\n2120-01-01\n",
        },
        "limit of 100 years": {"calendars": shifts + "C,Mon,6:00,6:01\n"},
    }
    for number, tables in enumerate(plants.values()):
        (tmp_path / str(number)).mkdir()
        for name, text in (base | tables).items():
            (tmp_path / str(number) / f"{name}.csv").write_text(text)
    assert_told_under_the_cap(tmp_path, {str(number): message for number, message in enumerate(plants)})


def assert_told_under_the_cap(folder, expected):
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *expected],
        cwd=folder,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    for (name, message), line in zip(expected.items(), done.stdout.splitlines(), strict=True):
        assert message in json.loads(line), name


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx", "folder"])
def test_each_format_counts_operations(tmp_path, monkeypatch, name):
    gprules.write(example_shop(), tmp_path / name)
    monkeypatch.setattr(limits, "MAX_OPERATIONS", 10)
    assert gprules.read(tmp_path / name).num_operations == 10
    monkeypatch.setattr(limits, "MAX_OPERATIONS", 9)
    with pytest.raises(GprulesError, match="10 operations pass the limit of 9"):
        gprules.read(tmp_path / name)


def test_a_setup_table_cannot_ask_for_memory_in_families_squared(read_folder):
    families = range(8000)
    tables = {
        "operations": "job,operation,machine,time,family\n" + "".join(f"A,{n},M,1,f{n}\n" for n in families),
        "setups": "from,to,time\n" + "".join(f"f{n},f{n},1\n" for n in families),
    }
    with pytest.raises(GprulesError, match="64,000,000 setup times pass the limit"):
        read_folder(tables)
