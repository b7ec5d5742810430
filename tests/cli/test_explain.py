"""`gprules explain` in a planner's words."""

import pytest

from gprules import Job, Operation, build_shop, write
from gprules.rules.phrases import PHRASES, phrase
from gprules.rules.terminals import TERMINALS
from tests.helpers import cli


def phrases(formula, role="priority"):
    answer = cli("explain", formula, "--shop", "J20M5F6", "--json").json
    return {term["term"]: term["phrase"] for term in answer[role]["terms"]}


def test_every_terminal_has_a_phrase_for_each_direction():
    assert set(PHRASES) == set(TERMINALS)
    assert len({phrase(name, high) for name in TERMINALS for high in (False, True)}) == 2 * len(TERMINALS)


def test_each_term_is_a_phrase_with_its_direction():
    assert phrases("-W / PT + 3 - (0.01 * WTTD - log(NOR) * MPT) + NIQ + abs(norm(RPT) - 0.5)") == {
        "-W / PT": "prefers orders with a high weight and a short processing time",
        "-0.01 * WTTD": "prefers orders with much working time left",
        "log(NOR) * MPT": "prefers orders with few steps left; how much depends on MPT",
        "NIQ": "makes no difference between the candidates here",
        "abs(norm(RPT) - 0.5)": "can count for or against much work left",
    }
    assert phrases("spt", "routing") == {"FINISH": "prefers machines with an early possible finish"}


@pytest.fixture
def shop(tmp_path):
    orders = [("long", 9, 4), ("short", 2, 1), ("twin", 2, 1), ("heavy", 6, 12)]
    jobs = [Job(name, [Operation({"Saw": time})], weight=weight) for name, time, weight in orders]
    write(build_shop(jobs), tmp_path / "shop.json")
    return tmp_path / "shop.json"


def test_the_reasons_add_up_to_the_gap_behind_the_first_order(shop):
    behind = cli("explain", "PT - W", shop, "--order", "short", "--json").json["behind"]
    assert (behind["first_job"], behind["place"], behind["candidates"]) == ("heavy", 2, 4)
    assert [
        (one["phrase"], one["own"], one["first"], round(one["effect"], 9)) for one in behind["reasons"]
    ] == [
        ("a high weight", 1, 12, 11),
        ("a short processing time", 2, 6, -4),
    ]
    behind = cli("explain", "PT / W", shop, "--order", "long", "--json").json["behind"]
    assert sum(one["effect"] for one in behind["reasons"]) == pytest.approx(9 / 4 - 6 / 12)
    assert behind["passed_over"] == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["short"], "prefers orders with a high weight: W is 12 for heavy, and 1 for short"),
        (["twin", "--since", "1"], "a tie goes to the order that is listed first"),
        (["heavy"], "never behind"),
        (["long", "--since", "99"], "never behind"),
        (["hevy"], "Did you mean 'heavy'?"),
    ],
)
def test_an_order_is_explained_in_words(shop, arguments, words):
    done = cli("explain", "PT - W", shop, "--order", *arguments)
    assert words in " ".join((done.out + done.err).split())
    assert done.code == (2 if done.err else 0)
