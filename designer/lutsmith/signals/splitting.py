"""Which recorded frames train a design, which tune it, and which are kept for the report."""

from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.errors import InputError
from lutsmith.signals.overlaps import is_varied, overlapping, recurs_by_chance
from lutsmith.signals.priors import Split
from lutsmith.signals.row_order import RowOrder, row_order, specimens

Rows = dict[Split, IntArray]

FOLDS = 4  # of a cross-validation; hidden layers are trained once for each
_HELD_OUT = 0.15  # the share of the frames for "tune", and as much again for "test"
# In sorted rows each held-out part is at most so many runs. Many runs sample the whole file and
# leave only small holes in it; long ones share less with their neighbours. A rule of thumb.
_HELD_RUNS = 30
# Pairs are few below either number. With 20 frames an input, least squares on 70 % of them has
# about 2 % more error than on all. The first number is a rule of thumb for hidden layers.
_FEW_PAIRS, _FEW_PAIRS_AN_INPUT = 1000, 20


class PairRows(NamedTuple):
    parts: Rows
    order: RowOrder  # if "sorted", the held-out rows come from all over the file
    # Where pairs are few: every row that the test does not need, and the fold that each is in.
    pooled: IntArray | None = None
    folds: IntArray | None = None


def split_in_time(frames: AnyArray, measurements: int, source: str = "prior.samples") -> Rows:
    """The rows of three stretches, in the order of recording. A frame that overlaps an earlier
    stretch is left out."""
    _check_count(len(frames), measurements, source)
    count, length = frames.shape
    held = int(_HELD_OUT * count)
    gap = min(length - 1, held // 4)
    rows: Rows = {"train": np.arange(count - 2 * held)}
    starts: dict[Split, int] = {"tune": count - 2 * held, "test": count - held}
    for split, start in starts.items():
        candidates = np.arange(start + gap, start + held)
        rows[split] = kept = candidates[~overlapping(frames[candidates], frames[:start])]
        if len(kept) < max(2, held // 10):
            raise InputError(
                f"only {len(kept)} of the {held} vectors kept back from {source} share no "
                "stretch with earlier ones; store overlapping frames in the order of recording"
            )
    _check_parts(frames, rows, source)
    return rows


def split_pairs(x: AnyArray, y: AnyArray, measurements: int, source: str) -> PairRows:
    """As `split_in_time`, unless the rows are sorted or grouped."""
    _check_count(len(x), measurements, source)
    originals = _with_repeats_together(x)
    x, y = x[originals], y[originals]
    numbers = specimens(x)
    order = row_order(x, y)
    if is_sorted := order == "sorted":
        rows = _split_evenly(numbers)
        _check_parts(x, rows, source)
        pooled = np.union1d(rows["train"], rows["tune"])
    else:
        rows = split_in_time(x, measurements, source)
        pooled = np.arange(len(x) - int(_HELD_OUT * len(x)))
    found = PairRows({split: originals[kept] for split, kept in rows.items()}, order)
    if len(x) >= max(_FEW_PAIRS, _FEW_PAIRS_AN_INPUT * measurements):
        return found
    ranks = np.unique(numbers[pooled], return_inverse=True)[1]
    count = ranks[-1] + 1
    runs = min(count, FOLDS * (_HELD_RUNS if is_sorted else 1))
    return found._replace(pooled=originals[pooled], folds=ranks * runs // count % FOLDS)


def _with_repeats_together(x: AnyArray) -> IntArray:
    """An order of the rows. If a set of specimens was measured several times over, it puts each
    specimen's rows together, so that they go to the same part."""
    rows = np.arange(len(x))
    if recurs_by_chance(x, x.shape[1]):
        return rows
    seen: dict[int, int] = {}
    firsts = np.array([seen.setdefault(hash(v.tobytes()), row) for row, v in enumerate(x)])
    # A frame that is mostly zeros may recur by chance too.
    repeats = firsts < rows
    repeats[repeats] = is_varied(x[repeats])
    return np.argsort(firsts, kind="stable") if repeats.mean() >= 0.5 else rows


def _split_evenly(numbers: IntArray) -> Rows:
    """Cuts the specimens into periods, each of which gives one run to "tune" and one to "test"."""
    count = numbers[-1] + 1
    held = int(_HELD_OUT * count)
    periods = min(held, _HELD_RUNS)
    run = np.arange(held) * periods // held  # which run each held-out specimen is in
    place = np.arange(held) - np.searchsorted(run, run)  # and its place in that run
    is_tune, is_test = (
        np.isin(numbers, ((run + middle - _HELD_OUT / 2) * count / periods).astype(int) + place)
        for middle in (0.25, 0.75)
    )
    masks: dict[Split, AnyArray] = {"train": ~(is_tune | is_test), "tune": is_tune, "test": is_test}
    return {split: np.flatnonzero(mask) for split, mask in masks.items()}


def _check_count(count: int, measurements: int, source: str) -> None:
    if count < (needed := max(40, 4 * (measurements + 1))):
        raise InputError(
            f"{source} holds {count} vectors, but {measurements} measurements need at least "
            f"{needed}; record more, or use a prior of another kind"
        )


def _check_parts(frames: AnyArray, rows: Rows, source: str) -> None:
    for name, kept in rows.items():
        if not frames[kept].any():
            raise InputError(f"the {name} part of {source} holds only zeros; record more")
        if (frames[kept] == frames[kept[0]]).all():
            raise InputError(
                f"every vector in the {name} part of {source} is the same; record more"
            )
