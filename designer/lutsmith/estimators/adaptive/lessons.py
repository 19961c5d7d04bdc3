"""The samples that a cascade is trained and judged on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, product

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.normalisation import Normalisation
from lutsmith.estimators.adaptive.sketch import WHITENED
from lutsmith.estimators.training.batches import Batch, in_single_precision, singles
from lutsmith.graph.graph import Graph
from lutsmith.graph.shapes import Signal, as_signal
from lutsmith.signals.priors import Split
from lutsmith.signals.problem import Problem

_CALIBRATION_VALUES = 2**17
_TUNING_VALUES, _TUNING_BATCH_VALUES = 2**20, 2**15
_DRAWN_TOGETHER = 8  # batches
_LEAST_ERROR = 1e-30


def typical(problem: Problem) -> Problem:
    """The densest signals at the middle SNR. Constants that suit these also suit sparser ones; the
    reverse is far from true."""
    density, snr_db = problem.ranges.get("density"), problem.ranges.get("snr_db")
    return problem.at(density=density and density[1], snr_db=snr_db and sum(snr_db) / 2)


def conditions(problem: Problem) -> list[Problem]:
    """The ends and the middle of the ranges of density and SNR, in every combination."""

    def points(ends: tuple[float, float] | None) -> list[float | None]:
        return [None] if ends is None else [ends[0], sum(ends) / 2, ends[1]]

    grid = product(points(problem.ranges.get("density")), points(problem.ranges.get("snr_db")))
    return [problem.at(density=density, snr_db=snr_db) for density, snr_db in grid]


@dataclass(frozen=True, eq=False)
class Lessons:
    """Each batch is of one condition. Under a logarithmic loss every condition then counts alike,
    where a mixed batch would count only the noisiest."""

    problem: Problem
    normalisation: Normalisation

    @property
    def size(self) -> int:
        """Of one vector of x."""
        return self.problem.snapshots * self.normalisation.sensing.shape[1]

    @cached_property
    def calibration(self) -> tuple[Signal, Signal]:
        """z and x, in the typical condition."""
        normalisation = self.normalisation
        vectors = max(_CALIBRATION_VALUES // self.size, 32)
        samples = normalisation.problem.draw(vectors, "train").normalised()
        z, x = normalisation.measurements(samples), normalisation.coefficients(samples)
        return self._signal(z), self._signal(x)

    def batches(self, vectors: int) -> Iterator[Batch]:
        """Without end; fresh ones, unless the signals are recorded."""
        each = conditions(self.problem)
        for number in count(1, len(each)):
            drawn = (
                self._drawn(problem, vectors * _DRAWN_TOGETHER, "train", number + k).split(vectors)
                for k, problem in enumerate(each)
            )
            for batches in zip(*drawn, strict=True):
                yield from batches

    @cached_property
    def tuning(self) -> list[list[Batch]]:
        """For each condition."""
        each = conditions(self.problem)
        vectors = max(_TUNING_VALUES // (self.size * len(each)), 32)
        size = max(_TUNING_BATCH_VALUES // self.size, 32)
        return [self._drawn(problem, vectors, "tune", 0).split(size) for problem in each]

    def nmse(self, graph: Graph) -> float:
        """On the tuning samples: the geometric mean over the conditions."""
        errors = self.errors(graph).mean(axis=1)
        nmse = np.exp(np.mean(np.log((errors + _LEAST_ERROR) / self._energies)))
        return float(nmse) if np.isfinite(nmse) else np.inf

    def errors(self, graph: Graph) -> FloatArray:
        """A row for each condition, with one for each vector."""
        graph = in_single_precision(graph)
        return np.array([_squares([b.errors(graph) for b in batches]) for batches in self.tuning])

    @cached_property
    def _energies(self) -> FloatArray:
        energies = [_squares([b.targets for b in batches]).mean() for batches in self.tuning]
        return np.array(energies) + _LEAST_ERROR

    def _drawn(self, problem: Problem, vectors: int, split: Split, number: int) -> Batch:
        samples = problem.draw(vectors, split, number, repeats=True).normalised()
        z, targets = self.normalisation.measurements(samples), self.normalisation.targets(samples)
        return Batch({WHITENED: self._signal(z)}, self._signal(targets))

    def _signal(self, rows: FloatArray) -> Signal:
        shape = self.normalisation.shape(rows.shape[1] // self.problem.snapshots)
        return as_signal(singles(rows), shape)


def _squares(signals: list[Signal]) -> FloatArray:
    return np.concatenate([np.sum(s * s, axis=(0, 1, 2), dtype=float) for s in signals])
