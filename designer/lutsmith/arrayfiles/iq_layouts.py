"""Real arrays that hold I and Q: in titled columns, on an axis of two, or along each vector."""

import re
from dataclasses import replace

import numpy as np

from lutsmith.arrayfiles.iq_names import joined, paired_names
from lutsmith.arrayfiles.margins import LabelledArray
from lutsmith.arrayfiles.request import Request, shortened
from lutsmith.arrays import AnyArray

_POLAR_TITLE = re.compile(r"phase|angle|\barg|\bdeg|\brad\b|\bdB", re.I)


def join_titled_columns(table: LabelledArray, request: Request) -> LabelledArray:
    """Each pair of columns titled as I and Q becomes one complex column."""
    values, titles = table.values, table.titles
    if request.iq is False or request.channel is not None or np.iscomplexobj(values):
        return table
    if not (pairs := paired_names(titles)):
        return table
    used = sorted([*pairs, *pairs.values()])
    width, is_all = len(titles), len(used) == len(titles)
    # Columns titled a, b, c … have an i and a q too, but with others between them.
    if used != list(range(used[0], used[-1] + 1)):
        return table
    # A column with no partner must not pass for an entry whose imaginary part is zero.
    if not is_all and width - len(pairs) in request.lengths:
        return table
    if request.iq is None:
        # A core for a real matrix, or one learnt from pairs, may take the parts as real values.
        fits_as_it_is = width in request.lengths and not (request.is_complex and is_all)
        is_plainly_complex = is_all and (request.is_complex or request.is_matrix or width == 2)
        if fits_as_it_is or not (request.columns or is_plainly_complex):
            return table
    kept = sorted(set(range(width)) - set(pairs.values()))
    result = values[:, kept].astype(complex)
    result.imag[:, np.searchsorted(kept, list(pairs))] = values[:, list(pairs.values())]
    real, imaginary = (shortened(titles[place]) for place in next(iter(pairs.items())))
    others = ", and the other columns likewise" * (len(pairs) > 1)
    request.note(f'read the column "{real}" as I and "{imaginary}" as Q{others}')
    return replace(table, values=result, titles=tuple(titles[place] for place in kept))


def join_by_shape(table: LabelledArray, request: Request) -> AnyArray:
    """The values, with I and Q joined if `iq` says so, or if only that gives complex vectors."""
    values = table.values
    if request.iq is False or np.iscomplexobj(values):
        return values
    axis = _asked_axis(values.shape, request) if request.iq else _evident_axis(table, request)
    if axis is None:
        return values
    if (side := values.shape[axis]) % 2:
        raise request.error(
            f"has {side:,} values along axis {axis}, which cannot pair up as I and Q; check the "
            f"file, or remove {request.setting('iq', _spelt(request.iq))}"
        )
    if side == 2:
        pair = {(2, 1): "columns", (2, 0): "rows"}.get((values.ndim, axis), f"parts of axis {axis}")
        choice = f"; {request.setting('iq', 'false')} keeps them apart"
        request.note(f"read its two {pair} as I and Q" + choice * (not request.iq))
    elif not request.iq:
        halves = request.setting("iq", '"halves"')
        request.note(f"read each vector as I, Q, I, Q …; if all I come before all Q, set {halves}")
    first = np.arange(side // 2) * (1 if request.iq == "halves" else 2)
    second = first + (side // 2 if request.iq == "halves" else 1)
    return joined(values.take(first, axis), values.take(second, axis))


def _asked_axis(shape: tuple[int, ...], request: Request) -> int:
    """The axis along which I and Q lie, for a request that says that they are there."""
    axes = [axis for axis, side in enumerate(shape) if side > 1] or [0]
    along = None if request.axis is None else request.axis % len(shape)
    doubled = [axis for axis in axes if shape[axis] / 2 in request.lengths]
    twos = [axis for axis in axes if shape[axis] == 2 and axis != along]
    is_two_vectors = len(axes) == 2 and axes[-1] in doubled
    if request.iq is True and twos and not is_two_vectors and along not in doubled:
        return twos[-1]
    if along is not None:
        return along
    return axes[-1] if request.is_matrix else (doubled or axes)[-1]


def _evident_axis(table: LabelledArray, request: Request) -> int | None:
    """The axis along which I and Q lie, where complex vectors are wanted and the shape shows it."""
    shape, lengths = table.values.shape, request.lengths
    if not (request.is_complex and lengths) or request.channel is not None or table.is_recording:
        return None
    if any(map(_POLAR_TITLE.search, table.titles)):
        return None
    axes = [axis for axis, side in enumerate(shape) if side > 1]
    along = (axes or [0])[-1] if request.axis is None else request.axis % len(shape)
    fitting = [axis for axis in axes if shape[axis] in lengths]
    twos = [axis for axis in axes if shape[axis] == 2]
    if request.axis is not None:
        fitting, twos = [a for a in fitting if a == along], [a for a in twos if a != along]
    elif 2 in lengths and fitting == twos:
        twos = []
    if shape[along] / 2 in lengths and shape[along] > 2:
        if fitting or (twos and len(axes) > 2):
            other = "true if an axis of two holds them, or " * bool(twos)
            setting = request.setting("iq", '"interleaved"')
            raise request.error(
                f"has the shape {'×'.join(map(str, shape))}, which leaves open where I and Q are; "
                f"set {setting} if they alternate along axis {along}, or {other}false if the "
                "values are real"
            )
        return along
    if len(twos) != 1 or table.titles or (fitting and len(axes) == 2):
        return None
    first, second = (table.values.take(part, twos[0]) for part in (0, 1))
    may_be_polar = first.min() >= 0 > second.min()
    return None if may_be_polar else twos[0]


def _spelt(value: bool | str | None) -> str:
    return f'"{value}"' if isinstance(value, str) else "true"
