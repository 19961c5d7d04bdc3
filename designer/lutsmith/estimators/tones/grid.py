"""The grid of frequencies on which a signal's tones are sought, and the power at each of them.

Cell g of a grid of `length` L is the tone exp(−2πi·g·n/L). For a radio channel, n counts the
subcarriers and g is a delay. L exceeds the length of x, so a few neighbouring cells together can
stand for a tone that lies between them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from lutsmith.arrays import AnyArray, FloatArray, IntArray, complex_vectors, real_matrix
from lutsmith.signals.operators import PartialTransform
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.tones import Selection

_LEAST_OVERSAMPLING = 1.25  # of the shortest grid; a rule of thumb
_LEAST_LENGTH = 8
_SPECTRUM_VALUES = 2**22  # how many values of the samples the spectrum is measured on
_LEAST_POWER = 1e-12  # relative to the strongest cell; single precision resolves no less
_LEAST_COLUMN = 0.01  # of the ℓ1 baseline, relative to the longest; a rule of thumb
_LEFT_OUT = 1e-5  # the share of the power in the cells that a stored matrix leaves out


def shortest_length(problem: Problem) -> int:
    """The least power of two that oversamples x enough."""
    wanted = int(np.ceil(_LEAST_OVERSAMPLING * problem.output_shape.entries))
    return max(1 << (wanted - 1).bit_length(), _LEAST_LENGTH)


@dataclass(frozen=True, eq=False)
class ToneGrid:
    problem: Problem
    length: int

    @cached_property
    def powers(self) -> FloatArray:
        """The mean power of the training signals in each cell, where the strongest has 1."""
        prior = self.problem.prior
        if not isinstance(prior, Recordings):
            return np.ones(self.length)
        rows = prior.parts["train"][:: 1 + prior.parts["train"].size // _SPECTRUM_VALUES]
        signals: AnyArray = complex_vectors(rows) if self.problem.is_complex else rows
        window = np.hanning(signals.shape[1] + 2)[1:-1]
        powers = np.mean(np.abs(scipy.fft.ifft(signals * window, self.length)) ** 2, axis=0)
        return np.asarray(np.maximum(powers / (powers.max() or 1.0), _LEAST_POWER))

    def occupied(self, count: int | None = None) -> IntArray:
        """The cells that hold nearly all the power, or else the strongest `count` of them.

        A real signal needs only the first half of the grid.
        """
        powers = self.powers[: self.length if self.problem.is_complex else self.length // 2 + 1]
        order = np.argsort(powers, kind="stable")
        is_kept = np.cumsum(powers[order]) > _LEFT_OUT * powers.sum()
        return np.sort(order[is_kept] if count is None else order[-count:])

    def synthesis(self, cells: IntArray) -> FloatArray:
        """The matrix in real form from these cells' amplitudes to x. For a real x, each cell has
        two columns: a cosine and a sine."""
        places = np.arange(self.problem.output_shape.entries)
        turns = np.outer(places - places[-1] / 2, cells) / self.length
        matrix = real_matrix(np.exp(-2j * np.pi * turns) / self.length**0.5)
        return matrix if self.problem.is_complex else 2**0.5 * matrix[::2]

    def dictionary(self) -> tuple[FloatArray | PartialTransform, FloatArray | PartialTransform]:
        """For the ℓ1 baseline: the maps from the cells to y and to x. Cells with more power get
        longer columns, and so a lower penalty."""
        operator, lengths = self.problem.operator, np.maximum(self.powers**0.25, _LEAST_COLUMN)
        if isinstance(operator, Selection):
            to_y, to_x = (
                PartialTransform("fourier", rows, np.ones(len(rows)), lengths, True)
                for rows in (operator.entries, np.arange(self.problem.output_shape.entries))
            )
            return to_y, to_x
        cells = self.occupied()
        synthesis = self.synthesis(cells) * lengths[cells].repeat(2)
        return operator.matrix @ synthesis, synthesis

    def alias_powers(self, spacing: int) -> FloatArray:
        """For each cell, the power of the strongest cell that looks the same as it in entries
        that are `spacing` apart. That may be the cell itself."""
        shifts = np.rint(np.arange(spacing) * self.length / spacing).astype(int)
        return np.asarray(np.max([np.roll(self.powers, shift) for shift in shifts], axis=0))
