"""What the quantiser and the regression need to know about an integer transform."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations.transform import Transform
from lutsmith.graph.shapes import Signal
from lutsmith.graph.transforms.passes import (
    Planes,
    TransformPass,
    butterflies,
    times_twiddles,
    twiddle_table,
    twiddles_of,
)

# The mean square error of rounding to nearest, in steps squared.
_FINE_ROUNDING = 1 / 12  # where many bits are dropped
_HALVING = 1 / 8  # where one bit is: half of the values are then off by half a step


def integer_gain(size: int) -> float:
    """The integer transform over the unitary one: 1, or √2 if log₂ size is odd."""
    return 1.0 if size.bit_length() % 2 else math.sqrt(2)


def rounding_noise(transform: Transform, size: int) -> float:
    """The mean square error that rounding adds to a value of the result, in steps squared.

    It holds for signals of many steps that do not saturate, and leaves out `twiddle_error`.
    """
    noise = 0.0
    for each in transform.passes(size):
        exact_share = 1.0  # of the entries: those whose twiddle is 1, or −j
        if each.twiddle_block:
            cosines, sines = twiddles_of(_cosines(size), each.twiddle_block)
            exact_share = float(np.mean(cosines * sines == 0))
        added = exact_share * _HALVING * each.halvings + (1 - exact_share) * _FINE_ROUNDING
        noise = noise * (1 if each.halvings else 2) + added
    return noise


def twiddle_error(transform: Transform, size: int, fraction_bits: int) -> float:
    """The energy of the error that rounded twiddles cause, over that of a white signal."""
    errors = twiddle_table(size, fraction_bits) / 2**fraction_bits - _cosines(size)
    blocks = [each.twiddle_block for each in transform.passes(size) if each.twiddle_block]
    return sum(float(np.square(twiddles_of(errors, block)).sum()) / block for block in blocks)


def peak_levels(transform: Transform, source: Signal) -> FloatArray:
    """For each vector, the largest magnitude that a word of the transform must hold.

    The words are the operand and each pass's result. `source` is in floating point, and the
    levels are in its units: divide them by the operand's LSB to compare them with `bits`.
    """
    planes = np.ascontiguousarray(transform.as_planes(source), np.result_type(source, np.float32))
    peaks = np.abs(planes).max(axis=(0, 1, 2))
    for each in transform.passes(source.shape[1]):
        planes = butterflies(planes, each.spans, transform.is_fourier) / 2**each.halvings
        planes = _turned(planes, each)
        peaks = np.maximum(peaks, np.abs(planes).max(axis=(0, 1, 2)))
    return np.asarray(peaks, np.float64)


def extreme_operands(transform: Transform, operand: Bounds) -> Iterator[IntArray]:
    """For each pass, a signal of up to 32 vectors that drive its butterflies to their extremes.

    Each vector aims at one output of one butterfly, with one sign for each part. Every value
    that this output depends on is at the end of `operand` that pushes it further.
    """
    _, size, parts, _ = operand.low.shape
    passes = transform.passes(size)
    for index, each in enumerate(passes):
        step, outputs = min(each.spans), range(2 ** len(each.spans))
        # Two butterflies of the last block. The first has the simplest twiddles before it, so it
        # comes nearest to the ends. The middle one has an eighth of a turn among its twiddles.
        firsts = sorted({size - step * len(outputs) + offset for offset in (0, step // 2)})
        entries = [first + step * output for first in firsts for output in outputs]
        aims = list(product(entries, product((1, -1), repeat=parts)))
        weights = np.zeros((parts, 1, size, len(aims)), np.float32)
        for vector, (entry, signs) in enumerate(aims):
            weights[:, 0, entry, vector] = signs
        # Each step is a symmetric matrix, so its adjoint is itself with the parts swapped.
        weights = butterflies(weights[::-1], each.spans[::-1], transform.is_fourier)
        for earlier in reversed(passes[:index]):
            weights = _turned(weights, earlier)
            weights = butterflies(weights, earlier.spans[::-1], transform.is_fourier)
        pull = transform.from_planes(weights[::-1])
        idle = np.clip(0, operand.low, operand.high)
        yield np.where(pull > 0, operand.high, np.where(pull < 0, operand.low, idle))


def _cosines(size: int) -> FloatArray:
    """A twiddle table that is not rounded. As a sine, it ends in an exact 0."""
    return np.sin(np.linspace(np.pi / 2, 0, size // 4 + 1))


def _turned(planes: Planes, each: TransformPass) -> Planes:
    if not each.twiddle_block:
        return planes
    return times_twiddles(planes, _cosines(planes.shape[2]), each.twiddle_block)
