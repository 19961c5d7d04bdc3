"""A convolutional network for a stream, trained by HGQ2 and compiled by alkaid.

It needs the `hgq` extra. One run raises the price of hardware as it trains. alkaid has no streams,
so each layer is compiled for one instant, and the registers that hold its past inputs are added to
its cells. No layer is then computed twice.
"""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from alkaid.codegen import RTLModel
from alkaid.converter import trace_model
from alkaid.trace import trace
from draws import Pairs
from driver import ice40_cost, nmse
from peer import verilog_files

from lutsmith.arrays import decibels

os.environ["KERAS_BACKEND"] = "jax"  # read when Keras is imported
import keras
from hgq.config import LayerConfigScope, QuantizerConfigScope
from hgq.layers import QConv1D
from hgq.utils import trace_minmax
from hgq.utils.sugar import BetaScheduler, FreeEBOPs

LAYERS = (6, 12), (6, 3), (1, 3)  # the channels and the taps of each; all have a ReLU
_MEMORY = sum(taps - 1 for _, taps in LAYERS)
_STRETCH, _BATCH = 64, 16  # the outputs of one example, and the examples of one step
_CYCLES, _EPOCHS_A_CYCLE, _RATE = 4, 7, 0.01  # the rate falls to 0 in each cycle
_PRICES = 2e-10, 3e-8  # of HGQ2's unit of hardware for a whole example, at the start and the end


def costs(train: Pairs, test: Pairs) -> list[dict]:
    """The NMSE and the cells at the end of each cycle but the first two."""
    x_scale, y_scale = (values.std() for values in train)
    (x, y), (test_x, test_y) = (_examples(p[0] / x_scale, p[1] / y_scale) for p in (train, test))
    keras.utils.set_random_seed(0)
    model, steps, kept = _network(), len(x) // _BATCH, []
    epochs = _CYCLES * _EPOCHS_A_CYCLE

    def keep(epoch: int, _: object) -> None:
        if (epoch + 1) % _EPOCHS_A_CYCLE == 0:
            kept.append(model.get_weights())

    rate = keras.optimizers.schedules.CosineDecayRestarts(_RATE, _EPOCHS_A_CYCLE * steps, t_mul=1.0)
    model.compile(keras.optimizers.Adam(rate), _loss, steps_per_execution=steps)
    callbacks = [BetaScheduler(np.geomspace(*_PRICES, epochs).__getitem__), FreeEBOPs()]
    callbacks.append(keras.callbacks.LambdaCallback(on_epoch_end=keep))
    used, points = slice(steps * _BATCH), []
    model.fit(y[used], x[used], _BATCH, epochs, verbose=0, callbacks=callbacks)
    for number, weights in list(enumerate(kept, 1))[2:]:
        model.set_weights(weights)
        trace_minmax(model, y, batch_size=len(y))
        error = nmse(np.maximum(model(test_y), 0), test_x)
        points.append({"name": f"cycle {number}", "dB": decibels(error), "cells": _cells(model)})
        print(points[-1], flush=True)
    return points


def _loss(x: Any, sums: Any) -> Any:
    """As with a ReLU at the output, but that would die within the first steps."""
    return keras.ops.square(keras.ops.where(x > 0, sums - x, keras.ops.relu(sums)))


def _examples(x: np.ndarray, y: np.ndarray) -> Pairs:
    places = np.arange(_MEMORY, len(x) - _STRETCH, _STRETCH)[:, None]
    stretches = x[places + np.arange(_STRETCH)], y[places + np.arange(-_MEMORY, _STRETCH)]
    return stretches[0][..., None].astype(np.float32), stretches[1][..., None].astype(np.float32)


def _network() -> Any:
    by_channel = {"heterogeneous_axis": (-1,), "homogeneous_axis": None}  # alike at all instants
    with (
        QuantizerConfigScope(place="datalane", f0=6, **by_channel),
        QuantizerConfigScope(place=("weight", "bias"), b0=9),
        LayerConfigScope(enable_ebops=True),
    ):
        signal = y = keras.Input((_STRETCH + _MEMORY, 1))
        for channels, taps in LAYERS[:-1]:
            start = keras.initializers.Constant(0.1)  # so that no ReLU starts dead
            signal = QConv1D(channels, taps, activation="relu", bias_initializer=start)(signal)
        return keras.Model(y, QConv1D(*LAYERS[-1])(signal))


def _cells(model: Any) -> int:
    """With one adder a clock stage, as lutsmith's cores have."""
    layers, cells = [layer for layer in model.layers if isinstance(layer, QConv1D)], 0
    for layer, after, (_, taps) in zip(layers, [*layers[1:], None], LAYERS, strict=True):
        window = keras.Input((taps, layer.kernel.shape[1]))
        result = layer(window)
        result = after.iq(result) if after else keras.layers.ReLU()(result)
        logic = trace(*trace_model(keras.Model(window, result)))
        with tempfile.TemporaryDirectory() as folder:
            RTLModel(logic, folder, "peer", latency_cutoff=1).write()
            cells += ice40_cost(verilog_files(Path(folder)), "peer")["cells"]
        bits = np.sum(logic.inp_kifs, axis=0).reshape(taps, -1)
        # A channel's samples are kept until its oldest tap has read them.
        cells += int(np.maximum.accumulate(bits, axis=0)[:-1].sum())
    return int(cells)
