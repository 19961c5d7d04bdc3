"""How much NMSE a small error costs at each point of an Estimator.

One backward pass of random signs from the output gives every signal a pull p such that an error δ
there adds E(p·δ)² to the NMSE. Each word length can then be judged alone, and cheaply.
"""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.model import Curve, Estimator
from lutsmith.signals.problem import Problem

_VALUES = 500_000
_POINTS, _EXTREMES = 3000, 40


@dataclass(frozen=True, eq=False)
class Cloud:
    """A signal's values and the weight of a squared error at each: one column, or one an output."""

    points: FloatArray
    weights: FloatArray

    @property
    def peak(self) -> float:
        return float(np.abs(self.points).max()) or 1.0

    def noise(self, errors: FloatArray) -> float:
        return float(np.vdot(self.weights, errors**2))


@dataclass(frozen=True, eq=False)
class LayerSensitivity:
    sums: Cloud  # weighted by what an error in the layer's output costs
    mean_input: FloatArray
    # Of the pulls on the sums and on each skip's source, for errors in the skips' gains.
    skip_gram: FloatArray


@dataclass(frozen=True, eq=False)
class Sensitivity:
    input: Cloud
    layers: tuple[LayerSensitivity, ...]
    matrices: dict[int, float]  # by identity: the NMSE for an error of mean square 1 in a matrix


def measure_sensitivity(estimator: Estimator, problem: Problem) -> Sensitivity:
    layers = estimator.layers
    samples = problem.draw(max(_VALUES // max(problem.matrix.shape), 200), "train", batch=2)
    signals = estimator.signals(samples.measurements)
    # Recordings drift, so they get more room above the largest value seen, whatever it costs.
    headroom = (1.2, 1.0) if problem.is_symmetric else (1.5, 100.0)
    signs = np.random.default_rng(problem.seed).choice([-1.0, 1.0], signals[-1].shape)
    pulls = {len(layers): signs / np.linalg.norm(samples.targets)}
    uses: dict[int, list[tuple[FloatArray, FloatArray]]] = {}
    # Late residuals are tiny, except for rare vectors that converge as slowly as the first stage.
    residuals = [n for n, layer in enumerate(layers) if layer.curve is None and layer.skips]
    slowest = max((float(np.abs(signals[n + 1]).max()) for n in residuals), default=0.0)
    results = []
    for index, layer in reversed(list(enumerate(layers))):
        sums, pull = layer.sums(signals[: index + 1]), pulls.pop(index + 1)
        per_output = layer.curve is not None and layer.curve.per_output
        cloud = _cloud(sums, pull**2, per_output, *headroom)
        if index in residuals:
            cloud = Cloud(
                np.append(cloud.points, [[slowest]], 0),
                np.append(cloud.weights, [[np.mean(pull**2)]], 0),
            )
        if layer.curve is not None:
            pull = pull * _slopes(layer.curve, sums)
        pulls[index] = pull @ layer.matrix + pulls.get(index, 0)
        for source, gain in layer.skips:
            pulls[source] = gain * pull + pulls.get(source, 0)
        terms = np.array(
            [np.sum(pull * t, axis=1) for t in (sums, *(signals[s] for s, _ in layer.skips))]
        )
        mean = signals[index].mean(axis=0) * (layer.bias is not None)
        uses.setdefault(id(layer.matrix), []).append((pull, signals[index] - mean))
        results.append(LayerSensitivity(cloud, mean, terms @ terms.T))
    return Sensitivity(
        _cloud(signals[0], pulls[0] ** 2, False, *headroom),
        tuple(results[::-1]),
        {key: _matrix_sensitivity(pairs) for key, pairs in uses.items()},
    )


def _slopes(curve: Curve, sums: FloatArray) -> FloatArray:
    step = 1e-4 * (float(sums.std()) or 1.0)
    return np.asarray((curve(sums + step) - curve(sums - step)) / (2 * step))


def _matrix_sensitivity(uses: list[tuple[FloatArray, FloatArray]]) -> float:
    """‖Σ pull ⊗ input‖², since layers that share a matrix share its errors."""
    pulls, inputs = (np.stack(part, axis=1) for part in zip(*uses, strict=True))
    return float(np.vdot(pulls @ pulls.swapaxes(1, 2), inputs @ inputs.swapaxes(1, 2)))


def _cloud(
    values: FloatArray, weights: FloatArray, per_output: bool, room: float, dread: float
) -> Cloud:
    """The bulk is thinned out. The extremes are all kept, and the very largest exaggerated."""
    if not per_output:
        values, weights = values.reshape(-1, 1), weights.reshape(-1, 1)
    order = np.argsort(np.abs(values), axis=0)
    values, weights = (np.take_along_axis(a, order, axis=0) for a in (values, weights))
    count, kept = len(values), max(100, _POINTS // values.shape[1])
    from_top = np.append(
        np.linspace(1, count, kept), np.geomspace(1, count, kept // 10 + _EXTREMES)
    )
    starts = np.unique(count - np.rint(from_top).astype(int))
    middles = (starts + np.append(starts[1:], count)) // 2
    points, totals = values[middles], np.add.reduceat(weights, starts, axis=0)
    points[-1] *= room
    totals[-1] = dread * np.maximum(totals[-1], weights.mean(axis=0))
    return Cloud(points, totals)
