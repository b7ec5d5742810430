"""The settings of the search, and its presets: ours, the IGPA paper's, and plain GP."""

import os
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from msgspec import Meta
from msgspec.structs import replace

from gprules._runtime.files import PathLike
from gprules._runtime.kinds import Count, Many, Range, Record, Share, Whole
from gprules._runtime.validation import at_place, checked, read_settings, updated
from gprules.errors import InputError, unknown
from gprules.rules.parser import parse
from gprules.rules.terminals import ALIASES, TERMINALS
from gprules.rules.tree import BINARY, Tree

USUAL_POPULATION, LEAST_POPULATION = 100, 25
TERMINAL_SETS = ("all", "plain", "paper")
_Depth = Annotated[int, Meta(ge=1, le=10)]
_Size = Annotated[int, Meta(ge=2, le=5000)]
_Function = Literal["+", "-", "*", "/", "min", "max", "abs", "exp", "log"]


class MiningSettings(Record, frozen=True, kw_only=True):
    """How `mine` searches. A TOML file with the same keys can stand for it.

    Args:
        population: The number of rules. By default 100, or down to 25, with a shorter race, on large shops.
        elites: How many of the best pass to the next generation as they are.
        inferior: The worst share of the population, which random immigrants replace.
        crossover: The chance that a pair of superior rules swap subtrees.
        mutation: The chance that a superior rule is mutated.
        selection: "tournament", or "roulette" on 1 / score.
        tournament: The size of a tournament.
        operators: "standard", or the "paper"'s: crossover swaps inner nodes, and a leaf mutates into a leaf.
        first_depths: The least and the greatest depth of a random tree.
        max_depth: The greatest depth to which breeding may grow a tree.
        max_size: The most nodes in a rule.
        functions: Those of + - * / min max abs exp log that rules may use.
        terminals: "all" that suit the shops, the "plain" ones, the "paper"'s ten, or a list of names.
        own_terminals: More terminals, each a name and a formula. A rule holds the formula.
        normalized: Whether `norm(X)` terminals are "offered" too, "never" used, or the "only" ones.
        routing: Whether the queue scheme's routing formula is mined too, where there is a choice.
        relative_times: Whether rules measure time in mean operation times. By default they do, unless
            their terminals are plain or the paper's, or a seed rule does not.
        seeds: Rules to start from: names, files or formulas.
        known_seeds: Whether classic rules and hand-made forms are in the first population too.
        race: The stages of scoring a population: the share of the rules that enter each, and the shops
            that it adds.
        fresh_shops: Whether each generation draws its own training shops.
        refinement: Whether the local search runs.
        refined: How many rules the local search starts from, or fewer on large shops.
        breeding: The share of all simulations that goes to breeding, where there is a local search.
        generations: When to stop if `mine` is given no limit.

    Raises:
        InputError: If settings contradict each other, or a name or a formula is wrong. Ranges are checked
            by `mine`, before it starts.
    """

    noun: ClassVar[str] = "setting"

    population: Annotated[int, Meta(ge=4, le=100_000)] | None = None
    elites: Whole = 3
    inferior: Annotated[float, Meta(ge=0, le=0.9)] = 0.25
    crossover: Share = 0.6
    mutation: Share = 0.5
    selection: Literal["tournament", "roulette"] = "tournament"
    tournament: Annotated[int, Meta(ge=1, le=100)] = 5
    operators: Literal["standard", "paper"] = "standard"
    first_depths: Range[_Depth] = (1, 3)
    max_depth: Annotated[int, Meta(ge=1, le=50)] = 8
    max_size: _Size = 60
    functions: Annotated[tuple[_Function, ...], Meta(min_length=1)] = (
        "+",
        "-",
        "*",
        "/",
        "min",
        "max",
        "log",
    )
    terminals: Many[str] = ("all",)
    own_terminals: dict[str, str] = {}  # noqa: RUF012 (msgspec copies it)
    normalized: Literal["offered", "never", "only"] = "offered"
    routing: bool = True
    relative_times: bool | None = None
    seeds: Many[str] = ()
    known_seeds: bool = True
    race: Annotated[tuple[tuple[Share, Count], ...], Meta(min_length=1)] = ((1.0, 2), (0.3, 4), (0.1, 14))
    fresh_shops: bool = True
    refinement: bool = True
    refined: Annotated[int, Meta(ge=1, le=64)] = 3
    breeding: Annotated[float, Meta(ge=0, le=0.9)] = 0.08
    generations: Count | None = None

    def __post_init__(self) -> None:
        if self.elites >= (population := self.population or LEAST_POPULATION):
            raise InputError(f"elites must be below the population of {population}, not {self.elites}.")
        if self.first_depths[-1] > self.max_depth if isinstance(self.first_depths, tuple) else False:
            raise InputError(f"first_depths must not pass the max_depth of {self.max_depth}.")
        if self.refinement and not {"+", "-", "*"}.issubset(self.functions):
            raise InputError("Refinement builds weighted sums, so it needs the functions +, - and *.")
        self.named_terminals()

    @property
    def terminal_set(self) -> str | None:
        """The name of the set of terminals, unless they are listed."""
        names = self._listed()
        return names[0].lower() if len(names) == 1 and names[0].lower() in TERMINAL_SETS else None

    def named_terminals(self) -> list[Tree]:
        """The terminals that are named in these settings.

        Returns:
            Those that `terminals` lists, then the formulas of `own_terminals`.

        Raises:
            InputError: If a name is unknown or taken, or a formula cannot be read.
        """
        own = {}
        for name, formula in self.own_terminals.items():
            with at_place(f"own_terminals.{name}"):
                if name.upper() in (*TERMINALS, *ALIASES):
                    raise InputError("that is the name of one of our terminals.")
                own[name.upper()] = parse(formula)
                if not own[name.upper()].terminals():
                    raise InputError("the formula reads no terminal.")
        listed = []
        for name in () if self.terminal_set else self._listed():
            known = ALIASES.get(name.upper(), name.upper())
            if known not in TERMINALS and known not in own:
                raise unknown("terminal", name, [*TERMINAL_SETS, *TERMINALS, *own])
            listed.append(own.get(known, Tree(known)))
        if not listed and not self.terminal_set:
            raise InputError("terminals must name at least one terminal.")
        return list(dict.fromkeys([*listed, *own.values()]))

    def _listed(self) -> list[str]:
        texts = [self.terminals] if isinstance(self.terminals, str) else self.terminals
        return [name for text in texts for name in str(text).replace(",", " ").split()]


