"""Whether a table's last row or column only sums up the others."""

import re

import numpy as np

from lutsmith.arrays import AnyArray

_TITLE = re.compile(
    r"\W*((grand|row|column|col)[ _]?)?(totals?|totale|sums?|summe|somme|suma|gesamt|all|σ|means?|"
    r"average|avg|mittelwert|moyenne|median|std|stdev|min|max)\W*",
    re.I,
)
# The thresholds below are rules of thumb.
_FEWEST = 3  # terms, and sums: with two, a row that adds the others is just a redundant sensor
_PRINTED = 1e-3  # the relative error of numbers printed with four digits
_CHANCE_BITS = 12  # small integers that carry less, such as a few ±1, often match by chance
_CLEAR = 10  # a match means something only if the values are this much larger than its tolerance


def names_totals(title: str) -> bool:
    return bool(_TITLE.fullmatch(title))


def sums_up(last: AnyArray, rows: AnyArray) -> bool:
    """Whether `last` holds the sum of each column of `rows`, or the mean, as they were printed."""
    if not rows.size or last.shape != rows.shape[1:]:
        return False
    sums, sizes = rows.sum(axis=0), np.linalg.norm(rows, axis=0)
    # Each term was rounded on its own, to the last digit that the table shows.
    slack = _PRINTED * (sizes + np.abs(sums)) + _last_digit(rows) * (1 + len(rows)) ** 0.5
    if (np.abs(last - sums) <= slack).all():
        return bool(np.linalg.norm(sums) > _CLEAR * np.linalg.norm(slack))
    slack = slack / len(rows) + _last_digit(last) / 2
    if not (np.abs(last - sums / len(rows)) <= slack).all():
        return False
    least = min(np.linalg.norm(last), np.linalg.norm(rows.std(axis=0)))
    return bool(least > _CLEAR * np.linalg.norm(slack))


def ends_in_totals(table: AnyArray) -> bool:
    """Whether a last row with no title is totals. An identity above a row of ones is not."""
    if len(table) <= _FEWEST or table.shape[1] < _FEWEST or not sums_up(table[-1], table[:-1]):
        return False
    is_small = np.abs(table[-1]).max() <= np.abs(table[:-1]).max() and not (table.real % 1).any()
    if is_small and np.log2(1 + np.abs(table[-1])).sum() < _CHANCE_BITS:
        return False
    return bool(np.mean(np.count_nonzero(table[:-1], axis=0) > 1) > 0.5)


def _last_digit(values: AnyArray) -> float:
    """The worth of the last printed digit; 0 for integers and for numbers printed in full."""
    sample = values.flat[:: 1 + values.size // 10_000]
    places = next((d for d in range(7) if np.array_equal(np.round(sample, d), sample)), 0)
    return 10.0**-places if places else 0.0
