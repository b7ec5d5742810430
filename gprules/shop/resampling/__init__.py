"""Order books like the given ones, on the same plant. docs/workshops.md states the method."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gprules._runtime.kinds import Count, Whole
from gprules._runtime.validation import validated
from gprules.errors import InputError
from gprules.shop.arrays import NONE, offsets
from gprules.shop.limits import MAX_OPERATIONS, require_at_most
from gprules.shop.model import Shop
from gprules.shop.parts import Job
from gprules.shop.resampling.dates import Arrivals, Rhythm, Slots
from gprules.shop.resampling.dependence import SIGNIFICANT, by_group
from gprules.shop.resampling.mix import Contents, Mix
from gprules.shop.resampling.orders import Order, orders_of
from gprules.shop.unbuild import Parts, parts_of

# With fewer kinds of jobs than this and no routings, a rule could learn the jobs by their times.
FEW_KINDS = 100
# The standard deviation of the logarithm of the factor by which such times are varied.
TIME_NOISE = 0.2


class Book:
    """One given shop, taken apart. Its orders are those from `first` on in its plant's `mix`."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self.parts = shop, parts_of(shop)
        self.orders = orders_of(shop, self.parts)
        self.arrivals = Arrivals(shop, self.orders)
        self.first, self.mix, self.routings = 0, Mix(self.orders), self.parts.routings

    def shares_a_plant_with(self, other: "Book") -> bool:
        """Benchmark instances have the same machine names too, so the orders must also be of like size."""

        def plant(parts: Parts) -> tuple[object, ...]:
            unit = parts.time_base and parts.time_base.unit
            return parts.machines, parts.operators, parts.setups, parts.setup_ratio, parts.pallets, unit

        if plant(self.parts) != plant(other.parts):
            return False
        if common := self.routings.keys() & other.routings.keys():
            return all(self.routings[product] == other.routings[product] for product in common)
        books = np.repeat([0, 1], [len(self.orders), len(other.orders)])
        return by_group(np.append(self.mix.work, other.mix.work), books) >= SIGNIFICANT


class Resampler:
    """Draws order books like the given ones. Books of one plant pool their products, quantities and weights.

    Args:
        shops: One shop or several, of one plant or of several.

    Raises:
        InputError: If there is no shop.
    """

    def __init__(self, shops: Shop | Iterable[Shop]) -> None:
        self.books = [Book(shop) for shop in ([shops] if isinstance(shops, Shop) else shops)]
        if not self.books:
            raise InputError("Resampling needs at least one shop.")
        plants: list[list[Book]] = []
        for book in self.books:
            own = next((books for books in plants if all(map(book.shares_a_plant_with, books))), None)
            if own is None:
                plants.append([book])
            else:
                own.append(book)
        for books in plants:
            if len(books) > 1:
                _pool(books)

    @property
    def orders(self) -> int:
        """The mean number of orders in a given book. An assembly is one order."""
        return round(sum(len(book.orders) for book in self.books) / len(self.books))

    @property
    def operations_per_order(self) -> float:
        """To turn a number of operations into a `length`."""
        return sum(book.shop.num_operations for book in self.books) / sum(
            len(own.orders) for own in self.books
        )

    @validated
    def shop(self, seed: Whole, number: Whole, stream: Whole = 0, length: Count | None = None) -> Shop:
        """One order book. The given books take turns in lending their dates, progress and calendars.

        Args:
            seed: With `number` and `stream`, it decides the book.
            number: Which book, from 0.
            stream: Keeps apart the books for training, for choosing and for testing.
            length: Its number of orders, by default that of the given book. The load stays, so more
                orders span more time. A warm-up and a cool-down are part of it, and keep their shares.

        Returns:
            The shop.

        Raises:
            InputError: If a number is out of range.
        """
        book = self.books[number % len(self.books)]
        length = length or len(book.orders)
        require_at_most(MAX_OPERATIONS, length, "orders", book.shop.name)
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, number)))
        slots = book.arrivals.draw(random, length)
        orders = _new_orders(book, slots, book.mix.draw(random, book.first + slots.order))
        shop = _on_the_plant(book, orders, f"{book.shop.name}-resampled-{number + 1}")
        return (
            _with_varied_times(shop, random)
            if not book.routings and book.mix.kind.max() < FEW_KINDS
            else shop
        )


