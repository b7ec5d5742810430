"""Sampled decisions, and what is built on them: terms, pruning and explanations."""

import numpy as np
import pytest
from hypothesis import given, settings

import gprules
from gprules import Rule
from gprules.mining.decisions import sample_decisions
from gprules.mining.explanation import explain
from gprules.mining.instances import CompiledInstance
from gprules.mining.pruning import prune, simplify
from gprules.mining.refinement.measurements import ABLATIONS, PAIRS, Findings, regress, with_potencies
from gprules.mining.refinement.sensitivity import Sensitivity, overlaps
from gprules.mining.refinement.sums import WeightedSum
from gprules.mining.refinement.terms import Term, readable, split, summed
from gprules.rules.parser import parse
from gprules.shop.schedule import PROCESS
from gprules.simulator.kernel import trace
from tests.strategies import rules, shops

SHOPS = gprules.generate("J20M5F6", 4)


def sampled(rule, shops=SHOPS):
    return sample_decisions(rule, [CompiledInstance.of(shop, rule.scheme) for shop in shops], 100_000)


@settings(max_examples=60)
@given(shops(features=set()), rules())
def test_the_sampled_winners_are_what_the_kernel_chose(shop, rule):
    schedule = gprules.solve(shop, rule).schedule
    processing = schedule.rows(schedule.kind == PROCESS)
    machine, start = np.zeros((2, shop.num_operations))
    machine[processing.operation], start[processing.operation] = processing.machine, processing.start
    for role, sample in sampled(rule, [shop]).items():
        if len(sample):
            won = sample.rows[sample.winners(sample.values(rule.formulas[role]))]
            operations = won[:, trace.OPERATION].astype(int)
            assert machine[operations].tolist() == won[:, trace.MACHINE].tolist()
            if (rule.scheme, role) == ("queue", "priority"):
                assert start[operations].tolist() == won[:, trace.NOW].tolist()


def test_a_time_is_sampled_in_its_relative_unit_beside_its_normalized_form():
    alone, beside = (Rule(text, relative_times=True) for text in ("PT", "PT + 0 * norm(PT)"))
    times = [sampled(rule)["priority"].values(parse("PT")).tolist() for rule in (alone, beside)]
    assert times[0] == times[1]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("(PT - PT) * W + 1 * DD / 1", "DD"),
        ("min(PT, PT) + 2 * 3", "PT + 6"),
        ("W / (DD - DD) + PT / PT", "2"),
        ("0 - PT + 1 / W + 0 / W", "0 - PT + 1 / W + 0 / W"),
        ("exp(1000) + PT", "exp(1000) + PT"),
    ],
)
def test_simplify(before, after):
    assert str(simplify(parse(before))) == after


def test_pruning_drops_what_never_decides_and_keeps_the_schedules():
    rule = Rule("max(PT, 0 - W) * 2 - RPT + MPT + min(NOR * 0, 5)", "min(FINISH, FINISH + PT) - NOR")
    pruned = prune(rule, sampled(rule))
    assert pruned == Rule("PT * 2 - RPT", "FINISH")
    assert all(gprules.solve(shop, pruned).schedule == gprules.solve(shop, rule).schedule for shop in SHOPS)


def test_a_formula_splits_into_terms_and_reads_back():
    terms = split(parse("4 * (WAIT + EXTRA / 2) - LRW * NOR + 7 - -WAIT"), age=0)
    assert [(str(term.tree), term.weight) for term in terms] == [("WAIT", 5), ("EXTRA", 2), ("LRW * NOR", -1)]
    assert str(readable(terms)) == "WAIT + 0.4 * EXTRA - 0.2 * LRW * NOR"
    assert readable(terms).size == WeightedSum(terms, np.eye(3)).nodes()


def test_taking_a_term_out_leaves_the_least_squares_fit():
    gradients, weights = np.random.default_rng(1).normal(size=(3, 50)), np.array([1.0, -2.0, 0.5])
    gradients[2] += gradients[0]
    total = WeightedSum([Term(parse("PT"), weight) for weight in weights], overlaps(gradients))
    fitted, (residual,), *_ = np.linalg.lstsq(gradients[:2].T, weights @ gradients)
    assert [term.weight for term in total.without(2).terms] == pytest.approx(fitted, rel=1e-3)
    assert total.losses()[2] == pytest.approx(residual, rel=1e-2)


def test_a_term_loses_the_parts_that_do_nothing():
    rule = Rule("WAIT - LRW", scheme="pair")
    sample = sample_decisions(rule, [CompiledInstance.of(SHOPS[0], "pair")], 10_000, ["NOR", "PT"])[
        "priority"
    ]
    sensitivity = Sensitivity(sample, split(parse("WAIT - 0.5 * RPT"), age=0))
    padded = sensitivity.shortened(Term(parse("LRW * (NOR + NOR) / NOR"), weight=3))
    assert (str(padded.tree), padded.weight) == ("LRW", pytest.approx(6, rel=1e-3))
    assert str(sensitivity.shortened(Term(parse("LRW / PT"), weight=3)).tree) == "LRW / PT"


