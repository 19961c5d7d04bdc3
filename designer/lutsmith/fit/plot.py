"""fit.png: each trial's error against the share that it takes of its scarcest resource."""

from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from lutsmith.fit import sentences
from lutsmith.fit.goal import Goal, load, scarcest
from lutsmith.fit.search import Point, SizeSearch
from lutsmith.hardware.devices import RESOURCES
from lutsmith.report.plotting import new_figure, png

_MARKERS = {"cells": "o", "flip_flops": "v", "memories": "s", "dsps": "^"}


def plot(search: SizeSearch, chosen: Point, goal: Goal) -> bytes:
    figure, whole = new_figure(8.6, 5.0), goal.allowed
    axes, keys, resources = figure.subplots(), [], set()

    def place(point: Point) -> tuple[float, float]:
        return load(point.trial.needs, whole), point.trial.error_db

    for number, ladder in enumerate(search.ladders):
        colour, points = f"C{number}", [p for p in search.points if p.ladder is ladder]
        keys += [Line2D([], [], color=colour, label=ladder.name.format("n"))] * bool(points)
        for size in dict.fromkeys(point.size for point in points):
            line = [place(point) for point in points if point.size == size]
            axes.plot(*zip(*line, strict=True), color=colour, linewidth=0.8)
            if len(ladder.keys) > 1:
                axes.annotate(
                    str(size),
                    line[0],
                    (6, 0),
                    textcoords="offset points",
                    color=colour,
                    size=8,
                    va="center",
                )
        for point in points:
            resources.add(resource := scarcest(point.trial.needs, whole))
            fill = colour if search.is_usable(point.trial) else "white"
            axes.plot(*place(point), _MARKERS[resource], color=colour, markerfacecolor=fill)
    axes.plot(*place(chosen), "o", color="black", markersize=16, markerfacecolor="none")

    def key(label: str, marker: str, fill: str, size: int = 6) -> Line2D:
        style = {"marker": marker, "markerfacecolor": fill, "markersize": size}
        return Line2D([], [], color="0.3", linestyle="", label=label, **style)  # type: ignore[arg-type]

    keys += [
        key(f"{RESOURCES[r]}s are scarcest", m, "0.3")
        for r, m in _MARKERS.items()
        if r in resources
    ]
    keys += [key("too large, or no gain", "o", "white"), key("chosen", "o", "none", 13)]
    axes.set_xscale("log")
    axes.margins(0.08)
    axes.axvline(1, color="0.3", linestyle="--")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:,.6g} %")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(f"estimated use of the scarcest resource of {sentences.place(goal)}")
    axes.set_ylabel("NMSE in fixed point, dB")
    axes.set_title("A line joins one estimator at ever looser bounds on the loss", size=10)
    axes.grid(alpha=0.3)
    figure.legend(handles=keys, loc="outside right upper", fontsize=9, frameon=False)
    return png(figure)
