"""From rows in any order to jobs, their operations in order, and each operation's machines."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import Reading, listed
from gprules.formats.tables.cells import NO_VALUE, Cell, CellError, as_text, look_alike
from gprules.formats.tables.column import Column, first_repeat, in_order_of_appearance
from gprules.formats.tables.machine_lists import spread_machine_lists
from gprules.formats.tables.table import Table
from gprules.formats.tables.titles import field_of, folded
from gprules.shop import limits
from gprules.shop.arrays import Ints, first_where, offsets, owners

_NO_NUMBER = -1
_DESCRIBED = re.compile(r"([0-9]{1,18}) ")
_DIGITS = re.compile(r"([0-9]{1,18})")


@dataclass(frozen=True)
class Steps:
    """`job`, `operation` and `machine` give each row's indices. `order` sorts the rows into options.

    In a table of routings, `kind` is "product", and the products stand in for the jobs.
    """

    table: Table
    kind: str
    jobs: list[str]
    machines: list[str]
    operation_names: tuple[str, ...] | None
    first_operation: Ints
    first_option: Ints
    job: Ints
    operation: Ints
    machine: Ints
    order: Ints

    @property
    def num_operations(self) -> int:
        return len(self.first_option) - 1

    def describe_job(self, job: int) -> str:
        return f"{self.kind} {self.jobs[job]}"

    def describe(self, operation: int) -> str:
        job = owners(self.first_operation)[operation]
        step = (
            self.operation_names[operation]
            if self.operation_names
            else operation - self.first_operation[job] + 1
        )
        return f"{self.describe_job(job)}, operation {step}"

    def first_row(self, operation: int) -> int:
        return int(self.order[self.first_option[operation]])

    def labels(self, column: Column, none: Collection[str] = NO_VALUE) -> tuple[Ints, list[str]]:
        """Each operation's index into the column's names, or BLANK."""
        return column.agreed_names(self.operation, self.num_operations, self.describe, none)


def natural(name: str) -> tuple[str | int, ...]:
    """A key that puts M2 before M10."""
    return tuple(
        int(part) if index % 2 else part.casefold() for index, part in enumerate(_DIGITS.split(name))
    )


def find_step(name: str, names: Sequence[str]) -> str | None:
    """The operation that another cell means by this name: 10 is also 010 and "10 Saw"."""

    def key(text: str) -> tuple[str | int, ...]:
        described = _DESCRIBED.match(text)
        return natural(described[1] if described else re.sub(r"[.,]0$", "", look_alike(text)))

    if name in names:
        return name
    wanted = key(name)
    alike = [own for own in names if key(own) == wanted]
    return alike[0] if len(alike) == 1 else None


def machine_order(names: Sequence[str]) -> list[str]:
    return sorted(names, key=lambda name: (natural(name), name))


def read_steps(
    table: Table, kind: str, orders: Table | None, places: list[str] | None, reading: Reading
) -> Steps:
    """`kind` owns the rows: job or product. `places` are the names that the machines table defines."""
    if not len(table[kind]):
        raise InputError(f"{table.header}: there are no operations below the header.")
    _fill_outline(table, kind, reading)
    job, jobs = _jobs(table[kind], kind, orders, reading)
    if "operation" in table.fields:
        operation, names = order_operations(table["operation"], job, reading)
    else:
        _require_a_row_per_step(table, kind, len(jobs) == len(job), reading)
        operation, names = np.argsort(np.argsort(job, kind="stable")), None
    rows = spread_machine_lists(table, places, reading)
    job, operation = job[rows], operation[rows]
    machine, machines = _machines(table["machine"], places, reading)
    options = np.bincount(operation)
    limits.require_at_most(limits.MAX_OPERATIONS, len(options), "operations", table.place)
    order, first_option = np.argsort(operation, kind="stable"), offsets(options)
    first_operation = offsets(np.bincount(job[order[first_option[:-1]]]))
    if names is not None:
        numbers = np.arange(len(options)) - first_operation[owners(first_operation)] + 1
        names = None if all(map(str.__eq__, names, map(str, numbers.tolist()))) else names
    steps = Steps(
        table, kind, jobs, machines, names, first_operation, first_option, job, operation, machine, order
    )
    if repeat := first_repeat(operation * len(machines) + machine):
        row, earlier = repeat
        raise table["machine"].fault(
            row,
            f"machine {machines[machine[row]]} is listed twice for {steps.describe(operation[row])}; "
            f"see {table['machine'].line(earlier)}",
        )
    return steps


def _require_a_row_per_step(table: Table, kind: str, single_rows: bool, reading: Reading) -> None:
    """Beside a part that has several rows, a column titled Order may give the order of its steps."""
    may_be_steps = folded(table[kind].title) == "order" and any(
        (field_of("operations", other.title) or ("",))[0] == "job" and len(other.values) < len(other)
        for other in table.others
    )
    if (may_be_steps or not single_rows) and ("operation", "") not in reading.hints.columns:
        raise InputError(
            f"{table.header}: found no operation column. Name it with --columns operation=TITLE or, if each "
            "row is the job's next operation, say --columns operation=."
        )


def _fill_outline(table: Table, kind: str, reading: Reading) -> None:
    """Where each job is named once, on its first row, empty cells below it mean the same job."""
    job = table[kind]
    if not job.blank.any() or job.blank[0] or first_repeat(job.codes[~job.blank]):
        return
    reading.warn(
        f"{job.where(int(np.argmax(job.blank)))}: empty cells are read as the {kind} or operation above."
    )
    for field in (kind, "operation"):
        if (column := table.fields.get(field)) is not None:
            source = np.maximum.accumulate(np.where(column.blank & job.blank, 0, np.arange(len(column))))
            table.fields[field] = column.take(source, column.rows)


def _warn_of_case(column: Column, names: list[str], reading: Reading) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(look_alike(name), name)) != name:
            reading.warn(
                f"{column.place.rpartition(',')[0]}: {other!r} and {name!r} are read as two names. "
                "If they are one, add --format ignore-case."
            )
            return


def _jobs(column: Column, kind: str, orders: Table | None, reading: Reading) -> tuple[Ints, list[str]]:
    """In the order of the jobs table if that has them all, and otherwise as they first come."""
    job, jobs = column.names(kind)
    _warn_of_case(column, jobs, reading)
    if orders is None:
        return job, jobs
    job_list = orders["job"]
    if set(map(column.key, jobs)).isdisjoint(map(column.key, job_list.names()[1])):
        raise job_list.fault(
            0,
            f"unknown job {job_list.text(0)[:60]!r}: the operations have none of this table's jobs. "
            "If they go by product, give both tables a product column. " + orders.how_to_leave_out(),
        )
    order = list(dict.fromkeys(job_list.look_up("job", jobs, source="operations").tolist()))
    if len(order) == len(jobs):
        return np.argsort(order)[job], [jobs[index] for index in order]
    absent = (jobs[index] for index in np.setdiff1d(np.arange(len(jobs)), order))
    reading.warn(f"{job_list.place.rpartition(',')[0]}: there is no row for {listed(absent, 5)}.")
    return job, jobs


def _machines(column: Column, places: list[str] | None, reading: Reading) -> tuple[Ints, list[str]]:
    column.require(column.test(lambda cell: cell in ("", "-")), "machine")
    if places is None:
        places = column.names()[1]
        limits.require_at_most(limits.MAX_MACHINES, len(places), "machines", column.where(0))
        places = machine_order(places)
    _warn_of_case(column, places, reading)
    return column.look_up("machine", places, source="machines"), places


def order_operations(column: Column, job: Ints, reading: Reading) -> tuple[Ints, tuple[str, ...]]:
    """Each row's operation, counted through all jobs, and the operations' names.

    A job's operations go by their numbers if all have one after the same prefix (10, 20 or Op1, Op2),
    and otherwise by their rows.
    """
    column.require(column.blank, "operation")
    rank, prefix, labels = _ranks(column)
    code, first = in_order_of_appearance(job * len(labels) + rank[column.codes])
    owner, value = job[first], column.codes[first]
    lowest, highest = np.full(job.max() + 1, len(labels)), np.full(job.max() + 1, _NO_NUMBER)
    np.minimum.at(lowest, owner, prefix[value])
    np.maximum.at(highest, owner, prefix[value])
    numbered = (lowest == highest) & (lowest != _NO_NUMBER)
    order = np.lexsort((np.where(numbered[owner], rank[value], first), owner))
    operation = np.argsort(order)[code]
    by_rows = np.flatnonzero(~numbered[job] & (np.bincount(owner)[job] > 1))
    if len(by_rows):
        reading.warn(
            f"{column.where(by_rows[0])}: operations without numbers are taken in the order of their rows."
        )
        by_rows = by_rows[np.argsort(job[by_rows], kind="stable")]
        if (before := first_where(np.diff(operation[by_rows]) < 0)) is not None:
            row = by_rows[before + 1]
            raise column.fault(
                row,
                f"{column.text(row)!r} comes again after another operation of its job: it may be a new "
                "step or one more machine for the earlier one. Number the operations",
            )
    return operation, tuple(labels[index] for index in value[order].tolist())


def _ranks(column: Column) -> tuple[Ints, Ints, list[str]]:
    """For each distinct label: its place in order, shared by 10, 010 and "10 Saw"; its prefix; its text."""
    prefixes: dict[str | int, int] = {}
    fractions: dict[float, str] = {}

    def parse(cell: Cell) -> tuple[tuple[str | int | float, ...], int, str]:
        text = as_text(cell)
        key: tuple[str | int | float, ...] = natural(unicodedata.normalize("NFC", text))
        prefix = prefixes.setdefault(str(key[0]), len(prefixes)) if len(key) > 1 else _NO_NUMBER
        number = column.number(cell) if len(key) > 1 and text[0] != "+" else None
        if number is None and (described := _DESCRIBED.match(text)):
            return ("", int(described[1]), ""), prefix, text
        if number is None:
            return (*key[:-1], column.key(_DIGITS.split(text)[-1])), prefix, text
        if not number.is_integer() and fractions.setdefault(number, text) != text:
            raise CellError(f"{fractions[number]!r} and {text!r} are the same number. Use whole numbers")
        whole = re.sub(r"[.,]0$", "", text)
        return ("", number, ""), prefixes.setdefault("", len(prefixes)), whole

    parsed = column.parse(parse)
    rank = {key: index for index, key in enumerate(sorted({key for key, _, _ in parsed}))}
    ranks = np.array([rank[key] for key, _, _ in parsed])
    return ranks, np.array([prefix for _, prefix, _ in parsed]), [text for _, _, text in parsed]
