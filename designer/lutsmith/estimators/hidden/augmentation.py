"""Data augmentation: more training frames, made from the recorded ones.

No augmentation is assumed to suit the signal. The search tries each, and keeps it only if it
lowers the error on the tuning frames.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lutsmith.arrays import FloatArray, IntArray

Augmentation = Literal["shifted", "rescaled", "reversed", "negated"]

_LEAST_OVERLAP = 4  # frames that share fewer values than this may agree by chance
_SAME = 1e-9  # values within this share of the largest are equal, up to rounding
# The next two are rules of thumb.
_GAIN_SPREAD = 0.2  # the standard deviation of a gain's natural logarithm
_MIRRORED_SHARE = 0.3  # below a half, so that the recorded direction stays the likelier


@dataclass(frozen=True, eq=False)
class Augmenter:
    """Draws recorded frames at random, and shifts, rescales, reverses or negates them."""

    frames: FloatArray  # of the signal, in the order of recording
    parts: int  # values in one number: 2 for a complex signal

    def draw(
        self, count: int, augmentations: Collection[Augmentation], rng: np.random.Generator
    ) -> FloatArray:
        if "shifted" in augmentations:
            windows = sliding_window_view(self._recording, self.frames.shape[1])[:: self.parts]
            frames = windows[rng.integers(len(windows), size=count)]
        else:
            frames = self.frames[rng.integers(len(self.frames), size=count)]
        if "rescaled" in augmentations:
            gains = np.exp(_GAIN_SPREAD * rng.standard_normal((count, 1)))
            frames = self._level + gains * (frames - self._level)
        if "reversed" in augmentations:
            numbers = frames.reshape(count, -1, self.parts)
            chosen = rng.random(count) < _MIRRORED_SHARE
            numbers[chosen] = numbers[chosen, ::-1]
        if "negated" in augmentations:
            chosen = rng.random(count) < _MIRRORED_SHARE
            frames[chosen] = 2 * self._level - frames[chosen]
        return np.asarray(frames)

    @cached_property
    def _level(self) -> FloatArray:
        """The signal's resting level. Frames are scaled and negated about it."""
        level = np.median(self.frames.reshape(-1, self.parts), axis=0)
        return np.tile(level, self.frames.shape[1] // self.parts)

    @cached_property
    def _recording(self) -> FloatArray:
        """The frames end to end. Values in which two frames overlap appear once."""
        length = self.frames.shape[1]
        return np.asarray(self.frames[np.arange(length) >= length - self._hops()[:, None]])

    def _hops(self) -> IntArray:
        """How many values each frame adds to the one before."""
        frames, length = self.frames, self.frames.shape[1]
        hops, tolerance = np.full(len(frames), length), _SAME * np.abs(frames).max()
        for hop in reversed(range(self.parts, length - _LEAST_OVERLAP + 1, self.parts)):
            rows = np.flatnonzero(np.abs(frames[:-1, hop] - frames[1:, 0]) <= tolerance)
            gaps = np.abs(frames[rows, hop:] - frames[rows + 1, :-hop]).max(axis=1)
            hops[rows[gaps <= tolerance] + 1] = hop
        return hops
