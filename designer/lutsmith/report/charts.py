"""The numbers behind the page's charts, scaled to a unit square. The template draws them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, decibels
from lutsmith.designs.design import Design
from lutsmith.designs.lists import estimator_part
from lutsmith.designs.measured_errors import Accuracy
from lutsmith.graph.formats import code_range
from lutsmith.graph.operations import Lookup, Product

# The most points that each chart draws. They only keep the page small.
_HEATMAP_SIDE = 64
_TABLE_POINTS, _HISTOGRAM_BINS = 256, 64
_EXAMPLE_VALUES = 128
_SAMPLES_HEIGHT = 1.2  # a stream's samples are drawn so many times as high as its highest pulse
_LEAST_FOUND = 0.01  # of that pulse: a smaller estimate is drawn only where there is a pulse
_CONDITIONS = {"scale": "level", "density": "density", "snr_db": "SNR, dB"}


@dataclass(frozen=True)
class Axis:
    """Maps values from `low` to `high` onto 0 to 1."""

    low: float
    high: float

    @classmethod
    def around(cls, values: AnyArray) -> "Axis":
        return cls.spanning(np.append(values, 0.0))

    @classmethod
    def spanning(cls, values: AnyArray) -> "Axis":
        low, high = float(values.min()), float(values.max())
        margin = 0.06 * (high - low) or 1.0
        return cls(low - margin, high + margin)

    def __call__(self, values: Any) -> Any:
        return np.round((np.asarray(values, float) - self.low) / (self.high - self.low), 4).tolist()

    @property
    def ticks(self) -> list[tuple[float, str]]:
        rough = (self.high - self.low) / 7
        step = min(s for m in (1, 2, 5, 10) if (s := m * 10 ** np.floor(np.log10(rough))) >= rough)
        values = np.arange(np.ceil(self.low / step), np.floor(self.high / step) + 1) * step + 0.0
        return [(self(value), f"{value:.4g}".replace("-", "−")) for value in values]


class DecadeAxis(Axis):
    """A logarithmic axis. Its ends, and the values given to it, are logarithms to base 10."""

    @property
    def ticks(self) -> list[tuple[float, str]]:
        decades = np.arange(np.ceil(self.low), np.floor(self.high) + 1)
        decades = decades[:: 1 + len(decades) // 8]
        return [(self(decade), f"{10**decade:g}".replace("-", "−")) for decade in decades]


def trend_charts(accuracy: Accuracy | None) -> list[dict[str, Any]]:
    """Error against each condition that was varied, with the designed range marked."""
    charts = []
    for name, trend in accuracy.trends.items() if accuracy else ():
        places, ends, kind = np.array(trend.values), np.array(trend.designed), Axis
        if name == "scale":
            places, ends, kind = np.log10(places), np.log10(ends), DecadeAxis
        curves = {
            "fixed": trend.fixed,
            "l1": trend.l1,
            "linear": trend.linear,
            "trial": trend.trial,
        }
        if chart := _decibel_chart(kind, places, curves):
            charts.append(chart | {"label": _CONDITIONS.get(name, name), "band": chart["x"](ends)})
    return charts


def learning_chart(accuracy: Accuracy | None) -> dict[str, Any] | None:
    learning = accuracy.learning if accuracy else {}
    curves = {name: learning.get(name, ()) for name in ("train", "tune")}
    return _decibel_chart(Axis, np.array(learning.get("step", ())), curves)


def _decibel_chart(
    kind: type[Axis], places: AnyArray, errors: Mapping[str, Sequence[float]]
) -> dict[str, Any] | None:
    curves = {
        name: [decibels(nmse) for nmse in curve]
        for name, curve in errors.items()
        if len(curve) == len(places) > 1
    }
    if not curves:
        return None
    levels = np.concatenate(list(curves.values()))
    # At least 4 dB high, so that sampling error does not look like a slope.
    x, y = kind.spanning(places), Axis.spanning(np.append(levels, np.add(levels.mean(), [-2, 2])))
    lines = {name: list(zip(x(places), y(curve), strict=True)) for name, curve in curves.items()}
    return {"x": x, "y": y, "lines": lines}


def table_chart(design: Design) -> dict[str, Any] | None:
    """The last table, its floating-point curve, and how often the prior's samples read it."""
    graph = estimator_part(design.graph)
    if not (lookups := graph.of_kind(Lookup)):
        return None
    name, lookup = lookups.popitem()
    table = lookup.tabulated(graph.parameters)
    low, high = code_range(table.index_bits)
    indices = np.unique(np.linspace(low, high, _TABLE_POINTS).round().astype(np.int64))
    values = table(np.tile(indices[:, None], len(table.entries)))[:, 0] * design.lsbs.get(name, 1.0)
    x, y = Axis(low - 0.5, high + 0.5), Axis.around(1.15 * values)
    steps = np.stack([indices - 0.5, indices + 0.5], axis=1).ravel()
    read = graph.up_to(lookup.source).evaluate_integer(design.samples).astype(float)
    read = read[:, : 1 if table.per_output else None]
    counts = np.histogram(read, min(_HISTOGRAM_BINS, high - low + 1), (x.low, x.high))[0]
    curve = design.accuracy.curve if design.accuracy else {}
    return {
        "x": x,
        "y": y,
        "table": list(zip(x(steps), y(np.repeat(values, 2)), strict=True)),
        "curve": list(zip(x(curve.get("index", ())), y(curve.get("value", ())), strict=False)),
        "histogram": np.round(np.log1p(counts) / np.log1p(counts.max()), 3).tolist(),
        "is_per_output": table.per_output,
        "name": name,
    }


