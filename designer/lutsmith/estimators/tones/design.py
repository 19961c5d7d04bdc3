"""Designs the stages that find tones: chooses the grid by short trials, and then trains in full."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np

from lutsmith import limits, progress
from lutsmith.arrays import decibels
from lutsmith.errors import InputError
from lutsmith.estimators.adaptive.calibrating_builder import WHITENED
from lutsmith.estimators.adaptive.dataset import Dataset
from lutsmith.estimators.adaptive.input_output import with_ports
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.nonnegative import nonlinear_stages
from lutsmith.estimators.normalisation import Normalisation
from lutsmith.estimators.tones.grid import ToneGrid, shortest_length
from lutsmith.estimators.tones.maps import (
    CELLS,
    SYNTHESIS,
    WHOLE,
    PilotMaps,
    StoredMaps,
    ToneMaps,
    cells_of,
)
from lutsmith.estimators.tones.stages import ToneStages
from lutsmith.estimators.training.adam import Schedule
from lutsmith.estimators.training.batches import Batch, singles
from lutsmith.estimators.training.loop import even_checkpoints, train
from lutsmith.estimators.training.losses import CauchyError, Loss, RelativeError
from lutsmith.graph.graph import Graph
from lutsmith.graph.shapes import as_signal
from lutsmith.signals.problem import Problem
from lutsmith.signals.tones import Selection
from lutsmith.spec.model import EstimatorSpec

# The constants here are rules of thumb, unless a comment gives a measurement.
_BATCH_VALUES, _BATCH_VECTORS = 2**15, (16, 64)  # a batch's values of x, and its range of vectors
_DRAWN_TOGETHER = 16  # so many batches are drawn in one call
_STEPS = 2500
_MOST_WORK = 3e8  # of the full training, in values that pass an operation on the cells
_WEIGHTS_PER_VALUE = 250  # so many stored weights count as much work as one such value
_TRIAL_SHARE = 0.12  # a trial takes this share of the full training's steps
_RATE = 0.04  # multiplies every variable's own learning rate
_MAX_GRADIENT_NORM = 30.0
_TUNING_VALUES = 2**20
_CHECKS = 8  # how often the full training measures its error
_FINER_GAIN_DB = 0.5  # a grid of twice the length doubles the cost, so it must gain this much
_MOST_DOUBLINGS = 2
_KNEE = 1e-7  # an NMSE below which a vector's error no longer counts
_ALIASED = 0.01  # a warning is given if the pilots misplace more than this share of the power


@dataclass(frozen=True, eq=False)
class _Course:
    """The training of stages on one grid."""

    maps: ToneMaps
    dataset: Dataset
    stages: int
    effort: float

    @cached_property
    def start(self) -> ToneStages:
        z = self.dataset.calibration[0]
        if (is_active := z.any(axis=(0, 1, 2))).any():  # zero vectors would set every median
            z = z[..., is_active]
        return ToneStages(self.maps, z, self.stages)

    @property
    def batch_size(self) -> int:
        return int(np.clip(_BATCH_VALUES // self.dataset.size, *_BATCH_VECTORS))

    @cached_property
    def steps(self) -> int:
        graph = self.start.builder.graph()
        values = self.stages * graph.shapes["stage1.noisy"].size + self.dataset.size
        weights = 0 if isinstance(self.maps, PilotMaps) else graph.products
        work = self.batch_size * (values + weights / _WEIGHTS_PER_VALUE)
        return max(int(self.effort * min(_STEPS, _MOST_WORK / work)), _CHECKS)

    def trained(self, steps: int, checks: int) -> Iterator[Graph]:
        builder, problem = self.start.builder, self.dataset.problem
        variables = {name: replace(v, rate=v.rate * _RATE) for name, v in builder.variables.items()}
        schedule = Schedule(steps, "cosine", max_gradient_norm=_MAX_GRADIENT_NORM)
        losses: list[Loss]
        if problem.is_recorded:
            batches, losses = self._mixed_batches(), [CauchyError(_KNEE * self.dataset.size)]
        else:
            batches = self.dataset.batches(self.batch_size, seed=0)
            losses = [RelativeError() for _ in self.dataset.conditions]
        checkpoints = even_checkpoints(steps, checks)
        return train(builder.graph(), variables, schedule, batches, losses, checkpoints)

    def _mixed_batches(self) -> Iterator[Batch]:
        """Endless batches, in which each vector has an SNR of its own."""
        problem, normalisation = self.dataset.problem, self.dataset.normalisation
        for number in count(1):
            samples = problem.draw(self.batch_size * _DRAWN_TOGETHER, "train", number, repeats=True)
            z = as_signal(singles(normalisation.measurements(samples)), problem.input_shape)
            x = as_signal(singles(normalisation.targets(samples)), problem.output_shape)
            yield from Batch({WHITENED: z}, x).split(self.batch_size)


def design_tones(
    problem: Problem, options: EstimatorSpec, like: Graph | None = None, effort: float = 1.0
) -> Estimator:
    """With `like`, the graph of a core that finds tones, the result has that graph's operations.
    `effort` multiplies the training steps and the number of tuning samples."""
    values, unit = problem.output_shape.values, _unit(problem)
    normalisation = Normalisation(problem, np.zeros(values), np.ones(values), None, False, unit)
    dataset = Dataset(problem, normalisation)
    tuning = dataset.tuning(int(effort * _TUNING_VALUES))
    stages = options.stages if like is None else nonlinear_stages(like)
    courses = [_Course(maps, dataset, stages, effort) for maps in _candidates(problem, unit, like)]
    best, least = courses[0], np.inf
    with progress.step("Trying grids of frequencies", len(courses)) as advance:
        for course in courses if courses[1:] else ():
            (trial,) = course.trained(max(int(_TRIAL_SHARE * courses[0].steps), 1), 1)
            advance()
            if (error := decibels(tuning.nmse(trial))) > least - _FINER_GAIN_DB:
                break
            best, least = course, error
    graphs = [best.start.builder.graph()]
    history = [tuning.nmse(graphs[0])]
    with progress.step("Training the stages", _CHECKS) as advance:
        for graph in best.trained(best.steps, _CHECKS):
            graphs.append(graph)
            history.append(tuning.nmse(graph))
            advance()
    return Estimator(
        with_ports(graphs[int(np.argmin(history))], normalisation),
        problem.is_complex,
        history=tuple(history),
        notes=(_note(best.maps),),
    )


def aliasing_warnings(problem: Problem) -> tuple[str, ...]:
    """A warning if evenly spaced pilots cannot tell the signal's tones apart."""
    entries = np.abs(problem.matrix).argmax(axis=1) // problem.output_shape.parts
    if np.count_nonzero(problem.matrix) > 2 * len(problem.matrix):
        return ()
    grid = ToneGrid(problem, shortest_length(problem))
    spacing = PilotMaps(grid, entries).spacing
    lost = 1 - grid.alias_powers(spacing).sum() / spacing / grid.powers.sum()
    if lost < _ALIASED:
        return ()
    return (
        f"The measured entries are all a multiple of {spacing} apart, so tones that differ by "
        f"1/{spacing} of a cycle an entry look the same, and about {lost:.0%} of the power cannot "
        "be placed. Measure entries that are closer together, or irregular.",
    )


