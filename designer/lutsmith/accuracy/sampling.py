"""The test of a Design: its errors beside floating point's, on enough vectors to trust them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lutsmith import progress
from lutsmith.accuracy import effort
from lutsmith.accuracy.error_bars import Energies, effective_sample_size, figure, frame_count
from lutsmith.accuracy.error_budget import EXACT, fixed_errors, vectors_for, without_blow_ups
from lutsmith.arrays import FloatArray, IntArray
from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Figure
from lutsmith.estimators.comparison import squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Transform
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples

_WANTED_ERROR = 0.1  # a standard error, relative to its figure, at which drawing stops
_WIDE_ERROR = 0.5  # a standard error, relative to its figure, that the user is told about
_MOST_SECONDS = 20.0  # by the model below, and never by a clock
# CPU seconds to draw one value of x or y, to evaluate one value of any signal, and for one product
# by a weight. Fitted on one x86-64 core to six graphs, from 6×12 to 250×500, all within 35 %.
_SECONDS_A_DRAW, _SECONDS_A_VALUE, _SECONDS_A_PRODUCT = 4.6e-8, 1.2e-9, 3.5e-11
_MOST_VECTORS = 4_000_000  # their errors then take about 160 MB
_BATCHES_AN_ATTEMPT = 10_000  # each attempt's extra batches have numbers of their own
_ENOUGH_EFFECTIVE_SAMPLES = 10  # fewer leave the mean uncertain by a third
_ENOUGH_FRAMES = 30  # a rule of thumb
# A ranking takes so many vectors that this many failed ones would only double the NMSE, within a
# time by the same model. Its numbers are rules of thumb.
_RANKING_FAILURES, _LEAST_RANKED, _RANKING_SECONDS, _RANKING_BATCH_VALUES = 60, 50_000, 12.0, 2**17
SIGNIFICANT = 3.0  # a difference of so many standard errors is not chance


@dataclass(frozen=True, eq=False)
class PairedErrors:
    """The squared errors of a Design and of its estimator, one for each test vector."""

    samples: Samples  # the first batch of the vectors, on which all other figures are measured
    fixed: FloatArray
    floating: FloatArray
    frames: IntArray
    plain_energies: FloatArray
    centred_energies: FloatArray

    @classmethod
    def on(cls, samples: Samples, design: Design, estimator: Estimator) -> "PairedErrors":
        errors = fixed_errors(design, samples), squared_errors(estimator, samples)
        energies = samples.energies(), samples.energies_about_mean()
        return cls(samples, *errors, samples.frames, *energies)

    def followed_by(self, more: "PairedErrors") -> "PairedErrors":
        return PairedErrors(
            self.samples,
            np.append(self.fixed, more.fixed),
            np.append(self.floating, more.floating),
            np.append(self.frames, more.frames + self.frames.max() + 1),
            np.append(self.plain_energies, more.plain_energies),
            np.append(self.centred_energies, more.centred_energies),
        )

    @property
    def mean(self) -> FloatArray:
        return self.samples.mean

    def energies(self) -> FloatArray:
        return self.plain_energies

    def energies_about_mean(self) -> FloatArray:
        return self.centred_energies

    def nmse_about_mean(self, errors: FloatArray) -> float:
        return float(errors.sum() / (self.centred_energies.sum() or 1.0))

    @cached_property
    def reference(self) -> FloatArray:
        """The floating-point errors against which a loss in dB is counted."""
        return without_blow_ups(self.floating, self.centred_energies)

    def could_be_within(self, allowed: float) -> bool:
        """Whether chance explains an error of more than `allowed` times the reference's."""
        total, reference = self.fixed.sum(), self.reference.sum()
        residuals = self.fixed - total / (reference or 1.0) * self.reference
        deviation = np.linalg.norm(np.bincount(self.frames, residuals))
        return bool(total - allowed * reference < SIGNIFICANT * deviation)


def first_test(
    design: Design, estimator: Estimator, problem: Problem, attempt: int = 0
) -> PairedErrors:
    """A later attempt has been steered by the earlier tests, so each has samples of its own."""
    samples = problem.draw(vectors_for(estimator), "test", batch=attempt, repeats=True)
    return PairedErrors.on(samples, design, estimator)


