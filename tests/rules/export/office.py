"""LibreOffice, which calculates the exported workbooks. It is slow to start, so each run does much."""

import shutil
import subprocess
from datetime import date, time
from xml.sax.saxutils import escape

import pytest
from openpyxl.utils import coordinate_to_tuple
from openpyxl.utils.datetime import to_excel

OFFICE = shutil.which("soffice") or shutil.which("libreoffice")

needs_office = pytest.mark.skipif(not OFFICE, reason="LibreOffice is not installed")

# Follows the lines of `orders`, whose cells are apart by tabs. A cell is n and a number, or t and a text.
_MACRO = r"""
Sub Main(folder)
    On Error GoTo Failed
    Dim hidden(0) As New com.sun.star.beans.PropertyValue
    hidden(0).Name = "Hidden" : hidden(0).Value = True
    files = createUnoService("com.sun.star.ucb.SimpleFileAccess")
    kept = createUnoService("com.sun.star.io.TextOutputStream")
    kept.setOutputStream(files.openFileWrite(folder & "/kept"))
    orders = createUnoService("com.sun.star.io.TextInputStream")
    orders.setInputStream(files.openFileRead(folder & "/orders"))
    Do
        order = Split(orders.readLine(), Chr(9))
        If Left(order(0), 3) = "end" Then Exit Do
        If order(0) = "open" Then
            book = StarDesktop.loadComponentFromURL(order(1), "_blank", 0, hidden())
            book.UndoManager.lock()
        ElseIf order(0) = "close" Then
            book.close(True)
        ElseIf order(0) = "type" Then
            target = book.Sheets.getByName(order(1)).getCellRangeByName(order(2))
            rows = DimArray(target.Rows.Count - 1)
            For r = 0 To UBound(rows)
                cells = Split(orders.readLine(), Chr(9))
                values = DimArray(UBound(cells))
                For c = 0 To UBound(cells)
                    values(c) = Mid(cells(c), 2)
                    If Left(cells(c), 1) = "n" Then values(c) = Val(values(c))
                Next
                rows(r) = values
            Next
            target.setDataArray(rows)
        Else
            rows = book.Sheets.getByName(order(1)).getCellRangeByName(order(2)).getDataArray()
            For r = 0 To UBound(rows)
                kept.writeString(Join(rows(r), Chr(9)) & Chr(10))
            Next
            kept.writeString(Chr(12))
        End If
    Loop
    GoTo Finished
Failed:
    kept.writeString("Failed in line " & Erl & ": " & Error & " " & Join(order))
Finished:
    kept.closeOutput()
    StarDesktop.terminate()
End Sub
"""
_LIBRARY = 'xmlns:library="http://openoffice.org/2000/library"'
_PROFILE = {
    # Otherwise the first start would replace the macros by its own.
    "registrymodifications.xcu": '<oor:items xmlns:oor="http://openoffice.org/2001/registry">'
    '<item oor:path="/org.openoffice.Setup/Office"><prop oor:name="ooSetupInstCompleted">'
    "<value>true</value></prop></item></oor:items>",
    "basic/script.xlc": f'<library:libraries {_LIBRARY}><library:library library:name="Standard" '
    'library:link="false"/></library:libraries>',
    "basic/Standard/script.xlb": f'<library:library {_LIBRARY} library:name="Standard">'
    '<library:element library:name="Typist"/></library:library>',
    "basic/Standard/Typist.xba": '<script:module xmlns:script="http://openoffice.org/2000/script" '
    f'script:name="Typist" script:language="StarBasic">{escape(_MACRO)}</script:module>',
}


def _run(folder, *arguments):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [OFFICE, profile, "--headless", *arguments]
    subprocess.run(command, cwd=folder, check=True, timeout=120, stdout=subprocess.DEVNULL)


def recalculate(folder, *names):
    """Puts the workbooks, with their values, in the folder `out`."""
    _run(folder, "--convert-to", "xlsx", "--outdir", "out", *names)


class Typist:
    """Types into an open workbook, and notes what it then shows."""

    NAMES = ("job", "operation", "machine", "problem")

    def __init__(self, path):
        self.orders, self.keys = [f"open\t{path.as_uri()}"], []

    def type(self, sheet, corner, rows):
        row, column = coordinate_to_tuple(corner)
        last = f"{chr(ord('A') + column + len(rows[0]) - 2)}{row + len(rows) - 1}"
        self.orders += [f"type\t{sheet}\t{corner}:{last}", *("\t".join(map(_typed, row)) for row in rows)]

    def keep(self, key, sheet, cells):
        """The first row holds the titles."""
        self.orders.append(f"keep\t{sheet}\t{cells}")
        self.keys.append(key)

    @classmethod
    def run(cls, folder, typists):
        """By key, a dict for each row that was kept."""
        for name, text in _PROFILE.items():
            path = folder / "profile" / "user" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        orders = [order for typist in typists for order in (*typist.orders, "close")]
        (folder / "orders").write_text("\n".join([*orders, "end\n"]), encoding="utf-8")
        _run(folder, f'macro:///Standard.Typist.Main("{folder.as_uri()}")')
        *blocks, failure = (folder / "kept").read_text(encoding="utf-8").split("\f")
        assert not failure, failure
        keys = [key for typist in typists for key in typist.keys]
        return {key: cls._rows(block) for key, block in zip(keys, blocks, strict=True)}

    @classmethod
    def _rows(cls, block):
        titles, *rows = (line.split("\t") for line in block.splitlines())
        return [
            {
                title: cell if title in cls.NAMES else _number(cell)
                for title, cell in zip(titles, row, strict=True)
            }
            for row in rows
        ]


def _typed(value):
    if value is None or isinstance(value, str):
        return f"t{value or ''}"
    return f"n{to_excel(value) if isinstance(value, date | time) else value!r}"


def _number(text):
    try:
        return float(text)
    except ValueError:
        return text
