"""The layers of a stream's estimator: curve(filter ∗ y + filter ∗ the layer before + bias).

A layer has two graphs. In training, its two sources are stacked and share one convolution, so that
their taps can move together. In the Estimator, each source has a filter, in the user's units.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.estimators.streams.dataset import StreamDataset, Window
from lutsmith.estimators.training.adam import Variable
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Curve, Polyline
from lutsmith.graph.graph import Graph
from lutsmith.graph.knots import CrowdedKnots
from lutsmith.graph.operations import Convolution, Parameter, Requantise, StreamInput
from lutsmith.graph.shapes import Shape

_RIDGE = 1e-7  # of the mean variance, so that a stream with no noise can still be whitened


@dataclass(frozen=True, eq=False)
class FilterLayer:
    """In a dataset's units. Its sources are y and the layer before, each less its mean."""

    name: str
    window: Window
    means: FloatArray  # of the values of y, then of the layer before
    taps: FloatArray  # by value of the result, delay from 0, and value of the sources
    bias: FloatArray
    curve: Curve | None
    whitening: FloatArray  # from white coordinates to a row of the taps, flattened

    def trained(self, graph: Graph) -> "FilterLayer":
        """With its parameters in this training graph."""
        taps, bias = (np.asarray(graph.parameters[n], np.float64) for n in self.array_names)
        curve = graph.parameters.get(self.table_name)
        assert curve is None or isinstance(curve, Curve)
        padded = np.zeros_like(self.taps)
        padded[:, self.first :] = taps.reshape(len(taps), -1, len(self.means))
        return replace(self, taps=padded, bias=bias, curve=curve)

    @property
    def first(self) -> int:
        return min(delays.start for delays in self.window if delays)

    @property
    def array_names(self) -> tuple[str, str]:
        return f"{self.name}.taps", f"{self.name}.sum_bias"

    @property
    def table_name(self) -> str:
        return f"{self.name}.estimate_table"

    def taps_variable(self, rate: float) -> Variable:
        return WhitenedTaps(rate, whitening=self.whitening[:, self.first * len(self.means) :])


@dataclass(frozen=True, eq=False, kw_only=True)
class WhitenedTaps(Variable):
    """Trains taps in coordinates in which their inputs are white. Neighbouring samples of a pulse
    are nearly alike, so Adam would otherwise crawl."""

    whitening: FloatArray

    def numbers(self, parameter: Parameter) -> AnyArray:
        return np.asarray(np.linalg.lstsq(self.whitening.T, np.asarray(parameter).T)[0].T)

    def parameter(self, numbers: AnyArray, start: Parameter) -> Parameter:
        return np.asarray(numbers @ self.whitening, np.float32)

    def gradient(self, by_parameter: AnyArray) -> AnyArray:
        return np.asarray(by_parameter @ self.whitening.T)


class WhiteInputs:
    """What a layer with this window reads of some samples, made white."""

    def __init__(
        self,
        window: Window,
        y: FloatArray,
        earlier: FloatArray | None,
        is_odd: bool = False,
        ridge: float | None = None,
    ) -> None:
        sources = y if earlier is None else np.hstack([y, earlier])
        self._window, self._is_odd = window, is_odd
        self._means = sources.mean(axis=0) * (not is_odd)
        is_read = np.zeros((max(d.stop for d in window), sources.shape[1]), bool)
        is_read[list(window.y), : y.shape[1]] = is_read[list(window.earlier), y.shape[1] :] = True
        history = np.zeros((is_read.sum(), len(y)))
        for row, (delay, value) in zip(history, np.argwhere(is_read), strict=True):
            row[delay:] = sources[: len(y) - delay, value]
            row -= self._means[value]
        variances, directions = np.linalg.eigh(history @ history.T / len(y))
        floor = (ridge or _RIDGE) * (variances.mean() or 1.0)
        self._factor = (directions / np.sqrt(np.maximum(variances, 0) + floor)).T
        self._history, self._is_read = history, is_read

    @property
    def count(self) -> int:
        return len(self._history)

    def layer(
        self, name: str, weights: FloatArray, bias: FloatArray, curve: Curve | None = None
    ) -> tuple[FilterLayer, FloatArray]:
        """The layer that has these weights on the white inputs, and its sums on the samples."""
        whitening = np.zeros((self.count, self._is_read.size))
        whitening[:, self._is_read.ravel()] = self._factor
        taps = (weights @ whitening).reshape(len(weights), *self._is_read.shape)
        sums = (weights @ self._factor @ self._history).T + bias
        return FilterLayer(name, self._window, self._means, taps, bias, curve, whitening), sums

    def least_squares(self, targets: FloatArray) -> FloatArray:
        """The weights on the white inputs that best give what varies of the targets."""
        varying = targets - targets.mean(axis=0) * (not self._is_odd)
        return np.asarray((self._factor @ (self._history @ varying)).T / len(targets))

    def fitted(self, name: str, targets: FloatArray) -> tuple[FilterLayer, FloatArray]:
        """The least-squares layer, with no curve, and its sums."""
        mean = targets.mean(axis=0) * (not self._is_odd)
        return self.layer(name, self.least_squares(targets), mean)


