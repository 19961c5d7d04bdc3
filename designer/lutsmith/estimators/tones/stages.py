"""The graph of the stages that find tones, with the constants that training starts from.

B and W are the maps of `maps`, and p and p″ are the amplitudes from the two stages before.

    g = w∘(z − B·p)                                 the residual, weighted
    r = p + W·g + h·(p − p″)                        the amplitudes plus noise
    u = log₂|r|² − threshold + bias + f·G″          each cell's evidence of a tone
    p′ = r·G(u)

The bias of each cell carries the prior: how likely and how strong a tone is there. G″ is the gain
that the stage before gave the cell. The first stage's threshold is the level of z. A later one
follows the lower of two estimates of the noise: the residual's level, and the floor, which is the
mean over the cells of the first stage's log₂|r|². Most cells are empty, so they set that mean.
Every table reads a difference of logarithms, so the result scales exactly with z.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.calibrating_builder import CalibratingBuilder
from lutsmith.estimators.adaptive.denoiser import RATIOS, Denoiser
from lutsmith.estimators.adaptive.variables import BlendVariable, ComplexVariable
from lutsmith.estimators.tones.maps import ToneMaps
from lutsmith.estimators.training.adam import Variable
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.operations import Multiply, Reduce, Scale
from lutsmith.graph.shapes import Signal

# The constants here only set initial values, which training adjusts. They are rules of thumb.
_EXCESS_OCTAVES, _EXCESS_KNOTS = 8.0, 17  # the reach of the margin's table, and its knots
_FIRST_BOLDNESS = 2.0  # octaves by which the first threshold lies below the level of z
_PRIOR_SLOPE, _LEAST_PRIOR = 0.25, -6.0  # a cell's bias for each octave of power, and its least
_LEAST_ALIAS = -20.0  # the bias that silences a cell whose alias is far stronger
_MOMENTUM, _FEEDBACK = 0.2, 2.0
_DENSITY, _NOISE, _SHARPNESS = 0.3, 0.3, 0.3  # what the gain tables start from
# Learning rates, relative to one another.
_WEIGHT_RATE, _GAIN_RATE, _BIAS_RATE, _MARGIN_RATE, _FEEDBACK_RATE = 1.0, 0.5, 2.0, 2.0, 4.0


@dataclass(frozen=True)
class _Passed:
    """The names of a stage's signals that later stages read."""

    size: str  # log₂|r|², or log₂|r| of a real r
    level: str  # log₂‖g‖₁
    gain: str
    estimate: str


