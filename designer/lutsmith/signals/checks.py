"""Warnings about data that can be designed for, but are probably not what the user meant."""

import numpy as np

from lutsmith.arrays import FloatArray, decibels
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.regression import Examples, fit_affine

# The thresholds are rules of thumb, set wide so that sound data get no warning.
_CHECKED_VALUES, _LEAST_ROWS = 2**18, 400  # how much of the data a check reads
_SHIFTS = (1, -1, 2, -2)  # the shifts, in rows, that a lost or a doubled line gives
_BETTER_SHIFTED = 0.7  # a shift is named if it leaves less than this share of the error
_UNRELATED = 0.9  # x and y seem unrelated if a fit leaves more than this share of the variance,
_RELATED_SIZES = 0.3  # and the rank correlation of their sizes is below this
_DRIFT = 5.0  # the test frames differ if their error is this many times that of training frames
_NEGLIGIBLE = 1e-4  # an NMSE that needs no warning
_PEDESTAL_DB = 10.0  # an offset is named if it adds this much to the power of y
_COARSE = 0.1  # a step is named if its rounding noise has this share of the power of y
_UNLIKE_END = (
    "The end of prior.samples, which is kept for the test, is unlike the part that trains. If the "
    "rows are a sweep, sorted or grouped, and not a recording in time, shuffle them."
)


def data_warnings(problem: Problem) -> tuple[str, ...]:
    found = [_real_taken_for_complex(problem), _coarse_converter(problem)]
    if isinstance(prior := problem.prior, Recordings):
        mismatch = _mismatched_pairs(prior)
        found += (
            [mismatch]
            if mismatch
            else [_unused_matrix(problem), _sorted_rows(prior) or _drift(problem)]
        )
        found.append(_noise_of_pedestal(problem, prior))
    return tuple(filter(None, found))


def _real_taken_for_complex(problem: Problem) -> str | None:
    has_complex_basis = problem.synthesis is not None and problem.synthesis[1::2, ::2].any()
    if not problem.is_complex or has_complex_basis:
        return None
    if problem.nonnegative:
        cause = "prior.nonnegative makes x real"
    elif isinstance(problem.prior, Recordings) and not problem.prior.parts["train"][:, 1::2].any():
        cause = "prior.samples holds only real numbers"
    else:
        return None
    return (
        f"{cause}, but y is complex, so the core estimates a complex x. Set prior.real = true: "
        "that halves the outputs, and often lowers the error."
    )


def _coarse_converter(problem: Problem) -> str | None:
    if problem.converter is None:
        return None
    samples, step = problem.probe(), problem.converter.lsb
    power = float(np.var(samples.normalised().measurements, axis=0).mean())
    quietest = problem.ranges["scale"][0] / problem.scale if "scale" in problem.ranges else 1.0
    if step**2 / 12 < _COARSE * power * quietest**2:
        return None
    where = " at the lowest scale" if quietest < 1 else ""
    return (
        f"The converter's step is {step:.3g}, but y varies by only {quietest * power**0.5:.3g} "
        f"RMS{where}, so rounding takes much of it; lower fixed_point.input_lsb or raise "
        "fixed_point.input_bits."
    )


