"""The keys that name files, and the reading of those files."""

import os
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lutsmith.arrayfiles.reading import read_array
from lutsmith.arrayfiles.request import Request
from lutsmith.errors import InputError
from lutsmith.spec.signal_sections import SensingSpec

# The keys that may name a file, and how the keys begin that say how to read it.
FILE_KEYS = {
    "sensing.matrix": "sensing.",
    "sensing.basis": "sensing.basis_",
    "prior.samples": "prior.",
    "prior.measurements": "prior.measurements_",
}
OPTIONS = {"variable": str, "header": bool, "index": int, "totals": bool}
READING_KEYS = tuple(prefix + option for prefix in FILE_KEYS.values() for option in OPTIONS)


@dataclass(frozen=True)
class Sources:
    paths: Mapping[str, Path] = field(default_factory=dict)  # by the key that named each
    notes: list[str] = field(default_factory=list)  # what reading decided, for the user to see
    cut_keys: set[str] = field(default_factory=set)  # those that gave one long recording

    def named(self, key: str) -> str:
        return f"{key} ({self.paths[key]})" if key in self.paths else key


def read_named_files(sections: Mapping[str, Any]) -> tuple[dict[str, Any], Sources]:
    """The sections, with an array in the place of each file's name."""
    result = {
        name: dict(keys) if isinstance(keys, dict) else keys for name, keys in sections.items()
    }
    paths: dict[str, Path] = {}
    notes: list[str] = []
    for file_key, prefix in FILE_KEYS.items():
        section, _, key = file_key.partition(".")
        if not isinstance(keys := result.get(section), dict):
            continue
        options = {name: keys.pop(prefix.partition(".")[2] + name, None) for name in OPTIONS}
        _check_options(options, file_key, keys.get(key))
        if names_file(file_key, keys.get(key)):
            path = paths[file_key] = located(keys[key], Path())
            if key == "basis" and not path.suffix and not os.path.lexists(path):
                raise InputError(f'{file_key} is "{path.name}"; it must be "dct", "haar" or a file')
            hint = prefix + "{option} = {value}"
            expected = _expected(key, result.get("sensing"))
            keys[key] = read_array(Request(path, hint, notes=notes, **options, **expected))
    return result, Sources(paths, notes)


def given_shape(sensing: Any) -> tuple[int, int]:
    """Of the matrix, from a section that is not yet checked; 0 for a side that it does not give."""
    if isinstance(sensing, SensingSpec):
        return sensing.shape
    if not isinstance(sensing, dict):
        return 0, 0
    matrix, (rows, columns) = sensing.get("matrix"), given_sides(sensing)
    shape: tuple[int, ...] = getattr(matrix, "shape", ())
    if isinstance(matrix, list) and matrix and isinstance(matrix[0], list):
        shape = len(matrix), len(matrix[0])
    if len(shape) != 2 or (count := shape[0] * shape[1]) < 1:
        return rows, columns
    if not rows and not columns:
        return shape[0], shape[1]
    return rows or count // columns, columns or count // rows


def given_sides(sensing: Mapping[str, Any]) -> tuple[int, int]:
    rows, columns = (str(sensing.get(key)).removesuffix(".0") for key in ("rows", "columns"))
    return int(rows) if rows.isdecimal() else 0, int(columns) if columns.isdecimal() else 0


def _expected(key: str, sensing: Any) -> dict[str, Any]:
    """What the other keys say of a file's shape."""
    rows, columns = given_shape(sensing)
    if key == "matrix":
        is_flat = sensing.get("order") is not None
        return {"is_matrix": True, "rows": rows, "columns": columns, "is_flat": is_flat}
    if key == "basis":
        return {"is_matrix": True, "rows": columns}
    return {"columns": columns if key == "samples" else rows}


def _check_options(options: Mapping[str, Any], file_key: str, source: Any) -> None:
    for option, value in options.items():
        key = FILE_KEYS[file_key] + option
        if value is not None and not names_file(file_key, source):
            raise InputError(f"{key} needs {file_key} to name a file")
        if value is not None and (
            not isinstance(value, OPTIONS[option]) or (isinstance(value, int) and value < 0)
        ):
            kind = "text in quotes" if option == "variable" else "true or false"
            kind += ", or a count of columns" * (option == "index")
            raise InputError(f"{key} is {value}; it must be {kind}")


def names_file(key: str, value: Any) -> bool:
    if key == "sensing.basis" and isinstance(value, str):
        return value.strip().lower() not in ("dct", "haar")
    return isinstance(value, str | os.PathLike)


def located(name: str | os.PathLike[str], folder: Path) -> Path:
    text = os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises for an unknown user
    # Windows parts folders with backslashes, and macOS stores an accent apart from its letter.
    forms = [unicodedata.normalize(form, text.replace("\\", "/")) for form in ("NFC", "NFD")]
    paths = [folder / spelling for spelling in (text, *forms)]
    return next((path for path in paths if os.path.lexists(path)), paths[1])
