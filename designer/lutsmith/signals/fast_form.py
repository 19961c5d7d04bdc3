"""Decides whether the sensing matrix is applied as a fast transform or as a dense matrix."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.errors import InputError
from lutsmith.signals.matrices import kept_rows
from lutsmith.signals.operators import PartialTransform
from lutsmith.signals.recognition import NoTransformError, agreement_db, description, recognised
from lutsmith.spec.model import Spec

# These are rules of thumb. A dense core of so many real weights has two ROMs of about 0.16 Mbit,
# which cost about as much as two transform pipelines and their buffers.
_CHEAP_WEIGHTS = 2**14
# A dense reloadable core takes any matrix later, which is worth more weights.
_CHEAP_RELOADABLE_WEIGHTS = 2**18
# The fastest engine takes so many entries a cycle, and a transform so many cycles besides. That
# gives latencies a little above the least ones: 912 against 862 cycles for six stages of 1,024
# points, and 1,984 against 1,731 for eight of 4,096.
_MOST_LANES, _STEP_CYCLES = 64, 60
# A matrix from a file may differ from the transform by its rounding. That acts like noise, which
# no reported figure includes. It does not matter this far below y, or this far below the noise.
_EXACT_DB, _BELOW_NOISE_DB = 80.0, 20.0

_IS_DENSE = "The matrix is applied in its dense form, because"
_TRY_FAST = 'With estimator.transform = "fast" the core would store no matrix.'


class Form(NamedTuple):
    transform: PartialTransform | None = None  # None for the dense form
    notes: tuple[str, ...] = ()


def chosen_form(spec: Spec, matrix: AnyArray | None, is_complex: bool) -> Form:
    """`matrix` maps the coefficients to y; it is None where `sensing.kind` alone gives that map.
    `is_complex` says whether y is."""
    asked = spec.estimator.transform
    try:
        transform = _of_kind(spec) if matrix is None else recognised(matrix)
    except NoTransformError as error:
        is_expected = spec.sensing.kind in ("fourier", "hadamard") and spec.sensing.basis is None
        return _dense(spec, str(error), is_noted=is_expected and asked == "auto")
    transform = replace(transform, is_complex=is_complex)
    found: tuple[str, ...] = ()
    match_db = float("inf") if matrix is None else agreement_db(matrix, transform)
    if matrix is not None:
        rounding = f", but for errors {match_db:.0f} dB below it" if match_db < _EXACT_DB else ""
        found = (f"The matrix is made of {description(transform)}{rounding}.",)
    if asked == "dense":
        return Form(None, found + _dense(spec, 'estimator.transform is "dense"', False).notes)
    if reason := _obstacle(spec, transform):
        is_large = transform.shape[0] * transform.shape[1] > _CHEAP_WEIGHTS
        return Form(None, found + _dense(spec, reason, is_large).notes)
    if asked == "auto" and limits.fits_densely(*spec.sensing.shape):
        if _is_small(spec, transform):
            small = ("It is so small that its dense form is cheaper.",) if found else ()
            return Form(None, found + small)
        if reason := _preference(spec, transform, match_db):
            return Form(None, (*found, f"{_IS_DENSE} {reason}. {_TRY_FAST}"))
    name = "an FFT" if transform.basis == "fourier" else "a fast Hadamard transform"
    return Form(transform, (*found, f"The matrix is applied as {name}, and is not stored."))


def _of_kind(spec: Spec) -> PartialTransform:
    sensing, (rows, size) = spec.sensing, spec.sensing.shape
    assert sensing.kind in ("fourier", "hadamard")
    if size < 2 or size.bit_count() != 1:
        raise NoTransformError(f"it has {size} columns, which is not a power of two")
    kept = kept_rows(sensing.kind, rows, size, spec.seed, sensing.keep)
    return PartialTransform.scaled(sensing.kind, size, kept, (size / rows) ** 0.5, False)


def _dense(spec: Spec, reason: str, is_noted: bool) -> Form:
    """The dense form, unless the spec rules that out."""
    rows, columns = spec.sensing.shape
    if not limits.fits_densely(rows, columns):
        raise InputError(
            f"the {rows}×{columns} sensing matrix cannot be applied as a fast transform, because "
            f"{reason}. It is too large to store: {limits.DENSE_LIMIT}"
        )
    if spec.estimator.transform == "fast" and "transform" not in spec.estimator.model_fields_set:
        raise InputError(
            "the spec does not fit this core: the core applies a fast transform, which this "
            f"sensing matrix is not, because {reason}; `lutsmith build` makes new hardware"
        )
    if spec.estimator.transform == "fast":
        raise InputError(
            'estimator.transform is "fast", but the sensing matrix cannot be applied as a fast '
            f'transform, because {reason}; set estimator.transform = "auto"'
        )
    return Form(None, (f"{_IS_DENSE} {reason}.",) * is_noted)


def _obstacle(spec: Spec, transform: PartialTransform) -> str | None:
    """Why no core can use the fast form of this matrix, if that is so."""
    estimator, prior, hardware = spec.estimator, spec.prior, spec.hardware
    factors = transform.row_factors, transform.column_factors
    obstacles = {
        "y is complex and x is real": transform.is_complex and (prior.real or prior.nonnegative),
        "its rows or columns have complex factors, and there are several snapshots": (
            spec.sensing.snapshots > 1 and any(side.imag.any() for side in factors)
        ),
        f"its snapshots hold more than {limits.MAX_SIGNAL_SIZE:,} values": (
            spec.sensing.snapshots * transform.shape[1] > limits.MAX_SIGNAL_SIZE
        ),
        f'estimator.nonlinearity = "{estimator.nonlinearity}" is fitted together with a dense W': (
            estimator.nonlinearity not in ("table", "linear")
            and bool({"nonlinearity", "degree", "method"} & estimator.model_fields_set)
        ),
        "estimator.hidden learns dense layers": bool(estimator.hidden),
        "estimator.table_per_output needs a dense cascade": estimator.table_per_output,
        "a core that takes a vector in every cycle has no transform engine": (
            hardware.interface == "plain" or hardware.interval == 1
        ),
    }
    return next((reason for reason, holds in obstacles.items() if holds), None)


def _is_small(spec: Spec, transform: PartialTransform) -> bool:
    most = _CHEAP_RELOADABLE_WEIGHTS if spec.hardware.reloadable else _CHEAP_WEIGHTS
    return transform.shape[0] * transform.shape[1] <= most


def _preference(spec: Spec, transform: PartialTransform, match_db: float) -> str | None:
    """Why "auto" takes the dense form of a large matrix, if it does."""
    estimator, hardware = spec.estimator, spec.hardware
    is_cascade = estimator.stages > 1 and "adaptive" not in estimator.model_fields_set
    if not (estimator.adaptive or is_cascade or estimator.nonlinearity == "linear"):
        return "the stages are not adaptive"
    if spec.prior.samples is not None:
        return "only that form can use the correlations in prior.samples"
    snr_db = float("inf") if spec.sensing.snr_db is None else float(np.max(spec.sensing.snr_db))
    if match_db < min(_EXACT_DB, snr_db + _BELOW_NOISE_DB):
        return "those errors would matter at this SNR"
    cycles = transform.size // _MOST_LANES
    if hardware.interval is not None and hardware.interval < cycles:
        return "hardware.interval is too short for a transform engine"
    least_latency = 2 * estimator.stages * (cycles + _STEP_CYCLES)
    if hardware.latency is not None and hardware.latency < least_latency:
        return "hardware.latency is too short for a transform engine"
    return None
