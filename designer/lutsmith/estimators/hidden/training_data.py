"""An endless supply of training samples, with noise and rounding drawn afresh for each."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.hidden.augmentation import Augmentation, Augmenter
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.samples import Samples

_ON_THE_GRID = 1e-6  # a value within this many converter steps of a code is already rounded


@dataclass(frozen=True, eq=False)
class TrainingData:
    """Draws samples from the problem's training part only."""

    problem: Problem

    @property
    def augmentations(self) -> tuple[Augmentation, ...]:
        """The augmentations that can be tried. Pairs allow none: y is unknown for a changed x."""
        can_change = self.problem.is_recorded and not self.problem.has_pairs
        return get_args(Augmentation) if can_change else ()

    def draw(
        self, count: int, augmentations: Collection[Augmentation], rng: np.random.Generator
    ) -> Samples:
        problem, recordings = self.problem, self.problem.prior
        batch = int(rng.integers(2**32))
        if not isinstance(recordings, Recordings):
            return problem.draw(count, "train", batch)
        if recordings.measured is None:
            frames = self._augmenter.draw(count, augmentations, rng)
            chosen = Recordings(
                {"train": frames if self._analysis is None else frames @ self._analysis.T}
            )
        else:
            rows = rng.integers(len(recordings.parts["train"]), size=count)
            x, y = recordings.parts["train"][rows], recordings.measured["train"][rows]
            chosen = Recordings({"train": x}, {"train": y})
        samples = replace(problem, prior=chosen, converter=None).draw(count, "train", batch)
        return replace(samples, measurements=self._converted(samples.measurements, rng))

    def _converted(self, measurements: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The measurements after the converter, with subtractive dither.

        Without dither a frame would always be rounded alike, and the network would memorise its
        rounding errors. Dither gives errors of the same size that are new each time.
        """
        converter = self.problem.converter
        if converter is None:
            return measurements
        rounded = converter.rounded(measurements)
        if np.abs(rounded - measurements).max() <= _ON_THE_GRID * converter.lsb:
            return rounded
        dither = converter.lsb * rng.uniform(-0.5, 0.5, measurements.shape)
        return np.asarray(converter.rounded(measurements + dither) - dither)

    @cached_property
    def _augmenter(self) -> Augmenter:
        assert isinstance(self.problem.prior, Recordings)
        frames, synthesis = self.problem.prior.parts["train"], self.problem.synthesis
        signals = frames if synthesis is None else frames @ synthesis.T
        return Augmenter(signals, self.problem.input_shape.parts)

    @cached_property
    def _analysis(self) -> FloatArray | None:
        synthesis = self.problem.synthesis
        return None if synthesis is None else np.asarray(np.linalg.pinv(synthesis), np.float64)
