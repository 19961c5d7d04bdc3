"""From an array of any shape to vectors, one a row. Long recordings are cut into frames."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lutsmith.arrayfiles.iq_layouts import join_by_shape
from lutsmith.arrayfiles.margins import LabelledArray
from lutsmith.arrayfiles.reading import read_labelled
from lutsmith.arrayfiles.request import Request
from lutsmith.arrays import AnyArray
from lutsmith.errors import InputError

# Rules of thumb. A row of so many frames is a recording, and not a vector of the wrong length.
_LONG_FRAMES = 4
_VERY_LONG_FRAMES = 16  # even where the rows outnumber the values in each


class Vectors(NamedTuple):
    values: AnyArray  # one vector a row
    recordings: int = 0  # how many were cut, into equally many frames each; 0 if none was


def read_vectors(request: Request) -> Vectors:
    """`request.columns` is the length of a vector: 1 gives a whole recording as one column."""
    return as_vectors(read_labelled(request), request)


def as_channels(table: LabelledArray, request: Request) -> AnyArray:
    """Long runs of samples, each in a column. Time runs along `request.axis`, or the longest."""
    if request.channel is not None:
        return as_vectors(table, replace(request, columns=1)).values
    values = join_by_shape(table, request)
    axis = int(np.argmax(values.shape)) if request.axis is None else request.axis
    if not -values.ndim <= axis < values.ndim or sum(side > 1 for side in values.shape) > 2:
        raise request.error(
            f"has the shape {_shape(values)}, but a stream is one long column, or a column for "
            f"each channel; give such a file, and {request.setting('axis', '0')} at most"
        )
    axis = 0 if table.is_recording and request.axis is None else axis
    return np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)


def as_vectors(table: LabelledArray, request: Request) -> Vectors:
    """With no `request.columns`, a table keeps its rows and columns."""
    count = table.values.ndim
    if request.axis is not None and not -count <= request.axis < count:
        raise request.error(
            f"has the shape {_shape(table.values)}, so it has no axis {request.axis}; set "
            f"{request.setting('axis', 'N')} with N from 0 to {count - 1}"
        )
    values = _one_channel(join_by_shape(table, request), table, request)
    axis = _vector_axis(values, table, request)
    side = values.shape[axis]
    if request.columns == 1 and side == values.size:
        return Vectors(values.reshape(-1, 1))
    if request.lengths and side not in request.lengths:
        if side < request.columns:
            raise _misfit(values, axis, table, request)
        return _cut(np.moveaxis(values, axis, -1).reshape(-1, side), request)
    if sum(each > 1 for each in values.shape) > 2:
        request.note(f"read {_shape(values)} as vectors along axis {axis}")
    elif table.is_recording and axis == 1 and side > 1:
        request.note(f"read one sample of all {side:,} channels as a vector")
    return Vectors(_rows_along(values, axis, request))


def _one_channel(values: AnyArray, table: LabelledArray, request: Request) -> AnyArray:
    if request.channel is None:
        return values
    setting = request.setting("channel", str(request.channel))
    axes = [axis for axis, side in enumerate(values.shape) if side > 1]
    if len(axes) > 2:
        raise request.error(f"has the shape {_shape(values)}, and no channels; remove {setting}")
    if request.axis is not None:
        across = [axis for axis in axes if axis != request.axis % values.ndim]
    elif table.is_recording:
        across = [1]
    else:
        across = [min(reversed(axes), key=values.shape.__getitem__)] if len(axes) == 2 else []
    count = values.shape[across[0]] if across else 1
    if request.channel >= count:
        raise request.error(
            f"has {count:,} channel{'s' * (count > 1)}, counted from 0, so {setting} is not among "
            "them; choose a lower one"
        )
    return values.take([request.channel], across[0]) if across else values


def _vector_axis(values: AnyArray, table: LabelledArray, request: Request) -> int:
    """The axis along which the vectors lie, or along which the recordings run."""
    if request.axis is not None:
        return request.axis % values.ndim
    shape = values.shape
    axes = [axis for axis, side in enumerate(shape) if side > 1] or [0]
    if not request.lengths:
        if len(axes) > 2:
            raise request.error(
                f"has the shape {_shape(values)}, and nothing gives the length of a vector; say "
                f"which axis holds the vectors, as in {request.setting('axis', str(axes[-1]))}"
            )
        return 1 if values.ndim == 2 else axes[-1]
    for length in request.lengths:
        fitting = [axis for axis in axes if shape[axis] == length]
        if len(fitting) > 1 and len(axes) > 2:
            raise request.error(
                f"has the shape {_shape(values)}, so vectors of length {length:,} may lie along "
                f"axis {' or '.join(map(str, fitting))}; choose one, as in "
                f"{request.setting('axis', str(fitting[-1]))}"
            )
        if fitting:
            return fitting[-1]
    side = shape[axes[-1]]
    frames = side / request.columns
    if len(axes) == 1:
        is_long = table.is_recording or frames >= _LONG_FRAMES or frames.is_integer()
    else:
        least = _LONG_FRAMES if side > values.size // side else _VERY_LONG_FRAMES
        is_long = frames >= least and not (table.is_recording or table.titles)
    if not is_long:
        raise _misfit(values, axes[-1], table, request)
    return axes[-1]


def _rows_along(values: AnyArray, axis: int, request: Request) -> AnyArray:
    """The other axes keep their order, except that the snapshots of a vector stay together."""
    values = np.moveaxis(values, axis, -1)
    across = [at for at, side in enumerate(values.shape[:-1]) if side == request.snapshots > 1]
    if across and values.shape[-1] != request.columns:
        values = np.moveaxis(values, across[-1], -2)
    return np.ascontiguousarray(values.reshape(-1, values.shape[-1]))


def _cut(recordings: AnyArray, request: Request) -> Vectors:
    (count, side), length = recordings.shape, request.columns
    dropped = side % length
    note = "one recording," if count == 1 else f"{count:,} recordings of {side:,} samples, each"
    note = f"read as {note} cut into frames of {length:,}"
    note += f", without the last {dropped:,}" * bool(dropped)
    if request.is_complex and request.iq is None and not np.iscomplexobj(recordings):
        note += f"; the samples are real, unless you set {request.setting('iq', 'true')}"
    request.note(note)
    return Vectors(np.ascontiguousarray(recordings[:, : side - dropped]).reshape(-1, length), count)


def _misfit(values: AnyArray, axis: int, table: LabelledArray, request: Request) -> InputError:
    """The error for an array with no axis of the right length, with each key that could apply."""
    shape, length, side = values.shape, request.columns, values.shape[axis]
    axes = [at for at, each in enumerate(shape) if each > 1] or [0]
    longest = max(axes, key=shape.__getitem__)
    may_be_iq = request.iq is None and not np.iscomplexobj(values)
    may_be_iq &= 2 in shape or any(each / 2 in request.lengths for each in shape)
    advice = []
    if may_be_iq:
        advice.append(f"If it holds I and Q, set {request.setting('iq', 'true')}")
    elif side == length + 1 and len(axes) == 2 and not table.is_recording:
        advice.append(f"If its first column is times, set {request.setting('index', 'true')}")
    if request.axis is None and len(axes) > 1 and shape[longest] >= 2 * length:
        advice.append(
            f"If it holds {values.size // shape[longest]:,} recordings of {shape[longest]:,} "
            f"samples, set {request.setting('axis', str(longest))} to cut each into frames"
        )
        # To choose one of two columns that may be I and Q would drop half of the data.
        if len(axes) == 2 and (table.is_recording or not may_be_iq):
            advice[-1] += f", or {request.setting('channel', '0')} to take only the first"
    if table.is_recording and len(axes) > 1:
        found = f"has {shape[1]:,} channels"
    elif len(axes) > 2:
        found = f"has the shape {shape}"
    else:
        found = f"has the shape {shape}, and so vectors of length {side}"
    needed = request.length_reason or f"a vector has {length:,} values"
    closing = ". ".join(advice) or "Give one vector a row, or one long recording"
    return request.error(f"{found}, but {needed}. {closing}")


def _shape(values: AnyArray) -> str:
    return "×".join(map(str, values.shape))
