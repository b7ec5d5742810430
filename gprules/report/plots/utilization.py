"""How busy each resource is, the busiest first."""

from collections.abc import Sequence

import numpy as np

from gprules.report.chart import BLUE, Bars, Chart
from gprules.report.plots.gantt import SETUP_COLOR
from gprules.report.words import row_title
from gprules.shop.usage import ResourceUse

MOST_ROWS = 20


def utilization(uses: Sequence[ResourceUse]) -> Chart:
    shown = sorted(uses, key=lambda use: -use.utilization)[:MOST_ROWS]
    names = [row_title(use) for use in shown]
    work = np.array([100 * use.work / (use.available or 1) for use in shown])
    busy = np.array([100 * use.utilization for use in shown])
    hover = [
        f"{name}\nBusy {total:.0f}% of its working time"
        + f"\nSetups take {total - own:.0f}%" * (use.setup > 0)
        for name, use, own, total in zip(names, shown, work, busy, strict=True)
    ]
    rows = np.arange(len(shown))
    has_setups = any(use.setup for use in shown)
    marks = [Bars("Work" * has_setups, rows, 0 * work, work, BLUE, hover)]
    if has_setups:
        marks.append(Bars("Setup", rows, work, busy, SETUP_COLOR, hover))
    return Chart(
        "Utilization" + f" of the {MOST_ROWS} busiest" * (len(uses) > MOST_ROWS),
        marks,
        x_title="Share of working time (%)",
        rows=names,
        row_notes=[f"{total:.0f}%" for total in busy],
        row_height=22,
        x_range=(0, 100),
    )
