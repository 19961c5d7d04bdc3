"""MATLAB's files, up to v7 and v7.3, and Octave's text format."""

import re
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from lutsmith.arrays import AnyArray
from lutsmith.spec.files.request import Request

_NUMERIC = re.compile(r"double|single|u?int\d+|logical|sparse")
_OCTAVE_NUMERIC = re.compile(
    r"(global )?(sparse |float )?(complex |bool |u?int\d+ )?(diagonal )?(matrix|scalar)"
)


def read_mat(request: Request) -> Any:
    listed = scipy.io.whosmat(str(request.path), appendmat=False)
    name = request.choose({n: shape for n, shape, kind in listed if _NUMERIC.fullmatch(kind)})
    return scipy.io.loadmat(str(request.path), appendmat=False, variable_names=[name])[name]


def read_hdf5(request: Request) -> Any:
    import h5py

    with h5py.File(request.path, "r") as file:
        # Links and external storage lead to other files, which the user did not name.
        items = {n: file[n] for n in file if isinstance(file.get(n, getlink=True), h5py.HardLink)}
        shapes = {name: shape for name, item in items.items() if (shape := _hdf5_shape(item))}
        name = request.choose(shapes)
        item = items[name]
        if "MATLAB_sparse" in item.attrs:
            if "data" not in item:
                return np.zeros(shapes[name])
            parts = [item[part] for part in ("data", "ir", "jc")]
            for part in parts:
                Request(request.path).check_size(part.shape)
            values, rows, starts = (part[()] for part in parts)
            indexed = _joined_parts(values), rows.astype(np.int64), starts.astype(np.int64)
            return scipy.sparse.csc_array(indexed, shape=(shapes[name][0], shapes[name][1]))
        values = _joined_parts(item[()])
        return values.T if "MATLAB_class" in item.attrs else values


def _hdf5_shape(item: Any) -> tuple[int, ...] | None:
    """MATLAB stores its arrays transposed."""
    if "MATLAB_sparse" in item.attrs:
        return int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
    if not hasattr(item, "dtype") or item.external or item.is_virtual:
        return None
    if (kind := item.attrs.get("MATLAB_class")) is None:
        return item.shape if item.dtype.kind in "biufc" else None
    numeric = _NUMERIC.fullmatch(kind.decode() if isinstance(kind, bytes) else str(kind))
    return item.shape[::-1] if numeric and "MATLAB_empty" not in item.attrs else None


def _joined_parts(values: AnyArray) -> AnyArray:
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def read_octave(text: str, request: Request) -> Any:
    variables: dict[str, tuple[list[int], dict[str, str], str]] = {}
    for block in re.split(r"^# name: ", text, flags=re.M)[1:]:
        name, _, body = block.partition("\n")
        fields = dict(re.findall(r"^# (\w+): (.*)$", body, flags=re.M))
        if _OCTAVE_NUMERIC.fullmatch(fields.get("type", "")) and name != "<cell-element>":
            data = re.sub(r"^#.*$", "", body, flags=re.M).strip()
            shape = [int(fields.get("rows", 1)), int(fields.get("columns", 1))]
            if "ndims" in fields:
                sides, _, data = data.partition("\n")
                shape = [int(side) for side in sides.split()]
            # The fields of structures are listed as variables, so a name can come twice.
            name = f"{name}_{len(variables) + 1}" if name in variables else name
            variables[name] = shape, fields, data
    shape, fields, data = variables[request.choose({n: v[0] for n, v in variables.items()})]
    values = np.array([complex(*map(float, word.strip("()").split(","))) for word in data.split()])
    if "complex" not in fields["type"]:
        values = values.real
    if "sparse" in fields["type"]:
        rows, columns, entries = values.reshape(int(fields["nnz"]), 3).T
        places = rows.real.astype(int) - 1, columns.real.astype(int) - 1
        return scipy.sparse.coo_array((entries, places), (shape[0], shape[1]))
    if "diagonal" in fields["type"]:
        return scipy.sparse.diags_array(values.reshape(min(shape)), shape=(shape[0], shape[1]))
    return values.reshape(shape, order="F" if "ndims" in fields else "C")