PAPER = MiningSettings(
    population=100,
    elites=10,
    inferior=0.5,
    crossover=0.3,
    mutation=0.06,
    selection="roulette",
    operators="paper",
    first_depths=(7, 7),
    max_depth=17,
    max_size=5000,
    functions=tuple(BINARY),  # type: ignore[arg-type]
    terminals=("paper",),
    normalized="only",
    known_seeds=False,
    race=((1.0, 10),),
    fresh_shops=False,
    refinement=False,
    generations=100,
)
PRESETS = {
    "default": MiningSettings(),
    "paper": PAPER,
    "plain": replace(PAPER, operators="standard", inferior=0.0, normalized="never"),
}

Config = MiningSettings | Mapping[str, object] | PathLike | None


def settings_from(preset: str, config: Config, **changes: object) -> MiningSettings:
    """A preset, changed by a table or a TOML file and then by `changes`. Whole settings replace it."""
    if preset not in PRESETS:
        raise unknown("preset", preset, PRESETS)
    if isinstance(config, MiningSettings):
        if preset != "default":
            raise InputError(f"MiningSettings replace the preset {preset}. To change it, give a dict.")
        settings = checked(config, MiningSettings)
    elif isinstance(config, str | os.PathLike):
        settings = read_settings(config, PRESETS[preset])
    else:
        settings = updated(PRESETS[preset], {} if config is None else config, "config")
    return updated(settings, changes)
