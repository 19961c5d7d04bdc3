"""Whether a table's first row or column is an axis, such as wavelength or time, and not data.

Smooth kernels, transforms and polynomial bases have monotone columns too. So a line counts as an
axis only if its title says so, or if it is also unlike its neighbours.
"""

import re

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray

_AXIS_TITLE = re.compile(
    r"\W*(wave.?(length|number)|wellenl\w+|longueur|lambda|λ|wl|nm|time(.?stamp)?|zeit|temps|t|"
    r"seconds?|ms|date|freq(uency|uenz)?|[kmg]?hz|energy|k?ev|angle|theta|depth|position|pixel|"
    r"channel|sample|frame|bin|m/z)s?(?![^\W_]|[ _]?\d)",
    re.I,
)
# The thresholds below are rules of thumb.
_SAMPLED = 64  # columns of data, which are enough to show their range
_BEYOND = 3  # an axis in other units than the data differs from it by at least this factor
_FAR_BEYOND = 20  # the same, for an axis that starts near zero and is judged by its median
_FOLLOWING = 0.65  # if the next column takes this share of its steps the same way, both are data
_REGULAR_STEPS = 4  # the largest step of a calibrated axis, over its smallest
# Lengths from which random data hardly ever pass each test: n values rise once in n! times.
_FEW, _SEVERAL, _MANY = 4, 5, 8


def is_axis(table: AnyArray, title: str = "") -> bool:
    """Whether the table's first column is an axis."""
    if len(table) < 2 or table.shape[1] < 2 or table[:, 0].imag.any():
        return False
    line, others = table[:, 0].real, table[:, 1 : 1 + _SAMPLED]
    if not (direction := _direction(line)):
        return False
    if _AXIS_TITLE.match(title):
        return True
    if len(line) < 3 or not others.any():
        return False
    sizes, largest = np.abs(line), np.abs(others).max()
    is_large = sizes.min() > _BEYOND * largest or np.median(sizes) > _FAR_BEYOND * largest
    if is_large:
        if _is_even(line) or len(line) >= _MANY:
            return True
        is_orderly = _is_regular(line) or not _has_many_digits(line)
        return len(line) >= _FEW and bool(line.min() >= 0) and is_orderly
    beside = others[:, 0].real
    follows = np.mean(np.sign(np.diff(beside)) == direction) > _FOLLOWING
    if len(line) >= _MANY and _is_rough(beside) and not follows:
        return True
    if direction < 0:  # as a kernel's first column does
        return _is_even(line) and bool(sizes.max() > _BEYOND * largest)
    if not _is_even(line):
        return not follows and _is_calibrated(line, largest)
    if _is_even(beside) and _direction(beside):  # a ramp; or two axes, and then the data
        return len(line) >= _SEVERAL and _is_rough(others[:, -1].real)
    is_polynomial = np.allclose(beside, line**2)
    return not is_polynomial and (len(line) >= _SEVERAL or _has_many_digits(others))


def _is_calibrated(line: FloatArray, largest: float) -> bool:
    """Whether unevenly rising values are an instrument's scale, and not the start of a sine."""
    steps, is_regular = np.diff(line), _is_regular(line)
    if len(line) >= _SEVERAL and is_regular and line[0] > line[-1] / 2:
        return True
    is_unlike = np.abs(line).max() > _BEYOND * largest
    is_small = np.abs(line).max() < largest / _BEYOND
    return len(line) >= _MANY and bool(is_unlike or (is_regular and (is_small or _is_rough(steps))))


def is_list_of_entries(table: AnyArray) -> bool:
    """Whether each line is a row's number, a column's and a value, in order."""
    if table.shape[1] != 3 or len(table) <= _SEVERAL:
        return False
    places = table[:, :2].real
    if (places % 1).any() or places.min() < 0 or places.max() < 2:
        return False
    for major, minor in (np.diff(places, axis=0).T, np.diff(places, axis=0).T[::-1]):
        if ((major > 0) | ((major == 0) & (minor > 0))).all() and 0 < major.astype(bool).mean() < 1:
            return True
    return False


def _direction(line: FloatArray) -> int:
    """1 if it rises, −1 if it falls, else 0. A clock of low resolution may repeat a few values."""
    steps = np.sign(np.diff(line))
    return (
        int(np.sign(steps.sum()))
        if abs(steps.sum()) == np.abs(steps).sum() > 0.9 * len(steps)
        else 0
    )


def _is_even(line: FloatArray) -> bool:
    steps = np.diff(line)
    tolerance = 0.02 if len(line) >= _SEVERAL else 1e-6  # a long axis may be printed roughly
    return bool(np.ptp(steps) <= tolerance * abs(steps.mean()))


def _is_regular(line: FloatArray) -> bool:
    steps = np.abs(np.diff(line))
    return bool(steps.max() < _REGULAR_STEPS * steps.min())


def _is_rough(line: FloatArray) -> bool:
    """Whether the values often change direction. Noise does so at two points in three."""
    steps = np.sign(np.diff(line))
    return bool(np.mean(steps[1:] != steps[:-1]) > 0.3)


def _has_many_digits(values: AnyArray) -> bool:
    """Whether most values have over two decimals, as measured data do and axes do not."""
    return bool(np.mean(np.round(values, 2) != values) > 0.5)