class ToneStages:
    """Builds the whole graph, with initial constants that suit the samples `z`."""

    def __init__(self, maps: ToneMaps, z: Signal, count: int) -> None:
        self._maps, self._passed = maps, list[_Passed]()
        self._parts, self._group = z.shape[2], z.shape[0] * z.shape[2]
        self.builder = CalibratingBuilder(z)
        self._z = maps.start(self.builder)
        for number in range(1, count + 1):
            self._add_stage(f"stage{number}", is_last=number == count)
        maps.synthesise(self.builder, self._passed[-1].estimate)

    def _add_stage(self, name: str, is_last: bool) -> None:
        builder = self.builder
        residual = self._residual(name)
        level = builder.octaves(f"{name}.level", Reduce(residual, "magnitude", "vector"))
        noisy = self._noisy(name, residual, level)
        measure = Reduce(noisy, "square" if self._group > 1 else "magnitude", "entry")
        size = builder.octaves(f"{name}.size", measure)
        # Where g is noise, log₂ of a cell's mean |W·g|² lies so far above twice its level.
        energies = np.mean(builder.signals[f"{name}.step"].astype(float) ** 2, axis=(0, 1, 2))
        offset = float(np.median(np.log2(energies) - 2 * builder.signals[level].ravel()))
        ratio = self._ratio(name, size, level, offset + np.log2(self._group))
        gain = self._gain(name, ratio, is_last)
        shrunk = builder.add(f"{name}.shrunk", Multiply((noisy, gain)))
        self._passed.append(_Passed(size, level, gain, builder.word(f"{name}.estimate", shrunk)))

    def _residual(self, name: str) -> str:
        """Adds g."""
        builder, error = self.builder, self._z
        if self._passed:
            error = self._maps.error(builder, name, self._passed[-1].estimate)
        weights = self._maps.weights.repeat(self._parts)
        kind = ComplexVariable if self._parts == 2 else Variable
        gains = builder.trained(f"{name}.weighted_gains", weights, kind(_WEIGHT_RATE * weights))
        return builder.word(
            f"{name}.residual", builder.add(f"{name}.weighted", Scale(error, gains))
        )

    def _noisy(self, name: str, residual: str, level: str) -> str:
        """Adds r."""
        builder, latest = self.builder, [passed.estimate for passed in self._passed[::-1]]
        gains: tuple[float, ...] = (1.0,)
        if latest[1:]:
            gains = 1 + _MOMENTUM, -_MOMENTUM
            builder.variables[f"{name}.stepped_gains"] = BlendVariable(1.0)
        passed = list(zip(latest, gains, strict=False))
        return self._maps.noisy(builder, name, residual, level, passed)

    def _ratio(self, name: str, size: str, level: str, offset: float) -> str:
        """Adds u. Twice the level plus `offset` is log₂ of the noise's energy in a cell."""
        builder, terms = self.builder, [(size, 1.0 if self._group > 1 else 2.0)]
        if self._passed:
            terms += [(self._threshold(name, level, offset), -1.0)]
            terms += [(self._passed[-1].gain, _FEEDBACK)]
            builder.variables[f"{name}.excess_gains"] = Variable(np.array([0, 0, _FEEDBACK_RATE]))
        else:
            terms += [(level, -2.0)]
        boldness = -_FEEDBACK / 2 if self._passed else _FIRST_BOLDNESS
        excess = builder.sum(f"{name}.excess", terms, self._prior() + boldness - offset)
        builder.variables[f"{excess}_bias"] = Variable(_BIAS_RATE)
        return builder.word(f"{name}.ratio", excess)

    def _prior(self) -> FloatArray:
        """Each cell's bias, or one for all where the signals favour no frequency."""
        maps = self._maps
        if np.all(maps.grid.powers == 1):
            return np.zeros(1)
        likelihood = np.maximum(_PRIOR_SLOPE * np.log2(maps.grid.powers[maps.cells]), _LEAST_PRIOR)
        return np.asarray(likelihood + np.maximum(np.log2(maps.alias_shares), _LEAST_ALIAS))

    def _threshold(self, name: str, level: str, offset: float) -> str:
        """Adds twice the level, plus a margin that depends on how far that is above the floor."""
        builder, first, half = self.builder, self._passed[0], self._group / 2
        if self._group > 1 and len(self._maps.cells).bit_count() == 1:
            if "stage1.floor" not in builder.operations:
                total = builder.add("stage1.sizes", Reduce(first.size, "value", "vector"))
                mean = builder.sum("stage1.mean_size", [(total, 1 / len(self._maps.cells))])
                builder.word("stage1.floor", mean)
            reference = "stage1.floor", -1.0
            # At this index both estimates agree. The mean logarithm of noise is below the
            # logarithm of its mean.
            even = float((np.log(half) - digamma(half)) / np.log(2)) - offset
        else:
            reference, even = (first.level, -2.0), np.inf
        index = builder.sum(f"{name}.change", [(level, 2.0), reference])
        index = builder.word(f"{name}.progress", index)
        middle = builder.median(index)
        knots = EvenKnots(middle - _EXCESS_OCTAVES, middle + _EXCESS_OCTAVES, _EXCESS_KNOTS)
        octaves = np.minimum(even - knots.points, 0)
        margin = builder.table(f"{name}.margin", index, knots, octaves, _MARGIN_RATE)
        raised = builder.sum(f"{name}.raised", [(level, 2.0), (margin, 1.0)])
        return builder.word(f"{name}.threshold", raised)

    def _gain(self, name: str, ratio: str, is_last: bool) -> str:
        """Adds G(u). The gain of the least ratio is held at 0."""
        ratios, scale = RATIOS.points, self._maps.output_gain if is_last else 1.0
        gains = Denoiser(_DENSITY, self._group, False).gains(ratios, _NOISE, _SHARPNESS)
        # A gain's error counts in proportion to |r|, and a gain near 0 acts on many cells.
        rates = _GAIN_RATE * np.minimum(1, np.minimum(2 ** (2 - ratios / 2), 2**ratios))
        rates[0] = 0
        least = 0.0 if is_last else -np.inf
        return self.builder.table(
            f"{name}.gain", ratio, RATIOS, scale * gains, scale * rates, least
        )
