"""Warnings about data that can be designed for, but are probably not what the user meant."""

import numpy as np

from lutsmith.arrays import FloatArray, decibels
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.regression import Examples, fit_affine

_CHECKED_VALUES, _LEAST_ROWS = 2**18, 400
_SHIFTS = (1, -1, 2, -2)  # rows; a lost or a doubled line gives these
_BETTER_SHIFTED = 0.7  # of the error with no shift
_UNRELATED = 0.9  # the share of the variance that is left unexplained
_RELATED_SIZES = 0.3  # a rank correlation
_DRIFT = 5.0  # times the error on the training part
_NEGLIGIBLE = 1e-4  # an NMSE
_PEDESTAL_DB = 10.0
_COARSE = 0.1  # rounding's power, over that of y


def data_warnings(problem: Problem) -> tuple[str, ...]:
    found = [_real_taken_for_complex(problem), _coarse_converter(problem)]
    if isinstance(prior := problem.prior, Recordings):
        mismatch = _mismatched_pairs(prior)
        found += [mismatch] if mismatch else [_unused_matrix(problem), _drift(problem)]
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
    """A sensor that measures intensities hides from an affine fit, but not from this."""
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


def _drift(problem: Problem) -> str | None:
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
    return (
        "The end of prior.samples, which is kept for the test, is unlike the part that trains: "
        "an affine fit does several times worse there. If the rows are a sweep or sorted, and "
        "not a recording in time, shuffle them."
    )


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
