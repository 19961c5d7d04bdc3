"""The error that a Design may have, and how to tell from samples whether it keeps to it.

Every NMSE here is about the signals' mean, so that an offset neither tightens nor loosens a bound.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lutsmith.accuracy import effort
from lutsmith.arrays import FloatArray
from lutsmith.designs.design import Design
from lutsmith.estimators.comparison import squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.nonnegative import nonlinear_stages
from lutsmith.graph.word_roles import is_matrix_free, widest_signal
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples
from lutsmith.spec.model import FixedPointSpec

# An estimator this exact leaves no room for a loss in dB, and gets a fixed bound instead.
EXACT, BOUND_IF_EXACT = 1e-9, 1e-6
# The margin in standard errors. The test has sampling error too, and 2·√2 covers two of both.
_CONFIDENCE = 2.8
# Answering −x has the error 4·|x|². More than that for the strongest vector is a blow-up.
_BLOW_UP = 4
# The rest are rules of thumb.
_CORNER_CONFIDENCE = 1.0  # a corner shares most of its loss with the whole, which has that margin
_RESERVE = 0.1  # this share of the allowed loss is not spent
_DRIFT = 4  # recordings change over time, so their reserve is this many times as large
_MOST_OPTIMISM = 0.8  # at most this share of the allowed loss is held back for overfitting
_LEAST_SLACK = 0.002  # of the NMSE, where a bound leaves no room at all
_VALUES, _PRODUCTS = 6_000_000, 1e10  # evaluating so many takes about a second
_LEAST_VECTORS, _ENOUGH_VECTORS = 500, 3000
# A matrix-free graph has few products, so its values set the time: so many of its widest signal.
_MATRIX_FREE_VALUES, _LEAST_LONG_VECTORS = 2_000_000, 16
_INSTANTS = 400_000  # the most of a stream, whose filters are slow beside a matrix product
_CORNER_SHARE = 3  # a corner of the ranges gets a third as many vectors


class BoundCheck(NamedTuple):
    nmse: float
    excess: float  # the NMSE beyond what is safe; the budget is kept if this is 0 or less


@dataclass(frozen=True, eq=False)
class ErrorBudget:
    """The spec's bound, as it applies to a set of tuning samples."""

    samples: Samples
    allowed: FloatArray  # a squared error for each vector
    reference: float  # the NMSE of the estimator that is being quantised
    reserve: float  # an NMSE that is held back as a margin
    corners: Mapping[str, "ErrorBudget"] = field(
        default_factory=dict
    )  # to be kept too; see `corners`
    is_capped: bool = False  # whether a rival's error is the bound, because the spec's is looser

    @property
    def bound(self) -> float:
        return float(self.allowed.sum() / self._energy)

    @property
    def slack(self) -> float:
        """The NMSE that quantising may add."""
        room = self.bound - self.reference - self.reserve
        return max(room, _LEAST_SLACK * max(self.bound, self.reference))

    def check(self, design: Design, confidence: float = _CONFIDENCE) -> BoundCheck:
        own = self.check_errors(fixed_errors(design, self.samples), confidence)
        elsewhere = (
            corner.check(design, _CORNER_CONFIDENCE).excess * self.slack / corner.slack
            for corner in self.corners.values()
        )
        return own._replace(excess=max([own.excess, *elsewhere]))

    def check_errors(self, errors: FloatArray, confidence: float = _CONFIDENCE) -> BoundCheck:
        """For these squared errors on its samples, without the corners."""
        # The standard error of errors / allowed, where vectors of one frame count as one.
        ratio = errors.sum() / (self.allowed.sum() or 1.0)
        deviation = np.linalg.norm(np.bincount(self.samples.frames, errors - ratio * self.allowed))
        excess = (errors.sum() - self.allowed.sum() + confidence * deviation) / self._energy
        return BoundCheck(float(errors.sum() / self._energy), float(excess + self.reserve))

    def tightened(self, nmse: float) -> "ErrorBudget":
        return replace(self, reserve=self.reserve + nmse)

    def no_worse_than(self, rival: Estimator) -> "ErrorBudget":
        """The budget with the rival's error as its bound, if that is the tighter one."""
        errors = squared_errors(rival, self.samples)
        if errors.sum() >= self.allowed.sum():
            return self
        room = max(float(errors.sum() / self._energy) - self.reference, 0)
        return replace(self, allowed=errors, reserve=_RESERVE * room, is_capped=True)

    @property
    def _energy(self) -> float:
        return float(self.samples.energies_about_mean().sum()) or 1.0


