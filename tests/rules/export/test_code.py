"""The Python, C and SQL exports are executed, and must choose as the simulator does."""

import ctypes
import math
import shutil
import subprocess
import sys

import pytest

from gprules import Rule, Simulation, generate, solve
from gprules.rules.export import TARGETS, export, write_export
from gprules.rules.export.definitions import EXACT, NOTIONS
from gprules.rules.named import named_rule
from gprules.rules.terminals import TERMINALS
from tests.rules.export.decisions import case_of, cases, nested

needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")

RANDOM_RULES = 150
NESTINGS = ["W / ({} - SETUP)", "min(max({}, W), IDLE + 2)", "-abs({})", "W - ({})", "exp(-{})"]
HOSTILE_NAMES = [
    "coding: nope\nraise SystemExit(3)",
    '"""\r#error */ \\',
    "'; DROP TABLE priority_candidates; --\nnonsense ??/",
]


def run_python(case):
    module = {}
    exec(export(case.rule, "python"), module)
    return {
        role: [
            module[f"pick_by_{role}"](each.candidates, *[each.time_scale] * case.rule.relative_times)
            for each in decisions
        ]
        for role, decisions in case.decisions.items()
    }


def run_sql(case, database):
    database.start_with(export(case.rule, "sql", dialect=database.dialect))
    winners = {}
    for role, decisions in case.decisions.items():
        scale = ["time_scale"] * case.rule.relative_times
        columns = ["decision", "position", "job", *decisions[0].candidates[0], *scale]
        # Backward, since ties must go by `position` and not by the order of insertion.
        rows = [
            (f"{number:03}", position, "'; DROP", *candidate.values(), *[decision.time_scale] * len(scale))
            for number, decision in enumerate(decisions)
            for position, candidate in reversed(list(enumerate(decision.candidates)))
        ]
        database.insert(f"{role}_candidates", columns, rows)
        query = f"SELECT position FROM {role}_ranking WHERE place = 1 ORDER BY decision"
        winners[role] = [position for (position,) in database.rows(query)]
    return winners


def compile_c(rules, folder):
    """One library for all the rules, with each one's names made its own."""
    helpers = ("divide", "minimum", "maximum", "log_magnitude", "normalize")
    names = ("candidate", *helpers, "pick_by_priority", "pick_by_routing")
    source = "".join(
        "".join(f"#undef {name}\n#define {name} {name}_{number}\n" for name in names) + export(rule, "c")
        for number, rule in enumerate(rules)
    )
    (folder / "rules.c").write_text(source)
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-ffp-contract=off", "-shared", "-fPIC"]
    subprocess.run(["gcc", *flags, "rules.c", "-o", "rules.so", "-lm"], cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "rules.so"))


def call_c(function, rule, decision):
    class Candidate(ctypes.Structure):
        _fields_ = [("job", ctypes.c_int), ("machine", ctypes.c_int)] + [
            (name, ctypes.c_double) for name in rule.terminals
        ]

    rows = (Candidate * len(decision.candidates))(*(Candidate(**row) for row in decision.candidates))
    return function(rows, len(rows), *[ctypes.c_double(decision.time_scale)] * rule.relative_times, None)


def run_c(all_cases, folder):
    library = compile_c([case.rule for case in all_cases], folder)
    return [
        {
            role: [call_c(library[f"pick_by_{role}_{number}"], case.rule, each) for each in decisions]
            for role, decisions in case.decisions.items()
        }
        for number, case in enumerate(all_cases)
    ]


@pytest.fixture(params=["python", pytest.param("c", marks=needs_gcc), "sqlite", "postgresql"])
def assert_agrees(request, tmp_path):
    def winners(all_cases):
        if request.param == "c":
            return run_c(all_cases, tmp_path)
        if request.param == "python":
            return map(run_python, all_cases)
        return [run_sql(case, request.getfixturevalue(request.param)) for case in all_cases]

    def check(all_cases):
        for case, found in zip(all_cases, winners(all_cases), strict=True):
            expected = {role: [each.winner for each in own] for role, own in case.decisions.items()}
            assert found == expected, repr(case.rule)

    return check


def test_picks_the_same_candidate_as_the_simulator(assert_agrees):
    assert_agrees(cases(RANDOM_RULES))


def test_the_deepest_formulas_run(assert_agrees):
    assert_agrees([case_of(nested(template, 70)) for template in NESTINGS])


def test_a_name_stays_a_comment(assert_agrees):
    assert_agrees([case_of(Rule("-PT", name=name)) for name in HOSTILE_NAMES])


