"""The error of a bundle's models on the user's own pairs of y and x."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lutsmith.accuracy.error_bars import figure
from lutsmith.arrays import FloatArray, decibels, in_blocks
from lutsmith.bundle.running import floating_models
from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Accuracy, Figure
from lutsmith.signals.pulses import delayed
from lutsmith.signals.samples import Samples

# Rules of thumb for when two figures differ enough for a warning: by a factor, and by so many
# standard errors. A small sample often misses the rare large errors, so "better" takes more.
_FAR_WORSE, _FAR_BETTER, _BEHIND_LINEAR = 2.0, 4.0, 1.25
_STANDARD_ERRORS = 2.0
_FEW_VECTORS, _FAR_FOR_FEW = 10, 10.0  # so few give no reliable error bar
_UNRELATED = 0.9  # an NMSE: the estimates explain next to nothing
# ℓ1 iterates, so it gets only as many vectors as take so many products an iteration.
_L1_PRODUCTS, _LEAST_L1_VECTORS = 3e7, 24
_L1_SAMPLES, _LEAST_L1_INSTANTS = 50_000, 1000  # the same for a stream


@dataclass(frozen=True)
class Score:
    vectors: int
    figures: dict[str, Figure]  # by model
    l1_vectors: int  # how many of the vectors the figure of "l1" is from
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def score(
    design: Design, folder: Path, y: FloatArray, x: FloatArray, known: dict[str, FloatArray]
) -> Score:
    """All arrays are in real form. `known` has the estimates of the models that have run."""
    if stream := design.graph.stream:
        x = delayed(x, stream.lookahead)
    has_mean = design.accuracy is not None and design.accuracy.has_mean
    mean = x.mean(axis=0) * (has_mean and bool(np.ptp(x, axis=0).any()))
    pairs = Samples(y, x, x, np.ones(len(x)), np.arange(len(x)), mean)
    solvers = {"fixed": lambda v: design.estimates(design.evaluate(design.input.encode(v)))}
    notes, l1_pairs = [], pairs[:0]
    if (folder / "models.npz").exists():
        rivals = floating_models(design, folder)
        solvers = {
            "linear": rivals.linear.evaluate,
            "l1": rivals.l1.roughly if stream else lambda v: in_blocks(rivals.l1.roughly, v),
            "float": rivals.floating.evaluate,
            **solvers,
        }
        most = max(_L1_PRODUCTS / rivals.l1.work, _LEAST_L1_VECTORS)
        l1_pairs = pairs if "l1" in known else pairs[:: int(np.ceil(len(pairs) / most))]
        if stream and "l1" not in known:
            l1_pairs = pairs.first(max(_L1_SAMPLES // y.shape[1], _LEAST_L1_INSTANTS))
        if len(l1_pairs) < len(pairs):
            which = "vectors from the start" if stream else "evenly spaced vectors"
            notes.append(f"ℓ1 is slow, so it ran on {len(l1_pairs):,} {which}.")
    else:
        notes.append("The bundle has no models.npz, so only the core is scored; `build` writes it.")
    figures = {}
    for model in dict.fromkeys([*solvers, *known]):
        some = l1_pairs if model == "l1" else pairs
        estimates = known[model] if model in known else solvers[model](some.measurements)
        figures[model] = figure(some.errors(estimates), some)
    if len(pairs) < _FEW_VECTORS:
        notes.append(f"With fewer than {_FEW_VECTORS} vectors, the error bars mean little.")
    warnings = _against_bundle(figures, design.accuracy, len(pairs)) or _against_linear(
        figures, len(pairs)
    )
    return Score(len(pairs), figures, len(l1_pairs), tuple(notes), warnings)


def _against_bundle(
    figures: dict[str, Figure], accuracy: Accuracy | None, vectors: int
) -> tuple[str, ...]:
    if accuracy is None:
        return ()
    own, stated = figures["fixed"], accuracy.fixed
    comparison = (
        f"The core's NMSE on these pairs is {own.nmse:.3g}, but the bundle reports "
        f"{stated.nmse:.3g}: {abs(decibels(own.nmse) - decibels(stated.nmse)):.1f} dB"
    )
    if _exceeds(own, stated, _FAR_WORSE, vectors):
        if min(each.about_mean.nmse for each in figures.values()) > _UNRELATED:
            cause = (
                "No model explains them, so check that the two files list the same vectors in "
                "the same order and units, and that the matrix is right."
            )
        elif accuracy.frames is not None:
            cause = (
                "These signals are unlike the recordings that served as its prior; add some like "
                "them to prior.samples, and build again."
            )
        else:
            cause = (
                "The spec's prior, noise or matrix does not describe these signals. Check "
                "prior.scale, prior.density and sensing.snr_db, and whether x is sparse on this "
                "grid or basis; or build from these pairs with prior.samples and "
                "prior.measurements."
            )
        return (f"{comparison} worse. {cause}",)
    if _exceeds(stated, own, _FAR_BETTER, vectors):
        return (
            f"{comparison} better. Unless the core was trained on these pairs, they are sparser "
            "or less noisy than its prior says, and a core designed for them may be smaller.",
        )
    return ()


def _against_linear(figures: dict[str, Figure], vectors: int) -> tuple[str, ...]:
    own, linear = figures["fixed"], figures.get("linear")
    if linear is None or not _exceeds(own, linear, _BEHIND_LINEAR, vectors):
        return ()
    return (
        f"On these pairs the linear estimator, at {linear.nmse:.3g}, beats the core, at "
        f"{own.nmse:.3g}; check that the spec's prior and converter suit these signals.",
    )


def _exceeds(high: Figure, low: Figure, factor: float, vectors: int) -> bool:
    """Whether `high` is clearly above `low`. Where x has a mean, a change of the mean alone or
    of the spread alone moves only one of the two kinds of NMSE, so both must agree."""
    factor = _FAR_FOR_FEW if vectors < _FEW_VECTORS else factor
    return all(
        a.nmse > max(factor * b.nmse, b.nmse + _STANDARD_ERRORS * np.hypot(a.error, b.error))
        for a, b in ((high, low), (high.about_mean, low.about_mean))
    )
