"""How much each value of the residual counts: less, where it is mostly noise.

That is what keeps an ill-conditioned matrix from amplifying noise, with one W for all stages.
"""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.normalisation import LEAST_VARIANCE, Normalisation
from lutsmith.graph.knots import EvenKnots

_SETTLED = 0.3  # the error that a stage passes on at last, relative to a matched filter's noise
_SPARSER = 0.3  # and that of the sparsest signals, relative to the densest
_TILT_KNOTS, _LEAST_TILT_RANGE = 9, 0.25  # the range is in octaves
_VARIANCES = np.geomspace(1e-9, 1e3, 49)  # at which the best blend is computed


@dataclass(frozen=True, eq=False)
class Emphasis:
    normalisation: Normalisation

    def gains(self, variance: float) -> FloatArray:
        """Wiener's, where the estimate's error has this variance. The first stage's are 1."""
        return self._unbiased(variance) / self._unbiased(1.0)

    def extremes(self, variance: float, snr_span_db: float) -> tuple[FloatArray, FloatArray]:
        """The gains for the least and the most noise, from the variance under the least."""
        strengths, noise = self.normalisation.strengths, self.normalisation.noise
        settled = _SETTLED / float(np.mean(strengths / (noise + LEAST_VARIANCE)))
        half_span = 10 ** (snr_span_db / 20)
        noisiest = max(_SPARSER * variance / half_span, settled)
        return self.gains(variance * half_span), self.gains(noisiest)

    def blend(self, quiet: FloatArray, noisy: FloatArray) -> tuple[EvenKnots, FloatArray]:
        """The share of `quiet` that leaves the least noise in r, against the residual's tilt:
        log₂ of its energy under `quiet` over that under `noisy`."""
        strengths, change = self.normalisation.strengths, quiet - noisy
        energies = _VARIANCES[:, None] * strengths + self.normalisation.noise
        tilts = np.log2((energies @ quiet**2) / (energies @ noisy**2))
        energies = energies * strengths
        shares = -(energies @ (noisy * change)) / (energies @ change**2 + LEAST_VARIANCE**2)
        first, order = float(tilts.min()), np.argsort(tilts)
        knots = EvenKnots(first, max(float(tilts.max()), first + _LEAST_TILT_RANGE), _TILT_KNOTS)
        return knots, np.interp(knots.points, tilts[order], shares[order].clip(0, 1))

    def _unbiased(self, variance: float) -> FloatArray:
        strengths = self.normalisation.strengths
        floor = LEAST_VARIANCE * strengths.mean()
        gains = 1 / (variance * (strengths + floor) + self.normalisation.noise)
        return np.asarray(gains / np.sum(gains * strengths))
