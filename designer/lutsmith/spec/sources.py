"""The keys that name files, and the reading of those files."""

import os
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from lutsmith.arrayfiles.margins import LabelledArray
from lutsmith.arrayfiles.options import OPTIONS
from lutsmith.arrayfiles.reading import read_array, read_labelled
from lutsmith.arrayfiles.request import Request
from lutsmith.errors import InputError
from lutsmith.spec.fields import is_true
from lutsmith.spec.messages import shown
from lutsmith.spec.signal_sections import SensingSpec
from lutsmith.spec.streams import describes_stream

# Each key that may name a file, and the prefix of the keys that say how to read that file.
FILE_KEYS = {
    "sensing.matrix": "sensing.",
    "sensing.keep": "sensing.keep_",
    "sensing.basis": "sensing.basis_",
    "sensing.pulse": "sensing.pulse_",
    "prior.samples": "prior.",
    "prior.measurements": "prior.measurements_",
}
VECTOR_KEYS = ("prior.samples", "prior.measurements", "sensing.pulse")  # others name matrices
_LAYOUT_OPTIONS = ("iq", "channel", "axis")  # these also apply to vectors that are given as arrays


def options_of(file_key: str) -> list[str]:
    """The options that say how to read the file that this key names."""
    return [name for name, o in OPTIONS.items() if o.is_for_matrices or file_key in VECTOR_KEYS]


READING_KEYS = tuple(FILE_KEYS[key] + option for key in FILE_KEYS for option in options_of(key))


@dataclass(frozen=True)
class Sources:
    """Where a spec's arrays came from. Each mapping is by the key that gave the array."""

    paths: dict[str, Path] = field(default_factory=dict)
    requests: dict[str, Request] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what reading decided, for the user to see
    recordings: dict[str, int] = field(default_factory=dict)  # how many were cut into frames

    def named(self, key: str) -> str:
        return f"{key} ({self.paths[key]})" if key in self.paths else key


def read_named_files(sections: Mapping[str, Any]) -> tuple[dict[str, Any], Sources]:
    """The sections, with each file's content in the place of its name.

    A matrix becomes an array. Vectors become a LabelledArray, which `shape_arrays` then shapes.
    """
    result = {
        name: dict(keys) if isinstance(keys, dict) else keys for name, keys in sections.items()
    }
    sources = Sources()
    for file_key, prefix in FILE_KEYS.items():
        section, _, key = file_key.partition(".")
        if not isinstance(keys := result.get(section), dict):
            continue
        start = prefix.partition(".")[2]
        options = {name: keys.pop(start + name, None) for name in options_of(file_key)}
        _check_options(options, file_key, keys.get(key))
        is_file = names_file(file_key, keys.get(key))
        path = located(keys[key], Path()) if is_file else Path(file_key)
        options |= _expected(key, result)
        request = Request(path, prefix + "{option} = {value}", notes=sources.notes, **options)
        sources.requests[file_key] = request
        if is_file:
            if key == "basis" and not path.suffix and not os.path.lexists(path):
                raise InputError(
                    f'{file_key} is "{path.name}"; it must be "dct", "haar", "fourier" or a file'
                )
            sources.paths[file_key] = path
            try:
                keys[key] = (read_labelled if file_key in VECTOR_KEYS else read_array)(request)
            except InputError as error:
                raise (InputError(f"{file_key}: {error}") if key == "pulse" else error) from None
    return result, sources


def given_shape(sensing: Any) -> tuple[int, int]:
    """The matrix's shape, from a section that is not yet checked; 0 for a side that it omits."""
    if isinstance(sensing, SensingSpec):
        return sensing.shape
    if not isinstance(sensing, dict):
        return 0, 0
    matrix, (rows, columns) = sensing.get("matrix"), given_sides(sensing)
    shape: tuple[int, ...] = getattr(matrix, "shape", ())
    if isinstance(matrix, list) and matrix and isinstance(matrix[0], list):
        shape = len(matrix), len(matrix[0])
    if isinstance(keep := sensing.get("keep"), list | tuple | range | np.ndarray):
        rows = keep.size if isinstance(keep, np.ndarray) else len(keep)
    if len(shape) != 2 or (count := shape[0] * shape[1]) < 1:
        return rows, columns
    if not rows and not columns:
        return shape[0], shape[1]
    return rows or count // columns, columns or count // rows


def given_sides(sensing: Mapping[str, Any]) -> tuple[int, int]:
    rows, columns = (str(sensing.get(key)).removesuffix(".0") for key in ("rows", "columns"))
    return int(rows) if rows.isdecimal() else 0, int(columns) if columns.isdecimal() else 0


def _expected(key: str, sections: Mapping[str, Any]) -> dict[str, Any]:
    """What the other keys say of a file's content, as fields of a Request."""
    sensing = sections.get("sensing")
    rows, columns = given_shape(sensing)
    if key == "matrix":
        is_flat = sections["sensing"].get("order") is not None
        return {"is_matrix": True, "rows": rows, "columns": columns, "is_flat": is_flat}
    if key == "keep":
        return {"is_matrix": True, "is_flat": True}
    if key == "basis":
        return {"is_matrix": True, "rows": columns}
    if key == "pulse":
        return {"columns": 1}
    if describes_stream(sections):
        rows = columns = 1
    described = vars(sensing) if isinstance(sensing, SensingSpec) else sensing
    described, prior = described if isinstance(described, dict) else {}, sections["prior"]
    arrays = *(described.get(name) for name in ("matrix", "basis", "pulse")), prior.get("samples")
    names = (described.get(name) for name in ("kind", "basis"))
    is_complex = "fourier" in (n.strip().lower() for n in names if isinstance(n, str)) or any(
        isinstance(array, np.ndarray) and np.iscomplexobj(array)
        for array in (a.values if isinstance(a, LabelledArray) else a for a in arrays)
    )
    if key == "samples":
        return {"columns": columns, "is_complex": is_complex and not is_true(prior.get("real"))}
    return {"columns": rows, "is_complex": is_complex}


def _check_options(options: Mapping[str, Any], file_key: str, source: Any) -> None:
    for option, value in options.items():
        if value is None:
            continue
        key = FILE_KEYS[file_key] + option
        suits_array = source is not None and file_key in VECTOR_KEYS and option in _LAYOUT_OPTIONS
        if not (names_file(file_key, source) or suits_array):
            raise InputError(f"{key} needs {file_key} to name a file")
        if not OPTIONS[option].accepts(value):
            raise InputError(f"{key} is {shown(value)}; it must be {OPTIONS[option].must_be}")


def names_file(key: str, value: Any) -> bool:
    if key == "sensing.basis" and isinstance(value, str):
        return value.strip().lower() not in ("dct", "haar", "fourier")
    return isinstance(value, str | os.PathLike)


def located(name: str | os.PathLike[str], folder: Path) -> Path:
    text = os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises for an unknown user
    # Windows parts folders with backslashes, and macOS stores an accent apart from its letter.
    forms = [unicodedata.normalize(form, text.replace("\\", "/")) for form in ("NFC", "NFD")]
    paths = [folder / spelling for spelling in (text, *forms)]
    return next((path for path in paths if os.path.lexists(path)), paths[1])
