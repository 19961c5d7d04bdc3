"""Writes vectors, one a row, in the format that the file's name asks for."""

import io
from pathlib import Path

import numpy as np
import scipy.io

from lutsmith.arrays import AnyArray
from lutsmith.atomic import write_file
from lutsmith.errors import InputError

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_SUFFIXES = (".npy", ".npz", ".mat", *_DELIMITERS)


def check_writable(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: the name must end in one of {', '.join(_SUFFIXES)}")
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file's name")


def write_array(path: Path, vectors: AnyArray, whole_columns: int = 0) -> None:
    """In a text file, the first `whole_columns` columns are written as integers."""
    check_writable(path)
    suffix, content = path.suffix.lower(), io.BytesIO()
    if suffix == ".npy":
        np.save(content, vectors)
    elif suffix == ".npz":
        np.savez(content, xhat=vectors)
    elif suffix == ".mat":
        scipy.io.savemat(content, {"xhat": vectors})  # type: ignore[arg-type]
    else:
        for row in vectors.tolist():
            numbers = [*(int(value.real) for value in row[:whole_columns]), *row[whole_columns:]]
            cells = (repr(value).strip("()") for value in numbers)
            content.write(f"{_DELIMITERS[suffix].join(cells)}\n".encode())
    write_file(path, content.getvalue())
