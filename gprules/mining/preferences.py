"""Each term of a formula as a phrase, with the direction that it has in the rule's real decisions."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gprules.mining.decisions import Decisions
from gprules.rules.phrases import phrase
from gprules.rules.tree import NEGATE, Tree, apply, constant

# A terminal has a direction if it pushes the other way for less than this share of the candidates it moves.
EXCEPTIONS = 0.1
# The step by which a terminal is raised, in its standard deviations.
NUDGE = 0.01


class Preference(NamedTuple):
    """`importance` is the share of decisions that change without the term."""

    term: str
    phrase: str
    importance: float


def preferences(tree: Tree, sample: Decisions, role: str) -> list[Preference]:
    terms = [term for term in _terms(tree) if term.terminals()]
    if not len(sample):
        return [Preference(str(term), "met no decision", 0.0) for term in terms]
    winners, parts = sample.winners(sample.values(tree)), [sample.values(term) for term in terms]
    found = []
    for index, term in enumerate(terms):
        with np.errstate(all="ignore"):
            others = sum(parts[:index] + parts[index + 1 :], np.zeros(len(parts[index])))
        changed = float(np.mean(sample.winners(others) != winners))
        found.append(Preference(str(term), _in_words(term, sample, role), changed))
    return found


def with_terminal(tree: Tree, name: str, change: Callable[[Tree], Tree]) -> Tree:
    """The formula with each leaf that reads the terminal changed."""
    if tree.is_leaf:
        return change(tree) if tree.terminals() == [name] else tree
    return Tree(tree.symbol, tuple(with_terminal(child, name, change) for child in tree.children))


def _terms(tree: Tree, negated: bool = False) -> Iterator[Tree]:
    if tree.symbol in ("+", "-"):
        yield from _terms(tree.children[0], negated)
        yield from _terms(tree.children[1], negated != (tree.symbol == "-"))
    elif tree.symbol == NEGATE:
        yield from _terms(tree.children[0], not negated)
    else:
        yield _negative(tree) if negated else tree


def _negative(tree: Tree) -> Tree:
    """With the sign on the first factor, where it needs no brackets."""
    if tree.symbol == "*":
        return apply("*", _negative(tree.children[0]), tree.children[1])
    return constant(-tree.number) if tree.number else apply(NEGATE, tree)


def _in_words(term: Tree, sample: Decisions, role: str) -> str:
    wanted, either_way, shared = [], [], []
    for name in term.terminals():
        own = sample.values(
            next(leaf for leaf in term.nodes() if leaf.is_leaf and leaf.terminals() == [name])
        )
        if np.array_equal(own, own[sample.first][sample.decision]):
            shared += [name] * bool(own.min() < own.max())
            continue
        raised = with_terminal(
            term, name, lambda leaf: apply("+", leaf, constant(NUDGE * sample.values(leaf).std()))
        )
        before, after = sample.values(term), sample.values(raised)
        worse, better = int(np.sum(after > before)), int(np.sum(after < before))
        if min(worse, better) < EXCEPTIONS * (worse + better):
            wanted.append(phrase(name, high=better > worse))
        elif worse + better:
            either_way.append(f"for or against {phrase(name, high=True)}")
    clauses = [f"prefers {'machines' if role == 'routing' else 'orders'} with {_listed(wanted)}"] * bool(
        wanted
    )
    clauses += [f"can count {_listed(either_way)}"] * bool(either_way)
    if not clauses:
        return "makes no difference between the candidates here"
    return "; ".join(clauses + [f"how much depends on {_listed(shared)}"] * bool(shared))


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
