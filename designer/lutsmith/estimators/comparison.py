"""Comparing estimators on the same samples."""

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.model import Estimator
from lutsmith.signals.problem import Samples


def squared_errors(estimator: Estimator, samples: Samples) -> FloatArray:
    """|x̂ − x|², one for each vector."""
    return np.asarray(
        np.sum((estimator.evaluate(samples.measurements) - samples.targets) ** 2, axis=1)
    )


def is_better(errors: FloatArray, rival: FloatArray) -> bool:
    """Whether the errors are lower by more than chance explains."""
    gains = rival - errors
    return bool(gains.mean() > 1.5 * gains.std() / len(gains) ** 0.5)
