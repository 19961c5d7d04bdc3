"""The weights f on the residual's values. A value that is mostly noise gets a small weight.

This keeps an ill-conditioned matrix from amplifying noise, although all stages share one W.
"""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.products import LEAST_VARIANCE
from lutsmith.graph.knots import EvenKnots

# These are rules of thumb for initial values, which training then adjusts.
_SETTLED = 0.3  # a converged stage's error variance, relative to a matched filter's noise
_SPARSER = 0.3  # the error variance of the sparsest signals, relative to the densest
_TILT_KNOTS, _LEAST_TILT_RANGE = 9, 0.25  # of the blending table; its range is in octaves
_VARIANCES = np.geomspace(1e-9, 1e3, 49)  # the error variances at which the best blend is computed


@dataclass(frozen=True, eq=False)
class ResidualWeights:
    """Computes the weights that training starts from."""

    strengths: FloatArray  # the squared norm of each row of B
    noise: FloatArray  # the variance of the noise in each value of z

    def gains(self, variance: float) -> FloatArray:
        """Wiener's weights for an estimate whose error has this variance. At a variance of 1, as in
        the first stage, they are all 1."""
        return self._unbiased(variance) / self._unbiased(1.0)

    def extremes(self, variance: float, snr_span_db: float) -> tuple[FloatArray, FloatArray]:
        """The weights for the highest and for the lowest SNR. `variance` is the estimate's error at
        the highest."""
        strengths, noise = self.strengths, self.noise
        settled = _SETTLED / float(np.mean(strengths / (noise + LEAST_VARIANCE)))
        half_span = 10 ** (snr_span_db / 20)
        noisiest = max(_SPARSER * variance / half_span, settled)
        return self.gains(variance * half_span), self.gains(noisiest)

    def blend(self, quiet: FloatArray, noisy: FloatArray) -> tuple[EvenKnots, FloatArray]:
        """A table from the residual's tilt to the share of `quiet` with the least noise in r.

        The tilt is log₂ of the residual's energy when weighted by `quiet`, over its energy when
        weighted by `noisy`.
        """
        strengths, change = self.strengths, quiet - noisy
        energies = _VARIANCES[:, None] * strengths + self.noise
        tilts = np.log2((energies @ quiet**2) / (energies @ noisy**2))
        energies = energies * strengths
        shares = -(energies @ (noisy * change)) / (energies @ change**2 + LEAST_VARIANCE**2)
        first, order = float(tilts.min()), np.argsort(tilts)
        knots = EvenKnots(first, max(float(tilts.max()), first + _LEAST_TILT_RANGE), _TILT_KNOTS)
        return knots, np.interp(knots.points, tilts[order], shares[order].clip(0, 1))

    def _unbiased(self, variance: float) -> FloatArray:
        strengths = self.strengths
        floor = LEAST_VARIANCE * strengths.mean()
        gains = 1 / (variance * (strengths + floor) + self.noise)
        return np.asarray(gains / np.sum(gains * strengths))
