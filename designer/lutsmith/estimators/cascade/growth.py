"""The initial constants of a new stage of a plain cascade, before any gradient step."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.estimators.cascade.normalised_problem import NormalisedProblem
from lutsmith.estimators.cascade.stages import PlainCascade
from lutsmith.estimators.cascade.variables import with_rising_tails
from lutsmith.estimators.tables import fit_table, knots_for
from lutsmith.estimators.training.batches import Batch, singles
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Polyline
from lutsmith.graph.shapes import Signal, by_snapshot, for_each_value

# A new stage starts from the best pair of these two lists. All four constants are rules of thumb.
_CORRECTIONS = (0.0, 0.5, 1.0)  # shares of the Onsager correction
_STEP_SIZES = (0.25, 0.6, 1.0)  # shares of the step that makes W·A's mean diagonal entry 1
_LEAST_KEPT_GAIN = 0.2  # a corrected table is rescaled by at most the inverse of this
_TINY = 1e-6  # replaces an error or a trace of 0, so that it can divide


def first_stage(
    normalised: NormalisedProblem, batch: Batch, per_output: bool, shares_matrices: bool
) -> PlainCascade:
    """The affine estimator, followed by the table that suits it best."""
    step = _unit_step(normalised.weights, normalised.sensing)
    weights, bias = normalised.weights * step, None if normalised.is_odd else normalised.bias * step
    sums = (weights @ by_snapshot(batch.given[INPUT])).reshape(batch.targets.shape)
    if bias is not None:
        sums += for_each_value(bias, 1)
    error = _rms(normalised, batch.scaled(sums / step - batch.targets))
    table, _ = _best_table(normalised, sums, batch, error, len(weights) if per_output else 1)
    empty = PlainCascade(Builder(normalised.input).graph(), shares_matrices)
    return empty.with_stage(weights, normalised.sensing, bias, None, table, error)


def with_next_stage(
    normalised: NormalisedProblem, cascade: PlainCascade, batch: Batch
) -> PlainCascade:
    """The cascade with one more stage. The former last stage gets an Onsager correction."""
    return min(_candidates(normalised, cascade, batch), key=lambda candidate: candidate[1])[0]


def _candidates(
    normalised: NormalisedProblem, cascade: PlainCascade, batch: Batch
) -> Iterator[tuple[PlainCascade, float]]:
    """The grown cascade and its error, for each share of the correction and each step size."""
    last, trace = cascade.stages[-1], cascade.graph.trace(batch.given)
    given = {**batch.given, last.sums: trace[last.sums].output}
    estimates, table = trace[last.estimate].output, cascade.table(last)
    del trace
    error = _rms(normalised, batch.scaled(estimates - batch.targets))
    gain, divergence = _gain_and_divergence(
        *map(batch.scaled, (given[last.sums], estimates, batch.targets))
    )
    bias = None if normalised.is_odd else np.zeros_like(normalised.bias)
    offset = (
        np.zeros(len(normalised.sensing), np.float32)
        if normalised.normalisation.offset.any()
        else None
    )
    grown = cascade.with_stage(normalised.weights, normalised.sensing, bias, offset, table, error)
    new = grown.stages[-1]
    unit_step = _unit_step(grown.array(new.weights, 2), normalised.sensing)
    for share in _CORRECTIONS:
        inner = grown.with_parameters({last.table: _corrected(table, share * divergence, gain)})
        trace = inner.graph.up_to(new.correction).trace(given)
        for step in _STEP_SIZES:
            gains = singles(np.array([step * unit_step, *inner.array(new.gains, 1)[1:]]))
            sums = gains[0] * trace[new.correction].output + trace[last.estimate].output
            fitted, loss = _best_table(normalised, sums, batch, error, len(table.values))
            yield inner.with_parameters({new.gains: gains, new.table: fitted}), loss


def _gain_and_divergence(sums: Signal, estimates: Signal, targets: Signal) -> tuple[float, float]:
    """The β for which sums = β·x + noise, and the share of that noise that the table passes."""
    targets = targets.astype(np.float64)
    gain = np.vdot(sums, targets) / np.vdot(targets, targets)
    noise = sums - gain * targets
    return float(gain), float(np.vdot(estimates, noise) / (np.vdot(noise, noise) or 1))


def _corrected(table: Polyline, slope: float, gain: float) -> Polyline:
    """T(t) − slope·t, rescaled. With T's mean slope this is the inner table of orthogonal AMP."""
    kept_gain = max(1 - slope * gain, _LEAST_KEPT_GAIN)
    values = (table.values - slope * table.knots.points) / kept_gain
    return with_rising_tails(replace(table, values=values))


def _best_table(
    normalised: NormalisedProblem, sums: Signal, batch: Batch, error: float, rows: int
) -> tuple[Polyline, float]:
    weights = batch.scaled(batch.scaled(for_each_value(normalised.importance, 1)))
    knots, is_odd = knots_for(sums, error), normalised.is_odd
    table, loss = fit_table(knots, sums, batch.targets, weights, is_odd)
    return with_rising_tails(replace(table, values=np.tile(table.values, (rows, 1)))), loss


def _unit_step(weights: AnyArray, sensing: AnyArray) -> float:
    """The step size c for which the diagonal of c·W·A has a mean of 1."""
    return len(weights) / max(float(np.sum(weights * sensing.T)), _TINY)


def _rms(normalised: NormalisedProblem, errors: Signal) -> float:
    squares = np.mean(errors**2, axis=(0, 2, 3), dtype=np.float64)
    return max(float(np.average(squares, weights=normalised.importance)) ** 0.5, _TINY)
