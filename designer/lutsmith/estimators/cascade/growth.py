"""Where a new stage starts from, before any gradient step."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.estimators.cascade.normalisation import Normalisation
from lutsmith.estimators.cascade.stages import Cascade
from lutsmith.estimators.cascade.variables import with_rising_tails
from lutsmith.estimators.tables import fit_table, knots_for
from lutsmith.estimators.training.batches import Batch, singles
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Polyline
from lutsmith.graph.shapes import Signal, by_snapshot, for_each_value

_CORRECTIONS = (0.0, 0.5, 1.0)  # shares of the Onsager correction
_STEP_SIZES = (0.25, 0.6, 1.0)  # shares of the step that makes W·A's mean diagonal entry 1
_LEAST_KEPT_GAIN = 0.2  # a correction that cancels more of the signal is not made up for in full
_TINY = 1e-6  # what stands for an error or a trace of 0, in normalised units


def first_stage(
    units: Normalisation, batch: Batch, per_output: bool, shares_matrices: bool
) -> Cascade:
    """The affine estimator, followed by the table that suits it best."""
    step = _unit_step(units.weights, units.sensing)
    weights, bias = units.weights * step, None if units.problem.is_odd else units.bias * step
    sums = (weights @ by_snapshot(batch.given[INPUT])).reshape(batch.targets.shape)
    if bias is not None:
        sums += for_each_value(bias, 1)
    error = _rms(units, batch.scaled(sums / step - batch.targets))
    table, _ = _best_table(units, sums, batch, error, len(weights) if per_output else 1)
    empty = Cascade(Builder(units.input).graph(), shares_matrices)
    return empty.with_stage(weights, units.sensing, bias, None, table, error)


def with_next_stage(units: Normalisation, cascade: Cascade, batch: Batch) -> Cascade:
    """The last stage becomes an inner one, and a new one follows it."""
    return min(_candidates(units, cascade, batch), key=lambda candidate: candidate[1])[0]


def _candidates(
    units: Normalisation, cascade: Cascade, batch: Batch
) -> Iterator[tuple[Cascade, float]]:
    last, trace = cascade.stages[-1], cascade.graph.trace(batch.given)
    given = {**batch.given, last.sums: trace[last.sums].output}
    estimates, table = trace[last.estimate].output, cascade.table(last)
    del trace
    error = _rms(units, batch.scaled(estimates - batch.targets))
    gain, divergence = _gain_and_divergence(
        *map(batch.scaled, (given[last.sums], estimates, batch.targets))
    )
    bias = None if units.problem.is_odd else np.zeros_like(units.bias)
    offset = np.zeros(len(units.sensing), np.float32) if units.offset.any() else None
    grown = cascade.with_stage(units.weights, units.sensing, bias, offset, table, error)
    new = grown.stages[-1]
    unit_step = _unit_step(grown.array(new.weights, 2), units.sensing)
    for share in _CORRECTIONS:
        inner = grown.with_parameters({last.table: _corrected(table, share * divergence, gain)})
        trace = inner.graph.up_to(new.correction).trace(given)
        for step in _STEP_SIZES:
            gains = singles(np.array([step * unit_step, *inner.array(new.gains, 1)[1:]]))
            sums = gains[0] * trace[new.correction].output + trace[last.estimate].output
            fitted, loss = _best_table(units, sums, batch, error, len(table.values))
            yield inner.with_parameters({new.gains: gains, new.table: fitted}), loss


def _gain_and_divergence(sums: Signal, estimates: Signal, targets: Signal) -> tuple[float, float]:
    """β in sums = β·x + noise, and how much of that noise the table lets through."""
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
    units: Normalisation, sums: Signal, batch: Batch, error: float, rows: int
) -> tuple[Polyline, float]:
    weights = batch.scaled(batch.scaled(for_each_value(units.importance, 1)))
    knots, is_odd = knots_for(sums, error), units.problem.is_odd
    table, loss = fit_table(knots, sums, batch.targets, weights, is_odd)
    return with_rising_tails(replace(table, values=np.tile(table.values, (rows, 1)))), loss


def _unit_step(weights: AnyArray, sensing: AnyArray) -> float:
    return len(weights) / max(float(np.sum(weights * sensing.T)), _TINY)


def _rms(units: Normalisation, errors: Signal) -> float:
    squares = np.mean(errors**2, axis=(0, 2, 3), dtype=np.float64)
    return max(float(np.average(squares, weights=units.importance)) ** 0.5, _TINY)
