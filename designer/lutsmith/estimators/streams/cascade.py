"""A cascade for a stream: x₁ = T₁(w₁ ∗ y + b₁), and xₖ = Tₖ(wₖ ∗ y + sₖ ∗ xₖ₋₁ + bₖ).

Each stage estimates x a little later than the one before. It therefore sees that stage's estimates
of the neighbours on both sides, and can take their pulses out of y.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lutsmith.estimators.cascade.variables import with_rising_tails
from lutsmith.estimators.streams.dataset import StreamDataset
from lutsmith.estimators.streams.layers import FilterLayer, WhiteInputs, training_graph
from lutsmith.estimators.streams.training import trained
from lutsmith.estimators.tables import fit_table, knots_for

# The first stage waits only until its filter's error is within this factor of its least. For a
# calorimeter's pulse and four stages, waiting one sample longer than that cost 0.4 dB.
_FIRST_STAGE_LOSS = 1.05


class GrownStage(NamedTuple):
    layers: list[FilterLayer]  # the cascade up to this stage
    lookahead: int


def grown(data: StreamDataset, stages: int, lookahead: int, steps: int) -> Iterator[GrownStage]:
    """Adds one stage at a time by least squares, and then trains all for so many steps."""
    layers, before, is_odd = list[FilterLayer](), 0, data.problem.is_odd
    for number, own in enumerate(_stage_lookaheads(data, stages, lookahead), 1):
        y, targets = data.fitting(own)
        earlier = training_graph(layers, y.shape[1]).evaluate_real(y) if layers else None
        window = data.window(own, own - before if layers else None)
        layer, sums = WhiteInputs(window, y, earlier, is_odd).fitted(f"stage{number}", targets)
        knots = knots_for(sums, float(np.sqrt(np.mean((sums - targets) ** 2))))
        table, error = fit_table(knots, sums, targets, 1.0, is_odd)
        layers, before = [*layers, replace(layer, curve=with_rising_tails(table))], own
        layers = trained(data, layers, own, steps, max(error, 0) ** 0.5)
        yield GrownStage(layers, own)


def _stage_lookaheads(data: StreamDataset, stages: int, lookahead: int) -> list[int]:
    """The first stage takes what its filter needs, and the others share the rest evenly."""
    if stages == 1:
        return [lookahead]
    errors = data.filter_errors(lookahead)
    first = int(np.argmax(errors <= _FIRST_STAGE_LOSS * errors.min()))
    return [first + (lookahead - first) * number // (stages - 1) for number in range(stages)]
