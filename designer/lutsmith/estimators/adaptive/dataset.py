"""The samples that an adaptive cascade is calibrated, trained and judged on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, cycle, product

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.calibrating_builder import WHITENED
from lutsmith.estimators.normalisation import Normalisation
from lutsmith.estimators.training.batches import Batch, in_single_precision, singles
from lutsmith.graph.graph import Graph
from lutsmith.graph.shapes import Signal, as_signal
from lutsmith.signals.priors import Split
from lutsmith.signals.problem import Problem

# The sizes here are rules of thumb. Values are those of x.
_CALIBRATION_VALUES = 2**17
_TUNING_BATCH_VALUES = 2**15
_LEAST_VECTORS = 32  # in any set of samples,
_ENOUGH_VALUES = 2**17  # unless fewer hold so many values: long vectors are much alike
_DRAWN_TOGETHER = 8  # so many training batches are drawn in one call
_SEED_STRIDE = 10**6  # more draws than any training takes, so two seeds share no samples
_LEAST_ERROR = 1e-30  # keeps the logarithm of no error finite


def conditions(problem: Problem) -> list[Problem]:
    """The problem at each corner of the ranges of density and SNR, and last at their middle.

    The first is the densest and the least noisy, which takes the most stages to converge.
    """
    density, snr_db = problem.ranges.get("density"), problem.ranges.get("snr_db")
    if not (density or snr_db):
        return [problem]
    corners = product((density or [None])[::-1], (snr_db or [None])[::-1])
    middle = density and sum(density) / 2, snr_db and sum(snr_db) / 2
    return [problem.at(density=d, snr_db=s) for d, s in (*corners, middle)]


@dataclass(frozen=True, eq=False)
class TuningSet:
    """Batches of tuning samples, for each condition."""

    batches: Sequence[Sequence[Batch]]

    def nmse(self, graph: Graph) -> float:
        """The geometric mean of the conditions' NMSEs. It is infinite for a graph that diverges."""
        graph = in_single_precision(graph)
        with np.errstate(over="ignore", invalid="ignore"):
            errors = [sum(_energy(b.errors(graph)) for b in batches) for batches in self.batches]
        energies = [sum(_energy(b.targets) for b in batches) for batches in self.batches]
        nmse = np.exp(np.mean(np.log(errors) - np.log(energies)))
        return float(nmse) if np.isfinite(nmse) else np.inf


@dataclass(frozen=True, eq=False)
class Dataset:
    """Draws a problem's samples in normalised coordinates, each vector divided by its level."""

    problem: Problem
    normalisation: Normalisation

    @property
    def size(self) -> int:
        """The number of values in one vector of x, over all its snapshots."""
        return self.problem.snapshots * len(self.normalisation.scales)

    def at_least(self, vectors: int) -> int:
        """So many vectors, or fewer if they are long."""
        return min(vectors, -(-_ENOUGH_VALUES // self.size))

    @cached_property
    def calibration(self) -> tuple[Signal, Signal]:
        """The z and x from which the stages' initial constants are set."""
        return self.slowest_samples(0)

    def slowest_samples(self, number: int) -> tuple[Signal, Signal]:
        """One draw of z and x in the condition that converges slowest. Constants that suit that
        condition lose little in the others, but the reverse is far from true."""
        normalisation, slowest = self.normalisation, self.conditions[0]
        vectors = max(_CALIBRATION_VALUES // self.size, self.at_least(_LEAST_VECTORS))
        samples = slowest.draw(vectors, "train", number, repeats=True).normalised()
        z, x = normalisation.measurements(samples), normalisation.coefficients(samples)
        return self._signal(z), self._signal(x)

    def batches(self, vectors: int, seed: int) -> Iterator[Batch]:
        """Endless training batches, each from one condition. Every other batch is from the slowest
        condition, whose error is set by the few vectors that have not converged."""
        numbers = count(1 + seed * _SEED_STRIDE)

        def stream(condition: int) -> Iterator[Batch]:
            problem = self.conditions[condition]
            for number in numbers:
                drawn = self._drawn(problem, vectors * _DRAWN_TOGETHER, "train", number)
                yield from replace(drawn, condition=condition).split(vectors)

        slowest, *others = map(stream, range(len(self.conditions)))
        for other in cycle(others or [slowest]):
            yield next(slowest)
            yield next(other)

    def tuning(self, values: int) -> TuningSet:
        """Tuning samples with about so many values of x in all."""
        vectors = max(values // (self.size * len(self.conditions)), self.at_least(_LEAST_VECTORS))
        size = max(_TUNING_BATCH_VALUES // self.size, self.at_least(_LEAST_VECTORS))
        return TuningSet([self._drawn(p, vectors, "tune", 0).split(size) for p in self.conditions])

    @cached_property
    def conditions(self) -> list[Problem]:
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
