"""Comparing estimators on the same samples."""

from typing import Protocol

from lutsmith.arrays import FloatArray
from lutsmith.signals.samples import Samples


class Estimates(Protocol):
    def evaluate(self, values: FloatArray, /) -> FloatArray:
        """x̂ from y, both in real form."""


def squared_errors(estimator: Estimates, samples: Samples) -> FloatArray:
    """|x̂ − x|² for each vector, computed as if the vector were divided by its level."""
    return samples.errors(estimator.evaluate(samples.measurements))


def is_better(errors: FloatArray, rival: FloatArray, standard_errors: float = 1.5) -> bool:
    """Whether `errors` are below `rival`, on the same vectors, by more than chance explains."""
    gains = rival - errors
    return bool(gains.mean() > standard_errors * gains.std() / len(gains) ** 0.5)
