"""Sentences that say when a measured figure is uncertain, or poor beside ℓ1's."""

from lutsmith import limits
from lutsmith.accuracy.error_bars import effective_sample_size, frame_count
from lutsmith.accuracy.error_budget import fixed_errors
from lutsmith.arrays import FloatArray, decibels
from lutsmith.designs.design import Design
from lutsmith.estimators.comparison import is_better, squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.nonnegative import nonlinear_stages
from lutsmith.graph.operations import Exponent
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples

_ENOUGH_EFFECTIVE_SAMPLES = (
    10  # fewer leave the mean uncertain by a third, and its error bar unsure
)
_ENOUGH_FRAMES = 30
_NOTED_DB, _WARNED_DB, _FAR_DB = 1.0, 3.0, 60.0  # behind ℓ1
_NEGLIGIBLE = 1e-5  # an NMSE so low is what a bound in dB or the word lengths leave


def sampling_warnings(errors: FloatArray, samples: Samples) -> tuple[str, ...]:
    frames = frame_count(samples)
    if frames < _ENOUGH_FRAMES:
        return (
            f"Only {frames} frames were left for the test, so the figures are rough; "
            "give more in prior.samples.",
        )
    count = effective_sample_size(errors, samples)
    if count >= _ENOUGH_EFFECTIVE_SAMPLES:
        return ()
    things = "frames" if frames < len(errors) else "vectors"
    return (
        f"Rare large errors set the NMSE: about {count:.0f} of the {frames:,} test {things} carry "
        "it, so the true value may lie well above its error bar; check it with `lutsmith run` on "
        "more vectors.",
    )


def behind_l1(
    design: Design, estimator: Estimator, problem: Problem, samples: Samples, l1_errors: FloatArray
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Notes and warnings. The two are compared on the same vectors."""
    errors = fixed_errors(design, samples)
    gap = decibels(errors.sum()) - decibels(l1_errors.sum())
    is_negligible = errors.sum() < _NEGLIGIBLE * samples.energies_about_mean().sum()
    if gap < _NOTED_DB or is_negligible or not is_better(l1_errors, errors):
        return (), ()
    loss = decibels(errors.sum()) - decibels(squared_errors(estimator, samples).sum())
    size = f"{gap:.1f} dB" if gap < _FAR_DB else "far"
    start = f"The core is {size} behind ℓ1"
    if loss > gap / 2:  # the spec allowed that, or a warning about its bound follows
        return (f"{start}, mostly by rounding; fixed_point.max_nmse or max_loss_db sets that.",), ()
    sentence = f"{start}; {_remedy(estimator, problem)}."
    return ((), (sentence,)) if gap >= _WARNED_DB else ((sentence,), ())


def _remedy(estimator: Estimator, problem: Problem) -> str:
    stages = nonlinear_stages(estimator.graph)
    more = f"estimator.stages = {min(max(2 * stages, 4), limits.MAX_STAGES)}"
    if problem.is_recorded:
        return f"try {more}, or estimator.hidden = [64]"
    if estimator.graph.of_kind(Exponent):
        return f"try more stages, such as {more}"
    return f"try estimator.adaptive = true, or {more}"
