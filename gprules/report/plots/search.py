"""How the best schedule improved during a search."""

from gprules.report.chart import BLUE, Chart, Guide, Points
from gprules.report.words import axis_title, duration
from gprules.shop.result import Result
from gprules.studies.phrases import figure


def search_progress(result: Result, unit: str) -> Chart:
    seconds, values = map(list, zip(*result.history, strict=True))
    hover = [f"{figure(value)}\nAfter {duration(time)}" for time, value in result.history]
    ending = max(result.seconds, seconds[-1])
    return Chart(
        "Progress of the search",
        [
            Points("Best so far", [*seconds, ending], [*values, values[-1]], BLUE, (), "steps", size=0),
            Points("", seconds, values, BLUE, hover, size=6),
        ],
        x_title="Seconds",
        y_title=axis_title(result.objective, unit),
        guides=[Guide("Lower bound", result.bound)] if result.bound else [],
    )
