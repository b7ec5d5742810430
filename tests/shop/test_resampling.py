from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gprules import Calendar, Job, Machine, Operation, Running, Shift, TimeBase, build_shop, generate
from gprules.errors import InputError
from gprules.shop.resampling import Resampler
from gprules.shop.unbuild import parts_of
from tests.strategies import plants

DAY, WEEK = 1440, 10080
ROUTINGS = {f"P{n}": [Operation({"Saw": n}, setup=10), Operation({"Mill": 2 * n})] for n in range(1, 9)}


def plant(jobs, **more):
    return build_shop(
        jobs,
        routings=ROUTINGS,
        machines=[Machine("Saw", calendar="Day"), Machine("Mill", count=2, calendar="Day")],
        calendars=[Calendar("Day", [Shift("Mon-Fri", "06:00", "16:00")])],
        time_base=TimeBase("minutes", datetime(2030, 1, 7, 6)),
        **more,
    )


def orders(count=120, weeks=2, seed=0, **tied):
    """Released at 06:00 and due at 16:00 on working days. `tied` makes a column a function of the product."""
    random, jobs = np.random.default_rng(seed), []
    for number in range(count):
        size, first = random.integers(1, 9), random.integers(5 * weeks)
        own = {
            "quantity": random.choice([5, 10, 20]),
            "weight": random.choice([1, 4]),
            "days": random.integers(1, 6),
        }
        own |= {name: column(size) for name, column in tied.items()}
        release, due = (day // 5 * WEEK + day % 5 * DAY for day in (first, first + own.pop("days")))
        jobs.append(Job(f"W{number}", product=f"P{size}", release=release, due=due + 600, **own))
    return jobs


def drawn_jobs(shop, count=10, **more):
    resampler = Resampler(shop)
    return [job for number in range(count) for job in parts_of(resampler.shop(0, number, **more)).jobs]


def test_a_book_is_decided_by_seed_number_and_stream():
    one, other = Resampler(plant(orders())), Resampler(plant(orders()))
    assert one.shop(1, 2, 3) == other.shop(1, 2, 3)
    assert all(one.shop(1, 2, 3) != one.shop(*key) for key in [(0, 2, 3), (1, 0, 3), (1, 2, 0)])


def test_columns_that_are_independent_are_mixed():
    def row(job):
        return job.product, job.quantity, job.weight, job.release, job.due

    known = set(map(row, orders()))
    assert np.mean([row(job) in known for job in drawn_jobs(plant(orders()))]) < 0.15


@pytest.mark.parametrize(
    ("weeks", "warmup", "length"), [(2, 0, 240), (2, 0, 1000), (8, 0, 240), (8, 40, 600)]
)
def test_the_load_and_the_weekly_rhythm_are_kept(weeks, warmup, length):
    shop = plant(sorted(orders(240, weeks), key=lambda job: job.release), warmup=warmup)
    books = [Resampler(shop).shop(0, number, length=length) for number in range(8)]
    for book in books:
        assert (book.num_jobs, book.warmup) == (length, warmup * length // 240)
        assert set(book.release % WEEK) <= {day * DAY for day in range(5)}
        assert set(book.due % WEEK) <= {day * DAY + 600 for day in range(5)}

    def daily_work(book):
        return book.mean_time.sum() / (
            1
            + np.busday_count(
                np.datetime64("2030-01-07"), np.datetime64("2030-01-07") + int(book.release.max() // DAY)
            )
        )

    assert np.mean([daily_work(book) for book in books]) == pytest.approx(daily_work(shop), rel=0.1)


@pytest.mark.parametrize("column", ["quantity", "weight"])
def test_a_column_that_depends_on_the_product_stays_with_it(column):
    for job in drawn_jobs(plant(orders(**{column: lambda size: 1 + size % 3}))):
        assert getattr(job, column) == 1 + int(job.product[1]) % 3


def test_an_allowance_that_depends_on_the_product_stays_with_it():
    for job in drawn_jobs(plant(orders(days=lambda size: 5 if size % 2 else 15))):
        assert abs(job.due - job.release - (1 if int(job.product[1]) % 2 else 3) * WEEK) < WEEK


def test_rush_orders_keep_their_weight():
    jobs = [replace(job, weight=9 if job.due - job.release < 2 * DAY else 1) for job in orders()]
    assert all((job.weight == 9) == (job.due - job.release < 2 * DAY) for job in drawn_jobs(plant(jobs)))


def test_a_stream_keeps_its_rate_and_due_dates_that_follow_from_work():
    [shop] = generate("dynamic", jobs=400, warmup=100)
    stream = Resampler(shop).shop(0, 0, length=2200)
    assert (stream.warmup, stream.cooldown) == (400, 200)
    assert stream.release.max() / 2200 == pytest.approx(shop.release.max() / 550, rel=0.08)
    assert len(set(stream.release)) == 2200
    work = np.add.reduceat(stream.mean_time, stream.first_operation[:-1])
    assert stream.due - stream.release == pytest.approx(1.5 * work)


def test_few_jobs_without_dates_get_other_times_of_the_same_mean():
    shop = build_shop([Job("A", [Operation({"M": 50, "N": 50})]), Job("B", [Operation({"M": 100})])])
    book = Resampler(shop).shop(0, 0, length=1000)
    assert not book.release.any()
    assert np.isinf(book.due).all()
    assert len(set(book.option_time)) > 50
    assert book.mean_time.mean() == pytest.approx(75, rel=0.05)
    assert (book.mean_time == book.shortest_time).all()


def test_an_assembly_is_drawn_whole():
    tops = orders(20)
    parts = [
        replace(top, name=f"{top.name}/{n}", product="P1", quantity=n * top.quantity, parent=top.name)
        for top in tops
        for n in (2, 3)
    ]
    jobs = drawn_jobs(plant(tops + parts), count=1)
    assert len(jobs) == 60
    for top in (job for job in jobs if job.parent is None):
        assert [job.quantity / top.quantity for job in jobs if job.parent == top.name] == [2, 3]


def test_work_in_progress_is_drawn_with_its_order():
    begun = Job("Begun", product="P1", quantity=7, done=["1"], running=[Running("2", "Mill 2", 3)])
    resampler = Resampler(plant([begun, *orders(5)]))
    books = [resampler.shop(0, number) for number in range(30)]
    assert {len(book.running) for book in books} == {0, 1}
    started = [job for book in books for job in parts_of(book).jobs if job.done]
    assert 15 <= len(started) <= 50
    assert {(job.product, job.quantity, job.release) for job in started} == {("P1", 7, 0)}


def test_books_of_one_plant_pool_their_orders_and_other_shops_do_not():
    books = [plant([replace(job, product=product) for job in orders(30)]) for product in ("P1", "P2")]
    resampler = Resampler([*books, generate()[0]])
    assert set(resampler.shop(0, 0).order_book.product) == {"P1", "P2"}
    assert resampler.shop(0, 2).machines == generate()[0].machines


@settings(max_examples=60)
@given(plants(), st.sampled_from([None, 1, 12]))
def test_any_shop_can_be_resampled(shop, length):
    resampler = Resampler(shop)
    book = resampler.shop(0, 0, length=length)
    assert (book.machines, book.calendars, book.downtime) == (shop.machines, shop.calendars, shop.downtime)
    assert (book.num_jobs if book.parent is None else np.sum(book.parent < 0)) == (length or resampler.orders)


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="at least one shop"):
        Resampler([])
    with pytest.raises(InputError, match="length must be"):
        Resampler(generate()).shop(0, 0, length=0)
