"""Fronts of rules: size against quality, and one objective against another."""

import textwrap

import numpy as np
import pandas as pd

from gprules.report.chart import BLUE, ORANGE, Chart, Points
from gprules.report.records import records
from gprules.rules.rule import Rule
from gprules.studies.phrases import spoken


def size_front(front: pd.DataFrame, chosen: Rule, baseline: str) -> Chart:
    def points(name: str, rows: pd.DataFrame, color: str, size: float) -> Points:
        hover = [
            "\n".join([f"{row.size} nodes, score {row.score:.3f}", *_lines(str(row.rule))])
            for row in records(rows)
        ]
        return Points(name, rows["size"], rows["score"], color, hover, "steps", size)

    front = front.sort_values("size")
    marks = [
        points("Best of its size", front, BLUE, 7),
        points("The mined rule", front[front["size"] == chosen.size], ORANGE, 13),
    ]
    return Chart(
        "Size against quality",
        [mark for mark in marks if len(mark.x)],
        x_title="Nodes",
        y_title=f"Validation score, as a ratio to {baseline}",
    )


def objective_front(front: pd.DataFrame, chosen: Rule, first: str, second: str) -> Chart:
    def points(name: str, rows: pd.DataFrame, color: str, size: float) -> Points:
        hover = [
            "\n".join([f"Rule {place + 1} of the front, {rule.size} nodes", *_lines(str(rule))])
            for place, rule in zip(rows.index, rows["rule"], strict=True)
        ]
        return Points(name, rows[first], rows[second], color, hover, "none", size)

    stable = front[np.isfinite(front[[first, second]]).all(axis=1)]
    marks = [
        points("Rules of the front", stable, BLUE, 8),
        points("The mined rule", stable.loc[[rule == chosen for rule in stable["rule"]]], ORANGE, 13),
    ]
    return Chart(
        "One objective against another",
        [mark for mark in marks if len(mark.x)],
        x_title=spoken(first).capitalize(),
        y_title=spoken(second).capitalize(),
    )


def _lines(text: str) -> list[str]:
    return [line for formula in text.splitlines() for line in textwrap.wrap(formula, 56, max_lines=6)]
