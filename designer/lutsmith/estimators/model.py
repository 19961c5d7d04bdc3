"""The Estimator: a Graph in floating point, with what its design found out."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lutsmith.arrays import AnyArray, FloatArray, checked_measurements, complex_vectors
from lutsmith.graph.graph import Graph


@dataclass(frozen=True)
class LearningCurve:
    """NMSE as learnt layers were trained. Step 0 is the affine estimator."""

    steps: tuple[int, ...]
    training: tuple[float, ...]  # on the training frames
    tuning: tuple[float, ...]  # on the tuning frames
    kept_step: int  # the one whose parameters the Estimator has


@dataclass(frozen=True, eq=False)
class Estimator:
    """Call it with y, one vector or one a row, for x̂ in floating point."""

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

    def evaluate(self, values: FloatArray) -> FloatArray:
        """x̂ from y, both in real form."""
        return self.graph.evaluate_real(values)

    def __call__(self, measurements: ArrayLike) -> AnyArray:
        inputs = self.graph.shapes[self.graph.input].size
        has_complex_input = self.is_complex or self.is_real_from_complex
        estimates = self.evaluate(checked_measurements(measurements, inputs, has_complex_input))
        return complex_vectors(estimates) if self.is_complex else np.asarray(estimates)
