"""Frames that share a stretch of one recording: making more of them, and finding them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lutsmith.arrays import AnyArray

# These are rules of thumb.
_RUN = 8  # frames that share this many values in a row overlap
_FIRST_FRAMES = 2000  # enough to show which values are usual
_MAX_OVERLAP = 16  # a long recording gives at most this many times as many frames,
_OVERLAPPED_VALUES = 2**22  # and at most about this many values
_BEYOND_CHANCE = 4.5  # standard errors, at the most unusual place in the frame
_RARE_MATCH = 1000  # a run counts only if at least this many times more runs are possible than seen


def overlapped(frames: AnyArray, frames_a_recording: int) -> AnyArray:
    """More frames from the same recordings, starting between the given ones. Frames that are
    aligned with the signal, such as spectra or excerpts stored end to end, stay as they are."""
    length = frames.shape[1]
    copies = min(_MAX_OVERLAP, length, _OVERLAPPED_VALUES // frames.size)
    if copies < 2 or _is_aligned(frames):
        return frames
    offsets = np.arange(copies) * length // copies
    starts = (np.arange(len(frames))[:, None] * length + offsets).ravel()
    windows = sliding_window_view(frames.ravel(), length)
    is_in_one = starts % (frames_a_recording * length) <= (frames_a_recording - 1) * length
    return np.asarray(windows[starts[is_in_one & (starts < len(windows))]])


def _is_aligned(frames: AnyArray) -> bool:
    """Whether the mean, the spread or the size of a step depends on the place in the frame."""
    steps = np.abs(np.diff(frames.ravel(), prepend=frames[0, 0])).reshape(frames.shape)
    return any(
        np.abs(values.mean(axis=0) - values.mean()).max() * len(values) ** 0.5
        > _BEYOND_CHANCE * values.std()
        for values in (frames, np.abs(frames - frames.mean()), steps)
    )


def overlapping(frames: AnyArray, earlier: AnyArray) -> AnyArray:
    """Which frames start or end with a varied run of values that an earlier frame holds too."""
    run = max(1, min(_RUN, frames.shape[1] // 2))
    if recurs_by_chance(earlier, run):
        return np.zeros(len(frames), bool)
    ends = np.stack([frames[:, :run], frames[:, -run:]])
    # A baseline that differs from entry to entry recurs in every frame, and is no overlap.
    above = frames - np.sort(earlier[:_FIRST_FRAMES], axis=0)[len(earlier[:_FIRST_FRAMES]) // 2]
    varied = is_varied(ends) & is_varied(np.stack([above[:, :run], above[:, -run:]]))
    wanted, found = _fingerprints(ends), np.zeros(ends.shape[:2], bool)
    for block in np.array_split(earlier, 1 + earlier.size // 2**20):
        found |= np.isin(wanted, _fingerprints(block))[..., 0]
    return np.asarray((found & varied & ends.any(axis=-1)).any(axis=0))


def recurs_by_chance(frames: AnyArray, run: int) -> bool:
    """Whether the frames hold so few distinct values that runs of this length will recur."""
    return bool(
        len(np.unique(frames[:_FIRST_FRAMES])) ** min(run, _RUN) < _RARE_MATCH * frames.size
    )


def is_varied(runs: AnyArray) -> AnyArray:
    """Whether three quarters of each run's values differ."""
    distinct = 1 + np.count_nonzero(np.diff(np.sort(runs), axis=-1), axis=-1)
    return np.asarray(distinct >= runs.shape[-1] * 3 // 4)


def _fingerprints(values: AnyArray) -> AnyArray:
    """A hash of each run of values along the last axis."""
    run = max(1, min(_RUN, values.shape[-1] // 2)) if values.ndim == 2 else values.shape[-1]
    words = np.ascontiguousarray(values.real + np.pi * values.imag + 0.0).view(np.uint64)
    words = words ^ (words >> np.uint64(29))
    factors = np.random.default_rng(0).integers(2**63, size=run, dtype=np.uint64) * 2 + 1
    return np.asarray(sliding_window_view(words, run, axis=-1) @ factors)
