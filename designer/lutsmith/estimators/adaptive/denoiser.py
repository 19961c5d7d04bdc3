"""What the tables start from: the posterior mean of a Bernoulli-Gaussian entry in Gaussian noise.

The noisy entry is r, its noise has the variance τ² in each value, and the estimate is G·r. The
gain G depends on the ratio u = log₂(mean |r|² / τ²), with the mean over parts and snapshots.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.shapes import Signal

# Below these ratios an entry is surely noise, and above them it needs no shrinking.
RATIOS = EvenKnots(-4.0, 12.0, 33)
_FADE_OCTAVES = 3  # over which the gain is brought to exactly 0 at the first knot
_DENSITIES = (1e-3, 0.9)
_LEAST_THRESHOLD = 0.5  # of mean |r|² / τ²; a dense prior has no threshold to speak of


@dataclass(frozen=True)
class Denoiser:
    density: float
    group: int  # how many real values are zero together
    nonnegative: bool

    @classmethod
    def fitted(cls, coefficients: Signal, nonnegative: bool) -> "Denoiser":
        """With the density that gives the samples' kurtosis, so that any prior has one."""
        group = coefficients.shape[0] * coefficients.shape[2]
        energies = np.sum(coefficients.astype(float) ** 2, axis=(0, 2))
        density = (1 + 2 / group) * energies.mean() ** 2 / (np.mean(energies**2) or 1.0)
        return cls(float(np.clip(density, *_DENSITIES)), group, nonnegative)

    def threshold(self, noise: AnyArray | float) -> FloatArray:
        """The mean |r|² / τ² at which an entry is as likely zero as not. `noise` is τ², where x
        has a mean square of 1."""
        relative = np.asarray(noise) * self.density
        odds = (1 - self.density) / self.density / (2 if self.nonnegative else 1)
        evidence = 2 * np.log(odds) / self.group + np.log1p(1 / relative)
        return np.asarray(np.maximum(evidence * (1 + relative), _LEAST_THRESHOLD))

    def gains(self, ratios: FloatArray, noise: float, sharpness: float) -> FloatArray:
        """A sharpness below 1 allows for a τ² that is itself uncertain."""
        wiener = 1 / (1 + noise * self.density)
        margins = 2**ratios - self.threshold(noise)
        activity = expit(sharpness * self.group / 2 * wiener * margins)
        # A large ratio shows that this vector's noise is small, whatever the typical one's is.
        kept = np.maximum(wiener, 1 - 2.0**-ratios) + (ratios >= RATIOS.last)
        fade = (ratios - RATIOS.first) / _FADE_OCTAVES
        return np.asarray(activity * kept.clip(0, 1) * fade.clip(0, 1))

    def slopes(self, noise: float, sharpness: float) -> FloatArray:
        """Of G·r by r, in the mean over a group's values, at each knot."""
        ratios, step = RATIOS.points, RATIOS.widths[0]
        below, at, above = (self.gains(ratios + k * step / 2, noise, sharpness) for k in (-1, 0, 1))
        return np.asarray(at + 2 / (self.group * np.log(2)) * (above - below) / step)