def _unit(problem: Problem) -> float:
    """The RMS of a value of x."""
    samples = problem.probe().normalised()
    return float(np.sqrt(np.mean(samples.targets**2))) or 1.0


def _candidates(problem: Problem, unit: float, like: Graph | None) -> list[ToneMaps]:
    """The maps for each grid that may be used, the shortest first."""
    operator, shortest = problem.operator, shortest_length(problem)
    lengths = [shortest << doublings for doublings in range(_MOST_DOUBLINGS + 1)]
    grids = [ToneGrid(problem, length) for length in lengths]
    if like is not None and WHOLE in like.operations and isinstance(operator, Selection):
        indices = like.parameters.get(CELLS)
        cells = cells_of(indices) if isinstance(indices, np.ndarray) else None
        grid = ToneGrid(problem, like.shapes[WHOLE].entries)
        maps = PilotMaps(grid, operator.entries)
        return [replace(maps, given_cells=cells) if maps.size == _cells(like) else maps]
    if like is not None and SYNTHESIS in like.parameters:
        count = _cells(like) // (1 if problem.is_complex else 2)
        fitting = [grid for grid in grids if len(grid.occupied(count)) == count]
        nearest = min(fitting or grids, key=lambda grid: abs(len(grid.occupied()) - count))
        return [StoredMaps(nearest, nearest.occupied(count), unit)]
    if isinstance(operator, Selection):
        allowed = (grid for grid in grids if grid.length <= limits.MAX_TRANSFORM_SIZE)
        return [PilotMaps(grid, operator.entries) for grid in allowed]
    entries = max(problem.input_shape.entries, problem.output_shape.entries)
    stored: list[ToneMaps] = [
        StoredMaps(grid, grid.occupied(), unit)
        for grid in grids
        if limits.fits_densely(entries, len(grid.occupied()))
    ]
    if not stored:
        raise InputError(
            f'sensing.basis = "fourier" would need a {entries}×{len(grids[0].occupied())} matrix '
            f'here, and {limits.DENSE_LIMIT}; with sensing.kind = "identity" and a complex x, '
            "FFTs take its place"
        )
    return stored


def _cells(graph: Graph) -> int:
    return graph.shapes["stage1.noisy"].entries if "stage1.noisy" in graph.shapes else 0


def _note(maps: ToneMaps) -> str:
    cells, length = len(np.unique(maps.cells)), maps.grid.length
    means = "FFTs" if isinstance(maps, PilotMaps) else "stored matrices"
    return (
        f"The stages seek tones at {cells:,} frequencies, 1/{length:,} of a cycle an entry apart, "
        f"with {means}."
    )
