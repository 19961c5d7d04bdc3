"""NumPy's .npy and .npz, and SciPy's sparse .npz. Nothing is ever unpickled."""

import io
import zipfile
from functools import partial
from typing import IO, Any

import scipy.sparse
from numpy.lib import format as npy

from lutsmith.arrayfiles.iq_names import holds_numbers, joined_fields, load_chosen
from lutsmith.arrayfiles.request import Request
from lutsmith.arrays import AnyArray

_MAX_HEADER_BYTES = 2**14
_SPARSE_MEMBERS = {"format.npy", "shape.npy", "data.npy"}


def read_npy(request: Request) -> AnyArray:
    with request.path.open("rb") as file:
        shape = _numeric_shape(file)
        if shape is None:
            raise request.error(
                "holds Python objects or text, which lutsmith never loads; save plain numbers, "
                "as in np.save(name, np.array(values, float))"
            )
        request.check_size(shape)
        file.seek(0)
        array = npy.read_array(file, allow_pickle=False)
        if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
            raise request.error("holds several arrays, one after another; save one to a file")
        return joined_fields(array)


def read_npz(archive: zipfile.ZipFile, request: Request) -> Any:
    shapes = {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as file:
                if (shape := _numeric_shape(file)) is not None:
                    shapes[member.removesuffix(".npy")] = shape
    if set(archive.namelist()) >= _SPARSE_MEMBERS and shapes.get("shape") in ((1,), (2,)):
        request.check_size(_member(archive, "shape").tolist())
        return scipy.sparse.load_npz(request.path)
    if not any(member.endswith(".npy") for member in archive.namelist()):
        raise request.error(
            "is a zip archive, but not .npz or .xlsx; unpack it, or save it as .xlsx or CSV"
        )
    return load_chosen(shapes, partial(_member, archive), request)


def _member(archive: zipfile.ZipFile, name: str) -> AnyArray:
    with archive.open(f"{name}.npy") as file:
        return joined_fields(npy.read_array(file, allow_pickle=False))


def _numeric_shape(file: IO[bytes]) -> tuple[int, ...] | None:
    major, _ = npy.read_magic(file)
    # NumPy reads a header of any declared length before it tests that length.
    header = io.BytesIO(file.read(_MAX_HEADER_BYTES))
    shape, _, dtype = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(
        header
    )
    return shape if holds_numbers(dtype) else None
