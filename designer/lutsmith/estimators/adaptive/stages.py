"""The graph of an adaptive cascade, from z to x, with the constants that training starts from.

With B = sensing and p = what the stage before passed on, a stage computes

    g = f∘(z − B·p)                        the residual, weighted
    r = p + W·g                            x plus noise
    u = log₂|r|² − log₂‖g‖² − threshold    each entry's ratio to that noise
    p′ = r·G(u)

Every table reads a difference of logarithms, so the whole scales exactly with z.
"""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.calibrating_builder import WHITENED, Sketch
from lutsmith.estimators.adaptive.dataset import Lessons
from lutsmith.estimators.adaptive.denoiser import RATIOS, Denoiser
from lutsmith.estimators.adaptive.forms import Form
from lutsmith.estimators.adaptive.normalisation import LEAST_VARIANCE
from lutsmith.estimators.adaptive.residual_weights import Emphasis
from lutsmith.estimators.adaptive.variables import Blend, Complex
from lutsmith.estimators.training.adam import Variable
from lutsmith.graph.curves import Rectifier
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.operations import Multiply, Product, Reduce, Scale, Shift
from lutsmith.graph.shapes import Signal

SENSING, WEIGHTS = "shared.sensing", "shared.weights"

_PROGRESS = EvenKnots(-28.0, 4.0, 17)  # octaves by which the residual's energy has changed
_MEAN_SLOPES = EvenKnots(0.0, 0.5, 9)  # beyond a half, the Onsager term would amplify errors
_SURE_ROWS = 100  # with so many measurements, the residual tells τ² well
_UNSURE_SHARPNESS = 0.6
_MOST_NOISE = 3.0  # τ², for the threshold of a vector that lags behind the others
_UNEVEN_NOISE = 2.0  # entries whose τ² differ by more get a threshold each
_CAUTIOUS_STEP = 0.8  # with no Onsager term, a full step overshoots
_MOMENTUM = 0.05
_REFLECTION, _DAMPING, _SOFT_THRESHOLD = 1.6, 0.3, 1.5  # the last in octaves of u
# How far a step of training may move each kind of constant, relative to a threshold's octave.
_WEIGHT_RATE, _GAIN_RATE, _PROGRESS_RATE, _FEEDBACK_RATE = 0.1, 0.5, 2.0, 3.0


@dataclass(frozen=True)
class Stage:
    """The names of what later stages read."""

    name: str
    residual: str
    level: str
    noisy: str
    ratio: str
    gain: str
    estimate: str


