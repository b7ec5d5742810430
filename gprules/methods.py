"""The one table from a method's name to its scheduler. Searches are imported only when they are used."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import NamedTuple

from gprules._runtime.files import PathLike
from gprules.errors import InputError, unknown
from gprules.rules.named import find_rule, with_routing
from gprules.rules.rule import Rule
from gprules.shop.result import Result

# Called as scheduler(shop, objective, run, **options), with a Shop, an Objective and a Run.
Scheduler = Callable[..., Result]
Method = str | PathLike | Rule | Scheduler


class MethodEntry(NamedTuple):
    home: str
    summary: str
    single_pass: bool = False


SEARCHES = {
    "auto": MethodEntry(
        "metaheuristics.auto:auto", "The best that we have for the shop and the time allowed"
    ),
    "tabu": MethodEntry(
        "metaheuristics.tabu.scheduler:tabu", "Tabu search on critical paths, started from mined rules"
    ),
    "cp": MethodEntry("exact.cp.scheduler:cp", "CP-SAT, started from a rule's schedule; proves optima"),
    "mip": MethodEntry("exact.mip.scheduler:mip", "Mixed-integer models for pallets and for setups"),
    "cvns-cp": MethodEntry(
        "metaheuristics.papers.cvns:cvns_cp", "Cooperative variable neighborhood search, then CP"
    ),
    "ilcpea": MethodEntry(
        "learned.crew_decoder.scheduler:ilcpea", "An evolutionary search for setups with crews, then CP"
    ),
    "sacp": MethodEntry(
        "metaheuristics.papers.sacp:sacp", "Search by critical paths and points, for pallets"
    ),
    "ga": MethodEntry("metaheuristics.baselines.ga:ga", "A baseline genetic algorithm"),
    "sa": MethodEntry("metaheuristics.baselines.sa:sa", "Baseline simulated annealing"),
    "alns": MethodEntry("metaheuristics.baselines.alns:alns", "Baseline adaptive large neighborhood search"),
    "bc": MethodEntry("learned.bc.scheduler:bc", "One pass of a graph network that cloned CP-SAT", True),
    "bcxcp": MethodEntry(
        "learned.bc.scheduler:bcxcp", "That network or a rule, until CP can do the rest in real time"
    ),
    "dqn": MethodEntry(
        "learned.dqn.scheduler:dqn", "A deep Q-network that picks a rule at each decision", True
    ),
}
# The method that a file of each model stands for.
MODEL_METHODS = {"il": "ilcpea", "bc": "bc", "dqn": "dqn"}


def resolve(method: Method, routing: str | None = None) -> Rule | Scheduler:
    """The rule or scheduler for a name, a rule file, a model file or a sequencing formula."""
    found = _look_up(method)
    if routing is None:
        return found
    if not isinstance(found, Rule):
        raise InputError(f"A routing rule goes with a dispatching rule, and {label(method)} is not one.")
    return with_routing(found, routing)


def resolve_rule(method: Method, routing: str | None = None) -> Rule:
    rule = resolve(method, routing)
    if not isinstance(rule, Rule):
        raise InputError(f"{label(method)} is not a rule: it has no formula.")
    return rule


def label(method: Method) -> str:
    """What tables and results call the method."""
    if isinstance(method, Rule):
        return method.name or str(method.priority)
    return getattr(method, "__name__", type(method).__name__) if callable(method) else str(method)


def is_single_pass(method: Method) -> bool:
    """Whether this is a learned policy, which decides once as a rule does."""
    name = _search_name(method)
    return name is not None and SEARCHES[name].single_pass


def _is_model_file(method: Method) -> bool:
    return not isinstance(method, Rule) and str(method).lower().endswith(".safetensors")


def _search_name(method: Method) -> str | None:
    if _is_model_file(method):
        from gprules.learned.weights import load

        model = str(load(str(method), "model", None).document.get("model"))
        if model not in MODEL_METHODS:
            raise unknown("model", model, MODEL_METHODS, str(method))
        return MODEL_METHODS[model]
    return name if isinstance(method, str) and (name := method.strip().lower()) in SEARCHES else None


def _look_up(method: Method) -> Rule | Scheduler:
    if callable(method):
        return method
    if name := _search_name(method):
        module, function = SEARCHES[name].home.split(":")
        scheduler: Scheduler = getattr(import_module(f"gprules.{module}"), function)
        return partial(scheduler, weights=method) if _is_model_file(method) else scheduler
    return find_rule(method, SEARCHES)