def _mismatched_pairs(prior: Recordings) -> str | None:
    if prior.measured is None:
        return None
    x, y = prior.parts["train"], prior.measured["train"]
    rows = max(_CHECKED_VALUES // max(x.shape[1], y.shape[1]), _LEAST_ROWS, 4 * y.shape[1])
    x, y = x[:rows], y[:rows]
    plain = _unexplained(x, y)
    shifted = {k: _unexplained(*_shifted(x, y, k)) for k in _SHIFTS}
    shift = min(shifted, key=shifted.__getitem__)
    if plain > _NEGLIGIBLE and shifted[shift] < _BETTER_SHIFTED * min(plain, 1.0):
        return (
            f"prior.measurements seems shifted against prior.samples: each x fits the y "
            f"{abs(shift)} {'row' if abs(shift) == 1 else 'rows'} "
            f"{'later' if shift > 0 else 'earlier'} far better than its own. Check the files for "
            "a lost or an extra row."
        )
    if plain > _UNRELATED and abs(_size_correlation(x, y)) < _RELATED_SIZES:
        return (
            "prior.samples and prior.measurements seem unrelated: an affine fit explains only "
            f"{max(0.0, 1 - plain):.0%} of either. Check that their rows are in the same order, "
            "and that neither file is shifted."
        )
    return None


def _shifted(x: FloatArray, y: FloatArray, rows: int) -> tuple[FloatArray, FloatArray]:
    return (x[:-rows], y[rows:]) if rows > 0 else (x[-rows:], y[:rows])


def _unexplained(x: FloatArray, y: FloatArray) -> float:
    """The share of the variance that an affine fit leaves, in the direction that fits better.
    Every fourth row is held out, so that drift plays no part."""
    held = np.arange(len(x)) % 4 == 3
    shares = []
    for inputs, outputs in ((x, y), (y, x)):
        train, tune = (Examples(inputs[rows], outputs[rows]) for rows in (~held, held))
        left = np.sum((fit_affine(train, tune)(tune.inputs) - tune.outputs) ** 2)
        shares.append(left / (np.sum((tune.outputs - train.outputs.mean(axis=0)) ** 2) or 1.0))
    return float(min(shares))


def _size_correlation(x: FloatArray, y: FloatArray) -> float:
    """The rank correlation between the sizes of x and of y. A sensor that measures intensities
    has no affine fit, but its sizes still go together."""
    sizes = np.var(x, axis=1) + (x.mean(axis=1) - x.mean()) ** 2, np.sum(y**2, axis=1)
    ranks = [np.argsort(np.argsort(size, kind="stable")).astype(np.float64) for size in sizes]
    return (
        float(np.corrcoef(ranks[0], ranks[1])[0, 1]) if all(np.ptp(size) for size in sizes) else 0.0
    )


def _unused_matrix(problem: Problem) -> str | None:
    if not problem.sensor.replaces_given:
        return None
    advice = "check its units and its order of rows, or leave it out"
    if problem.sensor.is_widely_linear:
        advice = "y seems conjugated, or has I and Q exchanged"
    return (
        "The matrix in [sensing] does not explain prior.measurements, so one fitted to the pairs "
        f"takes its place; {advice}."
    )


def _sorted_rows(prior: Recordings) -> str | None:
    if prior.order == "steady":
        return None
    if prior.order == "drifting" or prior.measured is None:
        return _UNLIKE_END
    return (
        "The pairs seem sorted or grouped, so the tuning and test frames were taken from all over "
        "the files. The figures hold for signals like these; for a new group, or for a signal "
        "that goes on drifting, the error will be higher."
    )


def _drift(problem: Problem) -> str | None:
    """Whether an affine fit does far worse on the test frames than on unseen training frames."""
    if problem.transform is not None:  # that fit is a dense matrix
        return None
    count = max(_CHECKED_VALUES // max(problem.matrix.shape), 8 * len(problem.matrix))
    train, test = problem.draw(count, "train"), problem.draw(count, "test")
    held = len(train) // 4
    fitting, tuning = train[held:], train[:held]
    affine = fit_affine(*(Examples(s.measurements, s.targets) for s in (fitting, tuning)))
    early, late = (s.errors(affine(s.measurements)) for s in (tuning, test))
    least = max(_DRIFT * early.mean(), _NEGLIGIBLE * test.energies_about_mean().mean())
    # A few strong frames raise the mean too, but they leave the median as it was.
    if late.mean() < least or np.median(late) < _DRIFT * np.median(early):
        return None
    return _UNLIKE_END


def _noise_of_pedestal(problem: Problem, prior: Recordings) -> str | None:
    if problem.snr_db is None:
        return None
    y = problem.sensor.measure(prior.parts["train"])
    gap = decibels(float(np.mean(y**2))) - decibels(float(np.var(y, axis=0).mean()))
    if gap < _PEDESTAL_DB:
        return None
    return (
        f"sensing.snr_db counts the offset of y as signal, so the part that varies has an SNR of "
        f"only {problem.snr_db - gap:.1f} dB; to give it {problem.snr_db:g} dB, set "
        f"sensing.snr_db = {problem.snr_db + gap:.1f}."
    )
