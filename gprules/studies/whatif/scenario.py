"""A scenario: the shop, the methods and the named changes of a what-if study."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gprules._runtime.files import PathLike, read_toml
from gprules.errors import InputError, unknown
from gprules.formats import read
from gprules.methods import Method, Scheduler, label, resolve
from gprules.rules.rule import Rule
from gprules.shop.model import Shop
from gprules.shop.objectives import objective_named
from gprules.shop.workshops import Workshop
from gprules.studies.whatif.changes import CHANGES, REPEATABLE, Situation, situation_of
from gprules.studies.whatif.entries import as_count, as_list, as_name, as_number, as_table, at_place
from gprules.studies.whatif.reactions import REACTIONS
from gprules.studies.whatif.result import BASE
from gprules.studies.whatif.sweeps import Case, expand, find_sweeps

FORMAT_VERSION = 1
MAX_REPLICATIONS = 1_000_000
PLAN_SECONDS = 2.0
REPLAN_ITERATIONS = 10
_KEYS = (
    *("version", "title", "shop", "workshop", "columns", "time_unit", "objective", "methods", "reactions"),
    *("replications", "seed", "time_limit", "iterations", "replan_iterations", "base", "cases"),
)
_CHANGE_KEYS = (*CHANGES, "settings")


@dataclass(frozen=True)
class Scenario:
    """`source` is the shop, or a workshop that makes one for each replication. The base case is first."""

    place: str
    title: str
    source: Shop | Workshop
    objective: str
    methods: dict[str, Rule | Scheduler]
    reactions: tuple[str, ...]
    cases: list[Case]
    replications: int | None
    seed: int
    time_limit: float | None
    iterations: int | None
    replan_iterations: int

    def seed_of(self, replication: int) -> int:
        """Every case and policy shares it, which makes the random numbers common."""
        return (self.seed * 1_000_003 + replication) % 2**31

    def situations(self, replication: int) -> list[Situation]:
        shops: dict[str, Shop] = {}
        situations = []
        for case in self.cases:
            with at_place(f"{self.place}, {'base' if case.name == BASE else f'case {case.name!r}'}"):
                settings = as_table(case.changes.get("settings", {}))
                if repr(settings) not in shops:
                    shops[repr(settings)] = self._shop(settings, replication)
                situations.append(situation_of(shops[repr(settings)], case.changes))
                objective_named(self.objective).require(situations[-1].foreseen)
        return situations

    def _shop(self, settings: dict[str, Any], replication: int) -> Shop:
        if isinstance(self.source, Workshop):
            return self.source.changed(settings).shop(self.seed, replication)
        if settings:
            raise InputError("settings belong to a generated workshop, and this scenario has a shop.")
        return self.source


def read_scenario(source: PathLike | Mapping[str, Any], **overrides: Any) -> Scenario:
    """Paths in a file count from its folder. `overrides` that are not None replace its keys."""
    if isinstance(source, Mapping):
        document, place, folder = dict(source), "scenario", Path()
    else:
        document, place, folder = read_toml(source), str(source), Path(source).parent
    if overrides.get("time_limit") is not None:
        document.pop("iterations", None)
    document |= {key: value for key, value in overrides.items() if value is not None}
    with at_place(place):
        for key in document.keys() & set(_CHANGE_KEYS):
            raise InputError(f'{key!r} is a change: put it under [base] or [cases."A name"].')
        as_table(document, _KEYS)
        if as_count(document.get("version", 1), "version") > FORMAT_VERSION:
            raise InputError(f"format version {document['version']} is newer than this gprules reads.")
        counts = {
            key: as_count(document[key], key, most=most) if key in document else None
            for key, most in (("replications", MAX_REPLICATIONS), ("iterations", 10**12))
        }
        time_limit = document.get("time_limit", None if counts["iterations"] else PLAN_SECONDS)
        cases = _cases(document)
        return Scenario(
            place=place,
            title=as_name(document.get("title", "What if")),
            objective=objective_named(as_name(document.get("objective", "makespan"))).name,
            methods=_methods(as_list(document.get("methods", "auto")), folder),
            reactions=_reactions(as_list(document.get("reactions"))),
            cases=cases,
            replications=counts["replications"],
            seed=as_count(document.get("seed", 0), "seed", least=0),
            time_limit=None if time_limit is None else as_number(time_limit, "time_limit", above=True),
            iterations=counts["iterations"],
            replan_iterations=as_count(
                document.get("replan_iterations", REPLAN_ITERATIONS), "replan_iterations"
            ),
            source=_source(document, folder),
        )


def _beside(name: str, folder: Path) -> Path:
    # Scenarios travel between systems, and one written on Windows has backslashes.
    return folder / Path(name.replace("\\", "/")).expanduser()


def _source(document: dict[str, Any], folder: Path) -> Shop | Workshop:
    if ("shop" in document) == ("workshop" in document):
        raise InputError("give either 'shop', a file, or 'workshop', the name of a generator.")
    if "workshop" in document:
        name = as_name(document["workshop"])
        return Workshop.of(_beside(name, folder) if name.lower().endswith(".toml") else name)
    shop = document["shop"]
    if isinstance(shop, Shop):
        return shop
    path = shop if isinstance(shop, Path) else _beside(as_name(shop), folder)
    columns = document.get("columns")
    if not isinstance(columns, str | None):
        columns = {key: as_name(title) for key, title in as_table(columns).items()}
    unit = as_name(document["time_unit"]) if "time_unit" in document else None
    return read(path, columns=columns, time_unit=unit)


def _methods(methods: list[Method], folder: Path) -> dict[str, Rule | Scheduler]:
    if not methods:
        raise InputError("methods: name at least one.")
    found = {}
    for method in methods:
        if not (isinstance(method, str | Path | Rule) or callable(method)):
            raise InputError(f"methods: expected a name, a rule file or a formula, not {method!r}.")
        is_file = isinstance(method, str) and method.lower().endswith(".json")
        found[label(method)] = resolve(_beside(str(method), folder) if is_file else method)
    return found


def _reactions(names: list[Any]) -> tuple[str, ...]:
    for name in map(as_name, names):
        if name not in REACTIONS:
            raise unknown("reaction", name, REACTIONS)
    return tuple(reaction for reaction in REACTIONS if reaction in names)


def _changes(table: Any) -> dict[str, Any]:
    for key in as_table(table).keys() & set(_KEYS):
        raise InputError(f"{key!r} belongs at the top of the file, above the first [table].")
    return as_table(table, _CHANGE_KEYS)


def _cases(document: dict[str, Any]) -> list[Case]:
    with at_place("base"):
        base = _changes(document.get("base", {}))
        # Among a workshop's settings, a list is a range to draw from.
        for path, _ in find_sweeps(base | {"settings": None}):
            raise InputError(f"{path[0]}: the base is one case. Put the sweep under [cases].")
    cases = [Case(BASE, BASE, base)]
    named = document.get("cases", {})
    if not isinstance(named, Mapping) or any(
        key in _CHANGE_KEYS and not isinstance(value, Mapping) for key, value in named.items()
    ):
        raise InputError('cases: give each case a name, as in [cases."Second crew"].')
    for name, table in named.items():
        with at_place(f"case {name!r}"):
            for case in expand(str(name), _changes(table)):
                if any(case.name == other.name for other in cases):
                    raise InputError(f"the name {case.name!r} is taken.")
                cases.append(case._replace(changes=_on_top(base, case.changes)))
    return cases


def _on_top(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = base | changes
    for key in base.keys() & changes.keys():
        if key in REPEATABLE:
            merged[key] = as_list(base[key]) + as_list(changes[key])
        elif isinstance(base[key], Mapping) and isinstance(changes[key], Mapping):
            merged[key] = {**base[key], **changes[key]}
    return merged
