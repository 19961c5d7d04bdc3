"""A polynomial explodes beyond its probable range, so a table holds a bounded curve instead."""

import numpy as np

from lutsmith.accuracy import effort
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.paper.polynomial import Polynomial
from lutsmith.estimators.tables import fit_table, knots_for
from lutsmith.graph.curves import Polyline
from lutsmith.graph.knots import ListedKnots
from lutsmith.graph.operations import Lookup
from lutsmith.signals.problem import Problem

# These are rules of thumb.
_VALUES = 2_000_000  # of W·y, from which the mean of x is estimated
_KNOTS = 2000  # on each side of 0
_TRUSTED = 0.99  # the share of W·y's values on which the polynomial is kept whatever it does
_RESOLVED = 0.5  # the finest bend that the fit follows, relative to the RMS of W·y


def with_bounded_tails(estimator: Estimator, problem: Problem, refit: bool) -> Estimator:
    """Replaces a polynomial's tails by the mean of x given W·y; with `refit`, the whole curve.

    Any other estimator is returned as it is.
    """
    graph = estimator.graph
    lookups = list(graph.of_kind(Lookup).values())
    if len(lookups) != 1 or not isinstance(curve := lookups[0].curve(graph.parameters), Polynomial):
        return estimator
    (lookup,) = lookups
    train = problem.draw(
        effort.for_samples(_VALUES) // graph.shapes[lookup.source].size, "train", batch=1
    )
    sums = graph.up_to(lookup.source).evaluate_real(train.measurements)
    coarse = knots_for(sums, _RESOLVED * float(np.sqrt(np.mean(sums**2))))
    means = fit_table(coarse, sums, train.coefficients, 1.0, is_odd=True)[0]

    knots = np.linspace(0, 1, _KNOTS) ** 2 * coarse.reach
    values = means(knots)
    cut = int(np.searchsorted(knots, np.quantile(np.abs(sums), _TRUSTED)))
    if not refit:
        exact = curve(knots)
        astray = (np.diff(exact, append=-np.inf) < 0) | (np.abs(exact - values) > values / 2)
        cut += int(np.argmax(astray[cut:]))
        values[: cut + 1] = exact[: cut + 1]
    values[cut:] = np.maximum.accumulate(np.maximum(values[cut:], 0))
    knots, values = (np.append(-half[:0:-1], half) for half in (knots, values))
    bounded = Polyline(ListedKnots(knots), values[None])
    return Estimator(graph.with_parameters({lookup.table: bounded}), estimator.is_complex)
