"""models.npz: the floating-point estimators behind a Design, as plain arrays and JSON."""

import io
import json
import zipfile
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lutsmith import limits
from lutsmith.errors import InputError
from lutsmith.estimators.expansions import Expansion
from lutsmith.estimators.l1 import L1Solver
from lutsmith.estimators.model import Estimator, Layer
from lutsmith.estimators.polynomial import Polynomial
from lutsmith.estimators.table import PiecewiseLinear

_FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Models:
    fingerprint: str  # of the Design
    floating: Estimator
    linear: Estimator
    l1: L1Solver


_KINDS = {
    kind.__name__: kind
    for kind in (Models, Estimator, Layer, Polynomial, Expansion, PiecewiseLinear, L1Solver)
}
_LEFT_OUT = ("history", "earlier_stages", "fitted", "notes")


def dumps(models: Models) -> bytes:
    arrays: dict[int, Any] = {}

    def described(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays.setdefault(id(value), value)
            return {"array": f"arr_{list(arrays).index(id(value))}"}
        if is_dataclass(value):
            names = (field.name for field in fields(value) if field.name not in _LEFT_OUT)
            return {
                "kind": type(value).__name__,
                **{n: described(getattr(value, n)) for n in names},
            }
        return [described(item) for item in value] if isinstance(value, tuple) else value

    index = json.dumps({"format_version": _FORMAT_VERSION, "models": described(models)})
    content = io.BytesIO()
    np.savez(content, *arrays.values(), index=np.frombuffer(index.encode(), np.uint8))
    return content.getvalue()


def load(path: Path, fingerprint: str) -> Models:
    advice = "`lutsmith build` writes it; the models fixed and rtl need only design.json"
    if not path.is_file():
        raise InputError(f"{path} does not exist; {advice}")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 4 * limits.MAX_FILE_BYTES:
                raise ValueError("too large")
        with np.load(path, allow_pickle=False) as arrays:
            index = json.loads(arrays["index"].tobytes())
            if index["format_version"] > _FORMAT_VERSION:
                raise ValueError("written by a newer lutsmith")
            models: Models = _restored(index["models"], dict(arrays))
    except (OSError, ValueError, KeyError, TypeError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be read ({error}); {advice}") from None
    if models.fingerprint != fingerprint:
        raise InputError(f"{path} belongs to another design; {advice}")
    return models


def _restored(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, list):
        return tuple(_restored(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    return _KINDS[value["kind"]](
        **{k: _restored(v, arrays) for k, v in value.items() if k != "kind"}
    )
