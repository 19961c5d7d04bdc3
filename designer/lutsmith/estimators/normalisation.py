"""The coordinates in which both kinds of cascade are built and trained.

In them the measurements are white and the entries of x are about 1, whatever the user's units.
Each kind of cascade chooses the centre, the scales and the whitening that suit its hardware.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.graph.shapes import Shape
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples

# No entry's scale is below this share of the typical one, however little the entry varies. It is
# a rule of thumb.
LEAST_SCALE = 1e-3


@dataclass(frozen=True, eq=False)
class Normalisation:
    """A change of coordinates for one snapshot, in real form:

        z = whitening·(y − offset) / unit
        x = (coefficients − centre) / (unit·scales)

    Then z = sensing·x + noise. The methods that take samples give one vector in each row.
    """

    problem: Problem
    centre: FloatArray
    scales: FloatArray
    whitening: FloatArray | None  # None where y is white enough as it is
    scales_output: bool  # whether the hardware has a last product that multiplies by `scales`
    # Adaptive stages scale with their input, so their hardware leaves this out at both ends.
    unit: float = 1.0
    # Where the coefficients are complex but never have an imaginary part, x holds only the real
    # parts, and this matrix puts them in their places.
    embedding: FloatArray | None = None

    @property
    def parts(self) -> int:
        """How many real values an entry of x has."""
        return 2 if self.problem.is_complex and self.embedding is None else 1

    def shape(self, values: int) -> Shape:
        """The shape of a signal with so many real values in each snapshot."""
        return Shape(self.problem.snapshots, values // self.parts, self.parts)

    @cached_property
    def offset(self) -> FloatArray:
        """The y that is measured when the coefficients are at `centre`."""
        return np.asarray(self.problem.sensor.measure(self.centre[None])[0])

    @cached_property
    def sensing(self) -> FloatArray:
        """The matrix from x to z."""
        matrix = self.problem.matrix
        matrix = (matrix if self.embedding is None else matrix @ self.embedding) * self.scales
        return matrix if self.whitening is None else self.whitening @ matrix

    @cached_property
    def noise(self) -> FloatArray:
        """The variance of the noise in each value of z."""
        variance = (self.problem.noise_std / self.unit) ** 2
        if self.whitening is None:
            return np.full(len(self.offset), variance)
        return np.asarray(variance * np.sum(self.whitening**2, axis=1))

    @cached_property
    def synthesis(self) -> FloatArray | None:
        """The map from x to `targets`: a matrix, or one gain for each value. It is None where the
        hardware has no such map."""
        matrix = self.problem.synthesis
        if self.embedding is not None:
            matrix = self.embedding if matrix is None else matrix @ self.embedding
        if matrix is not None:
            return matrix * self.scales
        return self.scales if self.scales_output else None

    @cached_property
    def output_centre(self) -> FloatArray:
        """The output that stands for coefficients at `centre`."""
        synthesis = self.problem.synthesis
        return self.centre if synthesis is None else synthesis @ self.centre

    def measurements(self, samples: Samples) -> FloatArray:
        """The samples' z."""
        z = _centred(samples.measurements, self.offset) / self.unit
        return (z if self.whitening is None else z @ self.whitening.T).reshape(len(samples), -1)

    def coefficients(self, samples: Samples) -> FloatArray:
        """The samples' x."""
        x = _centred(samples.coefficients, self.centre)
        x = x if self.embedding is None else x @ self.embedding
        return (x / (self.unit * self.scales)).reshape(len(samples), -1)

    def targets(self, samples: Samples) -> FloatArray:
        """The outputs that are wanted, less `output_centre` and divided by `unit`."""
        return (_centred(samples.targets, self.output_centre) / self.unit).reshape(len(samples), -1)


def _centred(vectors: FloatArray, centre: FloatArray) -> FloatArray:
    """Each snapshot less the centre, as a row of its own."""
    return vectors.reshape(-1, len(centre)) - centre
