"""Neural networks trained by HGQ2 and compiled by alkaid. It needs the `hgq` extra.

One run raises the price of hardware as it trains, and so passes from large, good networks to
small, poor ones. For each bound, the cheapest that holds it is compiled.
"""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from alkaid.codegen import RTLModel
from alkaid.converter import trace_model
from alkaid.trace import trace
from draws import Pairs
from driver import ice40_cost, nmse
from peer import DELAY_CONSTRAINTS, verilog_files

os.environ["KERAS_BACKEND"] = "jax"  # read when Keras is imported
import keras
from hgq.config import LayerConfigScope, QuantizerConfigScope
from hgq.layers import QDense, QDenseT
from hgq.utils import trace_minmax
from hgq.utils.sugar import BetaScheduler, FreeEBOPs

_BATCH, _TUNING_VECTORS = 512, 50_000
_CLIP = 3.99  # standard deviations; y is clipped outside the core, as it is for lutsmith


@dataclass(frozen=True)
class Recipe:
    widths: tuple[int, ...]  # of the hidden layers
    of_tables: bool  # HGQ2's layers of lookup tables, in place of weights and ReLU
    prices: tuple[float, float]  # of HGQ2's unit of hardware, at the start and the end
    epochs: int = 150
    rate: float = 0.01

    def __str__(self) -> str:
        return f"{'tables' if self.of_tables else 'ReLU'} {list(self.widths)}"


RECIPES = {
    "ETF 3×6": [
        Recipe((12,), False, (1e-6, 1e-3)),
        # The best of ten runs over 0 to 6 sums, four rates, and ranges of price.
        Recipe((6,), True, (4e-4, 8e-4)),
        Recipe((6,), True, (6e-4, 4e-3), rate=0.004),
    ],
    # Tables of [6, 6] reach this bound too, but with two thirds more cells.
    "ETF 3×6, 2 stages": [Recipe((24, 24), False, (1e-8, 1e-5)), Recipe((8,), True, (1e-6, 3e-5))],
}


@dataclass(frozen=True)
class Checkpoint:
    nmse: float  # on the tuning vectors
    size: float  # HGQ2's own estimate
    weights: list[np.ndarray]


def costs(recipe: Recipe, train: Pairs, test: Pairs, bounds: Sequence[float]) -> list[dict]:
    """For each bound that the run reaches: its cells, and its NMSE on `test`."""
    x_scale, y_scale = (values.std() for values in train)

    def scaled(pairs: Pairs) -> Pairs:
        return pairs[0] / x_scale, np.clip(pairs[1] / y_scale, -_CLIP, _CLIP)

    (x, y), (test_x, test_y) = scaled(train), scaled(test)
    model, checkpoints = _trained(recipe, x.astype(np.float32), y.astype(np.float32))
    points = []
    for bound in bounds:
        holding = [each for each in checkpoints if each.nmse <= bound]
        if not holding:
            continue
        model.set_weights(min(holding, key=lambda each: each.size).weights)
        trace_minmax(model, y, batch_size=len(y))
        logics = [
            trace(*trace_model(model, solver_options={"hard_dc": slack}))
            for slack in DELAY_CONSTRAINTS
        ]
        points.append(
            {
                "bound": bound,
                "network": str(recipe),
                "nmse": nmse(logics[0].predict(test_y), test_x),
                "cells": _fewest_cells(logics, latency_cutoff=1),
                "unpipelined": _fewest_cells(logics, n_stages=1),
            }
        )
    return points


def _trained(recipe: Recipe, x: np.ndarray, y: np.ndarray) -> tuple[Any, list[Checkpoint]]:
    keras.utils.set_random_seed(0)
    model, checkpoints = _network(recipe, y.shape[1], x.shape[1]), []
    (tuning_x, x), (tuning_y, y) = (np.split(values, [_TUNING_VECTORS]) for values in (x, y))

    def keep(_: int, logs: dict[str, float]) -> None:
        estimates = model.predict(tuning_y, batch_size=len(tuning_y), verbose=0)
        checkpoints.append(
            Checkpoint(nmse(estimates, tuning_x), logs["ebops"], model.get_weights())
        )

    steps, prices = len(x) // _BATCH, np.geomspace(*recipe.prices, recipe.epochs)
    # Each restart lets the word lengths move, and each decay gives a settled checkpoint.
    rate = keras.optimizers.schedules.CosineDecayRestarts(recipe.rate, 10 * steps, t_mul=1.0)
    model.compile(keras.optimizers.Adam(rate), "mse", steps_per_execution=steps)
    callbacks = [BetaScheduler(prices.__getitem__), FreeEBOPs()]
    callbacks.append(keras.callbacks.LambdaCallback(on_epoch_end=keep))
    used = slice(steps * _BATCH)
    model.fit(y[used], x[used], _BATCH, recipe.epochs, verbose=0, callbacks=callbacks)
    return model, checkpoints


def _network(recipe: Recipe, inputs: int, outputs: int) -> Any:
    with (
        QuantizerConfigScope(place="datalane", f0=4),
        QuantizerConfigScope(place="table", homogeneous_axis=(0,), heterogeneous_axis=None),
        LayerConfigScope(enable_ebops=True),
    ):
        if recipe.of_tables:
            layers = [QDense(width) for width in recipe.widths[:1]]
            layers += [QDenseT(width) for width in (*recipe.widths[1:], outputs)]
        else:
            layers = [*(QDense(width, "relu") for width in recipe.widths), QDense(outputs)]
        signal = y = keras.Input((inputs,))
        for layer in layers:
            signal = layer(signal)
        return keras.Model(y, signal)


def _fewest_cells(logics: list[Any], **pipelining: int) -> int:
    cells = []
    for logic, fused in product(logics, (False, True)):
        with tempfile.TemporaryDirectory() as folder:
            RTLModel(logic, folder, "peer", ternary_fuse=fused, **pipelining).write()
            cells.append(ice40_cost(verilog_files(Path(folder)), "peer")["cells"])
    return int(min(cells))
