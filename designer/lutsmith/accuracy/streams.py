"""What the report shows of a stream: a stretch of it, and the error against the lookahead."""

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Trend
from lutsmith.estimators.model import Estimator
from lutsmith.signals.samples import Samples

_SHOWN_INSTANTS = 120


def example_stretch(
    design: Design, estimator: Estimator, linear: Estimator, samples: Samples
) -> dict[str, FloatArray]:
    """A typical stretch: among the busier half, the one with the median error. It holds the first
    value of each instant, and the estimates stand beside the instants that they are about."""
    assert design.graph.stream is not None
    y, lookahead = samples.measurements, design.graph.stream.lookahead
    fixed = design.output.decode(design.evaluate(design.input.encode(y)))
    estimates = {"signal": samples.targets, "linear": linear.evaluate(y), "fixed": fixed}
    estimates["float"] = estimator.evaluate(y)
    starts = np.arange(lookahead, max(len(y) - _SHOWN_INSTANTS, lookahead + 1), _SHOWN_INSTANTS)
    energies, errors = (
        np.add.reduceat(a, starts) for a in (samples.energies(), samples.errors(fixed))
    )
    (busy,) = np.nonzero(energies >= np.median(energies))
    start = starts[busy[np.argsort(errors[busy])[len(busy) // 2]]]
    shown = {name: each[start : start + _SHOWN_INSTANTS, 0] for name, each in estimates.items()}
    rest = design.input.decode(np.array(design.graph.stream.rest))[0]
    return shown | {"samples": y[start - lookahead :][: len(shown["fixed"]), 0] - rest}


def lookahead_trend(estimator: Estimator) -> dict[str, Trend]:
    if not (estimator.by_lookahead and (stream := estimator.graph.stream)):
        return {}
    lookaheads, linear, floating = zip(*estimator.by_lookahead, strict=True)
    designed = float(stream.lookahead), float(stream.lookahead)
    values = tuple(map(float, lookaheads))
    return {"lookahead": Trend(values, designed, (), linear=linear, trial=floating)}
