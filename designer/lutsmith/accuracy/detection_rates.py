"""Counts a list's misses and false alarms, and traces one against the other."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lutsmith.accuracy import effort
from lutsmith.accuracy.error_bars import figure, share
from lutsmith.arrays import AnyArray, FloatArray, IntArray
from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import DetectionRates, Figure, OperatingCurve
from lutsmith.estimators.baselines.detectors import matched_filter, pursuit_steps, simultaneous_omp
from lutsmith.graph.operations import Detect
from lutsmith.graph.operations.detect import SPARE
from lutsmith.signals.detectability import entry_energies, present_entries
from lutsmith.signals.priors import Split
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples

# These are rules of thumb.
_BATCH_VALUES = 2**18
_FIRST_BATCH = 100_000  # the number of the first batch; nothing else draws from there on
_CURVE_POINTS, _LEAST_CURVE_ALARMS = 24, 3
_RIVAL_PRODUCTS, _RIVAL_VALUES = 1.5e10, 3e7  # for OMP, which then takes about two seconds
_LEAST_RIVAL_VECTORS = 4


def batches(problem: Problem, count: int, split: Split, series: int = 0) -> Iterator[Samples]:
    """So many vectors, a few at a time. Recordings may run out sooner. Series are independent."""
    size = max(1, _BATCH_VALUES // problem.output_shape.size)
    if problem.is_recorded:
        samples = problem.draw(count, split, _FIRST_BATCH, repeats=True)
        yield from (samples[first : first + size] for first in range(0, len(samples), size))
        return
    for number, first in enumerate(range(0, count, size)):
        yield problem.draw(min(size, count - first), split, _FIRST_BATCH * (1 + series) + number)


@dataclass(frozen=True, eq=False)
class Candidates:
    """What a detector lists before any threshold. The last axis runs over the vectors."""

    excess: AnyArray  # of each record: what is compared with the threshold; −∞ if it is spare
    is_present: NDArray[np.bool_]  # of each record: whether that entry of x is not zero
    contexts: FloatArray  # a row for each number that the threshold may depend on
    present: IntArray  # how many entries of x are not zero
    zeros: IntArray

    @classmethod
    def among(
        cls, indices: IntArray, excess: AnyArray, present: AnyArray, contexts: FloatArray
    ) -> "Candidates":
        """`excess` and `present` have a row for each entry, and `indices` picks from those."""
        is_used, count = indices != SPARE, present.sum(axis=0)
        excess, is_present = (np.take_along_axis(each, indices, 0) for each in (excess, present))
        kept = np.where(is_used, excess, -np.inf).astype(np.float32)
        return cls(kept, is_present & is_used, contexts, count, len(present) - count)

    @classmethod
    def joined(cls, parts: Iterable["Candidates"]) -> "Candidates":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in columns))

    def first(self, count: int) -> "Candidates":
        return Candidates(*(array[..., :count] for array in vars(self).values()))

    def of_zeros(self, margins: FloatArray) -> FloatArray:
        """These margins for the records that would be false alarms, and −∞ for the others."""
        return np.where(self.is_present, -np.inf, margins)

    def misses(self, margins: FloatArray) -> IntArray:
        """For each vector, if only the margins from 0 up are listed."""
        return np.asarray(self.present - np.sum(self.is_present & (margins >= 0), axis=0))

    def curve(self, margins: FloatArray) -> OperatingCurve:
        """The two rates, as the threshold moves over these margins."""
        alarms = -np.sort(-margins[~self.is_present & np.isfinite(margins)])
        if len(alarms) < _LEAST_CURVE_ALARMS or not self.present.any():
            return OperatingCurve((), ())
        ranks = np.geomspace(_LEAST_CURVE_ALARMS, len(alarms), _CURVE_POINTS).round().astype(int)
        levels, hits = np.unique(alarms[ranks - 1])[::-1], margins[self.is_present]
        false_alarms = (np.count_nonzero(alarms >= level) / self.zeros.sum() for level in levels)
        misses = (1 - np.count_nonzero(hits >= level) / self.present.sum() for level in levels)
        return OperatingCurve(_short(false_alarms), _short(misses))


@dataclass(frozen=True, eq=False)
class ListCounts:
    """What a Design's lists held, with an element for each test vector."""

    frames: IntArray
    present: IntArray
    zeros: IntArray
    missed: IntArray
    false_alarms: IntArray
    is_too_short: NDArray[np.bool_]  # the list is full, and an entry of x is not in it
    errors: FloatArray  # |x̂ − x|², with 0 in x̂ for each entry that is not listed
    plain_energies: FloatArray
    centred_energies: FloatArray
    mean: FloatArray  # of x

    @classmethod
    def on_test(cls, design: Design, problem: Problem, count: int) -> "ListCounts":
        parts = [_counted(design, each) for each in batches(problem, count, "test")]
        *columns, means = zip(*parts, strict=True)
        arrays = [*map(np.concatenate, columns), means[0]]
        if not problem.is_recorded:  # each batch numbers its frames from 0
            arrays[0] = np.arange(len(arrays[0]))
        return cls(*arrays)

    def energies(self) -> FloatArray:
        return self.plain_energies

    def energies_about_mean(self) -> FloatArray:
        return self.centred_energies

    def nmse(self) -> Figure:
        return figure(self.errors, self)

    def rates(self) -> DetectionRates:
        misses = share(self.missed, self.present, self.frames)
        alarms = share(self.false_alarms, self.zeros, self.frames)
        rate, error = alarms if self.zeros.any() else (None, None)
        too_short = float(self.is_too_short.mean())
        return DetectionRates(*misses, rate, error, too_short, len(self.frames))


