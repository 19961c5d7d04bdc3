"""The graph of an adaptive cascade, from z to x, with the constants that training starts from.

B and W are the maps of `products`, and p is what the stage before passed on. A stage computes

    g = f∘(z − B·p)                        the residual, weighted
    r = p + W·g                            x plus noise
    u = log₂|r|² − log₂‖g‖² − threshold    each entry's ratio to that noise
    p′ = r·G(u)

τ² is the variance of the noise in r. Every table reads a difference of logarithms, so the result
scales exactly with z.
"""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.calibrating_builder import CalibratingBuilder
from lutsmith.estimators.adaptive.dataset import Dataset
from lutsmith.estimators.adaptive.denoiser import RATIOS, Denoiser
from lutsmith.estimators.adaptive.products import LEAST_VARIANCE
from lutsmith.estimators.adaptive.residual_weights import ResidualWeights
from lutsmith.estimators.adaptive.scaling import Scaling
from lutsmith.estimators.adaptive.structure import StageForm
from lutsmith.estimators.adaptive.variables import BlendVariable, variable_kind
from lutsmith.estimators.training.adam import Variable
from lutsmith.graph.curves import Rectifier
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.operations import Multiply, Reduce, Scale
from lutsmith.graph.shapes import Signal

# The constants here are rules of thumb. Most only set initial values, which training adjusts.
_PROGRESS = EvenKnots(-28.0, 4.0, 17)  # octaves by which the residual's energy has changed
_MEAN_SLOPES = EvenKnots(0.0, 0.5, 9)  # beyond a half, the Onsager term would amplify errors
_SURE_ROWS = 100  # with so many measurements, the residual gives a good estimate of τ²
_UNSURE_SHARPNESS = 0.6  # with fewer, the gain table rises this much more softly
_MOST_NOISE = 3.0  # the largest τ² for which the threshold of a lagging vector is computed
_UNEVEN_NOISE = 2.0  # entries whose τ² differ by more than this factor get a threshold each
_CAUTIOUS_STEP = 0.8  # with no Onsager term, a full step overshoots
_MOMENTUM = 0.05
_REFLECTION, _DAMPING, _SOFT_THRESHOLD = 1.6, 0.3, 1.5  # for splitting; the last is a value of u
# Learning rates, relative to that of a threshold in octaves.
_GAIN_RATE, _PROGRESS_RATE, _FEEDBACK_RATE = 0.5, 2.0, 3.0


@dataclass(frozen=True)
class StageSignals:
    """The names of a stage's signals that later stages read."""

    name: str
    residual: str  # g
    level: str  # log₂‖g‖²
    noisy: str  # r
    ratio: str  # u
    gain: str  # G(u)
    estimate: str  # p′


