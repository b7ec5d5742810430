"""The commands and code in the README, the tutorial and the examples run as they stand."""

import re
import runpy
import shlex

import pytest
from msgspec.structs import fields

import gprules
from gprules.shop.workshops.settings import WorkshopSettings
from tests.helpers import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_commands(page):
    gprules.Rule("PT").save("rule.json")
    for line in "".join(blocks(page, "sh")).splitlines():
        # The same run, cut short.
        _, *arguments = shlex.split(line.replace("--time-limit 10", "--generations 2"), comments=True)
        done = cli(*arguments)
        assert done.code == 0, f"{line}: {done.err}"


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/learned.md"])
def test_python(page, capsys):
    for block in blocks(page, "python"):
        exec(block.replace("time_limit=60", "generations=1"), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "printed"), [("mine_a_rule", "unseen shops"), ("own_scheduler", "random_blends")]
)
def test_examples(name, printed, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert printed in capsys.readouterr().out


def test_the_workshop_page_has_every_setting_and_a_file_that_works(tmp_path):
    text = (ROOT / "docs/workshops.md").read_text()
    assert [field.name for field in fields(WorkshopSettings) if f"`{field.name}`" not in text] == []
    (tmp_path / "plant.toml").write_text(blocks("docs/workshops.md", "toml")[0])
    assert gprules.generate("plant.toml")[0].crews == 2


def test_the_api_page_names_all_that_is_public():
    text = (ROOT / "docs/api.md").read_text()
    assert [name for name in gprules.__all__ if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
