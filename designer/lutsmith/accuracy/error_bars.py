"""An NMSE from samples, with a standard error that allows for what the samples have in common."""

from typing import Protocol

import numpy as np

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.designs.measured_errors import Figure

# A sample that missed its rare large errors has both a low mean and a low variance. Widening by
# this times the squared skewness of the sum brings two standard errors back to about 95 %
# coverage, as tests/accuracy/test_uncertainty.py measures on five kinds of error.
_SKEW_ALLOWANCE = 3.0
_CHANCE = 2.0  # standard errors, below which neighbouring frames count as uncorrelated


class Energies(Protocol):
    """What an NMSE needs to know of `Samples`."""

    @property
    def frames(self) -> IntArray: ...

    @property
    def mean(self) -> FloatArray: ...

    def energies(self) -> FloatArray: ...

    def energies_about_mean(self) -> FloatArray: ...


def figure(errors: FloatArray, samples: Energies) -> Figure:
    """`errors` holds one squared error for each vector."""
    by_frame = _by_frame(errors, samples)
    plain = _ratio(by_frame, _by_frame(samples.energies(), samples))
    if not samples.mean.any():
        return Figure(*plain, *plain)
    return Figure(*plain, *_ratio(by_frame, _by_frame(samples.energies_about_mean(), samples)))


def share(events: IntArray, trials: IntArray, frames: IntArray) -> tuple[float, float]:
    """Σ events / Σ trials, and its standard error. Each array has a count for each vector, since
    the events of one vector are not independent. With no event, the error is that of one."""
    seen = np.bincount(frames) > 0
    sums = (np.bincount(frames, counts)[seen].astype(np.float64) for counts in (events, trials))
    rate, error = _ratio(*sums)
    return rate, error or 1 / max(int(trials.sum()), 1)


def effective_sample_size(errors: FloatArray, samples: Energies) -> float:
    """How many frames of equal error would make as uncertain a sum: Kish's effective size."""
    by_frame = _by_frame(errors, samples)
    if not by_frame.any():
        return float(len(by_frame))
    return float(1 / np.sum((by_frame / by_frame.sum()) ** 2))


def frame_count(samples: Energies) -> int:
    return int(np.count_nonzero(np.bincount(samples.frames)))


def _by_frame(values: FloatArray, samples: Energies) -> FloatArray:
    """Totals by frame, in the order of recording. One frame's vectors are not independent."""
    totals = np.bincount(samples.frames, values)
    return np.asarray(totals[np.bincount(samples.frames) > 0], np.float64)


def _ratio(errors: FloatArray, energies: FloatArray) -> tuple[float, float]:
    """Σ errors / Σ energies, and its standard error by the delta method."""
    total = float(energies.sum()) or 1.0
    ratio = float(errors.sum()) / total
    residuals = (errors - ratio * energies) / total
    spread = float(np.linalg.norm(residuals))
    if not spread:
        return ratio, 0.0
    residuals /= spread
    stretch = _correlation_time(residuals)
    # Student's t with so many independent stretches is about this much wider than a Gaussian.
    student = 1 + 2 * stretch / len(residuals)
    allowance = 1 + _SKEW_ALLOWANCE * stretch * float(np.sum(residuals**3)) ** 2
    return ratio, spread * stretch**0.5 * student * allowance


def _correlation_time(residuals: FloatArray) -> float:
    """How many neighbouring frames count as one: Geyer's initial positive sequence. The
    residuals have a norm of 1."""
    count = len(residuals)
    if residuals[1:] @ residuals[:-1] < _CHANCE / count**0.5:
        return 1.0
    spectrum = np.abs(np.fft.rfft(residuals, 2 * count)) ** 2
    pairs = np.fft.irfft(spectrum)[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    positive = pairs[: int(np.argmax(np.append(pairs, 0) <= 0))]
    return max(1.0, 2 * float(positive.sum()) - 1)
