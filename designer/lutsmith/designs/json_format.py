"""design.json: writing it, and validating it on the way back in. See docs/design-format.md."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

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
from lutsmith.arrayfiles.decoding import read_text
from lutsmith.arrays import IntArray
from lutsmith.designs.encoders import is_encoder
from lutsmith.designs.lists import ListFormat
from lutsmith.designs.measured_errors import Accuracy
from lutsmith.designs.migration import from_version_1
from lutsmith.errors import InputError
from lutsmith.graph.formats import code_range, signed_bits
from lutsmith.graph.graph import Graph, identifier
from lutsmith.graph.operations import Input, Role, Trait
from lutsmith.graph.records import as_records, first_fault, from_records, integer_array
from lutsmith.graph.shapes import require
from lutsmith.spec.model import HardwareSpec
from lutsmith.spec.names import module_name

FORMAT_VERSION = 3  # the latest; a file states the earliest version that has all its operations
_ACCURACY = TypeAdapter(Accuracy)


class DesignFields(NamedTuple):
    """The fields of a Design."""

    name: str
    graph: Graph
    lsbs: Mapping[str, float]
    samples: IntArray
    is_complex: bool
    hardware: HardwareSpec
    accuracy: Accuracy | None
    former_fingerprint: str | None
    writable: Mapping[str, tuple[int, ...]]
    is_real_from_complex: bool
    encoder: "DesignFields | None" = None


class _StoredDesign(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format_version: StrictInt
    name: str
    hardware: HardwareSpec
    is_complex: StrictBool
    is_real_from_complex: StrictBool = False
    operations: Annotated[list[dict[str, Any]], Field(max_length=limits.MAX_OPERATIONS)]
    lsbs: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]]
    parameters: dict[str, list[StrictInt] | list[list[StrictInt]]]
    writable: dict[
        str, tuple[Annotated[StrictInt, Field(ge=0, le=limits.MAX_SIGNAL_BITS)], ...]
    ] = {}
    samples: list[list[StrictInt]]
    accuracy: Accuracy | None = None
    accuracy_of: str | None = None
    encoder: "_StoredDesign | None" = None


def dumps(contents: DesignFields) -> str:
    return _indented(_record(contents), "") + "\n"


def _record(contents: DesignFields) -> dict[str, Any]:
    arithmetic = _arithmetic(
        contents.graph, contents.lsbs, contents.is_complex, contents.is_real_from_complex
    )
    # Releases that know no such key can then still read the file.
    unset = {"max_dsps"} if contents.hardware.max_dsps is None else None
    record = {
        "format_version": max(op.format_version for op in contents.graph.operations.values()),
        "name": contents.name,
        "hardware": contents.hardware.model_dump(exclude=unset),
        **arithmetic,
        "writable": dict(contents.writable),
        "samples": contents.samples.tolist(),
        "accuracy": contents.accuracy and _ACCURACY.dump_python(contents.accuracy, mode="json"),
        "accuracy_of": _digest(arithmetic),
    }
    if contents.encoder:
        record |= {"format_version": FORMAT_VERSION, "encoder": _record(contents.encoder)}
    return record


def fingerprint_of(
    graph: Graph, lsbs: Mapping[str, float], is_complex: bool, is_real_from_complex: bool
) -> str:
    return _digest(_arithmetic(graph, lsbs, is_complex, is_real_from_complex))


def load(path: Path) -> DesignFields:
    text = read_text(path, limits.MAX_FILE_BYTES)
    try:
        content, former = json.loads(text), None
        version = content.get("format_version", 0) if isinstance(content, dict) else 0
        require(type(version) is int and version > 0, "it has no valid format_version")
        if version == 1:
            content, old_arithmetic = from_version_1(content)
            former = _digest(old_arithmetic)
        elif version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this lutsmith reads up to "
                f"{FORMAT_VERSION}; upgrade lutsmith"
            )
        record = _StoredDesign.model_validate(content)
        return _with_encoder(_contents(record, former), record.encoder)
    except InputError:
        raise
    except ValidationError as error:
        reason = first_fault(error)
    except (ValueError, RecursionError) as error:
        reason = str(error)
    raise InputError(f"{path} is damaged or is no design ({reason}); restore it, or build again")


def _arithmetic(
    graph: Graph, lsbs: Mapping[str, float], is_complex: bool, is_real_from_complex: bool
) -> dict[str, Any]:
    return {
        "is_complex": is_complex,
        # Left out when false, so that the fingerprints of stored designs stay the same.
        **({"is_real_from_complex": True} if is_real_from_complex else {}),
        "operations": as_records(graph.operations),
        "lsbs": {name: float(lsbs[name]) for name in graph.operations if name in lsbs},
        "parameters": {
            name: np.asarray(value).tolist() for name, value in graph.parameters.items()
        },
    }


def _digest(record: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def _indented(value: Any, margin: str) -> str:
    """JSON with each list of numbers, and each operation, on one line."""
    inner = margin + " "
    if isinstance(value, dict) and "op" in value:
        return json.dumps(value)
    if isinstance(value, dict) and value:
        items = (
            f"{inner}{json.dumps(key)}: {_indented(item, inner)}" for key, item in value.items()
        )
        return "{\n" + ",\n".join(items) + f"\n{margin}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return "[\n" + ",\n".join(inner + _indented(item, inner) for item in value) + f"\n{margin}]"
    return json.dumps(value, separators=(",", ":"))


def _contents(record: _StoredDesign, former: str | None) -> DesignFields:
    require(_is_legal(record.name), "the name is not a legal module name")
    parameters = {name: integer_array(name, values) for name, values in record.parameters.items()}
    graph = Graph(from_records(record.operations), parameters).checked()
    _check_integers(graph)
    _check_writable(graph, record.writable)
    for name in {*record.lsbs, graph.input, graph.output}:
        require(name in graph.operations, f"lsbs names {name[:80]!r}, an unknown name")
        require(name in record.lsbs, f"lsbs has no entry for {name}")
    lists = ListFormat.of(graph, record.is_complex)
    shapes = graph.shapes[graph.input], lists.shape if lists else graph.shapes[graph.output]
    sizes = [shape.size for shape in shapes]
    require(not lists or lists.shape.parts == 1 + record.is_complex, "is_complex does not fit")
    require(not (record.is_complex and any(size % 2 for size in sizes)), "a complex size is odd")
    if record.is_real_from_complex:
        require(not record.is_complex, "is_complex contradicts is_real_from_complex")
        require(sizes[0] % 2 == 0, "a complex size is odd")
    samples = _samples(record.samples, graph)
    # Figures that were measured before the integers were edited no longer hold.
    measured = record.accuracy_of == (
        former or fingerprint_of(graph, record.lsbs, record.is_complex, record.is_real_from_complex)
    )
    return DesignFields(
        record.name,
        graph,
        record.lsbs,
        samples,
        record.is_complex,
        record.hardware,
        record.accuracy if measured else None,
        former,
        record.writable,
        record.is_real_from_complex,
    )


def _with_encoder(decoder: DesignFields, record: _StoredDesign | None) -> DesignFields:
    if record is None:
        return decoder
    require(record.encoder is None, "an encoder has an encoder")
    encoder = _contents(record, None)
    graph, (port,) = encoder.graph, decoder.graph.of_kind(Input).values()
    require(is_encoder(graph, encoder.lsbs), "the encoder has no matrix")
    gives = graph.shapes[graph.output].size, graph.operations[graph.output].word_bits, "signed"
    require(
        gives == (port.shape.size, port.bits, port.coding)
        and encoder.lsbs[graph.output] == decoder.lsbs[decoder.graph.input],
        "the encoder's output is not in the format of the input",
    )
    # The figures are those of the chain, so they no longer hold once the encoder was edited.
    is_measured = record.accuracy_of == _record(encoder)["accuracy_of"]
    return decoder._replace(encoder=encoder, accuracy=decoder.accuracy if is_measured else None)


def _is_legal(name: str) -> bool:
    return bool(re.fullmatch(r"\w+", name, re.ASCII)) and module_name(name) == name


def _check_integers(graph: Graph) -> None:
    """What hardware needs beyond a sound graph."""
    last, most = graph.operations[graph.output], limits.MAX_WORD_BITS
    require(
        last.reads and Trait.WORD in last.traits and last.word_bits <= most,
        f"the last operation must be a word of at most {most} bits, such as a requantise",
    )
    for name, operation in graph.having(Trait.LISTS).items():
        require(name == graph.output, f"{name} gives a list, so it must be the last operation")
        require(graph.input not in operation.reads, f"{name} must not read the input itself")
    for name in graph.parameters_in(Role.WEIGHTS):
        weights = np.asarray(graph.parameters[name])
        require(signed_bits(weights.min(), weights.max()) <= most, f"{name} exceeds {most} bits")
    for name in graph.bounds:  # working them out checks every table's range
        require(_is_legal(identifier(name)), f"{name} is a reserved word in Verilog")


def _check_writable(graph: Graph, writable: Mapping[str, tuple[int, ...]]) -> None:
    gains = graph.parameters_in(Role.OPERAND_GAINS)
    for name, widths in writable.items():
        require(name in graph.parameters, f"writable names {name[:80]!r}, an unknown parameter")
        values = np.asarray(graph.parameters[name])
        parts = list(values[:, None]) if name in gains else [values]
        require(len(widths) == len(parts), f"writable needs {len(parts)} widths for {name}")
        for part, bits in zip(parts, widths, strict=True):
            fits = not bits or signed_bits(part.min(), part.max()) <= bits
            require(fits, f"{name} exceeds the {bits} bits that writable gives it")


def _samples(rows: list[list[int]], graph: Graph) -> IntArray:
    samples, (port,) = integer_array("samples", rows), graph.of_kind(Input).values()
    low, high = code_range(port.bits, port.coding)
    require(samples.shape[1] == port.shape.size, "the samples have the wrong length")
    require(low <= samples.min() and samples.max() <= high, f"the samples exceed {port.bits} bits")
    return samples
