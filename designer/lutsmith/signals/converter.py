"""The converter in front of the core, where the spec fixes its word or its step."""

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.errors import InputError
from lutsmith.graph.formats import Coding, Format
from lutsmith.signals.samples import Samples

# The constants are rules of thumb.
_ABSURD = 1e6  # a step is refused if y is this many times below it, or above the full scale
_TAIL_VALUES = 32  # so many of the largest values show how fast the tail of y's density falls
_REACHES = 2 ** np.arange(-5, 2.1, 1 / 8)  # the full scales to try, over the largest value seen
# The density is taken to need at least this share of the largest swing to fall by a factor of e.
# Recordings drift, so they get more room.
_MODEL_TAIL, _RECORDED_TAIL = 0.05, 0.25
# In as many values again, so many are expected beyond the largest seen. For a model it is one.
_RECORDED_SURPRISES = 4


def given_format(samples: Samples, bits: int, lsb: float, coding: Coding) -> Format:
    """The spec's format, unless its step is out of all proportion to y."""
    rms = float(np.sqrt(np.mean(samples.measurements**2)))
    if rms and not 1 / _ABSURD < rms / lsb < _ABSURD * 2.0**bits:
        raise InputError(
            f"fixed_point.input_lsb is {lsb:g}, but y is about {rms:.3g} RMS, so every input "
            "would round to 0 or clip; give the converter's step in the units of y"
        )
    return Format(bits, lsb, coding)


def best_format(
    samples: Samples, bits: int, coding: Coding, is_recorded: bool, unit_step: float | None = None
) -> Format:
    """The step at which rounding and clipping together add the least error to y.

    With `unit_step`, the step is that times a power of two.
    """
    values = samples.measurements
    sizes = np.maximum(values, 0) if coding == "unsigned" else np.abs(values)
    weights = np.broadcast_to(samples.scales[:, None] ** -2, values.shape)
    order = np.argsort(sizes, axis=None)
    sizes, weights = sizes.ravel()[order], weights.ravel()[order]
    peak = float(sizes[-1]) or 1.0
    swing = float(np.abs(values - values.mean(axis=0)).max()) if is_recorded else peak
    surprises = weights[-1] * (_RECORDED_SURPRISES if is_recorded else 1)
    tail = max(
        float(np.mean(sizes[-_TAIL_VALUES:] - sizes[-_TAIL_VALUES:][0])),
        (_RECORDED_TAIL if is_recorded else _MODEL_TAIL) * swing or peak,
    )
    unit = Format(bits, 1.0, coding)
    steps = unit.code_range[1] - unit.zero_code
    # Sums over the sorted values give every candidate's error without rounding them again.
    below = np.append(0, np.cumsum(weights * sizes**2))
    above = np.append(np.cumsum(weights[::-1])[::-1], 0)

    def error(reach: float) -> float:
        lsb = reach / steps
        small, clipped = np.searchsorted(sizes, [lsb / 2, reach])
        rounding = below[small] + above[small] * lsb**2 / 12
        clipping = weights[clipped:] @ (sizes[clipped:] - reach) ** 2
        short = max(peak - reach, 0)
        unseen = ((short + tail) ** 2 + tail**2) * np.exp(-max(reach - peak, 0) / tail)
        return float(rounding + clipping + surprises * unseen)

    # On a pedestal, the candidates that matter lie close to the peak.
    reaches = np.append(peak * _REACHES, peak + swing * _REACHES)
    if unit_step is not None:
        lsbs = unit_step * 2.0 ** np.unique(np.ceil(np.log2(reaches / steps / unit_step)))
        return Format(bits, float(min(lsbs, key=lambda lsb: error(lsb * steps))), coding)
    return Format(bits, float(min(reaches, key=error)) / steps, coding)


def added_noise(converter: Format, samples: Samples) -> float:
    """The RMS of what rounding and clipping add to exact measurements."""
    errors: FloatArray = converter.rounded(samples.measurements) - samples.measurements
    return float(np.sqrt(np.mean((errors / samples.scales[:, None]) ** 2)))
