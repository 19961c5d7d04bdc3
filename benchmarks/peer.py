"""A Design's integers through alkaid, with the best of several of its settings."""

import shutil
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from alkaid.codegen import RTLModel
from alkaid.trace import FVArray, trace
from driver import ice40_cost

from lutsmith import Design
from lutsmith.graph.operations import Input, Lookup, Product, Requantise, Sum

DELAY_CONSTRAINTS = (0, 2)  # levels of adders that its solver may add


def alkaid_cost(design: Design, latency: int, timing: bool) -> dict[str, float]:
    """With `latency` layers of registers, those at the inputs and the outputs among them."""
    with tempfile.TemporaryDirectory() as name:
        cells = {}
        for slack, fused in product(DELAY_CONSTRAINTS, (False, True)):
            folder = Path(name, f"peer{len(cells)}")
            model = RTLModel(
                _logic(design, slack), folder, "peer", n_stages=latency - 1, ternary_fuse=fused
            )
            model.write()
            sources = verilog_files(folder)
            cells[sources] = ice40_cost(sources, "peer")["cells"]
        best = min(cells, key=cells.__getitem__)
        return ice40_cost(best, "peer", timing=True) if timing else {"cells": cells[best]}


def verilog_files(folder: Path) -> tuple[Path, ...]:
    for memory in folder.glob("src/*/*.mem"):
        shutil.copy(memory, folder / "src")
    own = [path for path in sorted(folder.glob("src/*.v")) if "wrapper" not in path.name]
    return (*own, *sorted(folder.glob("src/static/*.v")))


def _logic(design: Design, slack: int) -> Any:
    """Of a graph with one snapshot, a signed input, and only the operations of plain stages."""
    graph, signals = design.graph, {}
    for name, operation in graph.operations.items():
        match operation:
            case Input(bits=bits):
                ones, options = np.ones(design.input_values, int), {"hard_dc": slack}
                signal = FVArray.from_kif(ones, ones * (bits - 1), 0 * ones, solver_options=options)
            case Product(source=source):
                signal = signals[source] @ operation.weights(graph.parameters).T.astype(float)
            case Sum(bias=bias):
                terms = [signals[s] * float(gain) for s, gain in operation.terms(graph.parameters)]
                signal = sum(terms[1:], terms[0])
                signal = signal + graph.parameters[bias].astype(float) if bias else signal
            case Requantise(source=source, shift=shift, bits=bits):
                signal = _floor(signals[source], shift).quantize(
                    1, bits - 1, 0, overflow_mode="SAT"
                )
            case Lookup(source=source):
                table, index = operation.tabulated(graph.parameters), signals[source]
                rows = len(table.entries)
                lanes = [index[row : row + 1] for row in range(rows)] if rows > 1 else [index]
                pairs = zip(lanes, table.entries, strict=True)
                signal = np.concatenate([_looked_up(*pair, operation) for pair in pairs])
            case _:
                raise NotImplementedError(f"no translation of {operation.kind} for the peer")
        signals[name] = signal
    logic = trace(signals[graph.input], signals[graph.output], keep_dead_inputs=True)
    if not np.array_equal(
        logic.predict(design.samples.astype(float)), design.evaluate(design.samples)
    ):
        raise AssertionError("the peer computes something else")
    return logic


def _looked_up(index: Any, entries: np.ndarray, lookup: Lookup) -> Any:
    fraction_bits, half = lookup.fraction_bits, len(entries) // 2
    address = _floor(index, fraction_bits)

    def read(values: np.ndarray) -> Any:
        word = address.apply(lambda a: values[(a.astype(int) + half).clip(0, 2 * half - 1)] * 1.0)
        return word.quantize()

    if not fraction_bits:
        return read(entries)
    # Shifts and adds, as in lutsmith: Yosys makes a larger circuit of a multiplier on iCE40.
    rise, total = read(np.diff(entries)), float(1 << fraction_bits - 1)
    parts = [
        np.where(index.quantize(0, bit + 1, -bit).to_bool(), rise, 0) * float(1 << bit)
        for bit in range(fraction_bits)
    ]
    line = np.sum(np.stack([*parts, read(entries) * 2 * total + total]), axis=0)
    return _floor(line, fraction_bits).quantize(1, lookup.bits - 1, 0)


def _floor(values: Any, shift: int) -> Any:
    return np.floor(values * 2.0**-shift)
