"""One training run with given hyperparameters, and its errors on training and tuning frames."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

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

    @property
    def check_steps(self) -> tuple[int, ...]:
        """The steps after which a run measures its errors. The first is 0."""
        return tuple(self.steps * check // _CHECKS for check in range(_CHECKS + 1))


@dataclass(frozen=True, eq=False)
class TrainedNetwork:
    """The result of a run: the network at the check with the least error on the tuning frames."""

    settings: Hyperparameters
    graph: Graph  # in a cross-validation, the first fold's
    nmse: float
    frame_errors: FloatArray
    curve: LearningCurve


@dataclass(frozen=True, eq=False)
class Experiment:
    """What all runs on one fold of the data share."""

    widths: tuple[int, ...]
    affine: Graph
    data: TrainingData
    train: Samples  # a fixed few, for the normalisation and the learning curve
    tune: Samples
    advance: Callable[[int], None]  # is called with the number of steps that were just taken

    def checks(self, settings: Hyperparameters) -> Iterator[Graph]:
        """The network at each of `settings.check_steps`. Every run starts from the same random
        numbers, so that only their settings differ."""
        rng = np.random.default_rng(self.data.problem.seed)
        scaling = NetworkScaling.of(self.affine, self.train, settings.whitening_power)
        start, variables = self._untrained(settings, scaling, rng)
        schedule, knee = Schedule(settings.steps, warm_up=_WARM_UP), settings.outlier_knee
        loss = squared_error if knee is None else CauchyError(knee * len(scaling.bias))
        batches = self._batches(settings, scaling, rng)
        graphs = train(start, variables, schedule, batches, [loss], settings.check_steps)
        for steps, graph in zip(np.diff(settings.check_steps, prepend=0), graphs, strict=True):
            self.advance(int(steps))
            yield scaling.in_user_units(graph)

    def frame_errors(self, graph: Graph) -> FloatArray:
        """The squared error of each tuning frame, summed over the times that it was drawn."""
        errors = self.tune.errors(graph.evaluate_real(self.tune.measurements))
        return np.asarray(np.bincount(np.unique(self.tune.frames, return_inverse=True)[1], errors))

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


def run(experiments: Sequence[Experiment], settings: Hyperparameters) -> TrainedNetwork:
    """Trains one network for each fold of the data, and judges them together."""
    trains, tunes = [each.train for each in experiments], [each.tune for each in experiments]
    checks = zip(*(each.checks(settings) for each in experiments), strict=True)
    kept, kept_step, least = next(checks), 0, np.inf
    training, tuning = [_nmse(kept, trains)], [_nmse(kept, tunes)]
    for step, graphs in zip(settings.check_steps[1:], checks, strict=True):
        training.append(_nmse(graphs, trains))
        tuning.append(_nmse(graphs, tunes))
        if tuning[-1] < least:
            kept, kept_step, least = graphs, step, tuning[-1]
    curve = LearningCurve(settings.check_steps, tuple(training), tuple(tuning), kept_step)
    errors = [each.frame_errors(graph) for each, graph in zip(experiments, kept, strict=True)]
    return TrainedNetwork(settings, kept[0], least, np.concatenate(errors), curve)


def _nmse(graphs: Sequence[Graph], parts: Sequence[Samples]) -> float:
    """The NMSE of all the graphs together, each on its own samples."""
    errors = (p.errors(g.evaluate_real(p.measurements)) for g, p in zip(graphs, parts, strict=True))
    return float(sum(e.sum() for e in errors) / (sum(p.energies().sum() for p in parts) or 1.0))
