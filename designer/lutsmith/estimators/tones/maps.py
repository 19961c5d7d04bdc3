"""The linear maps between the measurements z, the cells' amplitudes p, and x.

B gives z from p, and W takes a residual back to the cells. With pilots both are FFTs, and nothing
is stored. With any other sensing matrix they are stored matrices.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy.fft

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.estimators.adaptive.calibrating_builder import WHITENED, CalibratingBuilder
from lutsmith.estimators.adaptive.products import DenseProducts
from lutsmith.estimators.normalisation import Normalisation
from lutsmith.estimators.tones.grid import ToneGrid
from lutsmith.graph.operations import Gather, Product, Transform
from lutsmith.graph.transforms.unitary import bit_reversal
from lutsmith.signals.operators import DenseOperator

CELLS, WHOLE, SYNTHESIS, _PLACED = "back.cells", "back.whole", "back.synthesis", "front.placed"

Terms = Sequence[tuple[str, float]]

# These are rules of thumb.
_LEAST_CELLS = 8
_MOST_WEIGHT = 3.0  # of a lone pilot, relative to the typical pilot's
_EDGE_WEIGHT = 0.5  # of the outermost pilots, before training
_EDGE_SHARE = 0.05  # the share of the band at either end over which that weight rises to 1


class ToneMaps(Protocol):
    @property
    def grid(self) -> ToneGrid: ...

    @property
    def cells(self) -> IntArray:
        """The cell of the grid that each entry of p stands for."""

    @property
    def weights(self) -> FloatArray:
        """For each entry of the residual, a weight with which one step about removes it."""

    @property
    def alias_shares(self) -> FloatArray:
        """Each cell's power, relative to the strongest cell that z cannot tell from it."""

    @property
    def output_gain(self) -> float:
        """What the last p must be multiplied by before `synthesise`."""

    def start(self, builder: CalibratingBuilder) -> str:
        """Adds what the stages share, and gives z in the layout of a residual."""

    def error(self, builder: CalibratingBuilder, name: str, estimate: str) -> str:
        """Adds z − B·estimate to the stage `name`."""

    def noisy(
        self, builder: CalibratingBuilder, name: str, residual: str, level: str, passed: Terms
    ) -> str:
        """Adds NAME.step = W·residual, and then NAME.stepped, its sum with the terms `passed`.
        `level` is log₂‖residual‖₁."""

    def synthesise(self, builder: CalibratingBuilder, estimate: str) -> str:
        """Adds x from the last p."""


