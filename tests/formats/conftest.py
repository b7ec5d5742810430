import pytest
from openpyxl import Workbook

import gprules


@pytest.fixture
def read_text(tmp_path):
    """Read a shop from this text, or these bytes."""

    def read(content, name="shop.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return gprules.read(path, **options)

    return read


@pytest.fixture
def read_folder(tmp_path):
    """Read a shop from CSV texts, by table name."""

    def read(tables, **options):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return gprules.read(tmp_path, **options)

    return read


@pytest.fixture
def read_sheets(tmp_path):
    """Read a shop from rows, by sheet name. `edit` may change the workbook before it is saved."""

    def read(sheets, edit=None, **options):
        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        book.save(tmp_path / "shop.xlsx")
        return gprules.read(tmp_path / "shop.xlsx", **options)

    return read
