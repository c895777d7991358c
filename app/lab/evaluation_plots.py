"""The evaluation's figures, as SVG."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from app.lab.evaluation import COMPARED, WORKLOADS, Trial, cities, series
from app.lab.problems import Workload

# Okabe and Ito's colours, and a marker each, so that the lines differ for every reader and in print.
LOOKS = {
    "tapp-plus": ("#0072B2", "o"),
    "tapp": ("#D55E00", "s"),
    "baseline1": ("#009E73", "^"),
    "baseline2": ("#777777", "v"),
}
STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "svg.fonttype": "none",
    "svg.hashsalt": "crowdveil",
    "text.parse_math": False,
}


@dataclass(frozen=True)
class Plot:
    measure: str
    """A field of `Trial`."""
    label: str
    workloads: tuple[Workload, ...]


PLOTS = {
    "figure2-dangerous": Plot("dangerous", "Dangerous participants", ("community",)),
    "figure3-utility": Plot("utility", "Utility (people not recruited)", ("community",)),
    "figure4-dangerous-by-workload": Plot("dangerous", "Dangerous participants", WORKLOADS),
    "figure5-utility-by-workload": Plot("utility", "Utility (people not recruited)", WORKLOADS),
    "shortfall": Plot("shortfall", "Shortfall (units)", ("uniform",)),
    "exposure": Plot("exposure", "Exposure (share of holders named)", WORKLOADS),
}


def draw(plot: Plot, trials: Sequence[Trial]) -> str:
    """A panel for each city and workload, with a line for each algorithm against the privacy threshold."""
    names, text = cities(trials), io.StringIO()
    with rc_context(STYLE):
        figure = Figure(figsize=(max(3.4 * len(names), 5.5), 0.7 + 2.5 * len(plot.workloads)), layout="constrained")
        panels = figure.subplots(len(plot.workloads), len(names), sharex=True, sharey="col", squeeze=False)
        for row, workload in zip(panels, plot.workloads, strict=True):
            for axes, city in zip(row, names, strict=True):
                for algorithm in reversed(COMPARED):
                    points, (colour, marker) = series(trials, city, algorithm, workload), LOOKS[algorithm]
                    x, y = [p.privacy_threshold for p in points], [getattr(p, plot.measure) for p in points]
                    axes.plot(x, y, color=colour, marker=marker, markersize=4, label=algorithm)
                axes.set_title(f"{city}, {workload} workload", fontsize="medium")
        for axes in panels[-1]:
            axes.set_xlabel("Privacy threshold θ")
        figure.supylabel(plot.label, fontsize="medium")
        figure.legend(handles=panels[0, 0].lines[::-1], loc="outside upper center", ncols=len(COMPARED), frameon=False)
        figure.savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()
