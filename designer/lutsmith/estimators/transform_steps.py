"""Adds the parts of a PartialTransform to a graph: its factors, its rows and the transform.

The *grid* has a place for every row of the square transform, in the order in which the hardware
gives them. For the DFT that order is bit-reversed, so nothing is reordered between transforms.
"""

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, IntArray, real_vectors
from lutsmith.graph.builder import Builder
from lutsmith.graph.operations import Gather, Reduce, Requantise, Scale, Transform
from lutsmith.graph.transforms.unitary import bit_reversal
from lutsmith.signals.operators import PartialTransform

_SAME = 1e-9  # factors whose sizes differ by less than this share differ only by rounding


def places_on_grid(transform: PartialTransform) -> IntArray:
    """The place of each measurement."""
    rows = transform.rows
    return bit_reversal(transform.size)[rows] if transform.basis == "fourier" else rows


def add_scatter(builder: Builder, name: str, source: str, transform: PartialTransform) -> str:
    """Adds the measurements on the grid, with 0 for the rows that are not measured."""
    indices = np.full(transform.size, -1, np.int64)
    indices[places_on_grid(transform)] = np.arange(len(transform.rows))
    return builder.add(name, Gather(source, builder.parameter(f"{name}_indices", indices)))


def add_forward(builder: Builder, name: str, source: str, transform: PartialTransform) -> str:
    """Adds the unitary transform from x to the grid."""
    return builder.add(name, Transform(source, transform.basis))


def add_inverse(builder: Builder, name: str, source: str, transform: PartialTransform) -> str:
    """Adds the unitary transform from the grid to x."""
    return builder.add(name, Transform(source, transform.basis).adjoint(source))


def is_even(factors: AnyArray) -> bool:
    """Whether all have the same magnitude."""
    sizes = np.abs(factors)
    return bool(np.ptp(sizes) <= _SAME * sizes.max())


def add_factors(builder: Builder, name: str, source: str, factors: AnyArray, parts: int) -> str:
    """Adds `source`, a word, times a factor for each entry, in the cheapest way. It gives back
    `source` itself if every factor is 1. Complex factors need a signal of one snapshot."""
    if factors.imag.any():
        # The sum of an entry's two parts, less each part, is the entry with its parts exchanged.
        both = builder.add(f"{name}_both", Reduce(source, "value", "entry"))
        exchanged = builder.sum(f"{name}_exchanged", [(both, 1.0), (source, -1.0)])
        sines = real_vectors(factors.imag * (-1 + 1j))
        direct = _scaled(builder, f"{name}_direct", source, factors.real.repeat(2))
        crossed = _scaled(builder, f"{name}_crossed", exchanged, sines)
        return builder.sum(name, [(direct, 1.0), (crossed, 1.0)])
    gains = factors.real.repeat(parts)
    if not is_even(gains):
        return _scaled(builder, name, source, gains)
    if np.ptp(np.sign(gains)):
        source = _scaled(builder, f"{name}_signed", source, np.sign(gains))
        gains = np.abs(gains)
    return source if abs(gains[0] - 1) < _SAME else builder.sum(name, [(source, float(gains[0]))])


def add_word(builder: Builder, name: str, source: str) -> str:
    return builder.add(name, Requantise(source))


def _scaled(builder: Builder, name: str, source: str, gains: FloatArray) -> str:
    return builder.add(name, Scale(source, builder.parameter(f"{name}_gains", gains)))
