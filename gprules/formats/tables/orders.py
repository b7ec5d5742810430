"""The jobs, and what the orders table and the operations table say of each."""

import math
from typing import NamedTuple

import numpy as np

from gprules.formats.hints import Reading, listed, option
from gprules.formats.tables.cells import NO_VALUE
from gprules.formats.tables.column import BLANK, Column, first_repeat, names_at
from gprules.formats.tables.operations import Steps
from gprules.formats.tables.table import Table
from gprules.formats.tables.times import TimeScale
from gprules.shop.arrays import Floats, Ints, first_where
from gprules.shop.limits import MAX_TIME

_DEFAULTS = {"release": 0.0, "due": math.inf, "weight": 1.0, "quantity": math.nan}


class JobRows(NamedTuple):
    """A table, and the job of each of its rows."""

    table: Table
    job: Ints


class JobList:
    """The jobs in their order. `product` is None for those with operations of their own."""

    def __init__(
        self, orders: Table | None, own: Steps | None, routings: Steps | None, reading: Reading
    ) -> None:
        self.names: list[str] = own.jobs if own else []
        if routings is not None and orders is not None:
            key, ordered = orders["job"].key, orders["job"].names("job")[1]
            known = set(map(key, ordered))
            self.names = ordered + [name for name in self.names if key(name) not in known]
        self.own = None if own is None else JobRows(own.table, own.job)
        if own is not None and routings is not None:
            self.own = JobRows(own.table, own.table["job"].look_up("job", self.names))
        self.orders = None if orders is None else JobRows(orders, orders["job"].look_up("job", self.names))
        self.product: list[str | None] = [None] * len(self.names)
        if self.orders is not None:
            _require_distinct(self.orders, routings is not None)
            if routings is not None:
                self.product = self._products(self.orders, routings, reading)

    def describe(self, job: int) -> str:
        return f"job {self.names[job]}"

    def _products(self, orders: JobRows, routings: Steps, reading: Reading) -> list[str | None]:
        column = orders.table["product"]
        has_own = np.isin(orders.job, self.own.job if self.own else [])
        if both := [self.names[job] for job in orders.job[has_own & ~column.blank]]:
            reading.warn(
                f"{orders.table.place}: {listed(both, 5)} follow their own operations, not a routing."
            )
        rows = np.flatnonzero(~has_own)
        product = np.full(len(self.names), BLANK)
        product[orders.job[rows]] = column.take(rows).look_up("product", routings.jobs, source="routings")
        return names_at(product, routings.jobs)

    def values(self, field: str, scale: TimeScale) -> Floats:
        """It may stand in the operations table, the orders table, or alike in both."""
        result = np.full(len(self.names), math.nan)
        for table, job in filter(None, (self.own, self.orders)):
            if (column := table.get(field)) is None:
                continue
            values = _parsed(column, field, scale)
            if (row := first_where(np.abs(values - result[job]) > 0)) is not None:
                raise column.fault(
                    row, f"the operations table gives {self.describe(job[row])} another {field}"
                )
            agreed = column.agreed(values, job, len(result), self.describe)
            result = np.where(np.isnan(agreed), result, agreed)
        return np.where(np.isnan(result), _DEFAULTS[field], result)

    def quantities(self, per_piece: bool, scale: TimeScale) -> Floats:
        """`per_piece` tells whether the times of the operations table are."""
        quantity = self.values("quantity", scale)
        counted = np.array([per_piece or product is not None for product in self.product])
        for table, job in filter(None, (self.own, self.orders)):
            if (column := table.get("quantity")) is not None:
                column.require((np.isnan(quantity) & counted)[job], "quantity")
                if (row := first_where((~counted & (quantity > 1))[job])) is not None:
                    scale.reading.warn(
                        f"{column.where(row)}: the times in the operations table are read as totals. If they "
                        f"are per piece, add {option('--columns', f'quantity={column.title}')}."
                    )
        return np.where(counted & ~np.isnan(quantity), quantity, 1.0)

    def parents(self) -> list[str | None]:
        parent = np.full(len(self.names), math.nan)
        if self.orders is not None and (column := self.orders.table.get("parent")) is not None:
            named = column.without(NO_VALUE.difference(map(str.casefold, self.names)))
            index = named.look_up("parent", self.names, required=False)
            parent = column.agreed(
                np.where(index == BLANK, np.nan, index), self.orders.job, len(parent), self.describe
            )
        return names_at(np.nan_to_num(parent, nan=BLANK).astype(np.int64), self.names)


def _parsed(column: Column, field: str, scale: TimeScale) -> Floats:
    if field == "release":
        return scale.from_start(column, "release time")
    if field == "due":
        values = scale.times(column)
        scale.warn_of_bare_dates(column)
        return column.within_range(np.where(values == math.inf, math.nan, values), "due date", -MAX_TIME)
    values = column.numbers(field)
    if field == "quantity" and (row := first_where(values == 0)) is not None:
        raise column.fault(row, "the quantity must be above 0")
    return values


def _require_distinct(orders: JobRows, by_product: bool) -> None:
    """Rows that repeat a job may only repeat what is said of it. Otherwise an order would be lost."""
    table, job = orders
    if (repeat := first_repeat(job)) is None:
        return
    (row, earlier), names, product = repeat, table["job"], table.get("product")
    if by_product:
        advice = "Give each order a name of its own"
        if product is not None and product.text(row) != product.text(earlier):
            advice += f", or add {option('--columns', f'job={names.title}+{product.title}')}"
        raise names.fault(row, f"job {names.text(row)!r} is also in {names.line(earlier)}. {advice}")
    first = np.zeros(job.max() + 1, dtype=np.int64)
    first[job[::-1]] = np.arange(len(job))[::-1]
    for other in table.others:
        if (split := first_where(other.codes != other.codes[first[job]])) is not None:
            raise names.fault(
                split,
                f"job {names.text(split)!r} is also in {names.line(first[job[split]])}, with another "
                f"{other.title!r}. For several orders of one product, give the orders the columns job and "
                "product, and the routings the column product",
            )
