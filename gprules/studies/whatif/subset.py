"""A shop with some of its operations. They keep their order, so a mask carries a run's rows over."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gprules.shop.arrays import NONE, Ints, counts, offsets, owners
from gprules.shop.features import FamilySetups, Labels
from gprules.shop.model import Shop
from gprules.shop.parts import OrderBook

Mask = NDArray[np.bool_]


def with_operations(shop: Shop, kept: Mask) -> Shop:
    """The operations where the mask holds, and the jobs that have one. Nothing waits for the others."""
    if kept.all():
        return shop
    sizes = np.bincount(shop.operation_job[kept], minlength=shop.num_jobs)
    jobs, options, number = np.flatnonzero(sizes), kept[shop.option_operation], _renumbering(kept)
    setups, pallets = shop.setups, shop.pallets
    if isinstance(setups, FamilySetups):
        setups = replace(setups, family=setups.family[kept])
    if pallets is not None:
        pallets = replace(
            pallets,
            first_choice=offsets(counts(pallets.first_choice)[kept]),
            choice=pallets.choice[kept[owners(pallets.first_choice)]],
        )
    parent = waiting = names = None
    if shop.parent is not None and shop.parent_operation is not None:
        waiting = number[shop.parent_operation[jobs]]
        is_gone = (shop.parent_operation[jobs] != NONE) & (waiting == NONE)
        parent = np.where(is_gone, NONE, _renumbering(sizes > 0)[shop.parent[jobs]])
    # Where a job forks, an operation may go from the middle, and counting from 1 would rename the rest.
    if shop.operation_names or shop.arcs is not None:
        names = tuple(map(shop.operation_name, np.flatnonzero(kept).tolist()))
    return replace(
        shop,
        jobs=tuple(shop.jobs[job] for job in jobs),
        first_operation=offsets(sizes[jobs]),
        first_option=offsets(counts(shop.first_option)[kept]),
        option_machine=shop.option_machine[options],
        option_time=shop.option_time[options],
        option_center=None if shop.option_center is None else shop.option_center[options],
        release=shop.release[jobs],
        due=shop.due[jobs],
        weight=shop.weight[jobs],
        operation_names=names,
        setups=setups,
        pallets=pallets,
        warmup=int(np.count_nonzero(jobs < shop.warmup)),
        cooldown=int(np.count_nonzero(jobs >= shop.num_jobs - shop.cooldown)),
        move=None if shop.move is None else shop.move[kept],
        running=tuple(int(number[operation]) for operation in shop.running if kept[operation]),
        arcs=None if shop.arcs is None else number[shop.arcs[kept[shop.arcs].all(axis=1)]],
        parent=parent,
        parent_operation=waiting,
        skills=shop.skills and Labels(shop.skills.names, shop.skills.index[kept]),
        batches=shop.batches and Labels(shop.batches.names, shop.batches.index[kept]),
        order_book=shop.order_book and _orders(shop.order_book, jobs),
    )


def with_options(shop: Shop, kept: Mask) -> Shop:
    """The options where the mask holds. An operation that loses one no longer waits in a center's queue."""
    sizes = np.bincount(shop.option_operation[kept], minlength=shop.num_operations)
    center = shop.option_center
    if center is not None:
        center = np.where((sizes == counts(shop.first_option))[shop.option_operation], center, NONE)[kept]
    return replace(
        shop,
        first_option=offsets(sizes),
        option_machine=shop.option_machine[kept],
        option_time=shop.option_time[kept],
        option_center=center,
    )


def _renumbering(kept: Mask) -> Ints:
    """Each item's new number, or NONE. NONE stays NONE."""
    return np.append(np.where(kept, np.cumsum(kept) - 1, NONE), NONE)


def _orders(book: OrderBook, jobs: Ints) -> OrderBook:
    return replace(
        book,
        product=tuple(book.product[job] for job in jobs),
        quantity=book.quantity[jobs],
        operations=tuple(book.operations[job] for job in jobs),
        done=tuple(book.done[job] for job in jobs),
        running=tuple(book.running[job] for job in jobs),
    )
