"""A program or a command line written for the release still runs."""

import runpy
import sys

from tests.release import facts
from tests.release.facts import recorded


def test_a_users_program_prints_what_it_did(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["program.py"])
    runpy.run_path(str(facts.HERE / "program.py"))
    assert capsys.readouterr().out.splitlines() == (facts.STORED / "program.txt").read_text().splitlines()


def test_every_call_that_was_valid_still_is():
    today, faults = facts.signatures(), []
    for name, before in recorded("signatures").items():
        now = today.get(name)
        if now is None:
            faults.append(f"{name} is gone")
            continue
        by_position = [parameter for parameter in before if not parameter.startswith("*")]
        if list(now)[: len(by_position)] != by_position:
            faults.append(f"{name} took {by_position} by position")
        was, has = (
            {key.lstrip("*"): own for key, own in each.items() if "**" not in key} for each in (before, now)
        )
        faults += [f"{name} lost {parameter}" for parameter in was if parameter not in has]
        faults += [
            f"{name} now requires {parameter}"
            for parameter, default in has.items()
            if default == "required" and was.get(parameter) != "required"
        ]
        if len(before) - len(was) > len(now) - len(has):
            faults.append(f"{name} no longer takes any keyword")
    assert faults == []


def test_every_flag_is_still_there():
    today = facts.flags()
    lost = [
        (name, flag) for name, flags in recorded("flags").items() for flag in flags if flag not in today[name]
    ]
    assert lost == []