def test_ablations_find_which_of_two_equally_influential_terms_matters():
    total = WeightedSum([Term(parse("PT"), 1.0, age=9), Term(parse("W"), 1.0, age=9)], np.eye(2))
    left_out = np.tile([0, 1], (500, 1))
    findings = Findings(
        np.zeros(2), scatter=1.0, loss=0.0, costs=2.0 * left_out, limit=10.0, bends=np.zeros((500, 8))
    )
    terms = with_potencies(total, 1.0, left_out, np.zeros((500, 8, 2)), findings)
    assert [term.potency for term in terms] == pytest.approx([0, 2], abs=0.01)


def test_opposite_variants_find_it_too_where_weights_are_too_small_to_ablate():
    total = WeightedSum([Term(parse("PT"), 1e-3, age=9), Term(parse("W"), 1e-3, age=9)], np.diag([1.0, 4.0]))
    random = np.random.default_rng(0)
    normals = random.standard_normal((2000, PAIRS, 2))
    changes = normals / [1, 2]
    losses = (changes**2 * [0.5 * 1, 2 * 4]).sum(axis=2)
    values = np.hstack((np.zeros((2000, 1)), losses, losses, np.zeros((2000, ABLATIONS))))
    findings = regress(values + random.normal(0, 3, values.shape), normals)
    left_out = np.tile([0, 1], (2000, ABLATIONS // 2))
    terms = with_potencies(total, 1.0, left_out, total.toward_removals(changes), findings)
    assert [term.potency for term in terms] == pytest.approx([0.5, 2], rel=0.25)


def test_a_sum_keeps_finite_weights_when_terms_that_stand_for_each_other_go():
    terms = [Term(parse(name), 1.0) for name in ("PT", "W", "RPT")]
    total = WeightedSum(terms, np.eye(3))
    total._inverse[1, 1] = 0.0
    assert np.isfinite(total.losses()).all()
    assert np.isfinite(total.without(1).weights).all()


def test_explain_ranks_terminals_and_works_out_a_decision():
    explained = explain(Rule("PT + 0.001 * RPT + MPT"), SHOPS)["priority"]
    assert list(explained.importance) == ["PT", "RPT", "MPT"]
    assert explained.importance["PT"] > 0.4
    assert explained.importance["MPT"] == 0
    values = [
        one.terminals["PT"] + 0.001 * one.terminals["RPT"] + one.terminals["MPT"]
        for one in explained.worked.best
    ]
    assert [one.value for one in explained.worked.best] == sorted(values)


def test_sums_inside_terms_split_and_read_back():
    text = "log(PT + 0.2 * RPT) - 1.5 * log(W) + 0.25 * max(0, ODD - CT - 2 * PT * NOR + 3)"
    terms = split(parse(text), age=0)
    assert [(str(term.tree), term.weight, term.host and str(term.host)) for term in terms] == [
        ("log(PT)", 1, None),
        ("RPT", 0.2, "log(PT)"),
        ("log(W)", -1.5, None),
        ("max(0, ODD - CT)", 0.25, None),
        ("PT * NOR", -2, "max(0, ODD - CT)"),
        ("1", 3, "max(0, ODD - CT)"),
    ]
    assert str(readable(terms)) == text
    total = WeightedSum(terms, np.eye(6))
    assert total.nodes() == parse(text).size
    assert str(readable(total.without(3).terms)) == "log(PT + 0.2 * RPT) - 1.5 * log(W)"


@settings(max_examples=60)
@given(rules())
def test_any_formula_is_the_sum_of_its_terms_and_a_constant(rule):
    sample = sample_decisions(Rule("PT"), [CompiledInstance.of(SHOPS[0], "queue")], 200, rule.terminals)[
        "priority"
    ]
    given, again = sample.values(rule.priority), sample.values(summed(split(rule.priority, age=0)))
    if np.abs(given).max() < 1e6:
        assert np.ptp(given - again) < 1e-4


def test_an_inner_terms_gradient_predicts_what_its_weight_does():
    rule = Rule("PT + 2 * max(0, RPT - 3 * NOR - 10.5)")
    sample = sample_decisions(rule, [CompiledInstance.of(shop, "queue") for shop in SHOPS], 10_000)[
        "priority"
    ]
    sensitivity = Sensitivity(sample, split(rule.priority, age=0))
    _, host, inner, _ = sensitivity.terms
    nudged = Term(parse("max(0, RPT - 2.99999 * NOR - 10.5)"), 0.0)
    change = host.weight * (sensitivity.gradient(nudged) - sensitivity.gradient(host)) / 1e-5
    assert np.abs(change).max() > 0
    assert sensitivity.gradient(inner) == pytest.approx(change, abs=1e-6)


def test_tying_two_weights_leaves_the_least_squares_fit_in_two_nodes_less():
    gradients, weights = np.random.default_rng(1).normal(size=(3, 50)), np.array([1.0, 2.0, -2.2])
    total = WeightedSum(list(map(Term, map(parse, ("PT", "W", "NOR")), weights)), overlaps(gradients))
    loss, *pair = min(total.ties())
    tied, basis = total.tied(*pair), np.array([gradients[0], gradients[1] - gradients[2]])
    fitted, (residual,), *_ = np.linalg.lstsq(basis.T, weights @ gradients)
    assert [str(term.tree) for term in tied.terms] == ["PT", "W - NOR"]
    assert (*tied.weights, loss) == pytest.approx((*fitted, residual), rel=1e-2)
    assert readable(tied.terms).size == total.nodes() - 2
