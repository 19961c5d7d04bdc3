"""A polynomial explodes beyond its probable range, so a tamed curve is tabulated in its place."""

from dataclasses import replace

import numpy as np

from lutsmith.estimators.cascade.grid import fit_values, grid_for
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.polynomial import Polynomial
from lutsmith.estimators.table import PiecewiseLinear
from lutsmith.signals.problem import Problem

_VALUES = 2_000_000
_KNOTS = 2000
_TRUSTED = 0.99  # share of the sums on which the polynomial is kept whatever it does


def tame(estimator: Estimator, problem: Problem, refit: bool) -> Estimator:
    """The tails become the mean of x given Wy. With `refit`, the whole curve does."""
    first, *rest = estimator.layers
    if not isinstance(first.curve, Polynomial):
        return estimator
    train = problem.draw(_VALUES // len(first.matrix), "train", batch=1)
    sums, unit = first.sums([train.measurements]), float(np.sqrt(np.mean(train.coefficients**2)))
    singles, goals = (np.asarray(a.T, np.float32) for a in (sums, train.coefficients / unit))
    grid = grid_for(singles, 0.5 * float(np.sqrt(np.mean(sums**2))))
    means = unit * fit_values(grid, singles, goals, np.ones(len(singles)), odd=True)[0]
    trusted = np.quantile(np.abs(sums), _TRUSTED)

    knots = np.linspace(0, 1, _KNOTS) ** 2 * grid.reach
    values = np.interp(knots, grid.knots, means)
    cut = int(np.searchsorted(knots, trusted))
    if not refit:
        exact = first.curve(knots)
        astray = (np.diff(exact, append=-np.inf) < 0) | (np.abs(exact - values) > values / 2)
        cut += int(np.argmax(astray[cut:]))
        values[: cut + 1] = exact[: cut + 1]
    values[cut:] = np.maximum.accumulate(np.maximum(values[cut:], 0))
    curve = PiecewiseLinear(*(np.append(-half[:0:-1], half)[None] for half in (knots, values)))
    return Estimator((replace(first, curve=curve), *rest), estimator.is_complex)