def _counted(design: Design, samples: Samples) -> Sequence[AnyArray]:
    """The fields of ListCounts."""
    assert design.lists
    codes = design.evaluate(design.input.encode(samples.measurements))
    estimates, shape = design.estimates(codes), design.lists.shape
    present, listed = present_entries(samples, shape), entry_energies(estimates, shape) > 0
    missed = np.sum(present & ~listed, axis=1)
    counts = (
        present.sum(axis=1),
        np.sum(~present, axis=1),
        missed,
        np.sum(listed & ~present, axis=1),
    )
    is_full = listed.sum(axis=1) == design.lists.detections
    energies = samples.errors(estimates), samples.energies(), samples.energies_about_mean()
    return samples.frames, *counts, is_full & (missed > 0), *energies, samples.mean


def rival_curves(problem: Problem, selection: Detect, most: int) -> dict[str, OperatingCurve]:
    """Of the classical detectors, with lists as long as the core's, on at most `most` vectors."""
    steps, shape = pursuit_steps(problem, selection.count), problem.output_shape
    products = steps * (shape.snapshots + 1) * problem.operator.work
    values = steps * (shape.size + steps * problem.input_shape.values)
    affordable = effort.for_samples(min(_RIVAL_PRODUCTS / products, _RIVAL_VALUES / values))
    found: dict[str, list[Candidates]] = {"matched_filter": [], "omp": []}
    for samples in batches(problem, min(most, max(affordable, _LEAST_RIVAL_VECTORS)), "test"):
        y, present = samples.measurements, present_entries(samples, shape).T
        for name, scores, chooser in (
            ("matched_filter", matched_filter(problem, y).T, selection),
            ("omp", simultaneous_omp(problem, y, selection.count).T, Detect("", selection.count)),
        ):
            no_contexts = np.zeros((0, len(y)))
            found[name].append(
                Candidates.among(chooser.indices(scores), scores, present, no_contexts)
            )
    joined = {name: Candidates.joined(parts) for name, parts in found.items()}
    return {name: each.curve(each.excess) for name, each in joined.items()}


def _short(rates: Iterable[float]) -> tuple[float, ...]:
    return tuple(float(f"{rate:.4g}") for rate in rates)
