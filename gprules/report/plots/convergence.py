"""How the population of rules improved, generation by generation."""

import numpy as np
import pandas as pd

from gprules.report.chart import BLUE, GRAY, Chart, Points
from gprules.report.records import records
from gprules.report.words import duration


def convergence(history: pd.DataFrame, baseline: str) -> Chart:
    best, median = history["best"].to_numpy(float), history["median"].to_numpy(float)
    hover = [
        f"Generation {row.generation:.0f}, after {duration(row.seconds)}\n"
        f"Best {row.best:.3f}, with {row.size:.0f} nodes\nMedian {row.median:.3f}"
        for row in records(history)
    ]
    # Random first rules can be many times worse than the best, which would flatten the curve that matters.
    finite = best[np.isfinite(best)]
    ceiling = finite.max() + max(np.ptp(finite), 0.1 * abs(finite.max())) if len(finite) else np.inf
    size = 6 if len(history) < 30 else 0
    marks = [
        Points(
            "Median rule",
            history["generation"],
            np.where(median <= ceiling, median, np.nan),
            GRAY,
            hover,
            "straight",
            size,
        ),
        Points("Best rule", history["generation"], best, BLUE, hover, "straight", size),
    ]
    return Chart(
        "Convergence",
        marks,
        x_title="Generation",
        y_title=f"Training score, as a ratio to {baseline}",
        x_ticks=history["generation"].tolist() if len(history) < 8 else (),
    )
