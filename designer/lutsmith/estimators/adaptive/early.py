"""The cascade as it would be if it stopped after an earlier stage."""

from collections.abc import Iterator, Sequence

import numpy as np

from lutsmith.estimators.adaptive.calibrating_builder import WHITENED
from lutsmith.estimators.adaptive.dataset import Lessons
from lutsmith.estimators.adaptive.denoiser import RATIOS
from lutsmith.estimators.adaptive.ends import synthesised
from lutsmith.estimators.adaptive.stages import Stage
from lutsmith.graph.builder import Builder
from lutsmith.graph.curves import Polyline
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup, Multiply, Requantise
from lutsmith.graph.shapes import Signal


def stopped_early(graph: Graph, stages: Sequence[Stage], lessons: Lessons) -> Iterator[Graph]:
    """What a stage passes on is no estimate of x, so each gets a table of gains that gives one."""
    z, x = lessons.calibration
    known = {WHITENED: z}
    for stage in stages:
        part = graph.up_to(stage.ratio)
        trace = part.trace(known)
        known |= {n: trace[n].output for n in trace if isinstance(part.operations[n], Requantise)}
        curve = _fitted_gains(known[stage.noisy], known[stage.ratio], x)
        builder = Builder(part)
        table = builder.parameter(f"{stage.name}.gain_table", curve)
        gain = builder.add(f"{stage.name}.gain", Lookup(stage.ratio, table))
        shrunk = builder.add(f"{stage.name}.shrunk", Multiply((stage.noisy, gain)))
        builder.add(stage.estimate, Requantise(shrunk))
        yield synthesised(builder.graph(), lessons.normalisation)


def _fitted_gains(noisy: Signal, ratios: Signal, x: Signal) -> Polyline:
    """At each knot, the gain with the least squared error on the entries near it."""
    places = (ratios.ravel().clip(RATIOS.first, RATIOS.last) - RATIOS.first) / RATIOS.widths[0]
    nearest = np.rint(places).astype(np.intp)
    matched, energies = (
        np.bincount(nearest, np.sum(noisy * other, axis=(0, 2)).ravel(), RATIOS.count)
        for other in (x, noisy)
    )
    seen = energies > 0
    gains = np.interp(RATIOS.points, RATIOS.points[seen], matched[seen] / energies[seen])
    return Polyline(RATIOS, gains[None])
