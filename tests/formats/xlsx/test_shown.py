"""What a cell shows is what is read. The files named `shown` are one workbook, as LibreOffice saves it."""

import io
import math
import random
import struct
from datetime import datetime, timedelta
from pathlib import Path
from zipfile import ZipFile

import pytest
from openpyxl.utils.datetime import WINDOWS_EPOCH

import gprules
from benchmarks.fuzz import mutate
from gprules import GprulesError
from gprules.formats.xlsx.number_formats import number_reader

FILES = Path(__file__).parent / "files"
KINDS = ["xlsx", "xls", "ods"]


def repacked(name, edit):
    """`edit` takes a part's name and bytes, and gives both, or None to leave it out."""
    packed = io.BytesIO()
    with ZipFile(FILES / name) as source, ZipFile(packed, "w") as target:
        for part in filter(None, (edit(part, source.read(part)) for part in source.namelist())):
            target.writestr(*part)
    return packed.getvalue()


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_workbook_gives_what_it_shows(kind, caplog):
    shop = gprules.read(FILES / f"shown.{kind}")
    assert (shop.jobs, shop.machines) == (("007", "B", "C"), ("Fräse", "M  1"))
    assert shop.option_time.tolist() == [90, 30, 26 * 60, 1.5]
    assert (shop.due.tolist(), shop.time_base.origin) == ([1440, math.inf, 2880], datetime(2030, 1, 7, 6))
    assert "hidden or filtered out are read like the others: 4." in caplog.text
    assert "sheet 'machines': this sheet is hidden" in caplog.text
    caplog.clear()
    gprules.read(FILES / f"shown.{kind}", format="skip=machines")
    assert "sheet is hidden" not in caplog.text
    with pytest.raises(GprulesError, match="row 2, column 'notes': the cell holds the error #N/A"):
        gprules.read(FILES / f"shown.{kind}", columns="weight=notes")


@pytest.mark.parametrize(
    ("name", "work"),
    [("unit-in-number-format", 120), ("part-name-case", 12), ("renamed-main-part", 12)],
)
def test_reported_workbooks(name, work):
    assert gprules.read(FILES / f"{name}.xlsx").option_time.sum() == work


def test_the_last_day_is_no_due_date():
    shop = gprules.read(FILES / "due-9999.xlsx")
    assert sorted(map(math.isfinite, shop.due)) == [False, True]


def test_day_numbers_count_from_the_workbooks_own_day():
    assert gprules.read(FILES / "day-numbers-1904.xlsx", format="day-numbers").due.tolist() == [48]


def test_escaped_surrogates_are_one_character():
    assert gprules.read(FILES / "escaped-surrogates.xlsx").jobs == ("\U00020bb7\u7530",)


@pytest.mark.parametrize(
    ("name", "cause"), [("formula-without-result", "without a stored result"), ("mmss-time-cells", "mm:ss")]
)
def test_reported_workbooks_that_are_refused(name, cause):
    with pytest.raises(GprulesError, match=cause):
        gprules.read(FILES / f"{name}.xlsx")


@pytest.mark.parametrize("kind", [b"str", b"b", b"e", b"n", b"s", b"d"])
def test_a_formula_of_any_type_needs_its_result(read_text, kind):
    data = repacked(
        "formula-without-result.xlsx", lambda part, xml: (part, xml.replace(b'"str"', b'"%s"' % kind))
    )
    with pytest.raises(GprulesError, match="without a stored result"):
        read_text(data, "a.xlsx")


def test_empty_text_is_a_result(read_text):
    data = repacked(
        "formula-without-result.xlsx", lambda part, xml: (part, xml.replace(b"</f>", b"</f><v></v>"))
    )
    assert read_text(data, "a.xlsx").due.tolist() == [10, math.inf]


@pytest.mark.parametrize(
    ("code", "number", "cell"),
    [
        (r"0.0\ \m\i\n", 1.234, "1.2340 min"),
        ('[Blue]0 "Std.";[Red]-0 "Std."', 100, "100 std"),
        ('0" days"', 0, "0 days"),
        ('d "days" h:mm', 1.5, timedelta(hours=36)),
        ("d:hh:mm", 2.25, timedelta(hours=54)),
        ("[mm]", 0.0625, "1:30:00"),
        ("dd.mm.", 47490, datetime(2030, 1, 7)),
        ("[$-F800]dddd, mmmm dd, yyyy", 47490, datetime(2030, 1, 7)),
        ("ddd", 2, "Monday"),
        ('"WO-"0000', 7, "WO-0007"),
        ('"EUR "0', 7, 7),
        ('0 "pcs"', 7, 7),
        ("0.00E+00", 7, 7),
        ("#,##0.00_);[Red](#,##0.00)", 7, 7),
        ("General", 7, 7),
    ],
)
def test_number_formats(code, number, cell):
    assert (number_reader(code, WINDOWS_EPOCH) or float)(float(number)) == cell


def test_a_format_that_chooses_its_unit_is_refused():
    assert "several units" in number_reader('[<10]0 "h";0 "min"', WINDOWS_EPOCH)(5.0).cause


@pytest.mark.parametrize(
    "edit",
    [
        lambda part, xml: None if part == "_rels/.rels" else (part, xml),
        lambda part, xml: (part.upper(), xml),
        lambda part, xml: (part.replace("/", "\\"), xml),
        lambda part, xml: (part, xml.replace(b'Target="worksheets', b'Target="/xl/worksheets')),
        lambda part, xml: (part, xml.replace(b"relationships/sharedStrings", b"relationships/other")),
    ],
    ids=["no root links", "capitals", "backslashes", "absolute targets", "texts not linked"],
)
def test_package_layouts(read_text, edit):
    assert read_text(repacked("shown.xlsx", edit), "a.xlsx") == gprules.read(FILES / "shown.xlsx")


def test_repeats_in_an_ods_file_are_counted_before_they_are_made(read_text):
    def edit(part, xml):
        return part, xml.replace(b'table:visibility="collapse"', b'table:number-rows-repeated="2000000000"')

    with pytest.raises(GprulesError, match="rows pass the limit"):
        read_text(repacked("shown.ods", edit), "a.ods")


def test_a_loop_of_sectors_in_an_xls_file_is_refused(read_text):
    data, chain = (FILES / "shown.xls").read_bytes(), struct.pack("<6i", 1, 2, 3, 4, 5, 6)
    assert data.count(chain) == 1
    with pytest.raises(GprulesError, match="sectors form a loop"):
        read_text(data.replace(chain, struct.pack("<6i", 1, 2, 3, 4, 5, 0)), "a.xls")


def damaged(kind, rng):
    if kind == "xls":
        data = bytearray((FILES / "shown.xls").read_bytes())
        for _ in range(rng.randint(1, 4)):
            data[rng.randrange(8, len(data))] = rng.randrange(256)
        return bytes(data)
    target = "content.xml" if kind == "ods" else rng.choice(["styles.xml", "sheet1.xml", "workbook.xml"])
    return repacked(
        f"shown.{kind}", lambda part, xml: (part, mutate(xml, rng) if part.endswith(target) else xml)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_workbook_is_read_or_refused_cleanly(read_text, kind):
    rng, refused = random.Random(0), 0
    for _ in range(60):
        try:
            read_text(damaged(kind, rng), "a")
        except GprulesError:
            refused += 1
    assert 0 < refused < 60
