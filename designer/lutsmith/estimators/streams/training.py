"""Training all layers of a stream's estimator together."""

from collections.abc import Sequence

import numpy as np

from lutsmith.estimators.cascade.variables import TableRises
from lutsmith.estimators.streams.dataset import StreamDataset
from lutsmith.estimators.streams.layers import FilterLayer, training_graph
from lutsmith.estimators.training.adam import Schedule, Variable
from lutsmith.estimators.training.loop import even_checkpoints, train
from lutsmith.estimators.training.losses import RelativeError
from lutsmith.graph.curves import Polyline, Rectifier

# Learning rates, relative to the RMS error at the start. On two pulses, rates three times as high
# changed the result by less than 0.1 dB.
_RATE, _TABLE_RATE = 0.1, 0.05
_CHECKPOINTS = 10  # a short recording can be overfitted, so training may stop at any of so many


def trained(
    data: StreamDataset, layers: Sequence[FilterLayer], lookahead: int, steps: int, error: float
) -> list[FilterLayer]:
    """The layers that do best on the tuning samples. `error` is their RMS error at the start."""
    graph, variables = training_graph(layers, data.y.shape[1]), dict[str, Variable]()
    is_odd = data.problem.is_odd and not isinstance(layers[0].curve, Rectifier)
    for layer in layers:
        taps, bias = layer.array_names
        variables[taps] = layer.taps_variable(error * _RATE)
        variables[bias] = Variable(error * _RATE * (not is_odd))
        if isinstance(layer.curve, Polyline):
            variables[layer.table_name] = TableRises(error * _TABLE_RATE, is_odd=is_odd)
    batches = data.batches(graph, lookahead, np.random.default_rng([data.problem.seed, steps]))
    checkpoints = even_checkpoints(steps, _CHECKPOINTS) if data.problem.is_recorded else None
    graphs = train(graph, variables, Schedule(steps), batches, [RelativeError()], checkpoints)
    best = min([graph, *graphs], key=lambda each: data.tuning_error(each, lookahead))
    return [layer.trained(best) for layer in layers]
