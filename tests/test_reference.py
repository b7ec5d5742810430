"""Every public name explains itself: to readers, to the reference, and to type checkers."""

import ast
import inspect
import re
import runpy
import subprocess
import sys

import pytest

import gprules
from tests.helpers import ROOT

FOLDER = ROOT / "docs" / "reference"
generator = runpy.run_path(str(FOLDER / "generate.py"))


def lacking(entry):
    sections, source = entry.sections, entry.source
    if not sections[""] or not ast.get_docstring(source):
        yield "a docstring"
    taken = [own.name for own in entry.parameters]
    yield from (f"Args: {name}" for name in taken if not entry.items("Args", "Attributes").get(name))
    yield from (f"a parameter {name}" for name in entry.items("Args") if name not in taken)
    if entry.is_property:
        return
    if inspect.isclass(entry.subject):
        source.body = [
            line for line in source.body if getattr(line, "name", "") in ("__init__", "__post_init__")
        ]
    elif entry.returns != "None" and not sections.keys() & {"Returns", "Yields"}:
        yield "Returns:"
    if any(isinstance(node, ast.Raise) for node in ast.walk(source)) and "Raises" not in sections:
        yield "Raises:"


def test_every_public_name_documents_its_arguments_result_and_errors():
    faults = [
        f"{entry.name} lacks {', '.join(own)}"
        for entry in generator["entries"]()
        if (own := [*lacking(entry)])
    ]
    assert not faults, "\n".join(faults)


def test_every_command_and_flag_has_a_help_text():
    commands = generator["commands"]()
    assert [name for name, command in commands.items() if not command.help] == []
    assert [
        (name, own.name) for name, command in commands.items() for own in command.params if not own.help
    ] == []


@pytest.mark.parametrize("name", generator["PAGES"])
def test_the_reference_is_current(name):
    is_current = (FOLDER / name).read_text(encoding="utf-8") == generator["PAGES"][name]()
    assert is_current, "Run python docs/reference/generate.py"


def test_importing_the_package_and_the_command_line_loads_no_large_library():
    program = "import sys, gprules.cli; print(*{'numpy', 'numba', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).strip() == ""


def test_a_type_checker_sees_each_name_and_a_users_mistakes(tmp_path):
    api = pytest.importorskip("mypy.api")
    program = tmp_path / "program.py"
    program.write_text(
        """\
import gprules
gprules.solve("shop.xlsx")
gprules.solv
gprules.mine().rule.sise
def own(shop: gprules.Shop, objective: gprules.Objective, run: gprules.Run) -> gprules.Result:
    if shop.num_jobs > run.seed:
        raise gprules.UnsupportedError(objective.name)
    return gprules.Result(gprules.solve(shop, "spt").schedule)
value: float = gprules.solve(gprules.read("shop.xlsx"), own).value
"""
        + "".join(f"reveal_type(gprules.{name})\n" for name in gprules.__all__)
    )
    # Without the libraries' own types it takes seconds, not a minute.
    options = [
        "--no-site-packages",
        "--ignore-missing-imports",
        "--follow-imports=silent",
        "--no-incremental",
    ]
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nmypy_path = {ROOT}\n")
    lines = api.run([str(program), f"--config-file={tmp_path / 'mypy.ini'}", *options])[0].splitlines()
    assert re.findall(r":(\d+): error", "\n".join(lines)) == ["2", "3", "4"]
    revealed = [line.partition("Revealed type is ")[2] for line in lines if "Revealed" in line]
    assert len(revealed) == len(gprules.__all__)
    assert all(text.startswith(('"def (', '"def [', '"Overload(')) for text in revealed)
