from datetime import datetime, time, timedelta
from zipfile import ZipFile

import pytest
from openpyxl.utils.datetime import MAC_EPOCH

import gprules
from gprules import GprulesError, Job, Operation, build_shop

HEADER = ["Order", "Step", "Work center", "Run time"]
ROWS = [HEADER, ["A", 1, "M1", 2.5], ["A", 1, "M2", "3"], ["A", 2, "M2", " 4,5 "]]
SHOP = build_shop([Job("A", [Operation({"M1": 2.5, "M2": 3}), Operation({"M2": 4.5})])])


def rewrite(path, part, old, new):
    with ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    with ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new) if name == part else data)


def test_the_operations_are_found_on_any_sheet(read_sheets, caplog):
    shifted = [["Week 12"], [], *([None, *row] for row in ROWS)]
    assert read_sheets({"Cover": [["Plan"]], "Empty": [], "Orders": shifted}) == SHOP
    assert "ignored 'Cover'" in caplog.text


def test_two_sheets_of_operations_need_a_choice(read_sheets):
    sheets = {"Week 1": ROWS[:2], "Week 2": ROWS}
    with pytest.raises(GprulesError, match="--format sheet="):
        read_sheets(sheets)
    assert read_sheets(sheets, format="sheet=week 2") == SHOP


def test_merged_cells_hold_for_all_their_rows(read_sheets, caplog):
    def merge(book):
        book["Sheet"].merge_cells("A2:A4")
        book["Sheet"].merge_cells("B2:B3")

    assert read_sheets({"Sheet": ROWS}, merge) == SHOP
    assert not caplog.text


def test_names_are_as_the_sheet_shows_them(read_sheets):
    def pad(book):
        book["Sheet"]["A2"].number_format = "000"

    shop = read_sheets({"Sheet": [HEADER, [7, 10, 1, 1], [7, 10.0, 1, 1], ["7", 20, True, 1]]}, pad)
    assert (shop.jobs, shop.machines, shop.operation_names) == (
        ("007", "7"),
        ("1", "TRUE"),
        ("10", "10", "20"),
    )


@pytest.mark.parametrize("epoch", [None, MAC_EPOCH])
def test_date_and_time_cells(read_sheets, epoch):
    def edit(book):
        book.epoch = epoch or book.epoch
        book["ops"]["D3"].number_format = "h:mm"

    shop = read_sheets(
        {
            "ops": [HEADER, ["A", 1, "M", time(1, 30)], ["A", 2, "M", timedelta(hours=26)]],
            "jobs": [["job", "release", "due"], ["A", datetime(2030, 1, 7, 6), datetime(2030, 1, 8, 6, 1)]],
        },
        edit,
    )
    assert (shop.option_time.tolist(), shop.due[0]) == ([90, 26 * 60], 24 * 60 + 1)
    assert shop.calendar.origin == datetime(2030, 1, 7, 6)


def test_matrices_on_two_sheets(read_sheets):
    shop = read_sheets({"Processing Time": [[5, 6], [7, 8]], "Machines Sequence": [[1, 2], [2, 1]]})
    assert (shop.option_time.tolist(), shop.option_machine.tolist()) == ([5, 6, 7, 8], [0, 1, 1, 0])


@pytest.mark.parametrize(
    ("cell", "cause"), [("=2*5", "formula without a stored result"), ("#N/A", "error #N/A")]
)
def test_a_cell_without_a_value_is_not_an_empty_one(read_sheets, cell, cause):
    with pytest.raises(GprulesError, match=f"sheet 'S', row 2, column 'due': .*{cause}"):
        read_sheets({"S": [[*HEADER, "due"], ["A", 1, "M", 1, cell]]})
    assert read_sheets({"S": [[*HEADER, "notes"], ["A", 1, "M", 1, cell]]}).num_jobs == 1


def test_a_formula_gives_its_stored_result(read_sheets, tmp_path):
    with pytest.raises(GprulesError):
        read_sheets({"S": [HEADER, ["A", 1, "M", "=2*5"]]})
    with ZipFile(tmp_path / "shop.xlsx") as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    rewrite(tmp_path / "shop.xlsx", "xl/worksheets/sheet1.xml", empty, b"<v>10</v>")
    assert gprules.read(tmp_path / "shop.xlsx").option_time[0] == 10


def test_shared_and_formatted_text(read_sheets, tmp_path):
    read_sheets({"S": ROWS})
    path = tmp_path / "shop.xlsx"
    rewrite(path, "xl/worksheets/sheet1.xml", b't="inlineStr"><is><t>M1</t></is>', b't="s"><v>1</v>')
    link = b'<Relationship Id="x" Type="a/sharedStrings" Target="texts.xml"/></Relationships>'
    rewrite(path, "xl/_rels/workbook.xml.rels", b"</Relationships>", link)
    runs = "<x:r><x:t>M</x:t></x:r><x:r><x:t>1</x:t></x:r><x:rPh><x:t>em</x:t></x:rPh>"
    with ZipFile(path, "a") as archive:
        archive.writestr("xl/texts.xml", f'<x:sst xmlns:x="x"><x:si><x:t/></x:si><x:si>{runs}</x:si></x:sst>')
    assert gprules.read(path) == SHOP


def test_damaged_workbooks(read_sheets, read_text, tmp_path):
    read_sheets({"S": ROWS})
    whole = (tmp_path / "shop.xlsx").read_bytes()
    with pytest.raises(GprulesError, match="damaged or truncated"):
        read_text(whole[:-200], "cut.xlsx")
    with pytest.raises(GprulesError, match="damaged or truncated"):
        read_text(b"\xd0\xcf\x11\xe0 and so on", "old.xls")
    rewrite(
        tmp_path / "shop.xlsx",
        "xl/worksheets/sheet1.xml",
        b"<worksheet",
        b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet',
    )
    with pytest.raises(GprulesError, match="document type"):
        gprules.read(tmp_path / "shop.xlsx")
