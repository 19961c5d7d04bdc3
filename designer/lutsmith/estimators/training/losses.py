"""What training lowers. A loss is given by its gradient: a function of a batch's errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lutsmith.graph.shapes import Signal

Loss = Callable[[Signal], Signal]

_LEAST_ERROR = 1e-30  # keeps a batch with no error from dividing by 0
_ERROR_DECAY = 0.9  # of the running mean error, from batch to batch; a rule of thumb


def squared_error(errors: Signal) -> Signal:
    """The gradient of the mean of |e|² over the vectors."""
    return np.asarray(errors * (2 / errors.shape[-1]))


@dataclass(frozen=True)
class CauchyError:
    """The gradient of the mean of log(|e|² + knee), in which no one vector counts for much."""

    knee: float

    def __call__(self, errors: Signal) -> Signal:
        squares = np.einsum("sepv,sepv->v", errors, errors)
        return np.asarray(errors * ((2 / len(squares)) / (squares + self.knee)))


class RelativeError:
    """The gradient of a batch's squared error, divided by the running mean of that error.

    With one of these for each condition, every condition counts alike. Unlike the logarithm of a
    batch's error, it gives rare failures their true weight.
    """

    def __init__(self) -> None:
        self._mean: float | None = None

    def __call__(self, errors: Signal) -> Signal:
        error = float(np.vdot(errors, errors)) + _LEAST_ERROR
        before = error if self._mean is None else self._mean
        mean = _ERROR_DECAY * before + (1 - _ERROR_DECAY) * error
        if np.isfinite(mean):
            self._mean = mean
        return errors * (2 / mean)
