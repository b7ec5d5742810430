from xml.etree import ElementTree

import pytest

from gprules.errors import InputError
from gprules.report import require_plot_format, write_plot
from tests.report.subjects import MACHINES, NAMES, subject

EXPECTED = {
    "solve": {*NAMES, *MACHINES, "Crew C1", "Setup", "Unloading", "Planned downtime", "Breakdown", "08:00"},
    "plant": {"Cell: Right", "Operator <b>Fitter", "Time off", "Batch (a stripe per job)"},
    "mine": {"Convergence", "Size against quality", "The mined rule"},
    "compare": {*NAMES},
    "whatif": {"$x$", "<script>", "The base at its best"},
}


@pytest.mark.parametrize("kind", EXPECTED)
def test_names_stay_text_in_a_figure(kind, tmp_path):
    write_plot(subject(kind), tmp_path / "plot.svg")
    texts = {element.text for element in ElementTree.parse(tmp_path / "plot.svg").iterfind(".//{*}text")}
    assert EXPECTED[kind] <= texts


@pytest.mark.parametrize(("name", "signature"), [("plot.PNG", b"\x89PNG"), ("plot.pdf", b"%PDF")])
def test_the_suffix_names_the_format(name, signature, tmp_path):
    write_plot(subject("solve"), tmp_path / name)
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [signature]


def test_a_wrong_suffix_or_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"plot\.gif: .* \.png, \.svg or \.pdf"):
        require_plot_format("plot.gif")
    with pytest.raises(InputError, match="cannot write"):
        write_plot(subject("solve"), tmp_path / "nowhere" / "plot.svg")
