"""A small convolutional network of rectifiers, beside a linear filter from y to the output."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.streams.dataset import StreamDataset, Window
from lutsmith.estimators.streams.layers import FilterLayer, WhiteInputs
from lutsmith.estimators.streams.training import trained
from lutsmith.graph.curves import Rectifier

# These are rules of thumb.
_LATER_TAPS = 3  # of each filter after the first layer
_RIDGE = 1e-3  # rectifiers' outputs can be nearly alike, and must not get huge weights
_RANDOM_SHARE = 0.3  # the RMS of the random part of a first weight, beside the Wiener filter's part


def network(
    data: StreamDataset, widths: Sequence[int], lookahead: int, steps: int
) -> list[FilterLayer]:
    """Each unit of the first layer starts near the Wiener filter for one of the instants around
    the wanted one, so that later layers have the neighbours' estimates to work with."""
    rng, (y, targets) = np.random.default_rng(data.problem.seed), data.fitting(lookahead)
    layers, whole, parts = (
        list[FilterLayer](),
        data.window(lookahead).y,
        data.problem.input_shape.parts,
    )
    earlier: FloatArray | None = None
    for number, width in enumerate(widths, 1):
        window = Window(range(0), range(_LATER_TAPS)) if layers else Window(whole)
        inputs = WhiteInputs(window, y, earlier, ridge=_RIDGE if layers else None)
        weights = rng.standard_normal((width * parts, inputs.count)) / inputs.count**0.5
        if not layers:
            weights = _RANDOM_SHARE * weights + _wiener_rows(data, inputs, lookahead, len(weights))
        layer, sums = inputs.layer(f"hidden{number}", weights, np.zeros(len(weights)), Rectifier())
        layers, earlier = [*layers, layer], np.maximum(sums, 0)
    inputs = WhiteInputs(Window(whole, range(_LATER_TAPS)), y, earlier, ridge=_RIDGE)
    last, sums = inputs.fitted("output", targets)
    layers.append(replace(last, curve=Rectifier() if data.problem.nonnegative else None))
    *layers, last = trained(data, layers, lookahead, steps, float(np.std(sums - targets)))
    return [*layers, replace(last, curve=None)]  # `kept_nonnegative` puts the rectifier back


def _wiener_rows(
    data: StreamDataset, inputs: WhiteInputs, lookahead: int, count: int
) -> FloatArray:
    signs = (1,) if data.problem.nonnegative else (1, -1)
    offsets = -1, -2, 0, -3, 1, 2  # a later layer delays by 0 to 2, so −1 is in its middle
    rows = [
        sign * row
        for offset in offsets
        for row in inputs.least_squares(data.fitting(max(lookahead + offset, 0))[1])
        for sign in signs
    ]
    return np.array([rows[unit % len(rows)] for unit in range(count)])
