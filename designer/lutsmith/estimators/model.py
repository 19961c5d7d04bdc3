"""The Estimator: a Graph in floating point, with what its design found out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lutsmith.arrays import AnyArray, FloatArray, checked_measurements, complex_vectors, on_streams
from lutsmith.designs.measured_errors import SensingFigures
from lutsmith.graph.graph import Graph


@dataclass(frozen=True)
class LearningCurve:
    """NMSE as learnt layers were trained. Step 0 is the affine estimator."""

    steps: tuple[int, ...]
    training: tuple[float, ...]  # on the training frames
    tuning: tuple[float, ...]  # on the tuning frames
    kept_step: int  # the one whose parameters the Estimator has


class LookaheadErrors(NamedTuple):
    """The NMSE at one lookahead: of the Wiener filter, and of a briefly trained estimator."""

    lookahead: int
    linear: float
    floating: float


@dataclass(frozen=True, eq=False)
class Estimator:
    """Call it with y, one vector or one a row, for x̂ in floating point.

    The estimator of a stream takes one long run of samples, or a column for each channel.
    """

    graph: Graph
    is_complex: bool = False
    analytic_nmse: float | None = None
    history: tuple[float, ...] = ()  # the objective, as NMSE, after each step of the optimiser
    # For a cascade: the estimator that stops after each stage but the last.
    earlier_stages: tuple["Estimator", ...] = ()
    fitted: Mapping[str, float] = field(default_factory=dict)  # "p" and "scale" of recordings
    notes: tuple[str, ...] = ()  # sentences for the user's summary
    warnings: tuple[str, ...] = ()  # sentences that say why a figure may mislead
    learning: LearningCurve | None = None
    is_real_from_complex: bool = False  # y is complex and x̂ is real; `is_complex` is then False
    # Set where the tuning frames were trained on too, and so understate the error: the mean of
    # |x̂ − x|² on frames that were held out while the design was chosen.
    held_out_error: float | None = None
    # With `sensing.design`: the matrix that was chosen, and what the report says of that choice.
    sensing_matrix: FloatArray | None = None
    sensing: SensingFigures | None = None
    by_lookahead: tuple[LookaheadErrors, ...] = ()  # for a stream

    def evaluate(self, values: FloatArray) -> FloatArray:
        """x̂ from y, both in real form."""
        return self.graph.evaluate_real(values)

    def __call__(self, measurements: ArrayLike) -> AnyArray:
        has_complex_input = self.is_complex or self.is_real_from_complex

        def estimate(values: FloatArray) -> AnyArray:
            estimates = self.evaluate(values)
            return complex_vectors(estimates) if self.is_complex else np.asarray(estimates)

        if self.graph.stream:
            return on_streams(estimate, measurements, has_complex_input)
        inputs = self.graph.shapes[self.graph.input].size
        return estimate(checked_measurements(measurements, inputs, has_complex_input))
