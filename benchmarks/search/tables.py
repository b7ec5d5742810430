"""The cases of each table, the methods that run on them, and its summary."""

import resource
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import gprules
from benchmarks.common import instance, published
from benchmarks.search.planted import HORIZON, planted_shop
from gprules.rules.named import CLASSIC
from gprules.shop.model import Shop

Row = dict[str, Any]
PEER = "pyjobshop"
TARDINESS = "mean-weighted-tardiness"


class Case(NamedTuple):
    """`group` is what the summary goes by, and `reference` the published value, if any."""

    name: str
    group: str
    load: Callable[[], Shop]
    reference: float | None = None


class Table(NamedTuple):
    """`methods` maps a label to a method and its options. Time is `seconds`, plus so much per operation."""

    cases: Callable[[Path], list[Case]]
    methods: dict[str, tuple[str, dict[str, Any]]]
    summarize: Callable[[list[Row]], list[str]]
    per_operation: float = 0.0
    seconds: float = 0.0
    objective: str = "makespan"


def _published(table: str, column: str, data: Path, families: tuple[str, ...] = ()) -> list[Case]:
    cases = []
    for row in published(data, table):
        ratio = f"-{row['setup_ratio']}" if "setup_ratio" in row else ""
        name, group = f"{row['family']}-{row['name']}{ratio}", row["family"] + ratio
        if not families or row["family"] in families:
            cases.append(Case(name, group, partial(instance, data, row), float(row[column])))
    return cases


def _generated(name: str, **settings: Any) -> Shop:
    return gprules.generate(name, seed=1, **settings)[0]


def _wmfs(_: Path) -> list[Case]:
    return [Case(name, "wmfs", partial(_generated, name)) for name in (f"wmfs{n:02}" for n in range(1, 16))]


def _large(_: Path) -> list[Case]:
    return [Case("J500M20F3", "10,000 operations", partial(_generated, "J500M20F3", operations=20))]


def _assembly(data: Path) -> list[Case]:
    files = {path.stem: path for path in (data / "assembly").iterdir()}
    return [
        Case(row["name"], row["name"][:-2], partial(gprules.read, files[row["name"]]), float(row["upper"]))
        for row in published(data, "assembly")
    ]


def _operators(data: Path) -> list[Case]:
    return [
        Case(
            f"{row['name']}-{row['operators']}",
            row["name"],
            partial(gprules.read, data / "jsp" / f"{row['name']}.txt", operators=int(row["operators"])),
            float(row["upper"]),
        )
        for row in published(data, "operators")
    ]


def _plants(data: Path) -> list[Case]:
    """The reference is the best classic rule."""
    cases = []
    for name in ("machine_shop", "sheet_metal"):
        load = partial(gprules.read, data.parent / "plants" / name)
        shop = load()
        cases.append(
            Case(name, name, load, min(gprules.solve(shop, rule, TARDINESS).value for rule in CLASSIC))
        )
    return cases


def _planted(_: Path) -> list[Case]:
    return [Case(f"planted-{seed}", "100 x 100", partial(planted_shop, seed), HORIZON) for seed in (1, 2, 3)]


def _by(rows: list[Row], *columns: str) -> dict[tuple, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return groups


def against_published(rows: list[Row]) -> list[str]:
    lines = []
    for (method, group), own in [*_by(rows, "method", "group").items(), *_overall(rows)]:
        gaps = [100 * (row["value"] / row["reference"] - 1) for row in own]
        lines.append(
            f"{method:9} {group:16} {len(own):3} cases: mean {mean(row['value'] for row in own):.1f} against "
            f"{mean(row['reference'] for row in own):.1f}, mean gap {mean(gaps):+.2f}%, "
            f"{sum(gap <= 0 for gap in gaps)} at or below, {sum(gap < 0 for gap in gaps)} below, "
            f"{mean(row['seconds'] for row in own):.3f} s"
        )
    return lines


def _overall(rows: list[Row]) -> list[tuple[tuple, list[Row]]]:
    return [((method, "all"), own) for (method,), own in _by(rows, "method").items()]


def against_the_first(rows: list[Row]) -> list[str]:
    """Each other method against the first, on the cases that both have finished."""
    first = {row["case"]: row for row in rows if row["method"] == rows[0]["method"]}
    lines = []
    for (method, group), own in _by(rows, "method", "group").items():
        pairs = [(first[row["case"]]["value"], row["value"]) for row in own if row["case"] in first]
        proved = [row for row in own if row["status"] == "optimal" and row["case"] in first]
        if method != rows[0]["method"] and pairs:
            lines.append(
                f"{rows[0]['method']} against {method:9} {group:12} {len(pairs):3} cases: mean "
                f"{mean(ours for ours, _ in pairs):.1f} against {mean(theirs for _, theirs in pairs):.1f}, "
                f"which is {mean(100 * (theirs / ours - 1) for ours, theirs in pairs):+.2f}%; lower on "
                f"{sum(ours < theirs for ours, theirs in pairs)}, higher on "
                f"{sum(ours > theirs for ours, theirs in pairs)}; equal to "
                f"{sum(first[row['case']]['value'] == row['value'] for row in proved)} of its "
                f"{len(proved)} proved optima"
            )
    return lines


def against_the_start(rows: list[Row]) -> list[str]:
    return [
        f"{row['case']}: {row['first']:g} from the best rule, {row['value']:g} after {row['seconds']:.1f} s "
        f"({100 * (row['value'] / row['first'] - 1):+.2f}%), bound {row['bound']:g}, {row['megabytes']} MB"
        for row in rows
    ]


def peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def _plain(*names: str) -> dict[str, tuple[str, dict[str, Any]]]:
    return {name: (name, {}) for name in names}


_SIDE_BY_SIDE = {
    **_plain("wait-lrw", "mined-makespan", "dqn", "bc", "bcxcp"),
    "rule-x-cp": ("bcxcp", {"rule": "mined-makespan"}),
    **_plain(PEER, "cp", "auto"),
}

TABLES = {
    "realtime": Table(partial(_published, "realtime", "upper"), _plain("auto"), against_published, 0.01),
    "setups": Table(partial(_published, "setups", "best"), _plain("auto"), against_published, 0.2),
    "crews": Table(partial(_published, "crews", "best"), _plain("auto"), against_published, 0.2),
    "wmfs": Table(_wmfs, _plain("auto", "sacp", "cp"), against_the_first, 0.2),
    "peer": Table(
        partial(_published, "realtime", "upper", families=("brandimarte", "dauzere")),
        _plain("auto", PEER),
        against_the_first,
        seconds=10,
    ),
    "assembly": Table(_assembly, _plain("auto"), against_published, seconds=10),
    "operators": Table(_operators, _plain("auto"), against_published, seconds=10),
    "plants": Table(_plants, _plain("auto"), against_published, seconds=10, objective=TARDINESS),
    "planted": Table(_planted, _plain("auto"), against_published, seconds=10),
    "large": Table(_large, _plain("auto"), against_the_start, seconds=60),
    "side": Table(partial(_published, "realtime", "upper"), _SIDE_BY_SIDE, against_published, 0.03),
}
