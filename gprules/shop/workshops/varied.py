"""The workshops whose settings are drawn anew for each shop."""

from collections.abc import Callable
from typing import TypeVar

from numpy.random import Generator

from gprules.shop.workshops.settings import WorkshopSettings

T = TypeVar("T")
Recipe = Callable[[Generator], WorkshopSettings]


class Chooser:
    def __init__(self, random: Generator) -> None:
        self.random = random

    def __call__(self, *choices: T) -> T:
        return choices[self.random.integers(len(choices))]


def _mixed(random: Generator) -> WorkshopSettings:
    one_of = Chooser(random)
    machines = one_of(4, 5, 5, 6, 8, 10, 10, 10, 12, 15)
    jobs = min(30, max(8, round(machines * one_of(1, 1, 1.5, 1.5, 2, 2, 3, 4))))
    tours = one_of(True, False)
    longest = one_of(6, 8, 10, 12, 15, 20, 25)
    flexible_share, eligible = one_of(
        (0.15, (2, 3)),
        (0.4, (2, 3)),
        (1.0, (1, 3)),
        (1.0, (1, 3)),
        (1.0, (1, max(3, machines // 2))),
        (1.0, (1, max(3, machines - 1))),
    )
    return WorkshopSettings(
        jobs=(jobs, jobs),
        machines=(machines, machines),
        operations=(machines, machines) if tours else (round(longest * one_of(0.5, 0.7, 1)), longest),
        tours=tours,
        imbalance=0.0 if tours else one_of(0.0, 0.0, 0.3, 0.6),
        eligible=eligible,
        flexible_share=flexible_share,
        times=one_of((1, 10), (1, 20), (5, 20), (1, 99), (1, 99), (10, 99)),
        time_spread=one_of(0.0, 0.0, 0.0, 0.15, 1.0) if tours else one_of(0.0, 0.15, 1.0, 1.0),
        due_factor=one_of(1.3, 1.6, 2.0, 2.5),
    )


def _wide(random: Generator) -> WorkshopSettings:
    one_of, settings = Chooser(random), _mixed(random)
    shape = one_of(*["mixed"] * 8, "long jobs", "short jobs", "re-entrant", "many machines")
    if shape == "mixed":
        return settings
    few, many = one_of(5, 8, 10, 15, 20), one_of(100, 150, 200, 300)
    jobs, operations, machines = {
        "long jobs": ((10, 25), (40, one_of(80, 150)), few),
        "short jobs": ((60, 150), (2, one_of(5, 10)), few),
        "re-entrant": ((10, 30), (2 * few, 4 * few), few),
        "many machines": ((many // 4, many // 2), (10, 30), many),
    }[shape]
    return settings.changed(
        {
            "jobs": jobs,
            "operations": operations,
            "machines": (machines, machines),
            "tours": shape == "re-entrant",
            "stages": one_of(1, 3, few) if shape == "re-entrant" else 1,
            "imbalance": one_of(0.0, 0.3, 0.6),
            "flexible_share": one_of(0.0, settings.flexible_share, settings.flexible_share),
            "times": one_of(settings.times, (1, 1000)),
        }
    )


def _jobshop(random: Generator) -> WorkshopSettings:
    one_of = Chooser(random)
    machines = one_of(10, 15, 15, 20, 20)
    return WorkshopSettings(
        jobs=(machines, one_of(20, 30, 50)),
        machines=(machines, machines),
        operations=(machines, machines),
        eligible=(1, 1),
        tours=True,
        stages=one_of(1, 1, 2),
        times=one_of((1, 99), (1, 200)),
        due_factor=one_of(1.3, 1.6, 2.0, 2.5),
    )


def _assembly(random: Generator) -> WorkshopSettings:
    one_of = Chooser(random)
    machines, longest = one_of(5, 6, 8, 10, 12, 16, 24), one_of(6, 8, 10, 14, 18)
    forks, joins = one_of((0.0, 1.0), (0.0, 1.0), (0.7, 0.7), (1.0, 0.5), (1.0, 1.0))
    return WorkshopSettings(
        jobs=(4, one_of(8, 12, 18)),
        machines=(machines, machines),
        operations=(max(4, round(longest * one_of(0.5, 0.7, 1))), longest),
        eligible=one_of((1, 3), (1, 5), (2, max(3, round(0.7 * machines)))),
        imbalance=one_of(0.0, 0.0, 0.3),
        times=one_of((1, 20), (1, 99), (20, 200)),
        time_spread=one_of(0.15, 0.5, 1.0, 1.0),
        due_factor=one_of(1.0, 1.5, 2.0),
        forks=forks,
        joins=joins,
        branches=(2, one_of(2, 3, 4)),
        parents=one_of(0.0, 0.0, 0.0, 0.4),
    )


def _plants(random: Generator) -> WorkshopSettings:
    one_of = Chooser(random)
    centers = one_of(4, 5, 6, 8, 10, 12)
    machines = round(centers * one_of(1.3, 1.7, 2.2))
    # Some plants promise by an order's work, some quote days whatever it is, and some do both.
    due_factor, due_days = one_of((2.0, (0, 1)), (3.5, (0, 1)), (1.5, (0, 3)), (0.0, (1, 4)), (0.0, (1, 8)))
    return WorkshopSettings(
        products=one_of(10, 25, 50, 100),
        jobs=(7 * machines, 16 * machines),
        centers=(centers, centers),
        machines=(machines, machines),
        operations=(one_of(1, 2, 3), one_of(5, 6, 8, 10)),
        eligible=(2, 2),
        flexible_share=one_of(0.0, 0.0, 0.1, 0.3),
        time_spread=0.5,
        imbalance=one_of(0.2, 0.5),
        quantities=one_of((1, 10), (2, 50), (5, 200), (50, 500)),
        times=one_of((10, 150), (20, 240), (15, 400)),
        fixed_times=one_of((0, 0), (5, 30), (10, 60)),
        move_times=one_of((0, 0), (0, 0), (10, 60), (0, 360)),
        families=one_of(None, None, None, 3, 8),
        setup_times=(5, one_of(15, 40)),
        shifts=one_of((1, 1), (1, 2), (1, 2), (1, 3), (2, 3), (0, 2)),
        holidays=one_of(0, 0, 1),
        utilization=one_of((0.6, 0.8), (0.8, 1.0), (0.8, 1.0), (1.0, 1.3)),
        backlog=one_of(0.1, 0.2, 0.3, 0.5),
        due_factor=due_factor,
        due_days=due_days,
        weights=one_of(None, None, (1, 3), (1, 10)),
    )


VARIED: dict[str, Recipe] = {
    "mixed": _mixed,
    "wide": _wide,
    "jobshop": _jobshop,
    "assembly": _assembly,
    "plants": _plants,
}
