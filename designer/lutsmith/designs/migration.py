"""Format version 1 of design.json, which held a chain of layers, as a graph.

A layer was table(saturate((matrix · previous signal + Σ gain · earlier signal + bias) >> shift)).
Signal 0 was the input, and signal k the output of layer k.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt

from lutsmith import limits
from lutsmith.arrays import IntArray
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.formats import Format
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Input, Lookup, Requantise
from lutsmith.graph.records import as_records, integer_array
from lutsmith.graph.shapes import Shape, require
from lutsmith.graph.tables import Table

ARITHMETIC = ("is_complex", "input", "layers", "matrices")  # the keys that the fingerprint covered


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _OldFormat(_Strict):
    bits: StrictInt
    lsb: Annotated[float, Field(strict=True)]


class _OldTable(_Strict):
    fraction_bits: Annotated[StrictInt, Field(ge=0)]
    entries: list[list[StrictInt]]


class _OldLayer(_Strict):
    matrix: Annotated[StrictInt, Field(ge=0)]
    bias: list[StrictInt]
    skips: list[tuple[Annotated[StrictInt, Field(ge=0)], StrictInt]]
    shift: StrictInt
    output: _OldFormat
    table: _OldTable | None


class _OldArithmetic(BaseModel):
    is_complex: StrictBool
    input: _OldFormat
    layers: Annotated[list[_OldLayer], Field(min_length=1, max_length=2 * limits.MAX_STAGES + 1)]
    matrices: list[list[list[StrictInt]]]


class _CheckedLayer(NamedTuple):
    matrix: int
    bias: IntArray
    skips: Sequence[tuple[int, int]]  # (signal, gain)
    shift: int
    output: Format
    table: Table | None


def from_version_1(content: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns the record in version 2, and the part of the old one that its fingerprint covered."""
    old = _OldArithmetic.model_validate(content)
    matrices = [integer_array(f"matrices.{n}", rows) for n, rows in enumerate(old.matrices)]
    layers = [_layer(n, layer, len(matrices)) for n, layer in enumerate(old.layers)]
    graph, lsbs = _chain_graph(Format(old.input.bits, old.input.lsb), layers, matrices)
    record = {key: value for key, value in content.items() if key not in ARITHMETIC} | {
        "is_complex": old.is_complex,
        "operations": as_records(graph.operations),
        "parameters": {
            name: np.asarray(value).tolist() for name, value in graph.parameters.items()
        },
        "lsbs": lsbs,
    }
    return record, old.model_dump(mode="json")


def _layer(number: int, old: _OldLayer, matrices: int) -> _CheckedLayer:
    where, table = f"layers.{number}", None
    require(old.matrix < matrices, f"{where}.matrix names no matrix")
    require(all(signal <= number for signal, _ in old.skips), f"{where}.skips names a later signal")
    if old.table is not None:
        table = Table(integer_array(f"{where}.table", old.table.entries), old.table.fraction_bits)
    bias, output = integer_array(f"{where}.bias", old.bias), Format(old.output.bits, old.output.lsb)
    return _CheckedLayer(old.matrix, bias, old.skips, old.shift, output, table)


def signal_names(layers: Sequence[tuple[bool, Sequence[int]]]) -> list[str]:
    """Names for the input and each layer. A layer is (whether it has a table, signals it adds)."""
    names, stage, seen = [INPUT], 1, Counter[str]()
    for has_table, skipped in layers:
        name = f"stage{stage}.{'residual' if 0 in skipped and not has_table else 'estimate'}"
        if not has_table and not skipped and stage > 1:
            name = "output.signal"
        seen[name] += 1
        names.append(f"{name}{seen[name]}" if seen[name] > 1 else name)
        stage += has_table
    return names


def _chain_graph(
    word: Format, layers: Sequence[_CheckedLayer], matrices: Sequence[IntArray]
) -> tuple[Graph, dict[str, float]]:
    names = signal_names([(bool(layer.table), [s for s, _ in layer.skips]) for layer in layers])
    builder = Builder(Input(Shape(1, matrices[layers[0].matrix].shape[1]), word.bits))
    uses, lsbs = Counter(layer.matrix for layer in layers), {INPUT: word.lsb}
    for layer, source, name in zip(layers, names, names[1:], strict=False):
        matrix = f"shared.matrix{layer.matrix + 1}" if uses[layer.matrix] > 1 else f"{name}_matrix"
        builder.parameters[matrix] = matrices[layer.matrix]
        skips = [(names[signal], int(gain)) for signal, gain in layer.skips]
        total = builder.affine(
            name, source, matrix, skips, layer.bias if layer.bias.any() else None
        )
        narrowed = Requantise(total, int(layer.shift), int(layer.output.bits))
        if layer.table is None:
            builder.add(name, narrowed)
        else:
            index = builder.add(f"{name}_index", replace(narrowed, bits=layer.table.index_bits))
            table = builder.parameter(f"{name}_table", layer.table.entries)
            builder.add(name, Lookup(index, table, layer.table.fraction_bits, narrowed.bits))
        lsbs[name] = layer.output.lsb
    return builder.graph(), lsbs
