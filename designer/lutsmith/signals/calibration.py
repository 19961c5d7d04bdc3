"""The affine map from x to y that recorded pairs show."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, complex_vectors, real_matrix, real_vectors
from lutsmith.signals.priors import Split
from lutsmith.signals.regression import Affine, Examples, fit_affine

RealParts = Mapping[Split, FloatArray]

# These three are rules of thumb. The spec's matrix is replaced by a fitted one if the RMS that it
# leaves of y is more than _WORSE_FIT times as large.
_WORSE_FIT = 2.0
# A map that involves the conjugate of x is taken if it leaves at most this share of the RMS.
_CONJUGATE_GAIN = 0.9
_EXACT_FIT = 1e-6  # a difference below this share of y's own RMS is rounding


class Calibration(NamedTuple):
    """y ≈ affine(x), with x and y in real form."""

    affine: Affine
    misfit_std: float  # the RMS of what the map leaves of y, on the tuning frames
    is_fitted: bool = True  # or else the matrix is the spec's, and only the offset is fitted
    is_widely_linear: bool = False  # y depends on the conjugate of x


def calibrate(
    x: RealParts, y: RealParts, is_complex: bool, given: FloatArray | None = None
) -> Calibration:
    """The best map for the pairs. `given` is the spec's matrix, which is kept if it fits."""
    rounding = _EXACT_FIT * float(np.sqrt(np.mean(np.var(y["train"], axis=0))))

    def judged(affine: Affine) -> Calibration:
        return Calibration(affine, float(np.sqrt(np.mean((affine(x["tune"]) - y["tune"]) ** 2))))

    best = judged(_fit(x, y))
    if is_complex:
        # Exchanging I and Q conjugates y and turns it by 90°. The fit in real numbers covers that,
        # and also a fault in some channels only, but it has twice as many unknowns.
        widely = min(best, judged(_fit_conjugate(x, y)), key=lambda each: each.misfit_std)
        best = judged(_fit_complex(x, y))
        if widely.misfit_std + rounding < _CONJUGATE_GAIN * best.misfit_std:
            best = widely._replace(is_widely_linear=True)
    if given is not None:
        kept = judged(Affine(given, np.mean(y["train"] - x["train"] @ given.T, axis=0)))
        if kept.misfit_std <= _WORSE_FIT * best.misfit_std + rounding:
            return kept._replace(is_fitted=False)
    return best


def _fit(x: Mapping[Split, AnyArray], y: Mapping[Split, AnyArray]) -> Affine:
    return fit_affine(Examples(x["train"], y["train"]), Examples(x["tune"], y["tune"]))


def _fit_complex(x: RealParts, y: RealParts) -> Affine:
    """y = A·x + b for a complex A."""
    fitted = _fit(*({split: complex_vectors(v) for split, v in side.items()} for side in (x, y)))
    return Affine(real_matrix(fitted.matrix), real_vectors(fitted.bias))


def _fit_conjugate(x: RealParts, y: RealParts) -> Affine:
    """y = A·conj(x) + b for a complex A."""
    signs = np.resize([1.0, -1.0], x["train"].shape[1])
    fitted = _fit_complex({split: part * signs for split, part in x.items()}, y)
    return fitted._replace(matrix=fitted.matrix * signs)
