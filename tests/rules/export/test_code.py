"""The Python, C and SQL exports are executed, and must choose as the kernel does."""

import ctypes
import math
import shutil
import sqlite3
import subprocess
import sys

import pytest

from gprules import Rule
from gprules.rules.export import TARGETS, export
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


def run_sql(case):
    database = sqlite3.connect(":memory:")
    database.executescript(export(case.rule, "sql"))
    winners = {}
    for role, decisions in case.decisions.items():
        for number, decision in enumerate(decisions):
            # Backward, since ties must go by `position` and not by the order of insertion.
            for position, candidate in reversed(list(enumerate(decision.candidates))):
                row = {"decision": f"{number:03}", "position": position, "job": "'; DROP", **candidate}
                row |= {"time_scale": decision.time_scale} if case.rule.relative_times else {}
                marks = ", ".join("?" * len(row))
                database.execute(
                    f"INSERT INTO {role}_candidates ({', '.join(row)}) VALUES ({marks})", [*row.values()]
                )
        query = f"SELECT position FROM {role}_ranking WHERE place = 1 ORDER BY decision"
        winners[role] = [position for (position,) in database.execute(query)]
    database.close()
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


def winners(language, all_cases, folder):
    if language != "c":
        return [{"python": run_python, "sql": run_sql}[language](case) for case in all_cases]
    library = compile_c([case.rule for case in all_cases], folder)
    return [
        {
            role: [call_c(library[f"pick_by_{role}_{number}"], case.rule, each) for each in decisions]
            for role, decisions in case.decisions.items()
        }
        for number, case in enumerate(all_cases)
    ]


def assert_agrees(language, all_cases, folder):
    for case, found in zip(all_cases, winners(language, all_cases, folder), strict=True):
        expected = {role: [each.winner for each in decisions] for role, decisions in case.decisions.items()}
        assert found == expected, repr(case.rule)


LANGUAGES = pytest.mark.parametrize("language", ["python", pytest.param("c", marks=needs_gcc), "sql"])


@LANGUAGES
def test_picks_the_same_candidate_as_the_kernel(language, tmp_path):
    assert_agrees(language, cases(RANDOM_RULES), tmp_path)


@LANGUAGES
def test_the_deepest_formulas_run(language, tmp_path):
    assert_agrees(language, [case_of(nested(template, 70)) for template in NESTINGS], tmp_path)


@LANGUAGES
def test_a_name_stays_a_comment(language, tmp_path):
    assert_agrees(language, [case_of(Rule("-PT", name=name)) for name in HOSTILE_NAMES], tmp_path)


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


def test_python_needs_only_the_standard_library(tmp_path):
    (tmp_path / "rule.py").write_text(export(Rule("-W / PT", name=HOSTILE_NAMES[0]), "python"))
    jobs = [{"W": 1, "PT": 2}, {"W": 4, "PT": 5}, {"W": 9, "PT": 0}]
    script = f"from rule import *; jobs = {jobs}; "
    script += "print(priority_values(jobs), pick_by_priority(jobs), pick_by_routing([]))"
    done = subprocess.run([sys.executable, "-S", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "[-0.5, -0.8, 1.0] 1 None\n"
