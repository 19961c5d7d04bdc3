"""From a spec with `sensing.design` and a chosen matrix to the ordinary spec of the decoder.

The encoder only shifts its sums, so the steps of x and of y differ by a power of two. If the spec
gives the step of x, the step of y is fixed here. Otherwise the decoder is free to choose its
input's step, and the step of x follows from that.
"""

from math import ceil, floor, isclose, log2

import numpy as np

from lutsmith import limits
from lutsmith.arrays import FloatArray, decibels
from lutsmith.errors import InputError
from lutsmith.graph.formats import Format
from lutsmith.sensing.statistics import SignalStatistics
from lutsmith.sensing.weights import as_integers
from lutsmith.signals.converter import best_format
from lutsmith.signals.samples import Samples
from lutsmith.spec.model import Spec

_FINE_BITS = 20  # a word so fine that its best range is one that practically never clips
_ABSURD = 1e6  # a step of x is refused if x is so many times below it, or above the full scale
# Where the spec leaves x's format open, its rounding adds so many times less RMS to y than y's own
# rounding does. Their sum is then 0.07 dB above y's.
_FINER = 8


def with_matrix(spec: Spec, matrix: FloatArray, signal: SignalStatistics) -> Spec:
    """The spec with this matrix. Beside `sensing.design`, which stays to mark that there is an
    encoder, it is one that a user could write."""
    sensing, options = spec.sensing, spec.fixed_point
    snr_db = sensing.snr_db
    if snr_db is not None:
        gain = _gain_db(spec, matrix, signal)
        moved = tuple(round(end + gain, 2) if gain else end for end in np.ravel(snr_db).tolist())
        snr_db = (moved[0], moved[1]) if isinstance(snr_db, tuple) else moved[0]
    if sensing.signal_lsb and not options.input_lsb:
        word = _measurement_format(matrix, sensing.signal_lsb, options.input_bits, signal)
        options = options.model_copy(update={"input_bits": word.bits, "input_lsb": word.lsb})
    sensing = sensing.model_copy(update={"matrix": matrix, "snr_db": snr_db})
    return spec.model_copy(update={"sensing": sensing, "fixed_point": options})


def check_steps(spec: Spec, signal: SignalStatistics) -> None:
    """Refuses a step of x that cannot be meant, or that no shift turns into the step of y."""
    if not (step := spec.sensing.signal_lsb):
        return
    rms = float(np.sqrt(np.mean(signal.measured().measurements ** 2)))
    bits = spec.sensing.signal_bits or limits.MAX_WORD_BITS
    if rms and not 1 / _ABSURD < rms / step < _ABSURD * 2.0**bits:
        raise InputError(
            f"sensing.signal_lsb is {step:g}, but x is about {rms:.3g} RMS, so every sample "
            "would round to 0 or clip; give the step in the units of x"
        )
    if lsb := spec.fixed_point.input_lsb:
        nearest = step * 2.0 ** round(log2(lsb / step))
        if not isclose(lsb, nearest):
            raise InputError(
                f"the encoder only shifts its sums, so fixed_point.input_lsb = {lsb:g} must be "
                f"sensing.signal_lsb = {step:g} times a power of two; use {nearest:.12g}, or "
                "remove input_lsb"
            )


def signal_format(spec: Spec, signal: SignalStatistics, output: Format | None) -> Format | None:
    """The format of x at an encoder with this output. With no output, it is None unless the spec
    says something of it."""
    bits, step, matrix = spec.sensing.signal_bits, spec.sensing.signal_lsb, spec.sensing.matrix
    if bits and step:
        return Format(bits, step)
    samples, is_recorded = signal.measured(), signal.problem.is_recorded
    if bits:
        return best_format(samples, bits, "signed", is_recorded, output.lsb if output else None)
    if not step:
        if output is None:
            return None
        assert matrix is not None
        step = output.lsb / 2.0 ** ceil(log2(_FINER * _row_norm(matrix)))
    return _holding(samples, step, is_recorded)


def _gain_db(spec: Spec, matrix: FloatArray, signal: SignalStatistics) -> float:
    """How much more power y has than behind a random matrix, which sets the noise."""
    assert spec.sensing.design is not None
    usual = signal.random_power(spec.sensing.design)
    if spec.sensing.design == "real":  # rounding has left the weights' RMS a little off 1
        usual *= float(np.mean(matrix**2))
    return round(decibels(signal.power(matrix) / usual), 2) if usual else 0.0


def _measurement_format(
    matrix: FloatArray, signal_lsb: float, bits: int | None, signal: SignalStatistics
) -> Format:
    """With no `bits`, y keeps the precision of x: its rounding adds no more than that of x."""
    samples, is_recorded = signal.measured(matrix), signal.problem.is_recorded
    if bits is None:
        return _holding(samples, signal_lsb * 2.0 ** floor(log2(_row_norm(matrix))), is_recorded)
    best = best_format(samples, bits, "signed", is_recorded, signal_lsb)
    return Format(bits, max(best.lsb, signal_lsb * as_integers(matrix)[1]))


def _holding(samples: Samples, step: float, is_recorded: bool) -> Format:
    """The narrowest format of this step that holds the measurements, if any word is wide enough."""
    reach = best_format(samples, _FINE_BITS, "signed", is_recorded).lsb
    bits = max(_FINE_BITS + ceil(log2(reach / step)), 2)
    if bits > limits.MAX_WORD_BITS:
        raise InputError(
            f"the encoder would need words of {bits} bits, and the limit is "
            f"{limits.MAX_WORD_BITS}; set sensing.signal_bits and fixed_point.input_bits"
        )
    return Format(bits, step)


def _row_norm(matrix: FloatArray) -> float:
    return float(np.linalg.norm(matrix) / len(matrix) ** 0.5)
