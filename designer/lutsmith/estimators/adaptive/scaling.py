"""Chooses the normalisations in which adaptive stages are tried."""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, real_matrix
from lutsmith.estimators.adaptive.products import DenseProducts
from lutsmith.estimators.adaptive.transform_products import (
    TransformNormalisation,
    TransformProducts,
)
from lutsmith.estimators.normalisation import LEAST_SCALE, Normalisation
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.whitening import RANK_TOLERANCE

# The constants here are rules of thumb, unless a comment gives a measurement.
_ALIKE = 1.5  # entries whose scales lie within this factor are given the same scale
_NO_PEDESTAL = 0.05  # a centre below this share of the signal's RMS counts as zero
_ORTHOGONAL = 1e-3  # rows whose singular values differ by less than this share need no whitening,
_SINGLE_RANGE = 1e3  # unless those values are so far from 1 that single precision would suffer
_UNEVEN = 10.0  # columns are very unequal if their norms span more than this factor,
_FEW_COLUMNS = 0.1  # not counting this share of them, the strongest
# Columns are equalised by at most this factor. On a 12×24 matrix whose column norms span 1,000,
# two stages had NMSEs of 0.26, 0.058, 0.048 and 0.14 when equalised by 1, 32, 178 and 1,000. The
# last figure came from a few huge errors.
_MOST_AMPLIFICATION = 178.0
_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class Scaling:
    """A normalisation for adaptive stages, with the products B and W in its coordinates."""

    normalisation: Normalisation
    products: DenseProducts | TransformProducts
    # Equalising very unequal columns multiplies a false alarm in a weak column's entry by a large
    # factor at the output. This holds that factor for each entry, or None if none is large.
    amplification: FloatArray | None

    @property
    def amplifies(self) -> bool:
        return self.amplification is not None


def candidate_scalings(
    problem: Problem, whitens: bool | None = None, scales_output: bool | None = None
) -> list[Scaling]:
    """One or two scalings to try.

    The first gives all entries of x the same spread, which suits the first stage. If that leaves
    the columns' norms unequal, the second equalises those, which suits the last stage. Whitening
    and the output's gains are left out where they gain nothing, unless the caller decides.
    """
    centre, variances = _centre_and_variances(problem)
    if problem.transform is not None:  # only one scaling leaves its rows orthogonal
        fast = TransformNormalisation.of(problem, centre, variances)
        each_entry = _by_column(problem.operator.column_norms, np.ones(len(centre)))[1]
        factors = None if each_entry is None else each_entry[:: fast.parts]
        return [Scaling(fast, TransformProducts(fast), factors)]
    matrix, embedding = problem.matrix, None
    if problem.is_complex:
        variances = variances.reshape(-1, 2).mean(axis=1).repeat(2)
    if problem.is_complex and problem.nonnegative:  # x is real, so y is just twice as many reals
        embedding = np.eye(len(centre))[:, ::2]
        matrix, variances = matrix @ embedding, 2 * variances[::2]
    by_spread = _evened(variances**0.5)
    by_column, amplification = _by_column(np.linalg.norm(matrix, axis=0), by_spread)
    candidates: list[tuple[FloatArray, FloatArray | None]] = [(by_spread, None)]
    if scales_output is False:
        candidates = [(np.ones(len(variances)), None)]
    elif not np.allclose(by_spread, by_column):
        candidates.append((by_column, amplification))
    is_complex, found = problem.has_complex_matrix and embedding is None, []
    for scales, factors in candidates:
        unit = float(np.sqrt(np.mean(variances / scales**2))) or 1.0
        noise = (problem.noise_std / unit) ** 2
        whitening = _whitening(matrix * scales, noise, is_complex, whitens)
        is_scaled = bool(scales_output or np.ptp(scales))
        chosen = Normalisation(problem, centre, scales, whitening, is_scaled, unit, embedding)
        each_entry = None if factors is None else factors[:: chosen.parts]
        found.append(Scaling(chosen, DenseProducts(chosen), each_entry))
    return found


def _by_column(norms: FloatArray, by_spread: FloatArray) -> tuple[FloatArray, FloatArray | None]:
    """The scales that equalise columns of these norms as far as is safe, and for very unequal
    columns the amplification of each value."""
    scales = _evened(1 / _floored(norms))
    amplification = scales / by_spread / np.min(scales / by_spread)
    if not (_is_uneven(scales) and _is_uneven(amplification)):
        return scales, None
    amplification **= min(1, np.log(_MOST_AMPLIFICATION) / np.log(amplification.max()))
    return _evened(by_spread * amplification), amplification


def _is_uneven(scales: FloatArray) -> bool:
    """A few strong columns, such as the constant one of a 0/1 matrix in a DCT basis, do not make a
    matrix uneven unless they are extreme."""
    bulk = scales.max() / np.quantile(scales, _FEW_COLUMNS, method="higher")
    return bool(bulk > _UNEVEN or scales.max() / scales.min() > _MOST_AMPLIFICATION)


def _centre_and_variances(problem: Problem) -> tuple[FloatArray, FloatArray]:
    if not isinstance(problem.prior, Recordings):
        return np.zeros(problem.operator.shape[1]), problem.prior.variances
    recorded = problem.prior.parts["train"]
    centre = np.median(recorded, axis=0)  # a sparse entry rests at its median, not at its mean
    if np.mean(centre**2) < _NO_PEDESTAL**2 * np.mean(recorded**2):
        centre = np.zeros_like(centre)
    return centre, np.mean((recorded - centre) ** 2, axis=0)


def _floored(sizes: FloatArray) -> FloatArray:
    """Raises tiny sizes. An entry of size 0 plays no part, so it gets the typical size."""
    typical = float(np.sqrt(np.mean(sizes**2))) or 1.0
    return np.where(sizes > 0, np.maximum(sizes, LEAST_SCALE * typical), typical)


def _evened(sizes: FloatArray) -> FloatArray:
    """The sizes scaled to an RMS of 1, or all ones if they are nearly equal."""
    sizes = _floored(sizes)
    if sizes.max() <= _ALIKE * sizes.min():
        return np.ones(len(sizes))
    return np.asarray(sizes / np.sqrt(np.mean(sizes**2)))


def _whitening(
    matrix: FloatArray, noise: float, is_complex: bool, whitens: bool | None
) -> FloatArray | None:
    """The matrix that makes matrix·x + noise white, or None if that is white already.

    Unlike `signals.whitening.whiten`, it keeps a complex matrix complex, and drops no row.
    """
    factored: AnyArray = matrix[::2, ::2] + 1j * matrix[1::2, ::2] if is_complex else matrix
    left, singular, _ = np.linalg.svd(factored, full_matrices=False)
    if whitens is None:
        is_even = len(singular) == len(left) and singular[-1] > (1 - _ORTHOGONAL) * singular[0]
        whitens = not (is_even and 1 / _SINGLE_RANGE < singular[0] < _SINGLE_RANGE)
    if not whitens:
        return None
    # A direction that measures nothing keeps its row, so that the shapes depend on A's alone.
    gains = (singular > RANK_TOLERANCE * singular[0]) / np.hypot(singular, noise**0.5).clip(_TINY)
    whitening = (left * gains).conj().T
    return real_matrix(whitening) if is_complex else np.asarray(whitening)
