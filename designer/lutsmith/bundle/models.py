"""models.npz: the floating-point estimators behind a Design, as plain arrays and JSON."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lutsmith import limits
from lutsmith.arrays import AnyArray, complex_vectors, real_vectors
from lutsmith.bundle.models_migration import from_version_1
from lutsmith.errors import InputError
from lutsmith.estimators.baselines.l1 import L1Solver
from lutsmith.estimators.baselines.stream_l1 import StreamL1Solver
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.paper.expansions import Expansion
from lutsmith.estimators.paper.polynomial import Polynomial
from lutsmith.graph.curves import Polyline, Rectifier
from lutsmith.graph.graph import Graph
from lutsmith.graph.knots import CrowdedKnots, EvenKnots, ListedKnots
from lutsmith.graph.records import as_records, from_records
from lutsmith.graph.shapes import require
from lutsmith.signals.operators import PartialTransform

_FORMAT_VERSION = 2
_MAX_UNPACKED_BYTES = 4 * limits.MAX_FILE_BYTES
_ADVICE = "`lutsmith build` writes it; the models fixed and rtl need only design.json"
# What NumPy, zipfile, json and the constructors raise for a damaged file.
_DAMAGE = (
    *(OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError, MemoryError),
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, AssertionError),
)


@dataclass(frozen=True, eq=False)
class Models:
    """What `lutsmith run` can evaluate besides the core itself."""

    fingerprint: str  # of the Design that these belong to
    floating: Estimator
    linear: Estimator
    l1: L1Solver


_CURVES = Polynomial, Expansion, Polyline, Rectifier, ListedKnots, EvenKnots, CrowdedKnots
_KINDS = {
    kind.__name__: kind
    for kind in (Models, Estimator, L1Solver, StreamL1Solver, PartialTransform, *_CURVES)
}
_ESTIMATOR_FIELDS = "graph", "is_complex", "analytic_nmse"  # the other fields serve only the report


def dumps(models: Models) -> bytes:
    arrays: list[AnyArray] = []
    index = json.dumps({"format_version": _FORMAT_VERSION, "models": _described(models, arrays)})
    content = io.BytesIO()
    np.savez(content, *arrays, index=np.frombuffer(index.encode(), np.uint8))
    return content.getvalue()


def load(path: Path, fingerprint: str) -> Models:
    if not path.is_file():
        raise InputError(f"{path} does not exist; {_ADVICE}")
    try:
        models = _read(path)
    except _DAMAGE as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} cannot be read ({cause or 'damaged'}); {_ADVICE}") from None
    if models.fingerprint != fingerprint:
        raise InputError(f"{path} belongs to another design; {_ADVICE}")
    return models


def _described(value: Any, arrays: list[AnyArray]) -> Any:
    """The value as JSON. Its arrays are appended to `arrays`, and the JSON refers to them."""
    if isinstance(value, np.ndarray) and np.iscomplexobj(value):
        return {"complex": _described(real_vectors(value), arrays)}
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": f"arr_{len(arrays) - 1}"}
    if isinstance(value, Graph):
        parameters = {name: _described(each, arrays) for name, each in value.parameters.items()}
        operations = as_records(value.operations)
        return {"kind": "Graph", "operations": operations, "parameters": parameters}
    if is_dataclass(value):
        names = [field.name for field in fields(value)]
        stored = _ESTIMATOR_FIELDS if isinstance(value, Estimator) else names
        described = {name: _described(getattr(value, name), arrays) for name in stored}
        return {"kind": type(value).__name__, **described}
    return value.item() if isinstance(value, np.generic) else value


def _read(path: Path) -> Models:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    require(unpacked <= _MAX_UNPACKED_BYTES, "too large")
    with np.load(path, allow_pickle=False) as arrays:
        index = json.loads(arrays["index"].tobytes())
        require(index["format_version"] <= _FORMAT_VERSION, "written by a newer lutsmith")
        record, restored = dict(index["models"]), partial(_restored, arrays=arrays)
        if index["format_version"] == 1:
            record |= {key: from_version_1(record[key], restored) for key in ("floating", "linear")}
        models = restored(record)
    require(isinstance(models, Models), "it holds no models")
    assert isinstance(models, Models)
    return _tried(models)


def _restored(value: Any, arrays: Mapping[str, AnyArray]) -> Any:
    if not isinstance(value, dict):
        return value
    if "complex" in value:
        return complex_vectors(_restored(value["complex"], arrays))
    if "array" in value:
        array = arrays[value["array"]]
        require(array.dtype.kind in "fiu", f"{value['array']} does not hold real numbers")
        require(np.isfinite(array).all(), f"{value['array']} holds NaN or infinity")
        return array
    kind = value["kind"]
    if kind == "Graph":
        parameters = {name: _restored(each, arrays) for name, each in value["parameters"].items()}
        return Graph(from_records(value["operations"]), parameters).checked()
    require(kind in _KINDS, f"{str(kind)[:80]!r} is an unknown kind")
    return _KINDS[kind](**{k: _restored(v, arrays) for k, v in value.items() if k != "kind"})


def _tried(models: Models) -> Models:
    """Evaluates each model once, so that arrays that do not fit fail here and not in `run`."""
    graph = models.floating.graph
    probe = np.zeros((1, graph.shapes[graph.input].size))
    solvers = models.floating.evaluate, models.linear.evaluate, models.l1.roughly
    estimates = [solver(probe) for solver in solvers]
    require(len({each.shape for each in estimates}) == 1, "its models' outputs differ in length")
    return models