def test_exported_code_in_place_of_a_rule_gives_the_schedule_of_the_kernel():
    shop = generate("J20M10F3", seed=1)[0]
    rule, module = Rule("log(SL) * norm(SOON) - W / exp(-WINQ / 50)", "min(WIQ / NIQ, FINISH)"), {}
    exec(export(rule, "python"), module)
    priority, routing = (
        lambda offered, role=role: offered[module[f"pick_by_{role}"](offered)] for role in rule.formulas
    )
    hosted = Simulation(shop, priority, routing=routing).run()
    assert hosted.to_frame().equals(solve(shop, rule).schedule.to_frame())


def test_watc_ranks_orders_whose_urgency_underflows(database):
    database.start_with(export(named_rule("watc"), "sql", dialect=database.dialect))
    exponents = [800, 745.1, 744, 730, 1e6, 10]
    rows = [(position, 1, 50, 3 * exponent, 50, 1) for position, exponent in enumerate(exponents)]
    database.insert("priority_candidates", ["position", "W", "PT", "SL", "RPT", "MPT"], rows)
    ranked = database.rows("SELECT position FROM priority_ranking ORDER BY place")
    assert [position for (position,) in ranked] == [5, 3, 0, 1, 2, 4]


@pytest.mark.parametrize("value", [None, "", "n/a", "12 min", math.nan, math.inf])
def test_a_terminal_must_be_a_number(database, value):
    database.start_with(export(Rule("SOON"), "sql", dialect=database.dialect))
    with pytest.raises(database.Error):
        database.insert("priority_candidates", ["position", "SOON"], [(1, value)])


@needs_gcc
def test_a_header_can_be_included_in_two_files_and_twice(tmp_path):
    write_export(Rule("log(W) / max(PT, norm(SL))"), tmp_path / "rule.h")
    both = '#include "rule.h"\n#include "rule.h"\n'
    both += "static const candidate c[] = {{.W = 9, .PT = 1}, {.W = 2, .PT = 1}};\n"
    (tmp_path / "other.c").write_text(both + "int other(void) { return pick_by_priority(c, 2, 0); }\n")
    main = "int other(void);\nint main(void) { return 10 * other() + pick_by_priority(c, 2, 0); }\n"
    (tmp_path / "main.c").write_text(both + main)
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run(["gcc", *flags, "main.c", "other.c", "-o", "main", "-lm"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "main"]).returncode == 11


def test_the_states_cover_ties_infinity_and_not_a_number():
    seen = []
    for case in cases(RANDOM_RULES):
        module = {}
        exec(export(case.rule, "python"), module)
        for role, decisions in case.decisions.items():
            for each in decisions:
                values = module[f"{role}_values"](
                    each.candidates, *[each.time_scale] * case.rule.relative_times
                )
                seen.append(
                    (
                        values.count(values[each.winner]) > 1,
                        math.inf in values,
                        any(map(math.isnan, values)),
                        each.winner > 0,
                    )
                )
    assert all(sum(column) >= 30 for column in zip(*seen, strict=True))


@pytest.mark.parametrize("to", TARGETS)
@pytest.mark.parametrize("template", NESTINGS[:2])
def test_text_grows_linearly_with_depth(to, template):
    assert len(export(nested(template, 24), to)) < 2.5 * len(export(nested(template, 12), to))


@pytest.mark.parametrize("to", TARGETS)
def test_each_export_defines_its_terminals_and_who_wins(to):
    text = export(Rule("SL / W", "WIQ"), to)
    for name in ("SL", "W", "WIQ", "RPT"):  # The meaning of SL mentions RPT.
        assert TERMINALS[name].meaning in text
    assert "The lowest value wins" in text
    assert "x / 0 is 1" in text


@pytest.mark.parametrize("to", TARGETS)
def test_an_export_of_another_rule_says_what_the_host_must_supply(to):
    words = " ".join(
        word
        for word in export(Rule("AHEAD", scheme="pair"), to).split()
        if word not in ("#", "//", "--", "%")
    )
    assert "Your system must supply AHEAD for each candidate" in words
    assert "--terminals plain" in words
    # Its definition uses MSHARE, whose own uses LOAD, which needs this notion.
    assert all(text in words for text in (EXACT["AHEAD"], EXACT["LOAD"], NOTIONS["expected load"]))


def test_every_terminal_is_defined_exactly():
    assert set(EXACT) == set(TERMINALS)


def test_python_needs_only_the_standard_library(tmp_path):
    (tmp_path / "rule.py").write_text(export(Rule("-W / PT", name=HOSTILE_NAMES[0]), "python"))
    jobs = [{"W": 1, "PT": 2}, {"W": 4, "PT": 5}, {"W": 9, "PT": 0}]
    script = f"from rule import *; jobs = {jobs}; "
    script += "print(priority_values(jobs), pick_by_priority(jobs), pick_by_routing([]))"
    done = subprocess.run([sys.executable, "-S", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "[-0.5, -0.8, 1.0] 1 None\n"