def weights_chart(design: Design) -> dict[str, Any] | None:
    """The first matrix, transposed to lie flat on the page. Only a corner of a large one."""
    first = next(iter(design.graph.of_kind(Product).values()), None)
    if first is None:
        return None
    weights = first.weights(design.graph.parameters).T
    shown = weights[: _HEATMAP_SIDE // 2, :_HEATMAP_SIDE]
    strengths: FloatArray = np.round(np.sqrt(np.abs(shown) / max(1, np.abs(shown).max())), 2)
    cells = [
        list(zip(*pair, strict=True))
        for pair in zip(shown.tolist(), strengths.tolist(), strict=True)
    ]
    return {"cells": cells, "is_cut": shown.size < weights.size}


def stream_chart(design: Design) -> dict[str, Any] | None:
    """A stretch of a stream: its samples, its true pulses, and those that the core found."""
    example = design.accuracy.example if design.accuracy else {}
    names = ("samples", "signal", "fixed")
    if len(lengths := {len(example.get(name, ())) for name in names}) > 1 or not max(lengths):
        return None
    samples, signal, fixed = (np.array(example[name]) for name in names)
    height = np.abs(signal).max() or 1.0
    samples = samples * (_SAMPLES_HEIGHT * height / (np.abs(samples).max() or 1.0))
    x, y = Axis(-0.7, len(signal) - 0.3), Axis.around(np.concatenate([samples, signal, fixed]))

    def points(values: FloatArray, shown: AnyArray) -> list[tuple[float, float]]:
        return list(zip(x(np.flatnonzero(shown)), y(values[shown]), strict=True))

    return {
        "x": x,
        "y": y,
        "samples": points(samples, np.ones(len(samples), bool)),
        "signal": points(signal, signal != 0),
        "fixed": points(fixed, (signal != 0) | (np.abs(fixed) > _LEAST_FOUND * height)),
    }


def example_chart(design: Design) -> dict[str, Any] | None:
    example = design.accuracy.example if design.accuracy else {}
    names = ("signal", "linear", "fixed")
    shown = min(design.estimate_shape.size, _EXAMPLE_VALUES)
    if any(len(example.get(name, ())) < shown for name in names):
        return None
    vectors = np.array([example[name][:_EXAMPLE_VALUES] for name in names])
    x, y = Axis(-0.7, vectors.shape[1] - 0.3), Axis.around(vectors)
    places = x(np.arange(vectors.shape[1]))
    points = {
        name: list(zip(places, y(v), strict=True)) for name, v in zip(names, vectors, strict=True)
    }
    return {"x": x, "y": y, "is_cut": design.estimate_shape.size > _EXAMPLE_VALUES, **points}
