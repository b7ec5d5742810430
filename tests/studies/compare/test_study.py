import multiprocessing
import signal
from concurrent.futures import ProcessPoolExecutor

import pytest
from pandas.testing import assert_frame_equal

from gprules import Disturbances, Job, Operation, Result, Rule, build_shop, generate, read, solve, write
from gprules.errors import InputError, UnsupportedError
from gprules.rules.named import CLASSIC
from gprules.studies.compare.study import compare
from tests.helpers import DATA, needs_shared


def pair(name, short, long):
    """Mean flow time is short + long / 2 under spt, and long + short / 2 under lpt."""
    return build_shop([Job("A", [Operation({"M": short})]), Job("B", [Operation({"M": long})])], name=name)


SHOPS = [pair("a", 2, 4), pair("b", 2, 12), pair("c", 4, 4)]


def flow(shops=SHOPS, methods=("lpt", "spt"), **keys):
    return compare(shops, methods, "mean-flowtime", **{"workers": 1} | keys)


def test_the_table_has_means_gaps_wins_and_ranks():
    result = flow()
    table = result.table
    assert table.method.tolist() == ["spt", "lpt"]
    assert table["mean"].tolist() == [6, 8]
    assert table.gap.tolist() == pytest.approx([0, (25 + 62.5) / 3])
    assert table.wins.tolist() == [3, 1]
    assert table["rank"].tolist() == pytest.approx([3.5 / 3, 5.5 / 3])
    assert (
        result.summary()
        == "spt is best on 3 shops: mean flow time 6 on average; its lead over lpt is within noise."
    )
    assert result.examples["lpt"].value("mean-flowtime") == 5


def test_a_clear_lead_is_called_clear():
    result = flow([pair("same", 2, long) for long in range(10, 20)], ["lpt", "spt", "-2 * PT"])
    assert "spt is best on 10 shops" in result.summary()
    assert "clearly ahead of the next, lpt (p = 0.004)" in result.summary()
    # Ten differences of one sign, and Holm's correction for two tests.
    assert result.table.p_wilcoxon[1] == pytest.approx(2 * 2 / 2**10)
    assert result.friedman_p < 0.001


def test_two_equal_differences_are_no_clear_lead():
    assert "within noise" in flow([pair("a", 2, 4), pair("b", 2, 4)]).summary()


def test_classic_stands_for_every_classic_rule_that_suits_the_shops():
    assert flow(SHOPS[:1], ["PT + W", "classic", "spt"]).runs.method.tolist() == ["PT + W", *CLASSIC]
    on_a_stream = flow(generate("dynamic", jobs=5, warmup=2), "classic").runs.method.tolist()
    assert on_a_stream == [name for name, rule in CLASSIC.items() if rule.scheme == "queue"]


def test_a_notebook_shows_the_answer_and_the_plot():
    shown = flow(methods={"<b>": "spt", "lpt": "lpt"})._repr_html_()
    assert shown.startswith("<p>&lt;b&gt; is best")
    assert "base64,iVBORw0KGgo" in shown


@needs_shared
def test_known_makespans_of_job_shops():
    runs = compare(DATA / "jsp", ["spt", "mwkr"], workers=1).runs
    assert runs.shop.unique().tolist() == ["ft06", "ft10", "la01", "ta01"]
    assert runs.value.tolist() == [88, 61, 1074, 1108, 751, 735, 1462, 1491]


@needs_shared
def test_published_tables_serve_as_bounds():
    files = [DATA / "fjsp" / f"hurink_{kind}data" / "la01.fjs" for kind in "erv"]
    for table in ("published/realtime.csv", "best_known.csv"):
        runs = compare(files, "spt", bounds=DATA / table, workers=1).runs
        assert runs.reference[0] == 609
        assert runs.reference[2] == 570