class Cascade:
    """Adds stages to a Sketch, each with the constants that suit the samples that reach it."""

    def __init__(self, lessons: Lessons, form: Form) -> None:
        normalisation, (z, x) = lessons.normalisation, lessons.calibration
        self._denoiser = Denoiser.fitted(x, normalisation.problem.nonnegative)
        if (is_active := x.any(axis=(0, 1, 2))).any():  # the others would set every median
            z, x = z[..., is_active], x[..., is_active]
        self._normalisation, self._form, self._x = normalisation, form, x
        is_complex = normalisation.parts == 2 and normalisation.problem.has_complex_matrix
        self._variable = Complex if is_complex else Variable
        self._emphasis = Emphasis(normalisation)
        self._snr_span_db = float(np.ptp(lessons.problem.ranges.get("snr_db", 0.0)))
        self.sketch, self.stages = Sketch(z), list[Stage]()
        self.sketch.parameter(SENSING, normalisation.sensing)
        weights = normalisation.weights
        self.sketch.parameter(WEIGHTS, weights)
        if not normalisation.is_large:  # a large W is near its best, and slow to train
            self.sketch.variables[WEIGHTS] = self._variable(_WEIGHT_RATE * float(weights.std()))

    def add_stage(self, is_last: bool) -> None:
        sketch, name = self.sketch, f"stage{len(self.stages) + 1}"
        residual = self._residual(name) if self.stages else WHITENED
        level = sketch.octaves(f"{name}.level", Reduce(residual, "square", "vector"))
        noisy = self._noisy(name, residual, level)
        errors = (sketch.signals[noisy] - self._x) ** 2 + LEAST_VARIANCE
        noise = float(np.median(errors.mean(axis=(0, 1, 2))))
        ratio = self._ratio(name, noisy, level, errors, noise)
        gain = self._gain(name, ratio, noise, is_last)
        estimate = sketch.add(f"{name}.shrunk", Multiply((noisy, gain)))
        if self._form.reflects and self.stages and not is_last:
            terms = [(estimate, 1 - _DAMPING), (self.stages[-1].estimate, _DAMPING)]
            estimate = sketch.sum(f"{name}.damped", terms)
            sketch.variables[f"{estimate}_gains"] = Blend(1.0)
        if is_last and self._denoiser.nonnegative and self._denoiser.group > 1:
            estimate = sketch.lookup(f"{name}.estimate", estimate, Rectifier())
        else:
            estimate = sketch.word(f"{name}.estimate", estimate)
        self.stages.append(Stage(name, residual, level, noisy, ratio, gain, estimate))
        if len(self.stages) > 2:
            sketch.forget(self.stages[-3].name)

    def _residual(self, name: str) -> str:
        sketch, before = self.sketch, self.stages[-1]
        explained = sketch.add(f"{name}.explained", Product(before.estimate, SENSING))
        difference = sketch.sum(f"{name}.difference", [(WHITENED, 1.0), (explained, -1.0)])
        error = sketch.word(f"{name}.error", difference)
        # Geometric, since the few vectors that have failed are past help.
        errors = np.mean((sketch.signals[before.estimate] - self._x) ** 2, axis=(0, 1, 2))
        variance = float(np.exp(np.mean(np.log(errors + LEAST_VARIANCE))))
        if self._form.tilts:
            weighted = self._tilted(name, error, variance)
        else:
            gains = self._emphasis.gains(variance) * (1 if self._form.corrects else _CAUTIOUS_STEP)
            weighted = self._weighted(f"{name}.weighted", error, gains)
        if self._form.remembers:
            weighted = sketch.sum(f"{name}.smoothed", [(weighted, 1.0), (before.residual, 0.0)])
            sketch.variables[f"{weighted}_gains"] = Variable(np.array([0.0, 1.0]))
        return sketch.word(f"{name}.residual", weighted)

    def _weighted(self, name: str, error: str, gains: FloatArray) -> str:
        variable: Variable = self._variable(gains)
        if self._normalisation.whitening is None and not self._form.remembers:
            gains = gains.mean(keepdims=True)
            variable = Variable(gains)
        gains_name = self.sketch.trained(f"{name}_gains", gains, variable)
        return self.sketch.add(name, Scale(error, gains_name))

    def _tilted(self, name: str, error: str, variance: float) -> str:
        """Noise shows in the weak directions, so the residual's tilt tells which gains suit it."""
        sketch, extremes = self.sketch, self._emphasis.extremes(variance, self._snr_span_db)
        quiet, loud = (
            sketch.word(end, self._weighted(f"{end}_product", error, gains))
            for end, gains in zip((f"{name}.quiet", f"{name}.loud"), extremes, strict=True)
        )
        levels = (
            sketch.octaves(f"{g}_level", Reduce(g, "square", "vector")) for g in (quiet, loud)
        )
        tilt = sketch.sum(f"{name}.tilted", list(zip(levels, (1.0, -1.0), strict=True)))
        index, blend = sketch.word(f"{name}.tilt", tilt), self._emphasis.blend(*extremes)
        share = sketch.table(f"{name}.share", index, *blend, _GAIN_RATE)
        span = sketch.word(
            f"{name}.span", sketch.sum(f"{name}.apart", [(quiet, 1.0), (loud, -1.0)])
        )
        moved = sketch.add(f"{name}.moved", Multiply((span, share)))
        return sketch.sum(f"{name}.weighted", [(loud, 1.0), (moved, 1.0)])

    def _noisy(self, name: str, residual: str, level: str) -> str:
        sketch, step = self.sketch, self._step(name, residual, level)
        gains = (1 + _MOMENTUM, -_MOMENTUM) if self._form.has_momentum else (1.0,)
        latest = [stage.estimate for stage in self.stages[::-1]]
        terms = [(step, 1.0), *zip(latest, gains, strict=False)]
        total = sketch.sum(f"{name}.stepped", terms) if self.stages else step
        if self._form.has_momentum and self.stages:
            variable = Blend(1.0) if len(self.stages) > 1 else Variable(np.array([0.0, 1.0]))
            sketch.variables[f"{total}_gains"] = variable
        return sketch.word(f"{name}.noisy", total)

    def _step(self, name: str, residual: str, level: str) -> str:
        """W·g. It needs few bits, once g's own exponent is taken out."""
        sketch = self.sketch
        if not self._normalisation.is_large:
            return sketch.add(f"{name}.step", Product(residual, WEIGHTS))
        amount = sketch.word(f"{name}.exponent", sketch.sum(f"{name}.root", [(level, 0.5)]))
        scaled = sketch.add(f"{name}.aligned", Shift(residual, amount, "right"))
        mantissas = sketch.word(f"{name}.mantissas", scaled)
        product = sketch.add(f"{name}.projected", Product(mantissas, WEIGHTS))
        direction = sketch.word(f"{name}.direction", product)
        return sketch.add(f"{name}.step", Shift(direction, amount, "left"))

    def _ratio(self, name: str, noisy: str, level: str, errors: Signal, noise: float) -> str:
        sketch, group = self.sketch, self._denoiser.group
        levels = sketch.signals[level].ravel()
        offset = float(np.median(np.log2(group * errors.mean(axis=(0, 1, 2))) - levels))
        if (
            self._denoiser.nonnegative
        ):  # the logarithm of what is not positive is the least there is
            size = sketch.octaves(f"{name}.size", Reduce(noisy, "value", "entry")), 2.0
            offset += np.log2(group) * (group > 1)
        elif group == 1:
            size = sketch.octaves(f"{name}.size", Reduce(noisy, "magnitude", "entry")), 2.0
        else:
            size = sketch.octaves(f"{name}.size", Reduce(noisy, "square", "entry")), 1.0
        terms = [size, (self._threshold(name, level, noise), -1.0)]
        entries = np.mean(errors / errors.mean(axis=(0, 1, 2)), axis=(0, 2, 3))
        is_uneven = entries.max() > _UNEVEN_NOISE * entries.min()
        bias = -offset - (np.log2(entries) if is_uneven else np.zeros(1))
        if self._form.remembers and self.stages:
            terms.append((self.stages[-1].gain, 0.0))
            rates = np.array([0.0, 0.0, _FEEDBACK_RATE])
            sketch.variables[f"{name}.excess_gains"] = Variable(rates)
        excess = sketch.sum(f"{name}.excess", terms, bias)
        sketch.variables[f"{excess}_bias"] = Variable(1.0)
        return sketch.word(f"{name}.ratio", excess)

    def _threshold(self, name: str, level: str, noise: float) -> str:
        """The further a vector has come, the more of its τ an entry must show to be believed."""
        if not self.stages:
            return level
        sketch, threshold = self.sketch, self._denoiser.threshold
        change = sketch.sum(f"{name}.change", [(level, 1.0), (self.stages[0].level, -1.0)])
        progress = sketch.word(f"{name}.progress", change)
        noises = noise * 2 ** (_PROGRESS.points - sketch.median(progress))
        octaves = np.log2(threshold(noises.clip(0, max(noise, _MOST_NOISE))) / threshold(noise))
        octaves *= not self._form.reflects
        margin = sketch.table(f"{name}.margin", progress, _PROGRESS, octaves, _PROGRESS_RATE)
        return sketch.word(
            f"{name}.threshold", sketch.sum(f"{name}.raised", [(level, 1.0), (margin, 1.0)])
        )

    def _gain(self, name: str, ratio: str, noise: float, is_last: bool) -> str:
        sketch, ratios = self.sketch, RATIOS.points
        rows = len(self._normalisation.sensing) * self._normalisation.problem.snapshots
        sharpness = 1.0 if rows >= _SURE_ROWS else _UNSURE_SHARPNESS
        gains = self._denoiser.gains(ratios, noise, sharpness)
        if self._form.reflects:
            gains = (1 - 2 ** ((_SOFT_THRESHOLD - ratios) / 2)).clip(0) * (ratios < ratios[-1])
            gains[-1] = 1
            gains = gains if is_last else 1 - _REFLECTION * (1 - gains)
        # A gain's error counts in proportion to |r|. The ends stay exact.
        rates = _GAIN_RATE * np.minimum(1, 2 ** (2 - ratios / 2))
        rates[-1] = 0
        rates[0] *= not is_last
        if is_last or not self._form.corrects:
            least = 0.0 if is_last else -np.inf
            return sketch.table(f"{name}.gain", ratio, RATIOS, gains, rates, least)
        return self._corrected(
            name, ratio, 1 - gains, rates, self._denoiser.slopes(noise, sharpness)
        )

    def _corrected(
        self, name: str, ratio: str, cuts: FloatArray, rates: FloatArray, slopes: FloatArray
    ) -> str:
        """(G − d)/(1 − d) = 1 − (1 − G)/(1 − d), where d is the vector's mean slope."""
        sketch, entries = self.sketch, self._x.shape[1]
        cut = sketch.table(f"{name}.cut", ratio, RATIOS, cuts, rates)
        slope = sketch.table(f"{name}.slope", ratio, RATIOS, slopes, 1.0)
        total = sketch.add(f"{name}.slopes", Reduce(slope, "value", "vector"))
        knots = EvenKnots(0.0, entries * _MEAN_SLOPES.last, _MEAN_SLOPES.count)
        index, boosts = sketch.word(f"{name}.activity", total), 1 / (1 - _MEAN_SLOPES.points)
        boost = sketch.table(f"{name}.boost", index, knots, boosts, _GAIN_RATE)
        deepened = sketch.add(f"{name}.deepened", Multiply((cut, boost)))
        return sketch.word(
            f"{name}.gain", sketch.sum(f"{name}.kept", [(deepened, -1.0)], np.ones(1))
        )
