"""The samples of a stream that an estimator is trained and chosen on."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.training.batches import Batch
from lutsmith.graph.graph import Graph
from lutsmith.signals.pulses import delayed
from lutsmith.signals.streams import StreamProblem

# These are rules of thumb.
_TRAINING_INSTANTS, _TUNING_INSTANTS, _FITTING_INSTANTS = 1_000_000, 50_000, 40_000
_BATCH_INSTANTS = 4096
# A filter reads as far back as it takes for this share of a pulse's energy to arrive, within these
# limits. The search for cheap integers drops the taps that do little. For a calorimeter's pulse,
# taps for only 2 to 4 past samples cost 0.75 dB.
_PAST_ENERGY, _PAST_INSTANTS = 0.998, (4, 32)


class Window(NamedTuple):
    """The delays at which a layer reads y, and the layer before."""

    y: range
    earlier: range = range(0)


@dataclass(frozen=True, eq=False)
class StreamDataset:
    """y is measured from its rest, and both y and x have an RMS of 1. An instant is a row."""

    problem: StreamProblem
    y: FloatArray
    x: FloatArray
    tuning_y: FloatArray
    tuning_x: FloatArray
    y_unit: float
    x_unit: float
    fitting_instants: int  # least squares takes so many of the training samples

    @classmethod
    def of(cls, problem: StreamProblem, effort: float = 1.0) -> Self:
        fitting = problem.instants(_FITTING_INSTANTS)
        train = problem.draw(max(int(effort * _TRAINING_INSTANTS), fitting), "train", repeats=True)
        y, x = train.measurements - problem.rest, train.coefficients
        tune = problem.draw(problem.instants(_TUNING_INSTANTS), "tune", repeats=True)
        y_unit, x_unit = (float(np.sqrt(np.mean(a**2))) or 1.0 for a in (y, x))
        tuning = (tune.measurements - problem.rest) / y_unit, tune.coefficients / x_unit
        return cls(problem, y / y_unit, x / x_unit, *tuning, y_unit, x_unit, fitting)

    def fitting(self, lookahead: int) -> tuple[FloatArray, FloatArray]:
        """y, and the target for each of its instants."""
        return self.y[: self.fitting_instants], delayed(self.x[: self.fitting_instants], lookahead)

    @property
    def past(self) -> int:
        """How many samples from before the estimated pulse's arrival a filter reads."""
        duration = self.problem.arrival(_PAST_ENERGY) - self.problem.arrival()
        return int(np.clip(duration + 1, *_PAST_INSTANTS))

    def window(self, lookahead: int, step: int | None = None) -> Window:
        """For a layer with this lookahead, which is `step` more than that of the layer before."""
        own = range(max(lookahead - self.problem.arrival(), 0) + self.past + 1)
        return Window(own) if step is None else Window(own, range(step + self.past + 1))

    def filter_errors(self, lookahead: int) -> FloatArray:
        """The NMSE of the best affine filter, for each lookahead from 0 to this one."""
        y, x = self.fitting(0)
        y, centred = y - y.mean(axis=0), x - x.mean(axis=0)
        history = np.hstack([delayed(y, delay) for delay in self.window(lookahead).y])
        inverse = np.linalg.pinv(history.T @ history, hermitian=True)
        crosses = (history[k:].T @ centred[: len(x) - k] for k in range(lookahead + 1))
        explained = np.array([np.vdot(cross, inverse @ cross) for cross in crosses])
        return np.asarray(np.maximum(np.sum(centred**2) - explained, 0) / (np.sum(x**2) or 1.0))

    def batches(self, graph: Graph, lookahead: int, rng: np.random.Generator) -> Iterator[Batch]:
        """Random stretches, without end. The errors of a stretch's first instants do not count,
        since they depend on samples before it."""
        length = min(_BATCH_INSTANTS + graph.memory, len(self.y) - lookahead)
        scales = np.where(np.arange(length) < min(graph.memory, length // 2), np.inf, 1.0)
        while True:
            start = rng.integers(len(self.y) - lookahead - length + 1)
            y = self.y[start + lookahead : start + lookahead + length]
            yield Batch.of(graph, y, self.x[start : start + length], scales)

    def tuning_error(self, graph: Graph, lookahead: int) -> float:
        """The NMSE of a graph that works in these units."""
        errors = graph.evaluate_real(self.tuning_y) - delayed(self.tuning_x, lookahead)
        error = float(np.sum(errors**2) / (np.sum(self.tuning_x**2) or 1.0))
        return error if np.isfinite(error) else np.inf
