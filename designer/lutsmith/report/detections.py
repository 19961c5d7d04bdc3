"""A list's rates, as report.json, the summary and the page give them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Detection, DetectionRates
from lutsmith.report.charts import DecadeAxis


def output_keys(design: Design) -> dict[str, int | None]:
    """What report.json adds to `output`."""
    if not (lists := design.lists):
        return {"detections": None, "entries": None}
    return {"detections": lists.detections, "entries": lists.shape.entries}


def detection_record(design: Design) -> dict[str, Any] | None:
    """The key `detection` of report.json."""
    if not (detection := _measured(design)):
        return None
    record = asdict(detection)
    return {**record.pop("rates"), **record}


def rate_rows(design: Design) -> list[tuple[str, str, str, str]]:
    """The condition, the misses, the false alarms, and how often the list is too short."""
    if not (detection := _measured(design)):
        return []
    places = {"overall": detection.rates, **detection.ends}
    return [(name, *_cells(rates)) for name, rates in places.items()]


def operating_chart(design: Design) -> dict[str, Any] | None:
    """Misses against false alarms, both on logarithmic axes, with the core's own point."""
    if not (detection := _measured(design)):
        return None
    curves = {}
    for name, curve in detection.curves.items():
        points = np.array([curve.false_alarms, curve.misses])
        if (points := points[:, points.all(axis=0)]).shape[1] > 1:
            curves[name] = np.log10(points)
    rates = detection.rates
    if not (curves and rates.misses and rates.false_alarms):
        return None
    own = np.log10([[rates.false_alarms], [rates.misses]])
    x, y = (
        DecadeAxis.spanning(np.array([np.floor(values.min()), min(np.ceil(values.max()), 0)]))
        for values in np.hstack([own, *curves.values()])
    )
    lines = {name: list(zip(x(a), y(b), strict=True)) for name, (a, b) in curves.items()}
    return {"x": x, "y": y, "lines": lines, "point": (x(own[0, 0]), y(own[1, 0]))}


def _measured(design: Design) -> Detection | None:
    return design.accuracy.detection if design.accuracy else None


def _cells(rates: DetectionRates) -> tuple[str, str, str]:
    alarms = "no entry is 0"
    if rates.false_alarms is not None:
        alarms = _percent(rates.false_alarms, rates.false_alarms_error or 0.0)
    return _percent(rates.misses, rates.misses_error), alarms, f"{100 * rates.too_short:.2g} %"


def _percent(rate: float, error: float) -> str:
    """With as many decimals as give the error two digits."""
    decimals = max(0, 1 - int(np.floor(np.log10(100 * error or 1))))
    return f"{100 * rate:.{decimals}f} ± {100 * error:.{decimals}f} %"
