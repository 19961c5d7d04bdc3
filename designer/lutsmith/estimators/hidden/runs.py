"""One run of training by one recipe, followed on the training and the tuning frames."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.hidden.augmentation import Change
from lutsmith.estimators.hidden.examples import Examples
from lutsmith.estimators.hidden.network import Normalisation, network
from lutsmith.estimators.model import LearningCurve
from lutsmith.estimators.training.adam import Schedule, Trainer, Variable
from lutsmith.estimators.training.batches import Batch
from lutsmith.estimators.training.losses import CauchyError, squared_error
from lutsmith.graph.builder import INPUT
from lutsmith.graph.curves import Polyline, Rectifier
from lutsmith.graph.graph import Graph
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.operations import Lookup, Product, Sum
from lutsmith.signals.samples import Samples

BATCH = 128
_CHECKS = 10  # of the errors, in one run
_WARM_UP = 0.02
_DRAWN_VALUES = 2**17  # at a time: few enough for the cache
# Hidden sums start with a variance of 1. The far knots keep strong inputs off the flat ends.
_KNOTS = EvenKnots(-16.0, 16.0, 65)
_GELU_SLOPE = 1.702  # t·sigmoid(1.702·t) is close to the GELU


@dataclass(frozen=True)
class Recipe:
    steps: int
    rate: float = 0.012
    weight_decay: float = 0.0
    changes: tuple[Change, ...] = ()
    whitening_power: float = 1.0
    input_noise: float = 0.0  # its standard deviation, where the network's inputs have 1
    # Frames whose squared error is above this share of the affine estimator's count for less.
    outlier_knee: float | None = None
    learns_tables: bool = False  # or else each is a rectifier


@dataclass(frozen=True, eq=False)
class Outcome:
    """At the check with the least error on the tuning frames."""

    recipe: Recipe
    graph: Graph
    nmse: float
    frame_errors: FloatArray
    curve: LearningCurve


class _Errors(NamedTuple):
    training: float
    tuning: float


@dataclass(frozen=True, eq=False)
class Experiment:
    """What all runs share."""

    widths: tuple[int, ...]
    affine: Graph
    examples: Examples
    train: Samples  # a fixed few, for the normalisation and the learning curve
    tune: Samples
    advance: Callable[[int], None]  # is told of the steps that were taken

    def run(self, recipe: Recipe) -> Outcome:
        """Every run starts from the same random numbers, so that runs differ by their recipes."""
        rng = np.random.default_rng(self.examples.problem.seed)
        units = Normalisation.of(self.affine, self.train, recipe.whitening_power)
        trainer, batches = self._trainer(recipe, units, rng), self._batches(recipe, units, rng)
        kept, kept_step, least = units.undone(trainer.graph()), 0, np.inf
        errors = [self._errors(kept)]
        steps = tuple(recipe.steps * check // _CHECKS for check in range(_CHECKS + 1))
        for start, end in pairwise(steps):
            for _ in range(start, end):
                trainer.step(next(batches))
            graph = units.undone(trainer.graph())
            errors.append(self._errors(graph))
            if errors[-1].tuning < least:
                kept, kept_step, least = graph, end, errors[-1].tuning
            self.advance(end - start)
        training, tuning = zip(*errors, strict=True)
        curve = LearningCurve(steps, training, tuning, kept_step)
        return Outcome(recipe, kept, least, self.frame_errors(kept), curve)

    def frame_errors(self, graph: Graph) -> FloatArray:
        """One for each tuning frame, however often it was drawn."""
        errors = self.tune.errors(graph.evaluate_real(self.tune.measurements))
        return np.asarray(np.bincount(np.unique(self.tune.frames, return_inverse=True)[1], errors))

    def _errors(self, graph: Graph) -> _Errors:
        parts = self.train, self.tune
        return _Errors(*(part.nmse(graph.evaluate_real(part.measurements)) for part in parts))

    def _trainer(self, recipe: Recipe, units: Normalisation, rng: np.random.Generator) -> Trainer:
        points, outputs = _KNOTS.points, len(units.bias)
        smooth = Polyline(_KNOTS, (points / (1 + np.exp(-_GELU_SLOPE * points)))[None])
        curve = smooth if recipe.learns_tables else Rectifier()
        graph = network(len(units.whitening), self.widths, outputs, curve, rng)
        free, decayed = Variable(recipe.rate), Variable(recipe.rate, recipe.weight_decay)
        variables = {product.matrix: decayed for product in graph.of_kind(Product).values()}
        variables |= {total.bias: free for total in graph.of_kind(Sum).values() if total.bias}
        if recipe.learns_tables:
            variables |= {lookup.table: free for lookup in graph.of_kind(Lookup).values()}
        knee = recipe.outlier_knee
        loss = squared_error if knee is None else CauchyError(knee * outputs)
        return Trainer(graph, variables, Schedule(recipe.steps, warm_up=_WARM_UP), loss)

    def _batches(
        self, recipe: Recipe, units: Normalisation, rng: np.random.Generator
    ) -> Iterator[Batch]:
        size = max(units.matrix.shape) * units.snapshots
        count = BATCH * max(1, _DRAWN_VALUES // (BATCH * size))
        while True:
            drawn = units.batch(self.examples.draw(count, recipe.changes, rng))
            if recipe.input_noise:
                inputs = drawn.given[INPUT]
                noise = recipe.input_noise * rng.standard_normal(inputs.shape, np.float32)
                drawn = replace(drawn, given={INPUT: inputs + noise})
            yield from drawn.split(BATCH)
