"""Which keys of the spec would lower the error. A key is named only where it could help."""

from collections.abc import Iterator

from lutsmith import limits
from lutsmith.accuracy.error_budget import fixed_errors
from lutsmith.arrays import FloatArray, decibels
from lutsmith.designs.design import Design
from lutsmith.estimators.comparison import is_better, squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.nonnegative import nonlinear_stages
from lutsmith.graph.word_roles import follows_level
from lutsmith.signals.samples import Samples
from lutsmith.spec.model import EstimatorSpec, Spec

# These are rules of thumb.
_NOTED_DB, _WARNED_DB, _FAR_DB = 1.0, 3.0, 60.0  # behind ℓ1
_NEGLIGIBLE = 1e-5  # an NMSE this low comes from the word lengths, and not from the estimator
_USEFUL_STAGE_DB = 0.1  # if the last stage gained less, more stages are not advised
_FIRST_STAGES = 4  # the fewest that are advised
_TELLING_SHARE = 0.25  # of the loss: a part that causes less is not worth widening


def better_estimator(
    options: EstimatorSpec, estimator: Estimator, stages: tuple[float, ...], is_recorded: bool
) -> str:
    """A clause such as "; try estimator.stages = 4", or nothing. `stages` holds each one's NMSE."""
    changes = list(_estimator_changes(options, estimator, stages, is_recorded))
    return f"; try {', or '.join(changes)}" if changes else ""


def _estimator_changes(
    options: EstimatorSpec, estimator: Estimator, stages: tuple[float, ...], is_recorded: bool
) -> Iterator[str]:
    others = {  # the keys that choose a form, and so must give way to another form
        "estimator.nonlinearity": options.nonlinearity != "table"
        and "nonlinearity" in options.model_fields_set,
        "estimator.table_per_output": options.table_per_output,
        "estimator.hidden": bool(options.hidden),
    }

    def instead(change: str, **more: bool) -> str:
        replaced = [key for key, is_set in (others | more).items() if is_set]
        return change + f" in place of {' and '.join(replaced)}" * bool(replaced)

    if stream := estimator.graph.stream:  # ℓ1 has no limit on its lookahead
        trials = {each.lookahead: decibels(each.floating) for each in estimator.by_lookahead}
        best = min(trials, key=trials.__getitem__, default=0)
        gain = trials.get(stream.lookahead, 0) - trials.get(best, 0)
        if best > stream.lookahead and gain >= _NOTED_DB:
            yield f"estimator.lookahead = {best}"
    elif is_recorded and not options.hidden:
        cascade = {
            "estimator.adaptive": options.adaptive,
            "estimator.stages": options.stages > 1 and not options.adaptive,
        }
        yield instead("estimator.hidden = [64]", **cascade)
    elif not (is_recorded or options.adaptive or follows_level(estimator.graph)):
        yield instead("estimator.adaptive = true")
    # Training drops stages that gain nothing, and then more of them would gain nothing either.
    has_all = nonlinear_stages(estimator.graph) == options.stages
    gain = decibels(stages[-2]) - decibels(stages[-1]) if len(stages) > 1 else _USEFUL_STAGE_DB
    more = min(max(2 * options.stages, _FIRST_STAGES), limits.MAX_STAGES)
    if has_all and gain >= _USEFUL_STAGE_DB and more > options.stages and not options.hidden:
        if options.stages > 1 or "stages" in options.model_fields_set:
            yield f"{more} stages in place of {options.stages}"
        elif not others["estimator.nonlinearity"]:
            yield f"estimator.stages = {more}"


def limiting_keys(design: Design, spec: Spec, loss_db: dict[str, float], loss: float) -> list[str]:
    """The keys that hold a word so narrow that it causes much of the `loss`, which is in dB.

    A converter is never among them: floating point is measured behind it too.
    """
    pins, stream_bits = spec.fixed_point, spec.hardware.stream_bits
    limits_of_parts = (
        ("weights", "fixed_point.weight_bits", pins.weight_bits),
        ("table", "fixed_point.address_bits", pins.address_bits),
        ("output", "fixed_point.output_bits", pins.output_bits),
        ("output", "hardware.stream_bits", design.output.bits == stream_bits),
        ("input", "hardware.stream_bits", design.input.bits == stream_bits and not pins.input_bits),
    )
    telling = {part for part, share in loss_db.items() if share >= _TELLING_SHARE * loss}
    keys = (key for part, key, is_limited in limits_of_parts if is_limited and part in telling)
    return list(dict.fromkeys(keys))


def behind_l1(
    design: Design, estimator: Estimator, samples: Samples, l1_errors: FloatArray, remedy: str
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The notes and the warnings for a core that is worse than ℓ1 on the same vectors."""
    errors = fixed_errors(design, samples)
    gap = decibels(errors.sum()) - decibels(l1_errors.sum())
    is_negligible = errors.sum() < _NEGLIGIBLE * samples.energies_about_mean().sum()
    if gap < _NOTED_DB or is_negligible or not is_better(l1_errors, errors):
        return (), ()
    loss = decibels(errors.sum()) - decibels(squared_errors(estimator, samples).sum())
    size = f"{gap:.1f} dB" if gap < _FAR_DB else "far"
    start = f"The core is {size} behind ℓ1"
    if loss > gap / 2:  # the spec allowed that, or a warning about its bound follows
        return (f"{start}, mostly because of the rounding that the spec allows.",), ()
    sentence = f"{start}{remedy}."
    return ((), (sentence,)) if gap >= _WARNED_DB else ((sentence,), ())
