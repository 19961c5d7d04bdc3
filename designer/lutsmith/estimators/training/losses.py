"""What training lowers. A loss is given by its gradient: a function of a batch's errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lutsmith.graph.shapes import Signal

Loss = Callable[[Signal], Signal]

_TINY = 1e-30  # keeps the logarithm of no error finite


def squared_error(errors: Signal) -> Signal:
    """Of the mean over the vectors of |e|²."""
    return np.asarray(errors * (2 / errors.shape[-1]))


def log_error(errors: Signal) -> Signal:
    """Of log Σ|e|². Its gradient keeps its size as the error falls by decades."""
    return errors * (2 / (float(np.vdot(errors, errors)) + _TINY))


@dataclass(frozen=True)
class CauchyError:
    """Of the mean over the vectors of log(|e|² + knee), in which no one vector counts for much."""

    knee: float

    def __call__(self, errors: Signal) -> Signal:
        squares = np.einsum("sepv,sepv->v", errors, errors)
        return np.asarray(errors * ((2 / len(squares)) / (squares + self.knee)))
