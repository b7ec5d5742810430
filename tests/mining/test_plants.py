"""Mining on order books that are resampled from a user's."""

import numpy as np
import pytest

import gprules
from gprules.mining.sources import TEST, TRAINING, Resampled
from gprules.rules.named import CLASSIC, named_rule
from gprules.shop.resampling import Resampler
from tests.mining import small

TARDINESS = "mean-weighted-tardiness"
QUEUE_RULES = [rule for rule in map(named_rule, CLASSIC) if rule.scheme == "queue"]


@pytest.fixture(scope="module")
def plant():
    return gprules.generate("plants", seed=2, jobs=80, utilization=0.9)[0]


def test_one_order_book_gives_a_rule_that_wins_on_others(plant):
    result = gprules.mine(
        plant, TARDINESS, seed=small.SEED, generations=5, config={"refined": 1, "routing": False}, workers=1
    )
    resampler = Resampler(plant)
    books = [resampler.shop(99, number) for number in range(100)]
    mined, *classic = small.means([result.rule, *QUEUE_RULES], books, TARDINESS)
    assert mined < 0.95 * min(classic)
    assert (result.rule.scheme, str(result.rule.routing)) == ("queue", "FINISH")
    assert "On 30 unseen resampled order books" in result.summary()
    assert "On 1 real book that these were resampled from" in result.summary()
    assert result.real_test["mean"][0] == gprules.solve(plant, result.rule, TARDINESS).value


def test_of_five_books_one_is_kept_out_of_the_resampling():
    books = gprules.generate("J10M5F3", 5, **small.SETTINGS)
    source = Resampled(books, small.SEED)
    names = [shop.name for shop in (*source.real, *(book.shop for book in source.resampler.books))]
    assert sorted(names) == [shop.name for shop in books]
    assert "On 1 real book kept out of mining" in gprules.mine(books, generations=1).summary()


def test_training_books_vary_in_load_more_than_test_books(plant):
    source = Resampled([plant], small.SEED)

    def spread(use):
        books = zip(source.shops(use, repeated=False), range(150), strict=False)
        loads = [book.mean_time.sum() for book, _ in books]
        return np.std(loads)

    assert spread(TRAINING) > 1.05 * spread(TEST)


def test_it_says_so_when_nothing_beats_a_classic_rule():
    # On one machine, shortest first gives the least flow time.
    shop = gprules.build_shop(
        [gprules.Job(f"J{time}", [gprules.Operation({"M": time})]) for time in range(1, 9)]
    )
    result = gprules.mine(shop, "mean-flowtime", seed=small.SEED, generations=3)
    assert result.test["difference"][1] == 0
    assert "nothing measurably better than" in result.summary()


def test_the_shipped_rule_for_plants_beats_every_classic_one():
    plants = gprules.generate("plants", 24, seed=99)
    mined, *classic = small.means([named_rule("mined-plant"), *QUEUE_RULES], plants, TARDINESS)
    assert mined < 0.98 * min(classic)
