"""The radix-2² passes of the integer transforms. docs/design-format.md specifies them.

The functions here work on *planes*: arrays of shape (parts, snapshots, entries, vectors).
They do the forward transform. The inverse is the same with the two parts swapped.
"""

from typing import Literal, NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.graph.shapes import require

Decimation = Literal["frequency", "time"]
Planes = AnyArray

# By the quarter of its block that an entry lies in: how fast its twiddle turns.
_TWIDDLE_RATES = np.array([0, 2, 1, 3])


class TransformPass(NamedTuple):
    """One or two ranks of butterflies, then twiddles, and then one rounding."""

    spans: tuple[int, ...]  # of each rank, in order: how far apart a butterfly's entries lie
    twiddle_block: int  # after how many entries the twiddles repeat; 0 if there are none

    @property
    def halvings(self) -> int:
        """Two ranks double the level, so their result is halved."""
        return len(self.spans) - 1


def passes_of(size: int, decimation: Decimation, is_fourier: bool) -> list[TransformPass]:
    """The passes in their order. If log₂ size is odd, the span 1 has a pass to itself."""
    spans = [size >> rank for rank in range(1, size.bit_length())]
    groups = [tuple(spans[first : first + 2]) for first in range(0, len(spans), 2)]
    blocks = [2 * group[0] if is_fourier else 0 for group in groups[:-1]]
    if decimation == "time":
        groups, blocks = [group[::-1] for group in reversed(groups)], blocks[::-1]
    return [TransformPass(*each) for each in zip(groups, [*blocks, 0], strict=True)]


def twiddle_table(size: int, fraction_bits: int) -> IntArray:
    """The parameter of a new Fourier transform: cos(2πk / size) for k from 0 to size / 4."""
    cosines = np.cos(2 * np.pi * np.arange(size // 4 + 1) / size)
    return np.asarray(np.rint(cosines * 2**fraction_bits), np.int64)


def check_twiddle_table(name: str, table: AnyArray, size: int, fraction_bits: int) -> None:
    """Raises a GraphError unless the table is a quarter of a cosine wave. Uses integers only.

    The hardware relies on this: it has no multiplier for the twiddle 1, and no spare bits.
    """
    one, count = 1 << fraction_bits, size // 4 + 1
    require(len(table) == count, f"{name} must hold {count} twiddles, not {len(table)}")
    require(
        table[0] == one and table[-1] == 0 and (table[1:] <= table[:-1]).all(),
        f"{name} must fall from {one} to 0",
    )
    squares = table**2 + table[::-1] ** 2
    require(
        (one - 1) ** 2 <= squares.min() and squares.max() <= (one + 1) ** 2,
        f"{name} holds a twiddle that is more than one step off the unit circle",
    )


def twiddles_of(table: AnyArray, block: int) -> tuple[AnyArray, AnyArray]:
    """The cosine and the sine for each entry of a block. Its twiddle is cosine − j·sine."""
    quarter = len(table) - 1
    wave = np.concatenate([table[:-1], -table[:0:-1], -table[:-1], table[:0:-1]])
    angles = np.outer(_TWIDDLE_RATES, np.arange(block // 4)).ravel() * (len(wave) // block)
    return wave[angles], wave[angles - quarter]


def butterflies(planes: Planes, spans: tuple[int, ...], is_fourier: bool) -> Planes:
    """A pass's ranks, exactly. Between two ranks, a Fourier transform turns a quarter by −j."""
    result = _rank(planes, spans[0])
    if len(spans) == 1:
        return result
    if is_fourier:
        last_quarter = _in_blocks(result, 4, min(spans))[:, :, 3]
        last_quarter[0], last_quarter[1] = last_quarter[1], -last_quarter[0]
    return _rank(result, spans[1])


def times_twiddles(planes: Planes, table: AnyArray, block: int) -> Planes:
    cosines, sines = (each.astype(planes.dtype)[:, None] for each in twiddles_of(table, block))
    blocks = _in_blocks(planes, block, 1)
    result = blocks * cosines
    result[0] += blocks[1] * sines
    result[1] -= blocks[0] * sines
    return np.asarray(result.reshape(planes.shape))


def round_in_place(planes: Planes, shift: int) -> None:
    """Divides by 2^shift, and rounds to nearest. Ties go to even.

    Rounding ties up would add a constant, which later passes gather into a few false peaks.
    """
    if shift:
        planes += (planes >> shift) & 1
        planes += (1 << shift - 1) - 1
        planes >>= shift


def _rank(planes: Planes, span: int) -> Planes:
    pairs = _in_blocks(planes, 2, span)
    result = np.empty(pairs.shape, pairs.dtype)
    np.add(pairs[:, :, 0], pairs[:, :, 1], out=result[:, :, 0])
    np.subtract(pairs[:, :, 0], pairs[:, :, 1], out=result[:, :, 1])
    return result.reshape(planes.shape)


def _in_blocks(planes: Planes, runs: int, length: int) -> AnyArray:
    """Of shape (parts, blocks, runs, the rest), for blocks of `runs` runs of `length` entries."""
    parts, snapshots, size, vectors = planes.shape
    return planes.reshape(parts, snapshots * size // (runs * length), runs, length * vectors)
