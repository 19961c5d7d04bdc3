"""The ℓ1 baseline of a stream. It works on long blocks, so it has no limit on its lookahead."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse

from lutsmith.arrays import FloatArray
from lutsmith.estimators.baselines.l1 import L1Solver
from lutsmith.signals import pulses

# These are rules of thumb.
_BLOCK_INSTANTS = 2**14
_MARGIN_PULSES = 8  # a block is solved with so many pulse lengths more on either side
_PENALTY = 0.03  # ADMM's, relative to the pulse's energy
_RELAXATION = 1.6
_CHECK_EVERY = 10


@dataclass(frozen=True, eq=False)
class StreamL1Solver(L1Solver):
    """`matrix` holds the pulse's taps. Row t of a solution is x[t − lookahead], as for a core."""

    matrix: FloatArray
    x_values: int = 1
    lookahead: int = 0

    def solve(
        self, measurements: FloatArray, tolerance: float = 1e-6, steps: int = 3000
    ) -> FloatArray:
        """`measurements` has an instant a row, and any number of channels side by side."""
        channels = np.hsplit(measurements, measurements.shape[1] // len(self.matrix))
        margin, solutions = _MARGIN_PULSES * self.matrix.shape[1] // self.x_values, []
        for y in channels:
            y, blocks = y if self.offset is None else y - self.offset, []
            for start in range(0, len(y), _BLOCK_INSTANTS):
                before = min(start, margin)
                found = self._block(
                    y[start - before : start + _BLOCK_INSTANTS + margin], tolerance, steps
                )
                blocks.append(found[before : before + _BLOCK_INSTANTS])
            solutions.append(pulses.delayed(np.concatenate(blocks), self.lookahead))
        return np.hstack(solutions)

    def _block(self, y: FloatArray, tolerance: float, steps: int) -> FloatArray:
        """By ADMM. The normal equations are banded, so a step takes linear time."""
        count, values = len(y), self.x_values
        matrices = pulses.by_delay(self.matrix, values)[:count]
        parts = [
            scipy.sparse.kron(scipy.sparse.eye(count, k=-delay), matrix, "csr")
            for delay, matrix in enumerate(matrices)
        ]
        sensing = sum(parts[1:], parts[0])
        gram, penalty = sensing.T @ sensing, _PENALTY * np.sum(self.matrix**2) / values
        bands = [np.pad(gram.diagonal(-k), (0, k)) for k in range(len(matrices) * values)]
        factor = scipy.linalg.cholesky_banded([bands[0] + penalty, *bands[1:]], lower=True), True
        # In these units the threshold is 1.
        unit = self.weight / penalty
        matched = sensing.T @ y.ravel() / unit
        state = sparse = np.zeros(count * values)
        for step in range(1, steps + 1):
            right = matched + penalty * (2 * sparse - state)
            change = scipy.linalg.cho_solve_banded(factor, right, check_finite=False) - sparse
            state = state + _RELAXATION * change
            sparse = self._shrunk(state.reshape(count, 1, values), 1.0).ravel()
            if not step % _CHECK_EVERY and change @ change <= tolerance**2 * (sparse @ sparse):
                break
        return np.asarray(unit * sparse.reshape(count, values))
