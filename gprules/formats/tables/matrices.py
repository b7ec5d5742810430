"""A job shop as two matrices, turned into the table with a row per operation."""

from dataclasses import replace
from itertools import islice

from gprules.errors import InputError
from gprules.formats.hints import Reading
from gprules.formats.tables.cells import NO_VALUE, Broken, Cell, as_text, is_number, is_time
from gprules.formats.tables.sheet import Sheet, fields_named
from gprules.formats.tables.table import Table
from gprules.formats.tables.titles import table_of
from gprules.shop import limits

Matrix = list[tuple[int, list[Cell]]]


def _caption(row: list[Cell] | list[str]) -> str | None:
    filled = [cell for cell in row if cell != ""]
    table = table_of(as_text(filled[0])) if len(filled) == 1 else None
    return table if table in ("times", "machines") else None


def has_matrices(sheet: Sheet) -> bool:
    """Whether the sheet holds matrices under the captions Times and Machines, or nothing but numbers."""
    cells = (cell for _, row in sheet.head for cell in row if cell)
    return any(_caption(row) for _, row in sheet.head) or all(map(is_number, cells))


def _halves(rows: Matrix, sheet: Sheet, reading: Reading) -> tuple[Matrix, Matrix]:
    """Without captions, the machines are the half in which each row has every machine once."""

    def are_routes(half: Matrix) -> bool:
        routes = {tuple(sorted(filter(None, map(as_text, row)))) for _, row in half}
        width = len(next(iter(routes), ()))
        return any(routes == {tuple(sorted(map(str, range(first, first + width))))} for first in (0, 1))

    sizes = [as_text(cell) for cell in rows[0][1] if cell != ""]
    if len(rows) % 2 and sizes[0] == str(len(rows) // 2):  # The numbers of jobs and machines.
        rows = rows[1:]
    upper, lower = rows[: len(rows) // 2], rows[len(rows) // 2 :]
    if len(upper) != len(lower) or not (are_routes(lower) or are_routes(upper)):
        raise InputError(
            f"{sheet.place}: it has numbers but no titles. Put the titles job, operation, machine, time "
            "above the columns, or the captions Times and Machines above two matrices."
        )
    times, machines = (upper, lower) if are_routes(lower) else (lower, upper)
    reading.warn(
        f"{sheet.place}: read as a matrix of times and, from {sheet.row_place.rpartition(' ')[2]} "
        f"{machines[0][0]}, one of machines, with a row per job."
    )
    return times, machines


def _rows(sheet: Sheet) -> Matrix:
    rows, cells = [], 0
    for row in sheet.filled_rows():
        cells += len(row[1])
        limits.require_at_most(3 * limits.MAX_OPERATIONS, cells, "cells of a matrix", sheet.place)
        rows.append(row)
    return rows


def _both(sheet: Sheet, reading: Reading) -> tuple[Matrix, Matrix]:
    if not any(_caption(row) for _, row in sheet.head):
        return _halves(_rows(sheet), sheet, reading)
    blocks: dict[str, Matrix] = {}
    current: Matrix = []
    for number, row in _rows(sheet):
        if caption := _caption(row):
            if caption in blocks:
                raise InputError(f"{sheet.row_place} {number}: a second matrix of {caption}.")
            current = blocks[caption] = []
        else:
            current.append((number, row))
    if len(blocks) < 2:
        raise InputError(
            f"{sheet.place}: a job shop needs two matrices, under the captions Times and Machines."
        )
    return blocks["times"], blocks["machines"]


def _trimmed(matrix: Matrix, sheet: Sheet) -> Matrix:
    """Without title rows and empty margins, and with rows of one length."""
    filled = [[index for index, cell in enumerate(row) if cell != ""] for _, row in matrix]
    if not filled:
        raise InputError(f"{sheet.place}: a matrix is empty.")
    top = next((index for index, own in enumerate(filled) if len(own) > 1), 0)
    if any(is_time(row[own[0]]) for (_, row), own in islice(zip(matrix, filled, strict=True), top)):
        top = 0
    left, right = min(own[0] for own in filled[top:]), max(own[-1] for own in filled[top:]) + 1
    limits.require_at_most(
        3 * limits.MAX_OPERATIONS, len(matrix) * (right - left), "cells of a matrix", sheet.place
    )
    for number, row in matrix:
        for cell in row:
            if isinstance(cell, Broken):
                raise InputError(f"{sheet.row_place} {number}: {cell.cause}.")
    return [(number, [*row, *[""] * right][left:right]) for number, row in matrix[top:]]


def _are_labels(of_times: list[Cell], of_machines: list[Cell]) -> bool:
    """Whether the first row, or column, holds labels: words, or the same count in both matrices."""
    texts = [as_text(cell) for cell in of_times]
    counts = (
        len(texts) > 2
        and texts[0] in ("0", "1")
        and texts == [str(int(texts[0]) + n) for n in range(len(texts))]
    )
    return not any(map(is_time, of_times)) or (counts and texts == [as_text(cell) for cell in of_machines])


def unfold_matrices(time_sheet: Sheet, machine_sheet: Sheet, reading: Reading) -> Table:
    """A job shop: a row per job and a column per step, in a matrix of times and one of machines."""
    both = (
        _both(time_sheet, reading)
        if time_sheet is machine_sheet
        else (_rows(time_sheet), _rows(machine_sheet))
    )
    times, machines = _trimmed(both[0], time_sheet), _trimmed(both[1], machine_sheet)
    shapes = [f"{len(matrix)} x {len(matrix[0][1])}" for matrix in (times, machines)]
    if shapes[0] != shapes[1]:
        raise InputError(
            f"{time_sheet.place}: the matrix of times is {shapes[0]}, but that of machines is {shapes[1]}."
        )
    corner = as_text(times[0][1][0])
    has_corner = not corner or bool({"job", "product"} & fields_named("jobs", [corner], reading.hints))
    top = int(has_corner or _are_labels(times[0][1], machines[0][1]))
    left = int(has_corner or _are_labels(*([row[0] for _, row in own[top:]] for own in (times, machines))))
    titles = [as_text(cell) for cell in times[0][1]] if top else []
    named = {as_text(cell) for _, row in machines[top:] for cell in row[left:]} - NO_VALUE
    # Times under the machines' own names are listed by machine, not by step.
    by_machine = named <= set(titles[left:]) and not any(map(is_number, named))
    records: list[tuple[Cell, int, Cell, Cell]] = []
    numbers, seen = [], set()
    for job, ((number, own_times), (_, route)) in enumerate(zip(times[top:], machines[top:], strict=True), 1):
        name = as_text(own_times[0]) if left else f"J{job}"
        if name in seen or (left and as_text(route[0]) != name):
            raise InputError(
                f"{time_sheet.row_place} {number}: both matrices must list each job once and in the same "
                f"order, but this row is {name!r} and that of machines {as_text(route[0])!r}."
            )
        seen.add(name)
        for step, (machine, time) in enumerate(zip(route[left:], own_times[left:], strict=True), 1):
            idle = as_text(machine) in NO_VALUE
            if by_machine:
                time = "" if idle else own_times[titles.index(as_text(machine), left)]
            if not idle or as_text(time) not in NO_VALUE:
                records.append((name, step, "" if idle else machine, time))
                numbers.append(number)
    reading.facts.append(f"operations: {time_sheet.place}: matrices of times and machines, {len(seen)} jobs")
    flat = replace(time_sheet, rows=lambda: zip(numbers, records, strict=True))
    fields = dict(
        zip(("job", "operation", "machine", "time"), flat.columns(-1, [""] * 4, reading), strict=True)
    )
    return Table(time_sheet.place, time_sheet.place, fields, [])