@dataclass(frozen=True, eq=False)
class PilotMaps:
    """z is some entries of x, the pilots.

    If all pilots lie a multiple of a power of two apart, the stages need a transform that is
    shorter by that stride. Each of its cells then stands for one of `stride` cells of the grid,
    which the pilots cannot tell apart. The samples say which one. p is held in bit-reversed
    order, so no transform needs reordering.
    """

    grid: ToneGrid
    pilots: IntArray
    given_cells: IntArray | None = None  # those of hardware that exists

    @cached_property
    def spacing(self) -> int:
        """The greatest common divisor of the distances between pilots."""
        return int(np.gcd.reduce(self.pilots - self.pilots.min())) or 1

    @cached_property
    def stride(self) -> int:
        return min(self.spacing & -self.spacing, self.grid.length // _LEAST_CELLS)

    @property
    def size(self) -> int:
        """Of the stages' transforms."""
        return self.grid.length // self.stride

    @cached_property
    def cells(self) -> IntArray:
        if self.given_cells is not None:
            return self.given_cells
        strongest = self.grid.powers.reshape(self.stride, self.size).argmax(axis=0)
        return np.asarray(strongest * self.size + np.arange(self.size))[bit_reversal(self.size)]

    @cached_property
    def weights(self) -> FloatArray:
        """A pilot counts the less, the more of its neighbours are correlated with it. Between the
        pilots the weight is 0."""
        grid, places = self.grid, self._places
        present = np.zeros(grid.length)
        present[self.pilots] = 1
        likeness = np.abs(scipy.fft.fft(np.sqrt(grid.powers))) ** 2
        crowding = scipy.fft.ifft(scipy.fft.fft(present) * scipy.fft.fft(likeness)).real
        own = 1 / crowding[self.pilots]
        own = np.minimum(own / np.median(own), _MOST_WEIGHT)
        if len(places) == (span := places.max() + 1):
            own = np.ones(span)
        edges = np.minimum(places, span - 1 - places) / (_EDGE_SHARE * span)
        weights = np.zeros(self.size)
        weights[places] = own * span / own.sum() * np.interp(edges, (0, 1), (_EDGE_WEIGHT, 1))
        return weights

    @cached_property
    def alias_shares(self) -> FloatArray:
        return np.asarray((self.grid.powers / self.grid.alias_powers(self.spacing))[self.cells])

    @property
    def output_gain(self) -> float:
        """Both transforms are unitary, and the last one is longer."""
        return float(self.stride**0.5)

    def start(self, builder: CalibratingBuilder) -> str:
        indices = builder.parameter("front.places", _inverse(self._places, self.size))
        return builder.add(_PLACED, Gather(WHITENED, indices))

    def error(self, builder: CalibratingBuilder, name: str, estimate: str) -> str:
        explained = builder.add(f"{name}.explained", _to_entries(estimate))
        difference = builder.sum(f"{name}.difference", [(_PLACED, 1.0), (explained, -1.0)])
        return builder.word(f"{name}.error", difference)

    def noisy(
        self, builder: CalibratingBuilder, name: str, residual: str, level: str, passed: Terms
    ) -> str:
        step = builder.add(f"{name}.step", Transform(residual, "fourier", True, "frequency"))
        total = builder.sum(f"{name}.stepped", [(step, 1.0), *passed]) if passed else step
        return builder.word(f"{name}.noisy", total)

    def synthesise(self, builder: CalibratingBuilder, estimate: str) -> str:
        length, entries = self.grid.length, self.grid.problem.output_shape.entries
        if self.stride > 1:
            indices = builder.parameter(CELLS, _inverse(self.cells, length)[bit_reversal(length)])
            estimate = builder.add("back.padded", Gather(estimate, indices))
        whole = builder.add(WHOLE, _to_entries(estimate))
        wanted = builder.parameter(
            "back.entries", (np.arange(entries) - self.pilots.min()) % length
        )
        return builder.add("back.signal", Gather(whole, wanted))

    @property
    def _places(self) -> IntArray:
        """Each pilot's entry in a residual."""
        return np.asarray((self.pilots - self.pilots.min()) // self.stride)


def cells_of(indices: IntArray) -> IntArray:
    """`PilotMaps.cells`, from the parameter CELLS of a graph that was built with them."""
    (used,) = np.nonzero(indices >= 0)
    return bit_reversal(len(indices))[used[np.argsort(indices[used])]]


def _to_entries(amplitudes: str) -> Transform:
    return Transform(amplitudes, "fourier", False, "time")


def _inverse(places: IntArray, size: int) -> IntArray:
    """The indices of a Gather that puts entry i at `places[i]`, and 0 elsewhere."""
    indices = np.full(size, -1)
    indices[places] = np.arange(len(places))
    return indices


@dataclass(frozen=True, eq=False)
class StoredMaps:
    """Any sensing matrix. Only the cells that hold power have columns in B."""

    grid: ToneGrid
    occupied: IntArray
    unit: float  # the RMS of a value of x
    output_gain = 1.0

    @property
    def cells(self) -> IntArray:
        return self.occupied.repeat(1 if self.grid.problem.is_complex else 2)

    @cached_property
    def weights(self) -> FloatArray:
        """W·B has a diagonal of 1, so its eigenvalues are about the grid's oversampling."""
        problem = self.grid.problem
        step = problem.output_shape.entries / self.grid.length
        return np.full(problem.input_shape.entries, step)

    @property
    def alias_shares(self) -> FloatArray:
        return np.ones(len(self.cells))

    def start(self, builder: CalibratingBuilder) -> str:
        return self._products.start(builder)

    def error(self, builder: CalibratingBuilder, name: str, estimate: str) -> str:
        return self._products.residual(builder, name, estimate).error

    def noisy(
        self, builder: CalibratingBuilder, name: str, residual: str, level: str, passed: Terms
    ) -> str:
        energy = builder.sum(f"{name}.energy", [(level, 2.0)])
        return self._products.noisy(builder, name, residual, energy, passed)

    def synthesise(self, builder: CalibratingBuilder, estimate: str) -> str:
        matrix = builder.parameter(SYNTHESIS, self._synthesis)
        return builder.word("back.signal", builder.add("back.sum", Product(estimate, matrix)))

    @cached_property
    def _synthesis(self) -> FloatArray:
        """Scaled so that amplitudes of about 1 give values of about 1."""
        matrix = self.grid.synthesis(self.occupied)
        return np.asarray(matrix * (len(matrix) / np.sum(matrix**2)) ** 0.5)

    @cached_property
    def _products(self) -> DenseProducts:
        problem, values = self.grid.problem, self._synthesis.shape[1]
        operator = DenseOperator(problem.matrix @ self._synthesis)
        # The prior describes x and not the cells, so the noise is given outright.
        sensor = replace(problem.sensor, operator=operator, misfit_std=problem.noise_std)
        on_grid = replace(problem, sensor=sensor, snr_db=None, ranges={}, converter=None)
        coordinates = np.zeros(values), np.ones(values)
        return DenseProducts(Normalisation(on_grid, *coordinates, None, False, self.unit))