def _pool(books: list[Book]) -> None:
    mix = Mix([order for book in books for order in book.orders])
    routings = {product: steps for book in books for product, steps in book.routings.items()}
    for book, first in zip(books, offsets([len(book.orders) for book in books]).tolist(), strict=False):
        book.first, book.mix, book.routings = first, mix, routings


def _new_orders(book: Book, slots: Slots, contents: Contents) -> list[list[Job]]:
    dues = book.arrivals.dues.nearest(slots.release + slots.stretch * contents.allowance)
    columns = (slots.order, contents.model, contents.quantity, contents.weight, slots.release, dues)
    orders, under_way = [], set()
    for number, (slot, model, quantity, weight, release, due) in enumerate(
        zip(*(column.tolist() for column in columns), strict=True), 1
    ):
        order = book.mix.orders[model]
        if not book.orders[slot].started:
            order = order.restarted()
        elif slot in under_way:
            # Its machine is taken by the first copy.
            order = replace(order, jobs=tuple(replace(job, running=()) for job in order.jobs))
        under_way.add(slot)
        root = replace(
            order.jobs[0],
            name=f"J{number}",
            quantity=quantity,
            weight=weight,
            release=release,
            due=None if math.isnan(due) else due,
        )
        orders.append([root] if len(order.jobs) == 1 else _assembly(order, root, book.arrivals.dues))
    return orders


def _assembly(order: Order, root: Job, rhythm: Rhythm) -> list[Job]:
    """The order's jobs under a new root. Their dates keep their places between its release and due date."""
    allowance = math.nan if root.due is None else root.due - root.release
    stretch = allowance / order.allowance if allowance > 0 and order.allowance > 0 else 1.0
    names = {job.name: f"{root.name}.{place}" if place else root.name for place, job in enumerate(order.jobs)}
    given = np.array([math.nan if job.due is None else job.due for job in order.jobs])
    dues = rhythm.nearest(root.release + stretch * (given - order.release)).tolist()
    importance = root.weight / order.jobs[0].weight if order.jobs[0].weight else 1.0
    jobs = [
        replace(
            job,
            name=names[job.name],
            parent=job.parent and names[job.parent],
            weight=importance * job.weight,
            release=root.release + (job.release - order.release if stretch >= 1 else 0),
            due=None if math.isnan(due) else due,
        )
        for job, due in zip(order.jobs, dues, strict=True)
    ]
    return [replace(root, release=jobs[0].release), *jobs[1:]]


def _on_the_plant(book: Book, orders: list[list[Job]], name: str) -> Shop:
    jobs, given = [job for order in orders for job in order], book.shop
    routings = {job.product: book.routings[job.product] for job in jobs if job.product is not None}
    setups = book.parts.setups
    if setups:
        routes = (*routings.values(), *(job.operations for job in jobs))
        used = {step.family for steps in routes for step in steps}
        setups = {key: time for key, time in setups.items() if key[-2] in used and key[-1] in used}
    shop = replace(
        book.parts, jobs=jobs, routings=routings, setups=setups, warmup=0, cooldown=0, name=name
    ).build()
    if not (given.warmup or given.cooldown):
        return shop
    # They end between orders, and leave at least one to be measured.
    first = np.arange(shop.num_jobs) if shop.parent is None else np.flatnonzero(shop.parent == NONE)
    warmup = min(math.ceil(len(first) * given.warmup / given.num_jobs), len(first) - 1)
    cooldown = min(len(first) * given.cooldown // given.num_jobs, len(first) - 1 - warmup)
    return replace(
        shop, warmup=int(first[warmup]), cooldown=int(shop.num_jobs - first[-cooldown]) if cooldown else 0
    )


def _with_varied_times(shop: Shop, random: Generator) -> Shop:
    """An operation's machines keep their proportions, and what can share a batch keeps its time."""
    factor = random.lognormal(-(TIME_NOISE**2) / 2, TIME_NOISE, shop.num_operations)
    time = shop.option_time * np.where(shop.operation_batch == NONE, factor, 1)[shop.option_operation]
    if np.all(shop.option_time % 1 == 0):
        time = np.maximum(time.round(), shop.option_time.clip(max=1))
    return replace(shop, option_time=time, order_book=None)
