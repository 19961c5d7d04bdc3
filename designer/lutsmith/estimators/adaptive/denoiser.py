"""The tables' initial values: the posterior mean of a Bernoulli-Gaussian entry in Gaussian noise.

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
# These are rules of thumb.
_FADE_OCTAVES = 3  # over so many octaves above the first knot, the gain fades in from exactly 0
_DENSITIES = (1e-3, 0.9)  # a fitted density is kept within this range
_LEAST_THRESHOLD = 0.5  # for mean |r|² / τ²; for a dense prior the formula would give 0 or less


@dataclass(frozen=True)
class Denoiser:
    density: float
    group: int  # how many real values are zero together
    nonnegative: bool

    @classmethod
    def fitted(cls, coefficients: Signal, nonnegative: bool) -> "Denoiser":
        """The denoiser whose density gives these samples' kurtosis. This works for any prior."""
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
        """G at these ratios. A sharpness below 1 softens its rise, for a τ² that is uncertain."""
        wiener = 1 / (1 + noise * self.density)
        margins = 2**ratios - self.threshold(noise)
        activity = expit(sharpness * self.group / 2 * wiener * margins)
        # A large ratio shows that this vector's noise is small, whatever the typical one's is.
        kept = np.maximum(wiener, 1 - 2.0**-ratios) + (ratios >= RATIOS.last)
        fade = (ratios - RATIOS.first) / _FADE_OCTAVES
        return np.asarray(activity * kept.clip(0, 1) * fade.clip(0, 1))

    def slopes(self, noise: float, sharpness: float) -> FloatArray:
        """The derivative of G·r by r at each knot, averaged over a group's values."""
        ratios, step = RATIOS.points, RATIOS.widths[0]
        below, at, above = (self.gains(ratios + k * step / 2, noise, sharpness) for k in (-1, 0, 1))
        return np.asarray(at + 2 / (self.group * np.log(2)) * (above - below) / step)
