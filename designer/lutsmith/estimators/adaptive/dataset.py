"""The samples that a cascade is trained and judged on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, cycle, product

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.calibrating_builder import WHITENED
from lutsmith.estimators.adaptive.normalisation import Normalisation
from lutsmith.estimators.training.batches import Batch, in_single_precision, singles
from lutsmith.graph.graph import Graph
from lutsmith.graph.shapes import Signal, as_signal
from lutsmith.signals.priors import Split
from lutsmith.signals.problem import Problem

_CALIBRATION_VALUES = 2**17
_TUNING_BATCH_VALUES = 2**15
_LEAST_VECTORS = 32
_DRAWN_TOGETHER = 8  # batches
_SEED_STRIDE = 10**6  # more draws than any training takes
_LEAST_ERROR = 1e-30


def conditions(problem: Problem) -> list[Problem]:
    """The corners of the ranges of density and SNR, and their middle. The first is the densest and
    the least noisy, which takes the most stages to converge."""
    density, snr_db = problem.ranges.get("density"), problem.ranges.get("snr_db")
    if not (density or snr_db):
        return [problem]
    corners = product((density or [None])[::-1], (snr_db or [None])[::-1])
    middle = density and sum(density) / 2, snr_db and sum(snr_db) / 2
    return [problem.at(density=d, snr_db=s) for d, s in (*corners, middle)]


@dataclass(frozen=True, eq=False)
class Tuning:
    """Batches of tuning samples, for each condition."""

    batches: Sequence[Sequence[Batch]]

    def nmse(self, graph: Graph) -> float:
        """The geometric mean over the conditions."""
        graph = in_single_precision(graph)
        with np.errstate(over="ignore", invalid="ignore"):
            errors = [sum(_energy(b.errors(graph)) for b in batches) for batches in self.batches]
        energies = [sum(_energy(b.targets) for b in batches) for batches in self.batches]
        nmse = np.exp(np.mean(np.log(errors) - np.log(energies)))
        return float(nmse) if np.isfinite(nmse) else np.inf


@dataclass(frozen=True, eq=False)
class Lessons:
    problem: Problem
    normalisation: Normalisation

    @property
    def size(self) -> int:
        """Of one vector of x."""
        return self.problem.snapshots * int(self.normalisation.sensing.shape[1])

    @cached_property
    def calibration(self) -> tuple[Signal, Signal]:
        """z and x in the slowest condition. Constants that suit it lose little in the others; the
        reverse is far from true."""
        normalisation, slowest = self.normalisation, self._conditions[0]
        vectors = max(_CALIBRATION_VALUES // self.size, _LEAST_VECTORS)
        samples = slowest.draw(vectors, "train", repeats=True).normalised()
        z, x = normalisation.measurements(samples), normalisation.coefficients(samples)
        return self._signal(z), self._signal(x)

    def batches(self, vectors: int, seed: int) -> Iterator[Batch]:
        """Without end, each of one condition and with its number. Every other one is of the
        slowest, whose error is set by the few vectors that lag."""
        numbers = count(1 + seed * _SEED_STRIDE)

        def stream(condition: int) -> Iterator[Batch]:
            problem = self._conditions[condition]
            for number in numbers:
                drawn = self._drawn(problem, vectors * _DRAWN_TOGETHER, "train", number)
                yield from replace(drawn, condition=condition).split(vectors)

        slowest, *others = map(stream, range(len(self._conditions)))
        for other in cycle(others or [slowest]):
            yield next(slowest)
            yield next(other)

    def tuning(self, values: int) -> Tuning:
        """With about so many values of x in all."""
        vectors = max(values // (self.size * len(self._conditions)), _LEAST_VECTORS)
        size = max(_TUNING_BATCH_VALUES // self.size, _LEAST_VECTORS)
        return Tuning([self._drawn(p, vectors, "tune", 0).split(size) for p in self._conditions])

    @cached_property
    def _conditions(self) -> list[Problem]:
        return conditions(self.problem)

    def _drawn(self, problem: Problem, vectors: int, split: Split, number: int) -> Batch:
        samples = problem.draw(vectors, split, number, repeats=True).normalised()
        z, targets = self.normalisation.measurements(samples), self.normalisation.targets(samples)
        return Batch({WHITENED: self._signal(z)}, self._signal(targets))

    def _signal(self, rows: FloatArray) -> Signal:
        shape = self.normalisation.shape(rows.shape[1] // self.problem.snapshots)
        return as_signal(singles(rows), shape)


def _energy(signal: Signal) -> float:
    return float(np.vdot(signal, signal)) + _LEAST_ERROR