def extended(
    test: PairedErrors, design: Design, estimator: Estimator, problem: Problem, attempt: int = 0
) -> PairedErrors:
    """Draws more vectors from a model until the Design's NMSE is known well, or time is spent."""
    size, drawn = len(test.samples), design.input_values + design.output_values
    seconds = _SECONDS_A_DRAW * drawn + _seconds(design.graph) + _seconds(estimator.graph)
    most = effort.for_samples(min(_MOST_SECONDS / seconds, _MOST_VECTORS))
    if problem.is_recorded or _is_precise(test, most):
        return test
    with progress.step("Drawing more test vectors") as advance:
        for number in range(1, most // size):
            samples = problem.draw(size, "test", _BATCHES_AN_ATTEMPT * (attempt + 1) + number)
            test = test.followed_by(PairedErrors.on(samples, design, estimator))
            advance()
            if _is_precise(test, most):
                break
    return test


def ranking_nmse(design: Design, problem: Problem, expected: float) -> float:
    """The NMSE about the mean, by which to choose among Designs for one model of x.

    The test stops early for a lucky Design. Here all get the same vectors, and no test sees them.
    """
    size = max(_RANKING_BATCH_VALUES // design.output_values, 1)
    wanted = np.clip(_RANKING_FAILURES / max(expected, EXACT), _LEAST_RANKED, _MOST_VECTORS)
    count = effort.for_samples(min(wanted, _RANKING_SECONDS / evaluation_seconds(design.graph)))
    errors = energies = 0.0
    for number in range(max(count // size, 1)):
        samples = problem.draw(size, "tune", _BATCHES_AN_ATTEMPT + number)
        errors += fixed_errors(design, samples).sum()
        energies += samples.energies_about_mean().sum()
    return errors / (energies or 1.0)


def sampling_warnings(
    errors: FloatArray, samples: Energies, is_recorded: bool = True
) -> tuple[str, ...]:
    """Says so if the Design's NMSE rests on too few vectors."""
    frames, found = frame_count(samples), figure(errors, samples).about_mean
    bar = " Its standard error is more than half the figure." * is_rough(found)
    if frames < _ENOUGH_FRAMES and is_recorded:
        return (
            f"Only {frames} frames were left for the test, so the NMSE is rough; "
            f"give more in prior.samples.{bar}",
        )
    count, things = (
        effective_sample_size(errors, samples),
        "frames" if frames < len(errors) else "vectors",
    )
    if count < min(_ENOUGH_EFFECTIVE_SAMPLES, frames / 2):
        return (
            f"Rare large errors set the NMSE: about {count:.0f} of the {frames:,} test {things} "
            "carry it, so the true value may lie well above its error bar; check it with "
            f"`lutsmith run` on more vectors.{bar}",
        )
    return (f"The NMSE is rough, even from {frames:,} test {things}.{bar}",) if bar else ()


def rough_figures(figures: dict[str, Figure | None]) -> Iterator[str]:
    """A note on the rivals' figures, by their label, whose error bars are wide."""
    if rough := [label for label, found in figures.items() if found and is_rough(found.about_mean)]:
        yield (
            f"The standard error of {' and of '.join(rough)} is more than half the figure, "
            "which is therefore only a rough guide."
        )


def is_rough(found: Figure) -> bool:
    return found.nmse > EXACT and found.error > _WIDE_ERROR * found.nmse


def _is_precise(test: PairedErrors, most: int) -> bool:
    """A short test that has met no failure yet looks precise. So if `most` vectors allow it, the
    test goes on until one vector that fails wholly could not move the NMSE by much."""
    found = figure(test.fixed, test).about_mean
    wanted = _WANTED_ERROR * found.nmse
    is_too_short = wanted * len(test.fixed) < 1 <= wanted * most
    return found.error <= wanted and not is_too_short


def evaluation_seconds(graph: Graph) -> float:
    """The modelled time to draw one vector and evaluate it."""
    drawn = sum(graph.shapes[name].size for name in (graph.input, graph.output))
    return _SECONDS_A_DRAW * drawn + _seconds(graph)


def _seconds(graph: Graph) -> float:
    """The modelled time to evaluate one vector."""
    values = sum(shape.size for shape in graph.shapes.values())
    for name in graph.of_kind(Transform):  # each rank of butterflies counts as two more signals
        values += 2 * graph.shapes[name].size * graph.shapes[name].entries.bit_length()
    return _SECONDS_A_VALUE * values + _SECONDS_A_PRODUCT * graph.products
