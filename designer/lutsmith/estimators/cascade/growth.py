"""Where a new stage starts from, before any gradient step."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lutsmith.estimators.cascade.frame import Frame
from lutsmith.estimators.cascade.grid import Singles, fit_values, grid_for
from lutsmith.estimators.cascade.stage import Batch, Name, Stage, forward
from lutsmith.estimators.cascade.training import constrain

_CORRECTIONS = (0.0, 0.5, 1.0)  # shares of the Onsager correction
_STEP_SIZES = (0.25, 0.6, 1.0)  # shares of the step that makes W·A's mean diagonal entry 1


def first_stage(frame: Frame, batch: Batch, per_output: bool) -> Stage:
    """The affine estimator, followed by the table that suits it best."""
    step = _unit_step(frame.weights, frame.sensing)
    arrays: dict[Name, Singles] = {"weights": frame.weights * step, "gains": np.ones(1, np.float32)}
    sums = arrays["weights"] @ batch.measurements
    if not frame.problem.is_symmetric:
        arrays["bias"] = frame.bias * step
        sums += arrays["bias"]
    error = _rms(frame, sums / step - batch.targets)
    return _with_table(frame, arrays, sums, batch.targets, error, per_output)[0]


def next_stages(
    frame: Frame, last: Stage, batch: Batch, weights: Singles, sensing: Singles
) -> list[Stage]:
    """`last`, made an inner stage, and a new one after it. `batch` is the input of `last`."""
    return min(_candidates(frame, last, batch, weights, sensing), key=lambda c: c[1])[0]


def _candidates(
    frame: Frame, last: Stage, batch: Batch, weights: Singles, sensing: Singles
) -> Iterator[tuple[list[Stage], float]]:
    trace = forward(last, batch)
    error = _rms(frame, trace.result.estimates[0] - batch.targets)
    gain, divergence = _gain_and_divergence(trace.sums, trace.result)
    unit_step = _unit_step(weights, sensing)
    for share in _CORRECTIONS:
        inner = _corrected(last, share * divergence, gain)
        estimates = forward(inner, batch).result.estimates
        correction = weights @ (batch.measurements - sensing @ estimates[0])
        for step in unit_step * np.array(_STEP_SIZES):
            gains = np.array([step, 1, 0][: 1 + len(estimates)], np.float32)
            arrays: dict[Name, Singles] = {"sensing": sensing, "weights": weights, "gains": gains}
            if "bias" in last.arrays:
                arrays["bias"] = np.zeros_like(last.arrays["bias"])
            sums, per_output = gains[0] * correction + estimates[0], "own_rises" in last.arrays
            stage, loss = _with_table(frame, arrays, sums, batch.targets, error, per_output)
            yield [inner, stage], loss


def _gain_and_divergence(sums: Singles, result: Batch) -> tuple[float, float]:
    """β in sums = β·x + noise, and how much of that noise the table lets through."""
    targets, estimates = result.targets.astype(np.float64), result.estimates[0]
    gain = np.vdot(sums, targets) / np.vdot(targets, targets)
    noise = sums - gain * targets
    return float(gain), float(np.vdot(estimates, noise) / (np.vdot(noise, noise) or 1))


def _corrected(stage: Stage, slope: float, gain: float) -> Stage:
    """T(t) − slope·t, rescaled. With T's mean slope this is the inner table of orthogonal AMP."""
    scale = 1 / max(1 - slope * gain, 0.2)
    arrays = dict(stage.arrays)
    arrays["rises"] = (arrays["rises"] - slope * stage.grid.widths).astype(np.float32)
    for name in ("rises", "own_rises", "level"):
        if name in arrays:
            arrays[name] = arrays[name] * scale
    corrected = replace(stage, arrays=arrays)
    constrain(corrected)
    return corrected


def _with_table(
    frame: Frame,
    arrays: dict[Name, Singles],
    sums: Singles,
    targets: Singles,
    error: float,
    per_output: bool,
) -> tuple[Stage, float]:
    grid, rows = grid_for(sums, error), len(sums) if per_output else 1
    values, loss = fit_values(grid, sums, targets, frame.importance, frame.problem.is_symmetric)
    arrays["rises"] = np.diff(values)[None].astype(np.float32)
    if per_output:
        arrays["own_rises"] = np.zeros((rows, len(grid.widths)), np.float32)
    if not frame.problem.is_symmetric:
        arrays["level"] = np.full((rows, 1), values[len(values) // 2], np.float32)
    stage = Stage(grid, arrays, error)
    constrain(stage)
    return stage, loss


def _unit_step(weights: Singles, sensing: Singles) -> float:
    return len(weights) / max(float(np.sum(weights * sensing.T)), 1e-6)


def _rms(frame: Frame, errors: Singles) -> float:
    squares = np.mean(errors**2, axis=1, dtype=np.float64)
    return max(float(np.average(squares, weights=frame.importance)) ** 0.5, 1e-6)
