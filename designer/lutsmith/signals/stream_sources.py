"""From a Spec's pulse and recordings to the Problem of a stream."""

from dataclasses import replace
from typing import get_args

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, decibels, real_vectors
from lutsmith.errors import InputError
from lutsmith.signals import pulses
from lutsmith.signals.operators import DenseOperator
from lutsmith.signals.priors import BernoulliGaussian, Split
from lutsmith.signals.problem import Condition, Problem, converter_for, make_problem
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.sources import Sensor
from lutsmith.signals.streams import StreamProblem
from lutsmith.spec.model import Spec

# These are rules of thumb.
_STARTS = 0.0, 0.7, 0.85  # where in a recording its parts train, tune and test start
_CUT_SEARCH = 0.02  # each start moves on by up to this share, to where no pulse is under way
_LEAST_INSTANTS, _LEAST_PULSES = 2000, 10  # of a recording, and in each of its parts
_DISAGREEMENT = 1.5  # a pulse disagrees with pairs if it leaves so many times the fit's error,
_NEGLIGIBLE = 1e-4  # and more than this share of the variance of y
_UNRELATED = 0.9  # x and y seem unrelated if a fit leaves this share of the variance of y


def problem_for(spec: Spec) -> Problem:
    """The problem of any spec, whether it describes vectors or a stream."""
    if not spec.is_stream:
        return make_problem(spec)
    problem = _stream_problem(spec)
    return replace(problem, converter=converter_for(spec, problem))


def _stream_problem(spec: Spec) -> StreamProblem:
    """The problem as it is before any converter."""
    sensing, prior = spec.sensing, spec.prior
    arrays = sensing.pulse, prior.samples, prior.measurements
    y_values = 1 + any(np.iscomplexobj(array) for array in arrays if array is not None)
    x_values = 1 if prior.real else y_values
    taps = None if sensing.pulse is None else pulses.real_taps(sensing.pulse, x_values, y_values)
    offset, misfit, warnings = None, 0.0, list[str]()
    model: BernoulliGaussian | Recordings
    if prior.samples is None:
        density, scale = float(np.mean(prior.density or 1.0)), float(np.max(prior.scale))
        model = BernoulliGaussian(x_values, density, scale / x_values**0.5, x_values)
        nonnegative = prior.nonnegative
    else:
        x = _real_form(prior.samples, x_values, spec.named("prior.samples"))
        y, nonnegative = None, x_values == 1 and bool(x.min() >= 0)
        if prior.measurements is not None:
            y = _real_form(prior.measurements, y_values, spec.named("prior.measurements"))
            trained = slice(int(_STARTS[1] * len(x)))
            (taps, offset, misfit), warnings = _calibrated(spec, taps, x[trained], y[trained])
        assert taps is not None
        parts = _parts(spec, x, taps)
        measured = None if y is None else {split: y[part] for split, part in parts.items()}
        model = Recordings({split: x[part] for split, part in parts.items()}, measured)
    assert taps is not None
    _check_lookahead(spec, pulses.arrival(taps, x_values))
    given: dict[Condition, object] = {"density": prior.density, "snr_db": sensing.snr_db}
    sensor = Sensor(DenseOperator(taps), x_values == 2, x_values < y_values, offset, misfit)
    return StreamProblem(
        replace(sensor, is_fitted=offset is not None),
        model,
        seed=spec.seed,
        nonnegative=nonnegative,
        scale=float(np.max(prior.scale)),
        snr_db=None if isinstance(sensing.snr_db, tuple) else sensing.snr_db,
        ranges={name: ends for name, ends in given.items() if isinstance(ends, tuple)},
        x_values=x_values,
        channels=sensing.channels,
        lookahead=spec.estimator.lookahead,
        least_amplitude=float(np.min(prior.scale) / np.max(prior.scale)),
        warnings=tuple(warnings),
    )


def _real_form(column: AnyArray, values: int, name: str) -> FloatArray:
    if len(column) < _LEAST_INSTANTS:
        raise InputError(
            f"{name} has {len(column):,} samples, too few to train and test on; give at least "
            f"{_LEAST_INSTANTS:,}, and better 100,000"
        )
    if values == 2:
        return real_vectors(column)
    if column.imag.any():
        raise InputError(
            f"prior.real says that x is real, but {name} holds complex numbers; "
            "remove prior.real, or give real numbers"
        )
    return np.ascontiguousarray(column.real)


def _calibrated(
    spec: Spec, given: FloatArray | None, x: FloatArray, y: FloatArray
) -> tuple[pulses.FittedPulse, list[str]]:
    """The pulse that the pairs show, and a warning if the spec's own pulse is another."""
    fit, variance = pulses.fit_pulse(x, y), float(y.var(axis=0).mean())
    if not fit.taps.size or fit.misfit_std**2 > _UNRELATED * variance:
        raise InputError(
            f"no pulse in {spec.named('prior.measurements')} follows the amplitudes of "
            f"{spec.named('prior.samples')}; check that the two columns start at the same "
            "instant, and that a pulse starts where its amplitude is, or soon after"
        )
    if given is None:
        return fit, []
    left = float((y - pulses.filtered(given, x)).var(axis=0).mean())
    if left < _DISAGREEMENT * fit.misfit_std**2 + _NEGLIGIBLE * variance:
        return fit, []
    stated, found = (pulses.energies(taps, x.shape[1]) for taps in (given, fit.taps))
    height = (found.max() / stated.max()) ** 0.5
    return fit, [
        f"{spec.named('sensing.pulse')} disagrees with the pairs: it leaves "
        f"{decibels(left / variance):.1f} dB of y unexplained, and a fitted pulse only "
        f"{decibels(fit.misfit_std**2 / variance):.1f} dB. It peaks at sample {stated.argmax()}, "
        f"and the fitted one at sample {found.argmax()} with {height:.3g} "
        "times the height. The core follows the pairs; correct sensing.pulse, or remove it."
    ]


def _parts(spec: Spec, x: FloatArray, taps: FloatArray) -> dict[Split, slice]:
    """Three stretches in the order of recording. A core starts at rest, so each starts where
    earlier pulses have died away as far as possible."""
    sizes, energies = np.sum(x**2, axis=1), pulses.energies(taps, x.shape[1])
    still_to_come = np.append(0, np.cumsum(energies[::-1])[::-1][1:])
    starts, reach = [], int(_CUT_SEARCH * len(x))
    for share in _STARTS:
        first = max(int(share * len(x)), len(energies))
        recent = sizes[first - len(energies) + 1 : first + reach]
        starts.append(first + int(np.convolve(recent, still_to_come, "valid").argmin()))
    parts = dict(zip(get_args(Split), map(slice, starts, [*starts[1:], None]), strict=True))
    for split, part in parts.items():
        if (count := np.count_nonzero(sizes[part])) < _LEAST_PULSES:
            raise InputError(
                f"the {split} part of {spec.named('prior.samples')} holds only {count} pulses; "
                "give a longer recording, with pulses all through it"
            )
    return parts


def _check_lookahead(spec: Spec, arrival: int) -> None:
    if (lookahead := spec.estimator.lookahead) is not None and lookahead < arrival:
        raise InputError(
            f"estimator.lookahead is {lookahead}, but the pulse does not rise until its sample "
            f"{arrival}, so the core could not see it; set estimator.lookahead to at least "
            f"{arrival}" + ", or remove the key" * (spec.sensing.pulse is not None)
        )