def training_graph(layers: Sequence[FilterLayer], y_values: int) -> Graph:
    builder, earlier = Builder(StreamInput(Shape(1, y_values), rest=(0.0,) * y_values)), INPUT
    for layer in layers:
        name, places = layer.name, np.eye(len(layer.means))
        columns = {INPUT: places[:, :y_values]}
        if layer.window.earlier:
            columns[earlier] = places[:, y_values:]
        terms = []
        for number, (source, matrix) in enumerate(columns.items()):
            placing = builder.parameter(f"{name}.placing{number}", matrix)
            terms.append((builder.affine(f"{name}.source{number}", source, placing), 1.0))
        stacked = builder.sum(f"{name}.stacked", terms, -layer.means)
        total = _filter(
            builder, name, "", stacked, layer.taps, range(layer.first, layer.taps.shape[1])
        )
        total = builder.sum(f"{name}.sum", [(total, 1.0)], layer.bias)
        earlier = _ended(builder, name, total, layer.curve)
    return builder.graph()


def final_graph(layers: Sequence[FilterLayer], data: StreamDataset, lookahead: int) -> Graph:
    problem, y_values = data.problem, data.y.shape[1]
    rest = tuple(problem.rest.tolist())
    builder, earlier = Builder(StreamInput(problem.input_shape, lookahead=lookahead, rest=rest)), ""
    for layer in layers:
        taps = layer.taps.copy()
        bias = data.x_unit * (layer.bias - taps.sum(axis=1) @ layer.means)
        taps[..., :y_values] *= data.x_unit / data.y_unit
        bias -= taps[..., :y_values].sum(axis=1) @ problem.rest
        filters = (
            ("input_", INPUT, taps[..., :y_values], layer.window.y),
            ("earlier_", earlier, taps[..., y_values:], layer.window.earlier),
        )
        terms = [(_filter(builder, layer.name, *each), 1.0) for each in filters if each[-1]]
        total = builder.sum(f"{layer.name}.sum", terms, bias if bias.any() else None)
        curve = layer.curve and rescaled(layer.curve, data.x_unit, data.x_unit)
        earlier = _ended(builder, layer.name, total, curve)
    return builder.graph()


def rescaled(curve: Curve, across: float, up: float) -> Curve:
    """up · curve(t / across). A rectifier must have equal factors, which leave it as it is."""
    if not isinstance(curve, Polyline):
        return curve
    assert isinstance(curve.knots, CrowdedKnots)
    return Polyline(curve.knots.times(across), curve.values * up)


def _filter(
    builder: Builder, stage: str, role: str, source: str, taps: FloatArray, delays: range
) -> str:
    kept = builder.parameter(f"{stage}.{role}taps", taps[:, delays].reshape(len(taps), -1))
    return builder.add(
        f"{stage}.{role}filter", Convolution(source, kept, len(delays), delays.start)
    )


def _ended(builder: Builder, stage: str, total: str, curve: Curve | None) -> str:
    if curve is None:
        return builder.add(f"{stage}.estimate", Requantise(total))
    return builder.lookup(f"{stage}.estimate", total, curve)
