"""design.json: writing it, and validating it on the way back in."""

import hashlib
import json
import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    TypeAdapter,
    ValidationError,
)

from lutsmith import limits
from lutsmith.arrays import IntArray
from lutsmith.errors import InputError
from lutsmith.fixedpoint.accuracy import Accuracy
from lutsmith.fixedpoint.design import Design, FixedLayer, Table
from lutsmith.fixedpoint.formats import Format, code_range
from lutsmith.spec.files.decoding import read_text
from lutsmith.spec.model import HardwareSpec
from lutsmith.spec.names import module_name

FORMAT_VERSION = 1
_MAX_SHIFT, _MAX_GAIN = 127, 2**96
_ACCURACY = TypeAdapter(Accuracy)


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Format(_Record):
    bits: Annotated[StrictInt, Field(ge=2, le=limits.MAX_WORD_BITS)]
    lsb: Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]


class _Table(_Record):
    fraction_bits: Annotated[StrictInt, Field(ge=0, le=24)]
    entries: list[list[StrictInt]]


class _Layer(_Record):
    matrix: Annotated[StrictInt, Field(ge=0)]
    bias: list[StrictInt]
    skips: list[tuple[StrictInt, Annotated[StrictInt, Field(gt=-_MAX_GAIN, lt=_MAX_GAIN)]]]
    shift: Annotated[StrictInt, Field(ge=0, le=_MAX_SHIFT)]
    output: _Format
    table: _Table | None


class _Design(_Record):
    format_version: StrictInt
    name: str
    is_complex: StrictBool
    hardware: HardwareSpec
    input: _Format
    layers: Annotated[list[_Layer], Field(min_length=1, max_length=2 * limits.MAX_STAGES + 1)]
    matrices: list[list[list[StrictInt]]]
    samples: list[list[StrictInt]]
    accuracy: Accuracy | None = None
    accuracy_of: str | None = None


def dumps(design: Design) -> str:
    arithmetic = _arithmetic(design)
    record = {
        "format_version": FORMAT_VERSION,
        "name": design.name,
        "hardware": design.hardware.model_dump(),
        **arithmetic,
        "samples": design.samples.tolist(),
        "accuracy": design.accuracy and _ACCURACY.dump_python(design.accuracy, mode="json"),
        "accuracy_of": _digest(arithmetic),
    }
    return _indented(record, "") + "\n"


def fingerprint(design: Design) -> str:
    """The same for two Designs exactly if they compute the same."""
    return _digest(_arithmetic(design))


def load(path: Path) -> Design:
    text = read_text(path, limits.MAX_FILE_BYTES)
    try:
        content = json.loads(text)
        version = content.get("format_version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this lutsmith reads up to "
                f"{FORMAT_VERSION}; upgrade lutsmith"
            )
        _require(version == FORMAT_VERSION, "it has no valid format_version")
        return _design(_Design.model_validate(content))
    except InputError:
        raise
    except ValidationError as error:
        fault = error.errors()[0]
        reason = f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].lower()}"
    except (ValueError, RecursionError) as error:
        reason = str(error)
    raise InputError(f"{path} is damaged or is no design ({reason}); restore it, or build again")


def _arithmetic(design: Design) -> dict[str, Any]:
    matrices = {id(layer.weights): layer.weights for layer in design.layers}
    layers = [
        {
            "matrix": list(matrices).index(id(layer.weights)),
            "bias": layer.bias.tolist(),
            "skips": [[int(source), int(gain)] for source, gain in layer.skips],
            "shift": int(layer.shift),
            "output": _format_record(layer.output),
            "table": layer.table
            and {
                "fraction_bits": layer.table.fraction_bits,
                "entries": layer.table.entries.tolist(),
            },
        }
        for layer in design.layers
    ]
    return {
        "is_complex": design.is_complex,
        "input": _format_record(design.input),
        "layers": layers,
        "matrices": [matrix.tolist() for matrix in matrices.values()],
    }


def _format_record(word: Format) -> dict[str, Any]:
    return {"bits": int(word.bits), "lsb": float(word.lsb)}


def _digest(record: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def _indented(value: Any, margin: str) -> str:
    """JSON with each list of numbers on one line."""
    inner = margin + " "
    if isinstance(value, dict) and value:
        items = (
            f"{inner}{json.dumps(key)}: {_indented(item, inner)}" for key, item in value.items()
        )
        return "{\n" + ",\n".join(items) + f"\n{margin}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return "[\n" + ",\n".join(inner + _indented(item, inner) for item in value) + f"\n{margin}]"
    return json.dumps(value, separators=(",", ":"))


def _design(record: _Design) -> Design:
    legal = re.fullmatch(r"\w+", record.name, re.ASCII) and module_name(record.name) == record.name
    _require(bool(legal), "the name is not a legal module name")
    matrices = [
        _codes(f"matrices.{n}", m, limits.MAX_WORD_BITS) for n, m in enumerate(record.matrices)
    ]
    layers: list[FixedLayer] = []
    for index, layer in enumerate(record.layers):
        _require(layer.matrix < len(matrices), f"layers.{index}.matrix names no matrix")
        layers.append(_layer(f"layers.{index}", layer, matrices[layer.matrix]))
    sizes = [layers[0].weights.shape[1], *(len(layer.weights) for layer in layers)]
    for index, fixed in enumerate(layers):
        _require(
            fixed.weights.shape[1] == sizes[index], f"layers.{index} does not fit the one before"
        )
        for source, _ in fixed.skips:
            fits = 0 <= source <= index and sizes[source] == sizes[index + 1]
            _require(fits, f"layers.{index}.skips names no earlier signal of its length")
    _require(not record.is_complex or not (sizes[0] % 2 or sizes[-1] % 2), "a complex size is odd")
    samples = _codes("samples", record.samples, record.input.bits)
    _require(samples.shape[1] == sizes[0], "the samples have the wrong length")
    word = Format(record.input.bits, record.input.lsb)
    parts = record.name, word, tuple(layers), samples, record.is_complex, record.hardware
    # Figures that were measured before the integers were edited no longer hold.
    measured = record.accuracy is not None and record.accuracy_of == fingerprint(Design(*parts))
    return Design(*parts, record.accuracy if measured else None)


def _layer(where: str, record: _Layer, weights: IntArray) -> FixedLayer:
    bias = _codes(f"{where}.bias", [record.bias], 64)[0]
    _require(len(bias) == len(weights), f"{where}.bias has the wrong length")
    table = None
    if record.table is not None:
        entries = _codes(f"{where}.table", record.table.entries, record.output.bits)
        table = Table(entries, record.table.fraction_bits)
        fits = entries.shape[1] == 2**table.address_bits + bool(table.fraction_bits)
        fits &= 2 <= table.address_bits <= limits.MAX_ADDRESS_BITS and len(entries) in (
            1,
            len(weights),
        )
        _require(fits, f"{where}.table has the wrong shape")
    output = Format(record.output.bits, record.output.lsb)
    return FixedLayer(weights, bias, record.shift, output, table, tuple(record.skips))


def _codes(where: str, rows: list[list[int]], bits: int) -> IntArray:
    _require(len({len(row) for row in rows}) == 1 and bool(rows[0]), f"{where} is empty or ragged")
    low, high = code_range(bits)
    _require(
        all(low <= min(row) and max(row) <= high for row in rows), f"{where} exceeds {bits} bits"
    )
    return np.array(rows, np.int64)


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
