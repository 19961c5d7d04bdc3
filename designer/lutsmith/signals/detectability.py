"""What a Problem says about detections: which entries are there, and which are neighbours."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lutsmith import limits
from lutsmith.arrays import FloatArray
from lutsmith.graph.shapes import Shape
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples

_ROUNDING = 1e-9  # of the largest value: what an analysis in a basis leaves of an exact zero
# The rest are rules of thumb. Two columns' coherence is the cosine of the angle between them.
_PROBED_COLUMNS, _LEAST_GRID = 32, 8
_FINE = 0.5  # the coherence of neighbours on a grid about twice as fine as the resolution
_ABOVE_OTHERS = 0.2  # neighbours must be so much more coherent than the typical pair
_ALIKE = 0.9  # columns beyond the next one count as neighbours too, while they are this coherent


class Neighbourhood(NamedTuple):
    reach: int = 0  # an entry is listed only if it is the strongest within so many places
    circular: bool = False  # the last entry and the first are neighbours


def entry_energies(vectors: FloatArray, shape: Shape) -> FloatArray:
    """Each entry's sum of squares, with a row for each vector."""
    values = vectors.reshape(len(vectors), *shape)
    return np.asarray(np.einsum("vsep,vsep->ve", values, values))


def present_entries(samples: Samples, shape: Shape) -> NDArray[np.bool_]:
    """Which entries of x are not zero, with a row for each vector."""
    energies = entry_energies(samples.targets, shape)
    return np.asarray(energies > _ROUNDING**2 * energies.max(axis=1, keepdims=True))


def neighbourhood(problem: Problem, reach: int | None = None) -> Neighbourhood:
    """Finds out whether the columns of A form a fine grid. A given `reach` is kept."""
    _, entries, parts = problem.output_shape
    probed = np.unique(np.linspace(0, entries - 1, _PROBED_COLUMNS).round().astype(int))
    units = np.zeros((len(probed), entries * parts))
    units[np.arange(len(probed)), probed * parts] = 1
    products = problem.operator.adjoint(problem.operator.apply(units))
    norms = problem.operator.column_norms[::parts]
    lengths = np.maximum(norms[probed, None] * norms, np.finfo(float).tiny)
    coherences = np.sqrt(entry_energies(products, Shape(1, entries, parts))) / lengths

    def at_distance(places: int) -> FloatArray:
        rows = np.flatnonzero(probed + places < entries)
        return np.asarray(coherences[rows, probed[rows] + places])

    least = max(_FINE, float(np.median(coherences)) + _ABOVE_OTHERS)
    if reach is None:
        reach = int(entries >= _LEAST_GRID and np.quantile(at_distance(1), 0.25) >= least)
        most = min(limits.MAX_NEIGHBOURS, (entries - 1) // 2)
        while 0 < reach < most and np.median(at_distance(reach + 1)) >= _ALIKE:
            reach += 1
    return Neighbourhood(reach, bool(reach and coherences[0, -1] >= least))
