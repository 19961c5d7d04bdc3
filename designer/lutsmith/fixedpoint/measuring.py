"""Measures a Design beside its rivals, on samples that neither training nor any search has seen."""

from dataclasses import replace

import numpy as np

from lutsmith import progress
from lutsmith.arrays import FloatArray, decibels, nmse
from lutsmith.estimators.comparison import squared_errors
from lutsmith.estimators.l1 import L1Solver
from lutsmith.estimators.linear import linear_estimator
from lutsmith.estimators.model import Estimator
from lutsmith.fixedpoint.accuracy import Accuracy, Figure
from lutsmith.fixedpoint.design import Design
from lutsmith.fixedpoint.formats import code_range
from lutsmith.fixedpoint.goal import fixed_errors
from lutsmith.fixedpoint.quick import quick_estimates
from lutsmith.signals.problem import Problem, Samples

_DETAIL_VALUES = 600_000
_L1_VALUES, _L1_PRODUCTS = 90_000, 1.2e7
_CURVE_POINTS, _HISTORY_POINTS = 200, 500


def headline(design: Design, estimator: Estimator, test: Samples) -> Accuracy:
    """The two figures that decide whether the bound holds."""
    floating = _figure(squared_errors(estimator, test), test)
    fixed = _figure(fixed_errors(design, test), test)
    return Accuracy("", "", len(test.targets), floating, floating, fixed, estimator.analytic_nmse)


def in_full(
    accuracy: Accuracy,
    design: Design,
    estimator: Estimator,
    tamed: Estimator,
    problem: Problem,
    l1: L1Solver,
    test: Samples,
) -> Accuracy:
    linear = linear_estimator(problem)
    some = test.first(max(100, _DETAIL_VALUES // max(problem.matrix.shape)))
    few = test.first(
        int(max(24, min(_L1_VALUES / problem.matrix.shape[1], _L1_PRODUCTS / problem.matrix.size)))
    )
    with progress.step("Measuring the error"):
        exact = linear.analytic_nmse
        stages = [
            nmse(s.evaluate(some.measurements), some.targets) for s in estimator.earlier_stages
        ]
        l1_errors = np.sum((l1.roughly(few.measurements) - few.targets) ** 2, axis=1)
        hybrids, sum_lsb = _with_integer_weights(design, tamed, some)
        return replace(
            accuracy,
            linear=_figure(squared_errors(linear, test), test) if exact is None else Figure(exact),
            l1=_figure(l1_errors, few),
            stages=(*stages, accuracy.floating.nmse),
            loss_db=_losses(accuracy, design, tamed, hybrids, some),
            example=_example(design, estimator, linear, some),
            curve=_curve(design, estimator, sum_lsb),
            fitted=dict(estimator.fitted),
            history=estimator.history[:: 1 + len(estimator.history) // _HISTORY_POINTS],
        )


def _figure(errors: FloatArray, samples: Samples) -> Figure:
    energies = np.sum(samples.targets**2, axis=1)
    total = energies.sum() or 1.0
    ratio = errors.sum() / total
    return Figure(float(ratio), float(np.linalg.norm(errors - ratio * energies) / total))


def _with_integer_weights(
    design: Design, estimator: Estimator, samples: Samples
) -> tuple[FloatArray, float]:
    """Estimates with the Design's input and weights but floating-point curves and signals.

    Also gives the LSB of the last table's sums. A search may have changed it, so it is fitted.
    """
    signals = [design.input.rounded(samples.measurements)]
    lsbs = [design.input.lsb, *(layer.output.lsb for layer in design.layers)]
    table_lsb = 0.0
    for layer, fixed in zip(estimator.layers, design.layers, strict=True):
        rounds = fixed.table is None or fixed.table.fraction_bits
        sums = signals[-1] / lsbs[len(signals) - 1] @ fixed.weights.T.astype(np.float64)
        sums += fixed.bias - (1 << fixed.shift >> 1 if rounds else 0)
        for source, gain in fixed.skips:
            sums += float(gain) * signals[source] / lsbs[source]
        if layer.curve is None:
            signals.append(sums * fixed.output.lsb / 2**fixed.shift)
        else:
            exact = layer.sums(signals)
            table_lsb = float(np.vdot(exact, exact) / (np.vdot(exact, sums) or 1.0))
            signals.append(layer.curve(sums * table_lsb))
    return signals[-1], table_lsb


def _losses(
    accuracy: Accuracy, design: Design, tamed: Estimator, hybrids: FloatArray, samples: Samples
) -> dict[str, float]:
    """One part after another is made fixed-point. The table's share is what remains."""
    y, x, lsb = samples.measurements, samples.targets, design.output.lsb
    inputs = design.input.rounded(y)
    floating, with_input = (decibels(nmse(tamed.evaluate(values), x)) for values in (y, inputs))
    estimates = quick_estimates(design, y)
    # Rounding adds lsb²/12 to each output, but nothing to a sparse signal's many zeros.
    error = nmse(estimates, x)
    rounding = min(np.count_nonzero(estimates) * lsb**2 / 12 / np.sum(x**2), error / 2)
    total = decibels(accuracy.fixed.nmse) - decibels(accuracy.floating.nmse)
    losses = {"input": with_input - floating, "weights": decibels(nmse(hybrids, x)) - with_input}
    output = decibels(error) - decibels(error - rounding)
    return losses | {"table": total - sum(losses.values()) - output, "output": output}


def _example(
    design: Design, estimator: Estimator, linear: Estimator, samples: Samples
) -> dict[str, tuple[float, ...]]:
    """Of the stronger vectors, the one whose error is the median."""
    samples = samples.first(201)
    energies = np.sum(samples.targets**2, axis=1)
    strong = np.flatnonzero((energies >= np.median(energies)) & (energies > 0))
    shares = fixed_errors(design, samples)[strong] / energies[strong]
    pick = strong[np.argsort(shares)[len(strong) // 2]] if len(strong) else 0
    y = samples.measurements[pick : pick + 1]
    vectors = {
        "signal": samples.targets[pick],
        "linear": linear.evaluate(y)[0],
        "float": estimator.evaluate(y)[0],
        "fixed": quick_estimates(design, y)[0],
    }
    return {name: _short(vector) for name, vector in vectors.items()}


def _curve(design: Design, estimator: Estimator, sum_lsb: float) -> dict[str, tuple[float, ...]]:
    for layer, fixed in zip(estimator.layers[::-1], design.layers[::-1], strict=True):
        if layer.curve is not None and fixed.table is not None:
            indices = np.linspace(*code_range(fixed.index_bits), _CURVE_POINTS)
            centre = 0 if fixed.table.fraction_bits else 0.5 - 0.5 / 2**fixed.shift
            sums = (indices + centre) * 2.0**fixed.shift * sum_lsb
            values = layer.curve(np.tile(sums[:, None], len(fixed.table.entries)))[:, 0]
            return {"index": _short(indices), "value": _short(values)}
    return {}


def _short(values: FloatArray) -> tuple[float, ...]:
    return tuple(float(f"{value:.5g}") for value in values)
