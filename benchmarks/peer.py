"""A Design's integers through alkaid, with the best of several of its settings."""

import shutil
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from alkaid.codegen import RTLModel
from alkaid.trace import FVArray, trace
from common import ice40_cost

from lutsmith import Design
from lutsmith.fixedpoint.design import FixedLayer

_DELAY_CONSTRAINTS = (0, 2)  # levels of adders that its solver may add


def alkaid_cost(design: Design, latency: int, timing: bool) -> dict[str, float]:
    """With `latency` layers of registers, those at the inputs and the outputs among them."""
    with tempfile.TemporaryDirectory() as name:
        cells = {}
        for slack, fused in product(_DELAY_CONSTRAINTS, (False, True)):
            folder = Path(name, f"peer{len(cells)}")
            model = RTLModel(
                _logic(design, slack), folder, "peer", n_stages=latency - 1, ternary_fuse=fused
            )
            model.write()
            sources = _sources(folder)
            cells[sources] = ice40_cost(sources, "peer")["cells"]
        best = min(cells, key=cells.__getitem__)
        return ice40_cost(best, "peer", timing=True) if timing else {"cells": cells[best]}


def _sources(folder: Path) -> tuple[Path, ...]:
    for memory in folder.glob("src/*/*.mem"):
        shutil.copy(memory, folder / "src")
    own = [path for path in sorted(folder.glob("src/*.v")) if "wrapper" not in path.name]
    return (*own, *sorted(folder.glob("src/static/*.v")))


def _logic(design: Design, slack: int) -> Any:
    ones = np.ones(design.input_values, int)
    options = {"hard_dc": slack}
    signals = [
        FVArray.from_kif(ones, ones * (design.input.bits - 1), 0 * ones, solver_options=options)
    ]
    for layer in design.layers:
        sums = signals[-1] @ layer.weights.T.astype(float)
        for source, gain in layer.skips:
            sums = sums + signals[source] * float(gain)
        signals.append(_activated(layer, sums + layer.bias.astype(float)))
    logic = trace(signals[0], signals[-1], keep_dead_inputs=True)
    if not np.array_equal(
        logic.predict(design.samples.astype(float)), design.evaluate(design.samples)
    ):
        raise AssertionError("the peer computes something else")
    return logic


def _activated(layer: FixedLayer, sums: Any) -> Any:
    index = _floor(sums, layer.shift).quantize(1, layer.index_bits - 1, 0, overflow_mode="SAT")
    if (table := layer.table) is None:
        return index
    (entries,) = table.entries
    address = _floor(index, table.fraction_bits)

    def looked_up(values: np.ndarray) -> Any:
        half = 1 << table.address_bits - 1
        read = address.apply(lambda a: values[(a.astype(int) + half).clip(0, 2 * half - 1)] * 1.0)
        return read.quantize()

    if not table.fraction_bits:
        return looked_up(entries)
    # Shifts and adds, as in lutsmith: Yosys makes a larger circuit of a multiplier on iCE40.
    rise, total = looked_up(np.diff(entries)), float(1 << table.fraction_bits - 1)
    parts = [
        np.where(index.quantize(0, bit + 1, -bit).to_bool(), rise, 0) * float(1 << bit)
        for bit in range(table.fraction_bits)
    ]
    line = np.sum(np.stack([*parts, looked_up(entries) * 2 * total + total]), axis=0)
    return _floor(line, table.fraction_bits).quantize(1, layer.output.bits - 1, 0)


def _floor(values: Any, shift: int) -> Any:
    return np.floor(values * 2.0**-shift)