def bound_for(floating_nmse: float, options: FixedPointSpec) -> float:
    if options.max_nmse or floating_nmse < EXACT:
        return options.max_nmse or BOUND_IF_EXACT
    return float(floating_nmse * 10 ** (options.max_loss_db / 10))


def is_bound_given(options: FixedPointSpec) -> bool:
    return bool(options.max_nmse) or "max_loss_db" in options.model_fields_set


def vectors_for(estimator: Estimator) -> int:
    """How many vectors can be evaluated in about a second."""
    graph = estimator.graph
    stages = nonlinear_stages(graph) or 1
    values = stages * widest_signal(graph)
    if is_matrix_free(graph):
        most_values = effort.for_samples(_MATRIX_FREE_VALUES)
        enough = effort.vectors_within(
            _ENOUGH_VECTORS, widest_signal(graph), most_values, _LEAST_LONG_VECTORS
        )
        return max(effort.for_samples(_VALUES) // values, enough)
    most = _PRODUCTS / max(graph.products, 1)
    if graph.stream:
        most = effort.for_samples(_INSTANTS)
    return int(
        max(_LEAST_VECTORS, min(max(effort.for_samples(_VALUES) / values, _ENOUGH_VECTORS), most))
    )


def corners(problem: Problem, is_relative: bool) -> dict[str, Problem]:
    """The points of the spec's ranges where a bound is hardest to keep, by their description.

    Rounding hurts most at the lowest level, and clipping at the highest. A bound in dB
    (`is_relative`) is also hardest to keep where the floating-point error is least.
    """
    ranges = problem.ranges
    levels = [{"scale": end} for end in ranges["scale"]] if "scale" in ranges else [{}]
    found = levels
    if is_relative:
        easiest = {"density": min, "snr_db": max}
        easy = {key: easiest[key](ends) for key, ends in ranges.items() if key in easiest}
        found = [level | easy for level in levels]
        if "density" in ranges:
            found.append(levels[-1] | {"density": max(ranges["density"])})
    return {
        " and ".join(f"{key} {value:g}" for key, value in corner.items()): problem.at(**corner)
        for corner in found
        if corner
    }


def make_budget(
    problem: Problem, estimator: Estimator, bounded: Estimator, options: FixedPointSpec
) -> ErrorBudget:
    """`bounded` is the estimator as it is quantised: with a polynomial's tails replaced."""

    def budget_at(where: Problem, count: int) -> ErrorBudget:
        samples = where.draw(count, "tune", batch=2, repeats=True)
        energies = samples.energies_about_mean()
        errors = without_blow_ups(squared_errors(bounded, samples), energies)
        energy = energies.sum() or 1.0
        reference = float(errors.sum() / energy)
        if bounded is not estimator:
            # A polynomial's rare explosions would give room that other samples do not.
            errors = np.minimum(squared_errors(estimator, samples), errors.max())
        floating = float(errors.sum() / energy)
        bound = bound_for(floating, options)
        reserve = _RESERVE * max(bound - floating, 0) * (_DRIFT if problem.is_recorded else 1)
        if options.max_nmse or bound == BOUND_IF_EXACT:
            # An estimator that has trained on the tuning frames does worse on any others.
            unseen = (estimator.held_out_error or 0.0) * len(samples) / energy
            most = _MOST_OPTIMISM * max(bound - floating, 0)
            optimism = float(np.clip(unseen - floating, 0, most))
            return ErrorBudget(samples, bound * energies, reference, reserve / _DRIFT + optimism)
        return ErrorBudget(samples, errors * bound / floating, reference, reserve)

    count = vectors_for(estimator)
    least = _LEAST_LONG_VECTORS // 2 if is_matrix_free(estimator.graph) else _LEAST_VECTORS
    others = {
        name: replace(budget_at(corner, max(count // _CORNER_SHARE, least)), reserve=0.0)
        for name, corner in corners(problem, not options.max_nmse).items()
    }
    return replace(budget_at(problem, count), corners=others)


def without_blow_ups(errors: FloatArray, energies: FloatArray) -> FloatArray:
    """Limits the squared errors of a floating-point estimator, before a bound in dB rests on them.

    One vector on which the estimator blows up could otherwise outweigh all the others. The bound
    would then allow a core that is far worse on ordinary vectors.
    """
    return np.minimum(errors, _BLOW_UP * energies.max() or np.inf)


def fixed_errors(design: Design, samples: Samples) -> FloatArray:
    """|x̂ − x|², one for each vector."""
    codes = design.evaluate(design.input.encode(samples.measurements))
    return samples.errors(design.output.decode(codes))
