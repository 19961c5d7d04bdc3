"""Samples of a problem, and the one way in which every error is counted."""

from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Samples:
    """One vector a row, in the user's units. In every error and energy, a vector counts as if
    divided by its scale."""

    measurements: FloatArray
    coefficients: FloatArray
    targets: FloatArray  # what the estimator should give: the signal, or its coefficients
    scales: FloatArray  # each vector's level, where the top of the range is 1
    frames: IntArray  # vectors with the same number share their signal, and differ in their noise
    mean: FloatArray  # of the targets divided by their scales; exactly 0 for a symmetric prior

    def __len__(self) -> int:
        return len(self.targets)

    def __getitem__(self, rows: slice | IntArray) -> "Samples":
        return Samples(
            self.measurements[rows],
            self.coefficients[rows],
            self.targets[rows],
            self.scales[rows],
            self.frames[rows],
            self.mean,
        )

    def first(self, count: int) -> "Samples":
        return self[:count]

    def normalised(self) -> "Samples":
        """The same vectors, each divided by its scale."""
        if np.all(self.scales == 1):
            return self
        scales = self.scales[:, None]
        return replace(
            self,
            measurements=self.measurements / scales,
            coefficients=self.coefficients / scales,
            targets=self.targets / scales,
            scales=np.ones(len(self)),
        )

    def errors(self, estimates: FloatArray) -> FloatArray:
        """|x̂ − x|², one for each vector."""
        return self._squares(estimates - self.targets)

    def energies(self) -> FloatArray:
        """|x|², one for each vector."""
        return self._squares(self.targets)

    def energies_about_mean(self) -> FloatArray:
        """|x − mean|², one for each vector."""
        if not self.mean.any():
            return self.energies()
        return self.errors(self.scales[:, None] * self.mean)

    def nmse(self, estimates: FloatArray) -> float:
        return float(self.errors(estimates).sum() / (self.energies().sum() or 1.0))

    def nmse_about_mean(self, estimates: FloatArray) -> float:
        return float(self.errors(estimates).sum() / (self.energies_about_mean().sum() or 1.0))

    def _squares(self, vectors: FloatArray) -> FloatArray:
        return np.asarray(np.einsum("ij,ij->i", vectors, vectors) / self.scales**2)
