"""A rule makes the decisions that it made in the release, in both engines."""

from functools import cache
from itertools import islice

import pytest

import gprules
from tests.release import facts
from tests.release.facts import STORED, recorded

situations = cache(facts.situations)
TERMINALS = recorded("terminals")


def assert_as_recorded(rule, digests, turn):
    """The kernel runs every situation. SimPy is slow, so it runs those whose turn it is."""
    expected = dict(zip(situations(), digests.split(), strict=True))
    assert {name: facts.scheduled(each, rule) for name, each in situations().items()} == expected, str(rule)
    for name, each in islice(situations().items(), turn % len(expected), None, len(expected)):
        assert facts.scheduled(each, rule, "simpy") == expected[name], f"SimPy, {name}, {rule}"


@pytest.mark.parametrize(("turn", "name"), list(enumerate(recorded("named"))))
def test_named_rules(turn, name):
    assert_as_recorded(name, recorded("named")[name], turn)


@pytest.mark.parametrize(("turn", "name"), list(enumerate(recorded("rule-files"))))
def test_rule_files(turn, name):
    assert_as_recorded(STORED / "rules" / name, recorded("rule-files")[name], turn + 1)


@pytest.mark.parametrize(("name", "expected"), recorded("routings").items())
def test_routings(name, expected):
    shop, _ = situations()["downtime"]
    assert facts.schedule_digest(gprules.solve(shop, "spt", routing=name).schedule) == expected


@pytest.mark.parametrize(("turn", "terminal"), list(enumerate(recorded("formulas"))))
def test_formulas_of_each_terminal_under_each_scheme(turn, terminal):
    for own, (rule, digests) in enumerate(
        zip(facts.rules_with(terminal), recorded("formulas")[terminal], strict=True)
    ):
        assert_as_recorded(rule, digests, turn + 2 * own)


@pytest.mark.parametrize("case", [case for case in TERMINALS if case != "names"])
def test_the_values_that_a_policy_in_python_sees(case):
    situation, scheme = case.split("; ")
    names = TERMINALS["names"]
    found = dict(zip(names, facts.terminal_sums(situations()[situation], scheme, names), strict=True))
    assert found == pytest.approx(dict(zip(names, TERMINALS[case], strict=True)), rel=1e-9, abs=1e-6)
