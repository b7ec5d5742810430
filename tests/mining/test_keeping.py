"""What a search must not lose: terms when a rule is cut to size, and early rules when one is chosen."""

import numpy as np
import pytest

from gprules import Rule
from gprules.mining.refinement.fitting import fitted, thinned
from gprules.mining.refinement.offspring import without_offset
from gprules.mining.refinement.sums import WeightedSum
from gprules.mining.refinement.terms import Term, blended, split, summed
from gprules.mining.search import REMEMBERED, _remembered
from gprules.mining.selection import finalists, without_lucky_leads
from gprules.mining.state import SearchState
from gprules.rules.parser import parse
from gprules.rules.terminals import TERMINALS


def kept_with_a_node_less(*terms):
    total = WeightedSum(terms, np.eye(len(terms)))
    (fitting,) = thinned({"priority": total}, {"priority": 1.0}, total.nodes() - 1).values()
    return [str(term.tree) for term in fitting.terms]


def test_a_long_term_does_not_go_to_save_one_node():
    long = "min(RPT * W, NPT * NOR)"
    assert kept_with_a_node_less(Term(parse(long), 1.2), Term(parse("PT"), 1.0)) == [long]


def test_a_term_on_trial_does_not_push_out_the_one_that_it_was_bred_from():
    terms = [Term(parse("PT"), 1.0, age=9), Term(parse("W"), 0.5, age=9), Term(parse("min(PT, 9)"), 0.0)]
    total = WeightedSum(terms, np.array([[1, 0, 0.98], [0, 1, 0], [0.98, 0, 1]]))
    assert total.losses()[0] < total.losses()[1]
    (rest,) = thinned({"priority": total}, {"priority": 1.0}, 1, age=3).values()
    assert [str(term.tree) for term in rest.terms] == ["PT", "min(PT, 9)"]


def test_weak_terms_are_dropped_before_they_are_tied_to_each_other():
    names = list(TERMINALS)[:30]
    weights = np.append([9, 9, 7, 7, 5, 5], np.full(24, 0.5))
    terms = [Term(parse(name), weight) for name, weight in zip(names, weights.tolist(), strict=True)]
    (rest,) = fitted({"priority": WeightedSum(terms, np.eye(30))}, {"priority": 1.0}, 20).values()
    kept = {name: term.weight for term in rest.terms for name in term.tree.terminals()}
    assert rest.nodes() <= 20
    assert [kept[name] for name in names[:6]] == pytest.approx(weights[:6])


@pytest.mark.parametrize(
    ("weight", "tied"), [(1.0, "PT + NOR + (ODD - CT)"), (-1.0, "PT + W - NOR + W - (ODD - CT)")]
)
def test_tied_terms_lose_the_parts_that_cancel(weight, tied):
    terms = [Term(parse("PT + W"), 1.0), Term(parse("NOR - (W - (ODD - CT))"), weight)]
    (term,) = WeightedSum(terms, np.eye(2)).tied(0, 1).terms
    assert term.tree == parse(tied)


@pytest.mark.parametrize(
    ("term", "bare"), [("PT + 2.5", "PT"), ("1 - (PT * W + 3)", "PT * W"), ("log(PT + 1)", "log(PT + 1)")]
)
def test_a_new_term_spends_no_nodes_on_an_offset(term, bare):
    assert without_offset(parse(term)) == parse(bare)


def test_a_blend_of_two_sums_has_values_between_theirs():
    first, second = map(parse, ["PT + 2 * max(0, SL - 3 * RPT)", "3 * PT - log(W)"])
    blend = summed(blended(split(first, 9), split(second, 9), 0.25))
    values = {parse("PT"): 2.0, parse("SL"): 20.0, parse("RPT"): 5.0, parse("W"): 4.0}
    assert blend.value(values) == pytest.approx(0.75 * first.value(values) + 0.25 * second.value(values))


def test_the_first_and_an_early_best_rule_of_a_long_run_are_finalists():
    rules, champions = [Rule(f"PT + {number} * RPT") for number in range(2, 3 * REMEMBERED)], []
    for rule in rules:
        champions = _remembered(champions, rule)
    ages = sorted(map(rules.index, finalists(SearchState(champions=champions), 1, [])))
    assert len(champions) <= REMEMBERED
    assert ages[0] == 0 < ages[1] < 2 * REMEMBERED
    assert ages[-1] == len(rules) - 1


def test_the_last_rule_gives_way_only_to_a_clear_lead_or_a_much_shorter_rule():
    last, lucky, better, short = map(Rule, ["PT + W * RPT", "PT - W * RPT", "PT * W * RPT", "PT"])
    noise = np.tile([0.1, -0.1], 50)
    scaled = {last: np.ones(100), lucky: 0.995 + noise, better: 0.98 + noise, short: 0.995 + noise}
    assert list(without_lucky_leads(scaled)) == [last, better, short]
