"""Chooses the sensing matrix, and designs the estimator behind it."""

from dataclasses import replace

import numpy as np

from lutsmith import progress
from lutsmith.accuracy.error_bars import figure
from lutsmith.accuracy.error_budget import vectors_for
from lutsmith.arrays import FloatArray
from lutsmith.designs.measured_errors import SensingFigures
from lutsmith.errors import InputError
from lutsmith.estimators.baselines.l1 import l1_solver
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.choice import design_estimator
from lutsmith.estimators.comparison import squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.sensing.criteria import AffineError, Coherence
from lutsmith.sensing.encoder import with_rounded_signal
from lutsmith.sensing.formats import check_steps, with_matrix
from lutsmith.sensing.search import least_affine_error, least_coherence
from lutsmith.sensing.statistics import SignalStatistics
from lutsmith.sensing.weights import random_matrix
from lutsmith.signals.problem import make_problem
from lutsmith.spec.model import Spec
from lutsmith.spec.signal_sections import WeightKind

# The constants are rules of thumb.
_USUAL_BITS = 12  # of y, where the spec does not say
_CREST = 8.0  # the range of y's word over the RMS of y
_WHITE = 1e-6  # a covariance this near to a multiple of the identity favours no direction
_RANKING_VALUES, _RANKING_PRODUCTS, _LEAST_RANKED = 2**16, 2**22, 24  # for ranking the candidates
_SEED = 7  # keeps the search's random numbers apart from those of the samples
_RANDOM_IS_BEST = "No matrix that the search found beats a random one here, so A is random."


def design_with_matrix(spec: Spec) -> Estimator:
    """The estimator behind the chosen matrix, which is its `sensing_matrix`.

    The search sees only training samples. The estimator is designed behind a random matrix too,
    and that one stays unless a candidate has less error on the tuning samples.
    """
    kind, signal = spec.sensing.design, SignalStatistics.of(spec)
    assert kind is not None
    check_steps(spec, signal)
    with progress.step("Choosing the matrix"):
        candidates = _candidates(spec, kind, signal)
        if len(candidates) > 1:
            candidates.sort(key=lambda matrix: _rough_error(with_matrix(spec, matrix, signal)))
    random = _Trial(spec, random_matrix(kind, *spec.sensing.shape, spec.seed), signal)
    trials = (_Trial(spec, matrix, signal) for matrix in candidates)
    best = next((trial for trial in trials if trial.beats(random)), random)
    problem = with_rounded_signal(random.problem, random.spec, signal)
    test = problem.draw(vectors_for(random.estimator), "test", repeats=True)
    figures = SensingFigures(kind, figure(squared_errors(random.estimator, test), test), {})
    return replace(
        best.estimator,
        sensing_matrix=best.spec.sensing.matrix,
        sensing=figures,
        notes=(_RANDOM_IS_BEST,) * (best is random) + best.estimator.notes,
    )


def behind_its_matrix(estimator: Estimator, spec: Spec) -> tuple[Estimator, Spec]:
    """The two as the quantiser takes them. With `sensing.design`, the spec gets the matrix that
    was chosen for the estimator."""
    matrix, figures = estimator.sensing_matrix, estimator.sensing
    if not spec.sensing.design:
        return replace(estimator, sensing=None), spec
    asked = spec.sensing.design, spec.sensing.shape
    if matrix is None or figures is None or (figures.kind, matrix.shape) != asked:
        raise InputError(
            "the estimator was not designed with this spec's sensing.design, sensing.rows and "
            "sensing.columns; pass the spec that it was designed from"
        )
    signal = SignalStatistics.of(spec)
    check_steps(spec, signal)
    decoder = with_matrix(spec, matrix, signal)
    return replace(estimator, sensing=replace(figures, keys=changed_keys(spec, decoder))), decoder


def changed_keys(asked: Spec, decoder: Spec) -> dict[str, int | float | tuple[float, float]]:
    """What a spec must set, beside the matrix, to give the same decoder without `design`."""
    pairs = {
        "sensing.snr_db": (asked.sensing.snr_db, decoder.sensing.snr_db),
        "fixed_point.input_bits": (asked.fixed_point.input_bits, decoder.fixed_point.input_bits),
        "fixed_point.input_lsb": (asked.fixed_point.input_lsb, decoder.fixed_point.input_lsb),
    }
    return {key: new for key, (old, new) in pairs.items() if new is not None and new != old}


class _Trial:
    """The spec's estimator, designed behind one matrix."""

    def __init__(self, spec: Spec, matrix: FloatArray, signal: SignalStatistics) -> None:
        self.spec = with_matrix(spec, matrix, signal)
        self.problem = make_problem(self.spec)
        self.estimator = design_estimator(self.problem, spec.estimator)

    def beats(self, rival: "_Trial") -> bool:
        count = vectors_for(self.estimator)
        return self._tuning_error(count) < rival._tuning_error(count)

    def _tuning_error(self, count: int) -> float:
        tune = self.problem.draw(count, "tune", batch=2, repeats=True)
        return tune.nmse(self.estimator.evaluate(tune.measurements))


def _candidates(spec: Spec, kind: WeightKind, signal: SignalStatistics) -> list[FloatArray]:
    """One matrix for a signal whose energy lies in a few directions, and one for a sparse signal.
    A matrix is left out where it cannot be the better one."""
    rows, columns = spec.sensing.shape
    rng, found = np.random.default_rng([spec.seed, _SEED]), []
    is_linear = spec.estimator.nonlinearity == "linear"
    variance = np.trace(signal.covariance).real / columns
    is_white = np.abs(signal.covariance - variance * np.eye(columns)).max() <= _WHITE * variance
    if variance and (is_linear or not is_white):
        found.append(least_affine_error(_affine_error(spec, kind, signal), kind, rows, rng))
    if not is_linear:
        criterion = Coherence(columns, signal.sparse_basis, kind == "real")
        found.append(least_coherence(criterion, kind, rows, rng))
    return [matrix for matrix in found if matrix.any()]


def _affine_error(spec: Spec, kind: WeightKind, signal: SignalStatistics) -> AffineError:
    snr_db, options = spec.sensing.snr_db, spec.fixed_point
    noise = 0.0 if snr_db is None else signal.random_power(kind) * 10 ** (-np.mean(snr_db) / 10)
    if options.input_lsb:
        noise += (1 + signal.problem.is_complex) * options.input_lsb**2 / 12
    step = _CREST / 2 ** ((options.input_bits or _USUAL_BITS) - 1)
    moments = signal.covariance, signal.second_moment
    return AffineError(*moments, float(noise), step**2 / 12, kind == "real")


def _rough_error(spec: Spec) -> float:
    """The lower of the linear estimator's NMSE and ℓ1's, on a few training samples. It stands in
    for the estimator, which would take far longer to design."""
    problem = make_problem(spec)
    size = problem.output_shape.size
    count = min(_RANKING_VALUES // size, _RANKING_PRODUCTS // (size * problem.input_shape.values))
    few = problem.draw(max(count, _LEAST_RANKED), "train")
    solvers = linear_estimator(problem).evaluate, l1_solver(problem).roughly
    return min(few.nmse(solver(few.measurements)) for solver in solvers)
