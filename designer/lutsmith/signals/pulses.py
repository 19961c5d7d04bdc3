"""A pulse as the taps of a filter in real form: applying it, and fitting it to recorded pairs.

The taps have a row for each value of y. Their columns are one matrix for each delay, each with a
column for each value of x. A stream is an array with one instant a row.
"""

from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, real_matrix

# These are rules of thumb.
VISIBLE_SHARE = 1e-3  # a pulse can be seen once this share of its energy has arrived
_MOST_FITTED_LENGTH = 128
_INSTANTS_A_TAP = 20  # a fit has no more taps than leaves so many instants for each
_MOST_FITTED_INSTANTS = 2**16
_SIGNIFICANT = 4.0  # standard errors: a fitted pulse ends after its last tap of this size
_NEGLIGIBLE_TAP = 1e-4  # or of this share of its peak, if that is larger


class FittedPulse(NamedTuple):
    taps: FloatArray
    pedestal: FloatArray  # y where there is no pulse
    misfit_std: float  # the RMS of what the fit leaves unexplained of y


def real_taps(pulse: AnyArray, x_values: int, y_values: int) -> FloatArray:
    """Each side has 2 values if it is complex, and otherwise 1."""
    if y_values == 1:
        return np.asarray(pulse[None], np.float64)
    return np.ascontiguousarray(real_matrix(pulse[None])[:, :: 2 // x_values])


def by_delay(taps: FloatArray, x_values: int) -> FloatArray:
    """The matrix of each delay, along the first axis."""
    return taps.reshape(len(taps), -1, x_values).swapaxes(0, 1)


def energies(taps: FloatArray, x_values: int) -> FloatArray:
    """The pulse's energy at each delay."""
    return np.asarray(np.sum(by_delay(taps, x_values) ** 2, axis=(1, 2)))


def arrival(taps: FloatArray, x_values: int, share: float = VISIBLE_SHARE) -> int:
    """The delay by which this share of the pulse's energy has arrived."""
    arrived = np.cumsum(energies(taps, x_values))
    return int(np.argmax(arrived >= share * arrived[-1]))


def filtered(taps: FloatArray, x: FloatArray) -> FloatArray:
    """y[t] = Σₖ tapsₖ · x[t − k], with x = 0 before its start."""
    y, matrices = np.zeros((len(x), len(taps))), by_delay(taps, x.shape[1])
    for row, column in np.ndindex(matrices.shape[1:]):
        y[:, row] += np.convolve(x[:, column], matrices[:, row, column])[: len(x)]
    return y


def delayed(stream: FloatArray, instants: int) -> FloatArray:
    """The stream so many instants later, with zeros before its start."""
    return np.pad(stream, ((instants, 0), (0, 0)))[: len(stream)]


def fit_pulse(x: FloatArray, y: FloatArray) -> FittedPulse:
    """The least-squares pulse and pedestal, without the end of the pulse that is lost in noise."""
    x, y, values = x[:_MOST_FITTED_INSTANTS], y[:_MOST_FITTED_INSTANTS], x.shape[1]
    length = min(_MOST_FITTED_LENGTH, len(x) // (_INSTANTS_A_TAP * values))
    mean_x, mean_y = x.mean(axis=0), y[length:].mean(axis=0)
    history = np.hstack([x[length - k : len(x) - k] - mean_x for k in range(length)])
    means = history.mean(axis=0)
    history -= means
    inverse = np.linalg.pinv(history.T @ history, hermitian=True)
    taps = (inverse @ (history.T @ (y[length:] - mean_y))).T
    misfit = float(np.sqrt(np.mean((y[length:] - mean_y - history @ taps.T) ** 2)))
    pedestal = mean_y - taps @ (means + np.tile(mean_x, length))
    sizes = np.abs(taps).max(axis=0)
    noise = _SIGNIFICANT * misfit * np.sqrt(np.abs(np.diag(inverse)))
    (clear,) = np.nonzero(sizes > np.maximum(noise, _NEGLIGIBLE_TAP * sizes.max()))
    kept = (clear[-1] // values + 1) * values if len(clear) else 0
    return FittedPulse(taps[:, :kept], pedestal, misfit)
