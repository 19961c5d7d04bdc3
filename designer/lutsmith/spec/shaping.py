"""Arrays as they were saved, put into the shapes that the other keys give them."""

from dataclasses import replace
from typing import Any

import numpy as np

from lutsmith.arrayfiles.margins import LabelledArray
from lutsmith.arrayfiles.vectors import as_channels, as_vectors
from lutsmith.arrays import AnyArray
from lutsmith.errors import InputError
from lutsmith.spec.fields import finite_matrix
from lutsmith.spec.sources import Sources, given_shape, given_sides
from lutsmith.spec.streams import describes_stream

_X, _Y = "prior.samples", "prior.measurements"


def shape_arrays(sections: dict[str, Any], sources: Sources) -> None:
    """Changes `sections` in place. A value of the wrong kind is left for the validators to name."""
    sensing, prior = sections.get("sensing", {}), sections.get("prior")
    if isinstance(sensing, dict) and (matrix := _array(sensing.get("matrix"))) is not None:
        sensing["matrix"] = _unflattened(matrix, sensing, sources)
    if isinstance(sensing, dict) and "pulse" in sensing:
        sensing["pulse"] = _column(sensing["pulse"], "sensing.pulse", sources)
    if not isinstance(prior, dict):
        return
    if prior.get("measurements") is not None and prior.get("samples") is None:
        raise InputError(f"{_Y} needs {_X}, the x for which each y was measured; add that key")
    if describes_stream(sections):
        _shape_stream(sections, sources)
        return
    rows, columns = given_shape(sensing)
    if (x := _vectors(prior.get("samples"), columns, _X, sources)) is None:
        return
    prior["samples"] = x
    if (y := _vectors(prior.get("measurements"), rows, _Y, sources)) is None:
        return
    x_may_turn = not columns and sources.requests[_X].axis is None
    y_may_turn = not rows and sources.requests[_Y].axis is None
    prior["samples"], prior["measurements"] = x, y = _paired(x, y, x_may_turn, y_may_turn, sources)
    if isinstance(sensing, dict) and not {"matrix", "kind"} & set(sensing):
        sections["sensing"] = {"rows": y.shape[1], "columns": x.shape[1], **sensing}


def _shape_stream(sections: dict[str, Any], sources: Sources) -> None:
    prior, sensing, lengths = sections["prior"], sections.get("sensing", {}), {}
    for key in (_X, _Y):
        name = key.partition(".")[2]
        if (array := _array(_column(prior.get(name), key, sources))) is None:
            continue
        if min(array.shape) > 1:
            raise InputError(
                f"{sources.named(key)} is a {len(array):,}×{array.shape[1]:,} table, but a stream "
                "is designed from one long column; choose one, as in "
                f"{sources.requests[key].setting('channel', '0')}"
            )
        prior[name], lengths[key] = array.reshape(-1, 1), array.size
    if len(set(lengths.values())) > 1:
        raise InputError(
            f"{sources.named(_X)} holds {lengths[_X]:,} samples, but {sources.named(_Y)} holds "
            f"{lengths[_Y]:,}; give an amplitude for each sample, and 0 where no pulse starts"
        )
    if isinstance(sensing, dict) and sensing.get("pulse") is None:
        sections["sensing"] = {**sensing, "rows": 1, "columns": 1}


def _column(value: Any, key: str, sources: Sources) -> Any:
    """One long run of samples as a column. A table is left for the caller to refuse."""
    if not isinstance(value, LabelledArray):
        if (array := _array(value)) is None:
            return value
        value = LabelledArray(array)
    return as_channels(value, sources.requests[key])


def _array(value: Any) -> AnyArray | None:
    if type(value) is np.ndarray and value.ndim == 2 and value.size and value.dtype.kind in "fc":
        return value  # as files give it; a copy of long recordings would double their memory
    try:
        return finite_matrix(value)
    except ValueError:
        return None


def _unflattened(matrix: AnyArray, keys: dict[str, Any], sources: Sources) -> AnyArray:
    name, count = sources.named("sensing.matrix"), matrix.size
    rows, columns = given_sides(keys)
    # A list that is broken into lines of equal length looks like a table of another shape.
    is_broken = keys.get("order") is not None and rows * columns == count and rows != len(matrix)
    if min(matrix.shape) > 1 and not is_broken:
        if keys.get("order") is not None:
            raise InputError(
                f"sensing.order says how a flat list runs, but {name} already has "
                f"{len(matrix)} rows and {matrix.shape[1]} columns; remove that key"
            )
        return matrix
    if not rows and not columns:
        is_explicit = "sensing.matrix" not in sources.paths and np.ndim(keys["matrix"]) != 1
        if count > 1 and not is_explicit:
            raise InputError(
                f"{name} is a flat list of {count:,} numbers; give its shape with sensing.rows "
                'and sensing.columns, and say how it runs with sensing.order = "rows" or "columns"'
            )
        return matrix
    shape = rows or count // columns, columns or count // rows
    if shape[0] * shape[1] != count:
        given = " and ".join(f"sensing.{k} = {keys[k]}" for k in ("rows", "columns") if k in keys)
        raise InputError(
            f"{name} is a flat list of {count:,} numbers, which cannot fill a matrix with {given}; "
            "correct the shape or the list"
        )
    by_columns = str(keys.get("order")).strip().lower() == "columns"
    if keys.get("order") is None and min(shape) > 1:
        sources.notes.append(
            f'{name} was read row after row; sensing.order = "columns" reads it as MATLAB does.'
        )
    return matrix.reshape(shape, order="F" if by_columns else "C")


def _vectors(value: Any, length: int, key: str, sources: Sources) -> AnyArray | None:
    """One vector a row, from a file's content or an array. None if the value is neither."""
    if not isinstance(value, LabelledArray):
        shape = np.shape(value) if isinstance(value, np.ndarray) else ()
        is_stack = len(shape) > 2 and value.size
        if (array := _array(value.reshape(-1, shape[-1]) if is_stack else value)) is None:
            return None
        value = LabelledArray(array.reshape(shape) if shape else array)
    reason = f"the sensing matrix has {length} {'columns' if key == _X else 'rows'}"
    request = replace(sources.requests[key], columns=length, length_reason=reason)
    vectors, sources.recordings[key] = as_vectors(value, request)
    return vectors


def _paired(
    x: AnyArray, y: AnyArray, x_may_turn: bool, y_may_turn: bool, sources: Sources
) -> tuple[AnyArray, AnyArray]:
    """x and y with one pair a row. An array whose length no key gives may be transposed, so that
    the pairs run along the longest side that both arrays share."""
    xs, ys = (x, x.T)[: 1 + x_may_turn], (y, y.T)[: 1 + y_may_turn]
    # A side that is shared but shorter than the vectors is a length, and the counts differ.
    matches = [(a, b) for a in xs for b in ys if len(a) == len(b)]
    matches = [
        (a, b) for a, b in matches if (a is x and b is y) or len(a) >= min(a.shape[1], b.shape[1])
    ]
    if not matches:
        x, y = (max(forms, key=len) for forms in (xs, ys))
        raise InputError(
            f"{sources.named(_X)} holds {len(x):,} vectors, but {sources.named(_Y)} holds "
            f"{len(y):,}; give one y for each x, in the same order"
        )
    return max(matches, key=lambda pair: len(pair[0]))
