"""The user's recordings as a prior: split without leaks, and fitted with an ℓp ball."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import minimize_scalar

from lutsmith.arrays import AnyArray, FloatArray, IntArray
from lutsmith.errors import InputError
from lutsmith.signals.priors import Split, log_volume

_HELD_OUT = 0.15  # for "tune", and as much again for "test"
_RUN = 8  # frames that share this many values in a row overlap
_FIRST_FRAMES = 2000  # enough to show which values are usual
_FIT_ENTRIES = 1_000_000
_P_RANGE, _LARGEST_SCALE = (0.05, 100.0), 1e30  # what a spec accepts as prior.p and prior.scale
_AT_THE_END = 1.01  # a fitted p within this factor of an end of the range was stopped by it
_MAX_OVERLAP, _OVERLAPPED_VALUES = 16, 2**22
_BEYOND_CHANCE = 4.5  # standard errors, at the most unusual place in the frame


@dataclass(frozen=True, eq=False)
class Recordings:
    parts: Mapping[Split, FloatArray]  # the coefficients, in the order of recording
    measured: Mapping[Split, FloatArray] | None = None  # for pairs: the y of each
    overlap: float = 1.0  # how many training frames hold each value of a long recording


def split_in_time(
    frames: AnyArray, measurements: int, source: str = "prior.samples"
) -> dict[Split, IntArray]:
    """The rows of three stretches, in the order of recording. Frames that overlap an earlier
    stretch go."""
    count, length = frames.shape
    if count < (needed := max(40, 4 * (measurements + 1))):
        raise InputError(
            f"{source} holds {count} vectors, but {measurements} measurements need at least "
            f"{needed}; record more, or use a prior of another kind"
        )
    held = int(_HELD_OUT * count)
    gap = min(length - 1, held // 4)
    rows: dict[Split, IntArray] = {"train": np.arange(count - 2 * held)}
    starts: dict[Split, int] = {"tune": count - 2 * held, "test": count - held}
    for split, start in starts.items():
        candidates = np.arange(start + gap, start + held)
        rows[split] = kept = candidates[~_overlapping(frames[candidates], frames[:start])]
        if len(kept) < max(2, held // 10):
            raise InputError(
                f"only {len(kept)} of the {held} vectors kept back from {source} share no "
                "stretch with earlier ones; store overlapping frames in the order of recording"
            )
    for name, kept in rows.items():
        if not frames[kept].any():
            raise InputError(f"the {name} part of {source} holds only zeros; record more")
        if (frames[kept] == frames[kept[0]]).all():
            raise InputError(
                f"every vector in the {name} part of {source} is the same; record more"
            )
    return rows


def overlapped(frames: AnyArray) -> AnyArray:
    """More frames from the same stretch, starting between the given ones. Frames that are
    aligned with the signal, such as spectra or excerpts stored end to end, stay as they are."""
    length = frames.shape[1]
    copies = min(_MAX_OVERLAP, length, _OVERLAPPED_VALUES // frames.size)
    if copies < 2 or _is_aligned(frames):
        return frames
    offsets = np.arange(copies) * length // copies
    starts = (np.arange(len(frames))[:, None] * length + offsets).ravel()
    windows = sliding_window_view(frames.ravel(), length)
    return np.asarray(windows[starts[starts < len(windows)]])


def _is_aligned(frames: AnyArray) -> bool:
    """Whether the mean, the spread or the size of a step depends on the place in the frame."""
    steps = np.abs(np.diff(frames.ravel(), prepend=frames[0, 0])).reshape(frames.shape)
    return any(
        np.abs(values.mean(axis=0) - values.mean()).max() * len(values) ** 0.5
        > _BEYOND_CHANCE * values.std()
        for values in (frames, np.abs(frames - frames.mean()), steps)
    )


def _overlapping(frames: AnyArray, earlier: AnyArray) -> AnyArray:
    """Which frames start or end with a varied run of values that an earlier frame holds too."""
    run = max(1, min(_RUN, frames.shape[1] // 2))
    if len(np.unique(earlier[:_FIRST_FRAMES])) ** run < 1000 * earlier.size:
        return np.zeros(len(frames), bool)  # so few values recur by chance
    ends = np.stack([frames[:, :run], frames[:, -run:]])
    # A baseline that differs from entry to entry recurs in every frame, and is no overlap.
    above = frames - np.sort(earlier[:_FIRST_FRAMES], axis=0)[len(earlier[:_FIRST_FRAMES]) // 2]
    varied = _is_varied(ends) & _is_varied(np.stack([above[:, :run], above[:, -run:]]))
    wanted, found = _fingerprints(ends), np.zeros(ends.shape[:2], bool)
    for block in np.array_split(earlier, 1 + earlier.size // 2**20):
        found |= np.isin(wanted, _fingerprints(block))[..., 0]
    return np.asarray((found & varied & ends.any(axis=-1)).any(axis=0))


def _is_varied(runs: AnyArray) -> AnyArray:
    """Whether three quarters of each run's values differ."""
    distinct = 1 + np.count_nonzero(np.diff(np.sort(runs), axis=-1), axis=-1)
    return np.asarray(distinct >= runs.shape[-1] * 3 // 4)


def _fingerprints(values: AnyArray) -> AnyArray:
    """One integer for each run along the last axis."""
    run = max(1, min(_RUN, values.shape[-1] // 2)) if values.ndim == 2 else values.shape[-1]
    words = np.ascontiguousarray(values.real + np.pi * values.imag + 0.0).view(np.uint64)
    words = words ^ (words >> np.uint64(29))
    factors = np.random.default_rng(0).integers(2**63, size=run, dtype=np.uint64) * 2 + 1
    return np.asarray(sliding_window_view(words, run, axis=-1) @ factors)


def ball_summary(vectors: FloatArray) -> tuple[dict[str, float], tuple[str, ...]]:
    """For the report: the fitted "p" and "scale", or else a note that no ball fits."""
    p, scale = fit_ball(vectors)
    if p > _P_RANGE[1] / _AT_THE_END:
        return {}, ("No ℓp ball fits the recordings: they fill a box, and are not sparse.",)
    if p < _P_RANGE[0] * _AT_THE_END or scale > _LARGEST_SCALE:
        return {}, ("No ℓp ball fits the recordings: too many of their entries are at or near 0.",)
    return {"p": p, "scale": scale}, ()


def fit_ball(vectors: FloatArray) -> tuple[float, float]:
    """The p and radius of the smallest ℓp ball that holds the vectors, which is the likeliest."""
    size = vectors.shape[1]
    sizes = np.abs(vectors[:: 1 + vectors.size // _FIT_ENTRIES])
    largest = sizes.max() or 1.0

    def log_radius(p: float) -> float:
        return float(
            np.log(np.sum((sizes / largest) ** p, axis=1).max() or 1.0) / p + np.log(largest)
        )

    def log_ball(log_p: float) -> float:
        p = float(np.exp(log_p))
        return float(log_volume(np.full(size, p)) + size * log_radius(p))

    grid = np.linspace(*np.log(_P_RANGE), 24)
    best = int(np.argmin([log_ball(point) for point in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    p = float(np.exp(minimize_scalar(log_ball, bounds=bounds, method="bounded").x))
    return p, float(np.exp(log_radius(p)))
