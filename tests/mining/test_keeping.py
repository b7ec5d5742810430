"""What a search must not lose: terms when a rule is cut to size, and early rules when one is chosen."""

import numpy as np

from gprules import Rule
from gprules.mining.refinement.fitting import fitted
from gprules.mining.refinement.sums import WeightedSum
from gprules.mining.refinement.terms import Term
from gprules.mining.search import REMEMBERED, _remembered
from gprules.mining.selection import finalists
from gprules.mining.state import SearchState
from gprules.rules.parser import parse


def kept_with_a_node_less(*terms):
    total = WeightedSum(terms, np.eye(len(terms)))
    (fitting,) = fitted({"priority": total}, {"priority": 1.0}, total.nodes() - 1, ties=False).values()
    return [str(term.tree) for term in fitting.terms]


def test_a_long_term_does_not_go_to_save_one_node():
    long = "min(RPT * W, NPT * NOR)"
    assert kept_with_a_node_less(Term(parse(long), 1.2), Term(parse("PT"), 1.0)) == [long]


def test_the_first_and_an_early_best_rule_of_a_long_run_are_finalists():
    rules, recent = [Rule(f"PT + {number} * RPT") for number in range(2, 3 * REMEMBERED)], []
    for rule in rules:
        recent = _remembered(recent, rule)
    ages = sorted(map(rules.index, finalists(SearchState(recent=recent), 1, [])))
    assert len(recent) <= REMEMBERED
    assert ages[0] == 0 < ages[1] < 2 * REMEMBERED
    assert ages[-1] == len(rules) - 1
