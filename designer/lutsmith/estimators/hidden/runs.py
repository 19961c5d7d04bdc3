"""One training run with given hyperparameters, and its errors on training and tuning frames."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.hidden.augmentation import Augmentation
from lutsmith.estimators.hidden.network import NetworkScaling, network
from lutsmith.estimators.hidden.training_data import TrainingData
from lutsmith.estimators.model import LearningCurve
from lutsmith.estimators.training.adam import Schedule, Variable
from lutsmith.estimators.training.batches import Batch
from lutsmith.estimators.training.loop import train
from lutsmith.estimators.training.losses import CauchyError, squared_error
from lutsmith.graph.builder import INPUT
from lutsmith.graph.curves import Polyline, Rectifier
from lutsmith.graph.graph import Graph
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.operations import Lookup, Product, Sum
from lutsmith.signals.samples import Samples

# These four are rules of thumb.
BATCH = 128  # vectors
_CHECKS = 10  # how often a run measures its errors
_WARM_UP = 0.02  # the share of the steps over which the learning rate rises
_DRAWN_VALUES = 2**17  # drawn at a time: few enough for the processor's cache
# Hidden sums start with a variance of 1. The far knots keep strong inputs off the flat ends.
_KNOTS = EvenKnots(-16.0, 16.0, 65)
_GELU_SLOPE = 1.702  # t·sigmoid(1.702·t) is close to the GELU


@dataclass(frozen=True)
class Hyperparameters:
    steps: int
    rate: float = 0.012
    weight_decay: float = 0.0
    augmentations: tuple[Augmentation, ...] = ()
    whitening_power: float = 1.0
    input_noise: float = 0.0  # the standard deviation of added noise; the inputs' own is 1
    # Frames whose squared error is above this share of the affine estimator's count for less.
    outlier_knee: float | None = None
    learns_tables: bool = False  # if not, each layer's curve is a rectifier


@dataclass(frozen=True, eq=False)
class TrainedNetwork:
    """The result of a run: the network at the check with the least error on the tuning frames."""

    settings: Hyperparameters
    graph: Graph
    nmse: float
    frame_errors: FloatArray
    curve: LearningCurve


class _Errors(NamedTuple):
    training: float
    tuning: float


@dataclass(frozen=True, eq=False)
class Experiment:
    """What all runs of one design share."""

    widths: tuple[int, ...]
    affine: Graph
    data: TrainingData
    train: Samples  # a fixed few, for the normalisation and the learning curve
    tune: Samples
    advance: Callable[[int], None]  # is called with the number of steps that were just taken

    def run(self, settings: Hyperparameters) -> TrainedNetwork:
        """Every run starts from the same random numbers, so that only their settings differ."""
        rng = np.random.default_rng(self.data.problem.seed)
        scaling = NetworkScaling.of(self.affine, self.train, settings.whitening_power)
        start, variables = self._untrained(settings, scaling, rng)
        schedule, knee = Schedule(settings.steps, warm_up=_WARM_UP), settings.outlier_knee
        loss = squared_error if knee is None else CauchyError(knee * len(scaling.bias))
        steps = tuple(settings.steps * check // _CHECKS for check in range(_CHECKS + 1))
        batches = self._batches(settings, scaling, rng)
        graphs = map(
            scaling.in_user_units, train(start, variables, schedule, batches, [loss], steps)
        )
        kept, kept_step, least = next(graphs), 0, np.inf
        errors = [self._errors(kept)]
        for (before, step), graph in zip(pairwise(steps), graphs, strict=True):
            errors.append(self._errors(graph))
            if errors[-1].tuning < least:
                kept, kept_step, least = graph, step, errors[-1].tuning
            self.advance(step - before)
        training, tuning = zip(*errors, strict=True)
        curve = LearningCurve(steps, training, tuning, kept_step)
        return TrainedNetwork(settings, kept, least, self.frame_errors(kept), curve)

    def frame_errors(self, graph: Graph) -> FloatArray:
        """The squared error of each tuning frame, summed over the times that it was drawn."""
        errors = self.tune.errors(graph.evaluate_real(self.tune.measurements))
        return np.asarray(np.bincount(np.unique(self.tune.frames, return_inverse=True)[1], errors))

    def _errors(self, graph: Graph) -> _Errors:
        parts = self.train, self.tune
        return _Errors(*(part.nmse(graph.evaluate_real(part.measurements)) for part in parts))

    def _untrained(
        self, settings: Hyperparameters, scaling: NetworkScaling, rng: np.random.Generator
    ) -> tuple[Graph, dict[str, Variable]]:
        points, outputs = _KNOTS.points, len(scaling.bias)
        smooth = Polyline(_KNOTS, (points / (1 + np.exp(-_GELU_SLOPE * points)))[None])
        curve = smooth if settings.learns_tables else Rectifier()
        graph = network(len(scaling.whitening), self.widths, outputs, curve, rng)
        free, decayed = Variable(settings.rate), Variable(settings.rate, settings.weight_decay)
        variables = {product.matrix: decayed for product in graph.of_kind(Product).values()}
        variables |= {total.bias: free for total in graph.of_kind(Sum).values() if total.bias}
        if settings.learns_tables:
            variables |= {lookup.table: free for lookup in graph.of_kind(Lookup).values()}
        return graph, variables

    def _batches(
        self, settings: Hyperparameters, scaling: NetworkScaling, rng: np.random.Generator
    ) -> Iterator[Batch]:
        size = max(scaling.matrix.shape) * scaling.snapshots
        count = BATCH * max(1, _DRAWN_VALUES // (BATCH * size))
        while True:
            drawn = scaling.batch(self.data.draw(count, settings.augmentations, rng))
            if settings.input_noise:
                inputs = drawn.given[INPUT]
                noise = settings.input_noise * rng.standard_normal(inputs.shape, np.float32)
                drawn = replace(drawn, given={INPUT: inputs + noise})
            yield from drawn.split(BATCH)
