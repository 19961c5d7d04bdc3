"""HDF5, and MATLAB's v7.3 files, which are HDF5 with every array transposed."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from lutsmith.arrayfiles.iq_names import holds_numbers, joined_fields
from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.variables import (
    Container,
    Member,
    Node,
    Stored,
    cell_spellings,
    field_spellings,
    load_variable,
)

_NUMERIC = re.compile(r"double|single|u?int\d+|logical")
_MATLAB_INTERNALS = ("#refs#", "#subsystem#")


def read_hdf5(request: Request) -> Any:
    import h5py

    with h5py.File(request.path, "r") as file:
        return load_variable(Container(partial(_group_members, file, request)), request)


def _node(item: Any, request: Request) -> Node:
    import h5py

    kind = item.attrs.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if "MATLAB_sparse" in item.attrs:
        shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
        return Stored(shape, partial(_sparse, item, shape, request))
    if isinstance(item, h5py.Group):
        return Container(partial(_group_members, item, request))
    if not _is_plain_dataset(item) or not item.shape or "MATLAB_empty" in item.attrs:
        return None
    if kind == "cell":
        return Container(partial(_referred, item, None, request))
    if not kind:
        is_numeric = holds_numbers(item.dtype)
        return Stored(item.shape, lambda: joined_fields(item[()])) if is_numeric else None
    if _NUMERIC.fullmatch(kind):
        return Stored(item.shape[::-1], lambda: joined_fields(item[()]).T)
    return None


def _is_plain_dataset(item: Any) -> bool:
    """Whether the item's data are in this file. The user did not name any other file."""
    return hasattr(item, "external") and not item.external and not item.is_virtual


def _group_members(group: Any, request: Request) -> Iterator[Member]:
    import h5py

    for name in group:
        if name in _MATLAB_INTERNALS or not isinstance(
            group.get(name, getlink=True), h5py.HardLink
        ):
            continue
        item = group[name]
        # A field of an array of structures is a list of references, one a structure.
        if (
            _is_plain_dataset(item)
            and item.dtype == h5py.ref_dtype
            and not item.attrs.get("MATLAB_class")
        ):
            yield from _referred(item, name, request)
        else:
            yield Member([f".{name}", f"/{name}", f"(1).{name}"], partial(_node, item, request))


def _referred(item: Any, field: str | None, request: Request) -> Iterator[Member]:
    Request(request.path).check_size(item.shape)
    shape = item.shape[::-1]
    for place, reference in enumerate(np.ravel(item[()])):
        names = (
            cell_spellings(place, shape) if field is None else field_spellings(field, place, shape)
        )
        yield Member(names, partial(_followed, item.file, reference, request))


def _followed(file: Any, reference: Any, request: Request) -> Node:
    return _node(file[reference], request) if reference else None


def _sparse(group: Any, shape: tuple[int, int], request: Request) -> Any:
    if "data" not in group:
        return np.zeros(shape)
    parts = [group[part] for part in ("data", "ir", "jc")]
    for part in parts:
        Request(request.path).check_size(part.shape)
    values, rows, starts = (part[()] for part in parts)
    indexed = joined_fields(values), rows.astype(np.int64), starts.astype(np.int64)
    return scipy.sparse.csc_array(indexed, shape=shape)
