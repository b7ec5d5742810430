"""A scenario: the shop, the methods and the named changes of a what-if study."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from gprules._runtime.files import PathLike, read_toml
from gprules._runtime.kinds import Count, Many, Name, Positive, Record, Whole
from gprules._runtime.validation import at_place, checked
from gprules.errors import InputError, unknown
from gprules.formats import read
from gprules.methods import Scheduler, label, resolve
from gprules.rules.rule import Rule
from gprules.shop.model import Shop
from gprules.shop.objectives import objective_named
from gprules.shop.workshops import Workshop
from gprules.studies.whatif.changes import CHANGES, as_list, situation_of
from gprules.studies.whatif.reactions import REACTIONS
from gprules.studies.whatif.result import BASE
from gprules.studies.whatif.situation import Situation
from gprules.studies.whatif.sweeps import Case, expand, find_sweeps

FORMAT_VERSION = 2
MAX_REPLICATIONS = 1_000_000
PLAN_SECONDS = 2.0
REPLAN_ITERATIONS = 10


class _Header(Record, frozen=True):
    version: Count = FORMAT_VERSION
    title: Name = "What if"
    workshop: Name | None = None
    columns: str | dict[str, Name] | None = None
    time_unit: str | None = None
    objective: str = "makespan"
    reactions: Many[str] = ()
    replications: Annotated[int, Meta(ge=1, le=MAX_REPLICATIONS)] | None = None
    seed: Whole = 0
    time_limit: Positive | None = None
    iterations: Annotated[int, Meta(ge=1, le=10**12)] | None = None
    replan_iterations: Count = REPLAN_ITERATIONS
    # Read apart, and listed here so that a slip of the pen is pointed to them.
    shop: None = None
    methods: None = None
    base: None = None
    cases: None = None


_KEYS = _Header.__struct_fields__
_CHANGE_KEYS = (*CHANGES, "settings")


@dataclass(frozen=True)
class Scenario:
    """`source` is the shop, or a workshop that makes one for each replication. The base case is first.

    `inputs` are the paths that it may have been read from.
    """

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
    inputs: tuple[Path, ...]

    def seed_of(self, replication: int) -> int:
        """Every case and policy shares it, which makes the random numbers common."""
        return (self.seed * 1_000_003 + replication) % 2**31

    def situations(self, replication: int) -> list[Situation]:
        shops: dict[str, Shop] = {}
        situations = []
        for case in self.cases:
            with at_place(f"{self.place}, {'base' if case.name == BASE else f'case {case.name!r}'}"):
                settings = checked(case.changes.get("settings", {}), dict, "settings")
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


def read_scenario(
    source: PathLike | Mapping[str, Any], operators: int | None = None, **overrides: float | None
) -> Scenario:
    """Paths in a file count from its folder. `overrides` that are not None replace its keys."""
    if isinstance(source, Mapping):
        table, place, folder = dict(source), "scenario", Path()
    else:
        table, place, folder = read_toml(source), str(source), Path(source).parent
    if overrides.get("time_limit") is not None:
        table.pop("iterations", None)
    table |= {key: value for key, value in overrides.items() if value is not None}
    with at_place(place):
        # A newer file is told so before any of its keys is called unknown.
        if checked(table.get("version", 1), Count, "version") > FORMAT_VERSION:
            raise InputError(f"format version {table['version']} is newer than this gprules reads.")
        if misplaced := [key for key in table if key in _CHANGE_KEYS]:
            raise InputError(f'{misplaced[0]!r} is a change: put it under [base] or [cases."A name"].')
        # These may be objects of Python, which a declared type would take apart.
        shop, methods = table.pop("shop", None), as_list(table.pop("methods", "auto"))
        base, named = table.pop("base", {}), table.pop("cases", {})
        header = checked(table, _Header)
        with at_place("base"):
            base = _changes(base, header.version) | ({} if operators is None else {"operators": operators})
        return Scenario(
            place=place,
            title=header.title,
            objective=objective_named(header.objective).name,
            methods=_methods(methods, folder),
            reactions=_reactions(header.reactions),
            cases=_cases(base, named, header.version),
            replications=header.replications,
            seed=header.seed,
            time_limit=header.time_limit or (None if header.iterations else PLAN_SECONDS),
            iterations=header.iterations,
            replan_iterations=header.replan_iterations,
            source=_source(shop, header, folder),
            inputs=(
                *(() if isinstance(source, Mapping) else (Path(source),)),
                *(_beside(own, folder) for own in (shop, *methods) if isinstance(own, str)),
            ),
        )


def _beside(name: str, folder: Path) -> Path:
    # Scenarios travel between systems, and one written on Windows has backslashes.
    return folder / Path(name.replace("\\", "/")).expanduser()


def _source(shop: object, header: _Header, folder: Path) -> Shop | Workshop:
    if (shop is None) == (header.workshop is None):
        raise InputError("give either 'shop', a file, or 'workshop', the name of a generator.")
    if (name := header.workshop) is not None:
        return Workshop.of(_beside(name, folder) if name.lower().endswith(".toml") else name)
    if isinstance(shop, Shop):
        return shop
    path = shop if isinstance(shop, Path) else _beside(checked(shop, Name, "shop"), folder)
    return read(path, columns=header.columns, time_unit=header.time_unit)


def _methods(methods: list[object], folder: Path) -> dict[str, Rule | Scheduler]:
    if not methods:
        raise InputError("methods: name at least one.")
    found = {}
    for method in methods:
        if not (isinstance(method, str | Path | Rule) or callable(method)):
            raise InputError(f"methods: expected a name, a rule file or a formula, not {method!r}.")
        is_file = isinstance(method, str) and method.lower().endswith(".json")
        found[label(method)] = resolve(_beside(str(method), folder) if is_file else method)
    return found


def _reactions(names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        if name not in REACTIONS:
            raise unknown("reaction", name, REACTIONS)
    return tuple(reaction for reaction in REACTIONS if reaction in names)


def _changes(given: object, version: int) -> dict[str, Any]:
    changes = checked(given, dict)
    for key in changes:
        if key in _KEYS:
            raise InputError(f"{key!r} belongs at the top of the file, above the first [table].")
        if key not in _CHANGE_KEYS:
            raise unknown("key", key, _CHANGE_KEYS)
        if key in CHANGES and CHANGES[key].version > version:
            raise InputError(f"{key!r} needs version = {CHANGES[key].version} at the top of the file.")
    return changes


def _cases(base: dict[str, Any], named: object, version: int) -> list[Case]:
    with at_place("base"):
        # Among a workshop's settings, a list is a range to draw from.
        if sweep := next(find_sweeps(base | {"settings": None}), None):
            raise InputError(f"{sweep[0][0]}: the base is one case. Put the sweep under [cases].")
    cases = [Case(BASE, BASE, base)]
    if not isinstance(named, Mapping) or any(
        key in _CHANGE_KEYS and not isinstance(value, Mapping) for key, value in named.items()
    ):
        raise InputError('cases: give each case a name, as in [cases."Second crew"].')
    for name, table in named.items():
        with at_place(f"case {name!r}"):
            for case in expand(str(name), _changes(table, version)):
                if any(case.name == other.name for other in cases):
                    raise InputError(f"the name {case.name!r} is taken.")
                cases.append(case._replace(changes=_on_top(base, case.changes)))
    return cases


def _on_top(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = base | changes
    for key in base.keys() & changes.keys():
        if key in CHANGES and CHANGES[key].repeatable:
            merged[key] = as_list(base[key]) + as_list(changes[key])
        elif isinstance(base[key], Mapping) and isinstance(changes[key], Mapping):
            merged[key] = {**base[key], **changes[key]}
    return merged
