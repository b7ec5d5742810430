"""What a report holds, apart from how it looks."""

from collections.abc import Sequence
from dataclasses import dataclass

from gprules.report.chart import Chart
from gprules.rules.rule import Rule


@dataclass(frozen=True)
class TextTable:
    """The first `text_columns` are set left and the rest right. The row `marked` stands out."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    marked: int | None = None


@dataclass(frozen=True)
class Section:
    """With `choose`, a menu of that name shows one chart at a time. A `folded` section opens on a click."""

    title: str
    text: str = ""
    charts: Sequence[Chart] = ()
    table: TextTable | None = None
    rule: Rule | None = None
    choose: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Page:
    """`facts` are the headline figures, by name. `figure` holds the charts of the static plot."""

    title: str
    answer: str
    facts: dict[str, str]
    sections: Sequence[Section]
    figure: Sequence[Chart]
    notes: Sequence[str] = ()