@needs_shared
def test_bounds_follow_the_setup_ratio():
    shop = read(DATA / "fjsp/brandimarte/mk01.fjs", setup_ratio=0.1)
    assert compare({"brandimarte": shop}, "spt", bounds=DATA / "published/setups.csv").runs.reference[0] == 50


def test_equal_names_in_different_families_keep_their_own_bounds(tmp_path):
    for family, shop in zip(("east", "west", "north"), SHOPS, strict=True):
        (tmp_path / "shops" / family).mkdir(parents=True)
        write(shop, tmp_path / "shops" / family / "week.fjs")
    (tmp_path / "shops" / "notes.txt").write_text("Three plants.")
    (tmp_path / "bounds.csv").write_text("Family;Name;lower;Upper\nwest;week;1;6,4\neast;week;1;2\n")
    result = flow(tmp_path / "shops", "spt", bounds=tmp_path / "bounds.csv")
    assert result.runs.set_index("family").gap.dropna().to_dict() == {"east": 100, "west": 25}
    assert "notes.txt" in result.notes[0]
    assert "north/week" in result.notes[1]
    with pytest.raises(InputError, match="no bound for east/week, north/week and west/week"):
        flow(tmp_path / "shops", bounds={"week": 3})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,upper\na,x\n", "line 2, column 'upper': expected a number"),
        ("name,upper\na,3\na,4\n", "line 3.*a second, different bound"),
        ("name,lower\na,3\n", "name the column of bounds"),
        ("", "needs a column 'name'"),
        ("name;upper\na;1.234\n", "decimal or thousands"),
    ],
)
def test_a_wrong_table_of_bounds_says_why(tmp_path, text, message):
    (tmp_path / "bounds.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        flow(bounds=tmp_path / "bounds.csv")


def picky(shop, objective, run):
    if shop.name == "b":
        raise UnsupportedError("picky cannot honor long jobs.")
    return Result(solve(shop, "spt").schedule)


def test_a_method_that_refuses_a_shop_cannot_win_by_its_lower_mean():
    result = flow(methods=[picky, "lpt"])
    assert result.table[["method", "solved", "refused", "mean"]].to_numpy().tolist() == [
        ["lpt", 3, 0, 8],
        ["picky", 2, 1, 5],
    ]
    assert result.table.difference[1] < 0
    assert result.notes == (
        "picky refused 1 of 3 shops; its figures are for the others. picky cannot honor long jobs.",
    )


def test_an_unstable_rule_is_shown_as_such():
    shops = generate("dynamic", jobs=2500, warmup=100)
    result = flow(shops, {"good": "spt", "bad": Rule("PT", routing="-WIQ")})
    assert result.runs.status.tolist() == ["feasible", "unstable"]
    assert result.table.unstable.tolist() == [0, 1]


def test_best_of_n_stands_apart_from_the_single_pass():
    result = compare(generate("J20M10F3", 3), "spt", samples=20, repeats=2, workers=1)
    assert result.table.set_index("method").kind.to_dict() == {
        "spt (best of 20)": "best of N",
        "spt": "single pass",
    }
    assert result.runs.method.value_counts().to_dict() == {"spt (best of 20)": 6, "spt": 3}


def test_methods_meet_the_same_disturbances():
    runs = flow(methods=["spt", "2 * PT"], disturbances=Disturbances(5, 1, 0.3), repeats=2).runs
    assert runs.value[runs.method == "spt"].tolist() == runs.value[runs.method == "2 * PT"].tolist()
    assert runs.value.nunique() == 6


def test_other_processes_give_the_same_runs():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        remote = flow(executor=executor)
    assert_frame_equal(remote.runs.drop(columns="seconds"), flow().runs.drop(columns="seconds"))


def test_ctrl_c_keeps_the_shops_that_are_complete():
    def interrupt(progress):
        if progress.note == "b: lpt":
            signal.raise_signal(signal.SIGINT)

    result = flow(progress=interrupt)
    assert result.runs.shop.tolist() == ["a", "a"]
    assert result.notes == ("Stopped after 1 of 3 shops.",)