class StageBuilder:
    """Adds one stage at a time, with initial constants that suit the samples that reach it."""

    def __init__(self, dataset: Dataset, scaling: Scaling, form: StageForm) -> None:
        normalisation, (z, x) = dataset.normalisation, dataset.calibration
        self._denoiser = Denoiser.fitted(x, normalisation.problem.nonnegative)
        if (is_active := x.any(axis=(0, 1, 2))).any():  # zero vectors would set every median
            z, x = z[..., is_active], x[..., is_active]
        self._normalisation, self._form, self._x = normalisation, form, x
        self._products, self._amplification = scaling.products, scaling.amplification
        self._weights = ResidualWeights(self._products.strengths, normalisation.noise)
        self._snr_span_db = float(np.ptp(dataset.problem.ranges.get("snr_db", 0.0)))
        self.builder, self.stages = CalibratingBuilder(z), list[StageSignals]()
        self._first_residual = self._products.start(self.builder)
        self._passed: list[str] = []  # each stage's p, in the form in which the products take it

    def add_stage(self, is_last: bool) -> None:
        builder, name = self.builder, f"stage{len(self.stages) + 1}"
        residual = self._residual(name) if self.stages else self._first_residual
        level = builder.octaves(f"{name}.level", Reduce(residual, "square", "vector"))
        noisy = self._noisy(name, residual, level)
        errors = (builder.signals[noisy] - self._x) ** 2 + LEAST_VARIANCE
        noise = float(np.median(errors.mean(axis=(0, 1, 2))))
        ratio = self._ratio(name, noisy, level, errors, noise)
        gain = self._gain(name, ratio, noise, is_last)
        estimate = builder.add(f"{name}.shrunk", Multiply((noisy, gain)))
        if self._form.reflects and self.stages and not is_last:
            terms = [(estimate, 1 - _DAMPING), (self.stages[-1].estimate, _DAMPING)]
            estimate = builder.sum(f"{name}.damped", terms)
            builder.variables[f"{estimate}_gains"] = BlendVariable(1.0)
        if is_last and self._denoiser.nonnegative and self._denoiser.group > 1:
            estimate = builder.lookup(f"{name}.estimate", estimate, Rectifier())
        else:
            estimate = builder.word(f"{name}.estimate", estimate)
        self.stages.append(StageSignals(name, residual, level, noisy, ratio, gain, estimate))
        if len(self.stages) > 2:
            builder.forget(self.stages[-3].name)

    def _residual(self, name: str) -> str:
        """Adds g = f∘(z − B·p)."""
        builder, before = self.builder, self.stages[-1]
        error, passed = self._products.residual(builder, name, before.estimate)
        self._passed.append(passed)
        if self._form.has_fixed_onsager_term and self._products.has_even_rows:
            return error
        # The mean is geometric, so that the few vectors that have failed do not set the weights.
        errors = np.mean((builder.signals[before.estimate] - self._x) ** 2, axis=(0, 1, 2))
        variance = float(np.exp(np.mean(np.log(errors + LEAST_VARIANCE))))
        if self._form.follows_noise:
            weighted = self._tilted(name, error, variance)
        else:
            gains = self._weights.gains(variance) * (
                _CAUTIOUS_STEP if self._form.has_momentum else 1
            )
            weighted = self._weighted(f"{name}.weighted", error, gains)
        if self._form.has_memory:
            weighted = builder.sum(f"{name}.smoothed", [(weighted, 1.0), (before.residual, 0.0)])
            builder.variables[f"{weighted}_gains"] = Variable(np.array([0.0, 1.0]))
        return builder.word(f"{name}.residual", weighted)

    def _weighted(self, name: str, error: str, gains: FloatArray) -> str:
        if self._products.has_even_rows and not self._form.has_memory:
            gains = gains.mean(keepdims=True)
            variable = Variable(gains)
        else:
            gains = self._products.for_residual(gains)
            variable = variable_kind(self._normalisation)(gains)
        gains_name = self.builder.trained(f"{name}_gains", gains, variable)
        return self.builder.add(name, Scale(error, gains_name))

    def _tilted(self, name: str, error: str, variance: float) -> str:
        """Adds the residual with weights that are blended for each vector.

        Noise shows most in B's weak directions. The tilt measures how much of the residual lies
        there, and a table turns it into a blend of the weights for little and for much noise.
        """
        builder, extremes = self.builder, self._weights.extremes(variance, self._snr_span_db)
        quiet, loud = (
            builder.word(end, self._weighted(f"{end}_product", error, gains))
            for end, gains in zip((f"{name}.quiet", f"{name}.loud"), extremes, strict=True)
        )
        levels = (
            builder.octaves(f"{g}_level", Reduce(g, "square", "vector")) for g in (quiet, loud)
        )
        tilt = builder.sum(f"{name}.tilted", list(zip(levels, (1.0, -1.0), strict=True)))
        index, blend = builder.word(f"{name}.tilt", tilt), self._weights.blend(*extremes)
        share = builder.table(f"{name}.share", index, *blend, _GAIN_RATE)
        span = builder.word(
            f"{name}.span", builder.sum(f"{name}.apart", [(quiet, 1.0), (loud, -1.0)])
        )
        moved = builder.add(f"{name}.moved", Multiply((span, share)))
        return builder.sum(f"{name}.weighted", [(loud, 1.0), (moved, 1.0)])

    def _noisy(self, name: str, residual: str, level: str) -> str:
        """Adds r = p + W·g, with momentum if the form has it."""
        gains = (1 + _MOMENTUM, -_MOMENTUM) if self._form.has_momentum else (1.0,)
        passed = list(zip(self._passed[::-1], gains, strict=False))
        if self._form.has_momentum and passed:
            variable = BlendVariable(1.0) if len(passed) > 1 else Variable(np.array([0.0, 1.0]))
            self.builder.variables[f"{name}.stepped_gains"] = variable
        return self._products.noisy(self.builder, name, residual, level, passed)

    def _ratio(self, name: str, noisy: str, level: str, errors: Signal, noise: float) -> str:
        """Adds u. `errors` holds the samples' (r − x)², and `noise` is their typical τ²."""
        builder, group = self.builder, self._denoiser.group
        levels = builder.signals[level].ravel()
        offset = float(np.median(np.log2(group * errors.mean(axis=(0, 1, 2))) - levels))
        if self._denoiser.nonnegative:  # an r ≤ 0 gets the least logarithm, and so a gain of 0
            size = builder.octaves(f"{name}.size", Reduce(noisy, "value", "entry")), 2.0
            offset += np.log2(group) * (group > 1)
        elif group == 1:
            size = builder.octaves(f"{name}.size", Reduce(noisy, "magnitude", "entry")), 2.0
        else:
            size = builder.octaves(f"{name}.size", Reduce(noisy, "square", "entry")), 1.0
        terms = [size, (self._threshold(name, level, noise), -1.0)]
        entries = np.mean(errors / errors.mean(axis=(0, 1, 2)), axis=(0, 2, 3))
        # A transform spreads the noise evenly, so any difference between its entries is chance.
        is_dense = self._normalisation.problem.transform is None
        is_uneven = is_dense and entries.max() > _UNEVEN_NOISE * entries.min()
        bias = -offset - (np.log2(entries) if is_uneven else np.zeros(1))
        if self._amplification is not None:
            # A false alarm that costs c times as much needs odds that are c times as high.
            evidence = 2 * np.log(self._amplification**2) / group
            bias = bias - np.log2(1 + evidence / self._denoiser.threshold(noise))
        if self._form.has_memory and self.stages:
            terms.append((self.stages[-1].gain, 0.0))
            rates = np.array([0.0, 0.0, _FEEDBACK_RATE])
            builder.variables[f"{name}.excess_gains"] = Variable(rates)
        excess = builder.sum(f"{name}.excess", terms, bias)
        builder.variables[f"{excess}_bias"] = Variable(1.0)
        return builder.word(f"{name}.ratio", excess)

    def _threshold(self, name: str, level: str, noise: float) -> str:
        """Adds log₂‖g‖² plus a margin. The further a vector's residual has fallen since the first
        stage, the more an entry must stand out of the noise to be kept."""
        if not self.stages:
            return level
        builder, threshold = self.builder, self._denoiser.threshold
        change = builder.sum(f"{name}.change", [(level, 1.0), (self.stages[0].level, -1.0)])
        progress = builder.word(f"{name}.progress", change)
        noises = noise * 2 ** (_PROGRESS.points - builder.median(progress))
        octaves = np.log2(threshold(noises.clip(0, max(noise, _MOST_NOISE))) / threshold(noise))
        octaves *= not self._form.reflects
        margin = builder.table(f"{name}.margin", progress, _PROGRESS, octaves, _PROGRESS_RATE)
        return builder.word(
            f"{name}.threshold", builder.sum(f"{name}.raised", [(level, 1.0), (margin, 1.0)])
        )

    def _gain(self, name: str, ratio: str, noise: float, is_last: bool) -> str:
        """Adds G(u)."""
        builder, ratios = self.builder, RATIOS.points
        rows = len(self._products.strengths) * self._normalisation.problem.snapshots
        sharpness = 1.0 if rows >= _SURE_ROWS else _UNSURE_SHARPNESS
        gains = self._denoiser.gains(ratios, noise, sharpness)
        if self._form.reflects:
            gains = (1 - 2 ** ((_SOFT_THRESHOLD - ratios) / 2)).clip(0) * (ratios < ratios[-1])
            gains[-1] = 1
            gains = gains if is_last else 1 - _REFLECTION * (1 - gains)
        # A gain's error counts in proportion to |r|, so the gains of large ratios move slowly. The
        # top knot is held at 1, and the last stage's bottom knot at 0.
        rates = _GAIN_RATE * np.minimum(1, 2 ** (2 - ratios / 2))
        rates[-1] = 0
        rates[0] *= not is_last
        if self._form.has_fixed_onsager_term and not is_last:
            slopes = self._denoiser.slopes(noise, sharpness)
            mean = np.interp(builder.signals[ratio].ravel(), ratios, slopes).mean()
            gains = 1 - (1 - gains) / (1 - min(mean, _MEAN_SLOPES.last))
        if is_last or not self._form.has_onsager_term:
            least = 0.0 if is_last else -np.inf
            return builder.table(f"{name}.gain", ratio, RATIOS, gains, rates, least)
        return self._corrected(
            name, ratio, 1 - gains, rates, self._denoiser.slopes(noise, sharpness)
        )

    def _corrected(
        self, name: str, ratio: str, cuts: FloatArray, rates: FloatArray, slopes: FloatArray
    ) -> str:
        """Adds the gain with the Onsager term, (G − d)/(1 − d) = 1 − (1 − G)/(1 − d). Here d is
        the vector's mean slope, and `cuts` holds 1 − G."""
        builder, entries = self.builder, self._x.shape[1]
        cut = builder.table(f"{name}.cut", ratio, RATIOS, cuts, rates)
        slope = builder.table(f"{name}.slope", ratio, RATIOS, slopes, 1.0)
        total = builder.add(f"{name}.slopes", Reduce(slope, "value", "vector"))
        knots = EvenKnots(0.0, entries * _MEAN_SLOPES.last, _MEAN_SLOPES.count)
        index, boosts = builder.word(f"{name}.activity", total), 1 / (1 - _MEAN_SLOPES.points)
        boost = builder.table(f"{name}.boost", index, knots, boosts, _GAIN_RATE)
        deepened = builder.add(f"{name}.deepened", Multiply((cut, boost)))
        return builder.word(
            f"{name}.gain", builder.sum(f"{name}.kept", [(deepened, -1.0)], np.ones(1))
        )
