"""An adaptive cascade cut short after each of its earlier stages."""

from collections.abc import Iterator, Sequence

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.calibrating_builder import WHITENED
from lutsmith.estimators.adaptive.dataset import Dataset
from lutsmith.estimators.adaptive.denoiser import RATIOS
from lutsmith.estimators.adaptive.input_output import with_synthesis
from lutsmith.estimators.adaptive.scaling import Scaling
from lutsmith.estimators.adaptive.stages import StageSignals
from lutsmith.graph.builder import Builder
from lutsmith.graph.curves import Polyline
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup, Multiply, Requantise
from lutsmith.graph.shapes import Signal

# Where false alarms are amplified, rare ones set the best gains, so the fit takes so many times
# the samples. It is a rule of thumb.
_UNEVEN_DRAWS = 16


def truncated(
    graph: Graph, stages: Sequence[StageSignals], dataset: Dataset, scaling: Scaling
) -> Iterator[Graph]:
    """For each of `stages`, the graph that ends there.

    What an inner stage passes on is not an estimate of x. So each gets a new table of gains, which
    is fitted by least squares to give one.
    """
    parts, costs, draws = [graph.up_to(stage.ratio) for stage in stages], np.ones((1, 1)), 1
    if scaling.amplifies:
        scales = dataset.normalisation.scales[:: dataset.normalisation.parts]
        costs, draws = scales[:, None] ** 2, _UNEVEN_DRAWS
    sums = np.zeros((len(stages), 2, RATIOS.count))
    for number in range(draws):
        z, x = dataset.slowest_samples(number) if number else dataset.calibration
        known = {WHITENED: z}
        for stage, part, total in zip(stages, parts, sums, strict=True):
            trace = part.trace(known)
            known |= {name: trace[name].output for name in trace.keys() & part.of_kind(Requantise)}
            total += _sums_at_knots(known[stage.noisy], known[stage.ratio], x, costs)
    for stage, part, (matched, energies) in zip(stages, parts, sums, strict=True):
        seen, builder = energies > 0, Builder(part)
        gains = np.interp(RATIOS.points, RATIOS.points[seen], matched[seen] / energies[seen])
        table = builder.parameter(f"{stage.name}.gain_table", Polyline(RATIOS, gains[None]))
        gain = builder.add(f"{stage.name}.gain", Lookup(stage.ratio, table))
        shrunk = builder.add(f"{stage.name}.shrunk", Multiply((stage.noisy, gain)))
        builder.add(stage.estimate, Requantise(shrunk))
        yield with_synthesis(builder.graph(), dataset.normalisation)


def _sums_at_knots(noisy: Signal, ratios: Signal, x: Signal, costs: FloatArray) -> FloatArray:
    """Σ cost·r·x and Σ cost·r² over the entries nearest to each knot. Their quotient is the gain
    with the least error there. `costs` says what a squared error in each entry counts for."""
    places = (ratios.ravel().clip(RATIOS.first, RATIOS.last) - RATIOS.first) / RATIOS.widths[0]
    nearest = np.rint(places).astype(np.intp)
    terms = (costs * np.sum(noisy * other, axis=(0, 2)) for other in (x, noisy))
    return np.array([np.bincount(nearest, term.ravel(), RATIOS.count) for term in terms])
