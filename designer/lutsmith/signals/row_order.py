"""What the order of a file's rows says about its frames.

The last rows are the honest test for a recording in time. In a file that is sorted or grouped,
they hold a kind of signal that no earlier row shows, so a design must not be kept from them.
"""

from typing import Literal

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, IntArray, real_vectors

# "steady": the last rows are like the others, or the rows are the pieces of one waveform.
# "drifting": the last rows differ, and the rows wander as a recording in time does.
# "sorted": the last rows differ, with no sign of a recording in time.
RowOrder = Literal["steady", "drifting", "sorted"]

# The thresholds are rules of thumb. tests/signals/test_row_order.py has the kinds of file that
# they must tell apart. A specimen is one signal, however often it was measured.
_COMPARED_FRAMES = 1200  # at most so many frames, evenly spaced, are compared with each other
_BEYOND_CHANCE = 4.5  # standard errors
_SORTED_CORRELATION = 0.5  # between the rank of some quantity and the row's number
_STRICT_CORRELATION = 0.985  # so steady a trend comes from sorting, and seldom from a random walk
_TAILS = 0.15, 0.3  # the shares of the rows that a split in time keeps from training
_NEIGHBOURS = 0.02  # rows closer than this share of the file may be alike just by being close
# The tail differs if this many times more of its frames than by chance have their nearest frame
# in the tail too.
_KEEPS_TO_ITSELF = 2.0
# Frames join up if the step from the end of one to the start of the next is below this share of
# the step with the two frames exchanged.
_SMOOTH_JOINT = 0.5
# The share of rows that are nearer to the next row than to the one after it. It is a half within
# a group, and 0.65 or more in a random walk.
_NEARER_THE_NEXT = 0.62
# Each time the lag is doubled, the squared distance between rows rises by twice as much as before
# in a random walk, and by four times as much in a smooth sweep.
_FASTEST_WALK = 2.8
_LAGS = 1, 2, 4, 8
_LEAST_WALK = 1.2  # the squared distance at the longest lag, over that at the shortest
_ONWARDS = 0.7  # the share of steps that go on in the direction of the last; a half in a walk
_NEW_SPECIMEN = 100.0  # a squared step this many times that between repeats starts a specimen
_LEAST_SPECIMENS = 14  # fewer would leave under two for the test
_UNEVEN_REPEATS = 4  # no specimen has more than this many times the usual number of repeats


def specimens(frames: AnyArray) -> IntArray:
    """Numbers the rows from 0. Where every specimen was measured several times in a row, its
    repeats share a number; otherwise each row has its own."""
    steps = _squared_steps(frames, 1)
    # Even with only two repeats each, half of all steps lie within a specimen.
    numbers = np.append(0, np.cumsum(steps > _NEW_SPECIMEN * np.quantile(steps, 0.4)))
    repeats = np.bincount(numbers)
    typical = np.median(repeats)
    is_regular = typical > 1 and repeats.max() <= _UNEVEN_REPEATS * typical
    return numbers if is_regular and len(repeats) >= _LEAST_SPECIMENS else np.arange(len(frames))


def row_order(x: AnyArray, y: AnyArray | None = None) -> RowOrder:
    """The kind of order that these frames are in, one a row. `y` is for pairs."""
    if _joins_up(x):
        return "steady"
    firsts = np.unique(specimens(x), return_index=True)[1]
    rows = firsts[:: 1 + len(firsts) // _COMPARED_FRAMES]
    sides = [_real(side[rows]) for side in (x, y) if side is not None]
    trend = max(map(_strongest_trend, sides))
    # By Fisher's transformation, a correlation's arctanh has a standard error of 1/√(count − 3).
    least = max(_SORTED_CORRELATION, np.tanh(_BEYOND_CHANCE / (len(rows) - 3) ** 0.5))
    if trend < least and not _tail_keeps_to_itself(sides[0]):
        return "steady"
    return "drifting" if trend < _STRICT_CORRELATION and _wanders(_real(x[firsts])) else "sorted"


def _real(frames: AnyArray) -> FloatArray:
    return real_vectors(frames) if np.iscomplexobj(frames) else frames


def _squared_steps(frames: AnyArray, lag: int) -> FloatArray:
    return np.asarray(np.sum(np.abs(frames[lag:] - frames[:-lag]) ** 2, axis=1))


def _joins_up(frames: AnyArray) -> bool:
    """Whether each frame starts inside the one before it, or where that one ends, as the pieces
    of a waveform do."""
    some = frames[:_COMPARED_FRAMES]
    starts, before = some[1:, :1], some[:-1]
    if np.any(np.mean((starts == before) & (starts != before[:, :1]), axis=0) > 0.5):
        return True
    forwards = np.abs(frames[1:, 0] - frames[:-1, -1]).mean()
    backwards = np.abs(frames[:-1, 0] - frames[1:, -1]).mean()
    return bool(forwards < _SMOOTH_JOINT * backwards)


def _wanders(frames: FloatArray) -> bool:
    """Whether the frames move away from each other as a random walk does. Unlike the rows of a
    group, they move at every step; unlike those of a sweep, they do not keep their direction."""
    distances = np.array([np.median(_squared_steps(frames, lag)) for lag in _LAGS])
    rises, steps = np.diff(distances), np.diff(frames, axis=0)
    nearer = np.mean(_squared_steps(frames, 1)[:-1] < _squared_steps(frames, 2))
    onwards = np.mean(np.einsum("ij,ij->i", steps[1:], steps[:-1]) > 0)
    moves = nearer > _NEARER_THE_NEXT and distances[-1] > _LEAST_WALK * distances[0]
    sweeps = onwards > _ONWARDS or rises[1:].sum() > _FASTEST_WALK * rises[:-1].sum()
    return bool(moves and not sweeps)


def _strongest_trend(frames: FloatArray) -> float:
    """The greatest rank correlation of the row's number with an entry, with the frame's size, or
    with the place of its peak."""
    count, swings = len(frames), np.abs(frames - np.median(frames, axis=0))
    quantities = np.column_stack(
        [frames, np.linalg.norm(swings, axis=1), frames.argmax(axis=1), swings.argmax(axis=1)]
    )
    ranks = np.apply_along_axis(_centred_ranks, 0, quantities)
    places = np.arange(count) - (count - 1) / 2
    spreads = np.linalg.norm(ranks, axis=0) * np.linalg.norm(places)
    return float(np.max(np.abs(places @ ranks) / np.where(spreads > 0, spreads, 1)))


def _centred_ranks(values: FloatArray) -> FloatArray:
    """Equal values share the mean of their ranks."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[which] - len(values) / 2)


def _tail_keeps_to_itself(frames: FloatArray) -> bool:
    """Whether the frame most like one of the last frames is usually another of them."""
    count, centred = len(frames), frames - frames.mean(axis=0)
    rows = np.arange(count)
    is_candidate = np.abs(rows[:, None] - rows) > _NEIGHBOURS * count
    distances = np.sum(centred**2, axis=1) - 2 * centred @ centred.T
    matches = np.where(is_candidate, distances, np.inf).argmin(axis=1)
    for share in _TAILS:
        start = count - int(share * count)
        chance = float(is_candidate[start:, start:].sum() / is_candidate[start:].sum())
        error = (chance * (1 - chance) / (count - start)) ** 0.5
        least = max(_KEEPS_TO_ITSELF * chance, chance + _BEYOND_CHANCE * error)
        if np.mean(matches[start:] >= start) > least:
            return True
    return False
