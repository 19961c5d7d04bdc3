"""Warnings about measurements that do not suit the core which they are run through."""

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.designs.design import Design
from lutsmith.graph.formats import Format

# The thresholds below are rules of thumb.
# Rare clipping is part of a design: a short word does best if it cuts off the largest values.
_CLIPPED_SHARE, _TIMES_USUAL = 0.001, 3.0
_QUIET = 0.1  # the quantile of the design's own vectors that counts as its lowest level
_FAR_SMALLER = 4.0
_FAR_OFF = 8.0  # standard deviations of the design's own vectors


def input_warnings(values: FloatArray, design: Design) -> tuple[str, ...]:
    """The warnings for a model that rounds `values` to the input format."""
    return (
        _clipping(values, design)
        or _too_small(values, design, True)
        or _wrong_offset(values, design)
    )


def level_warnings(values: FloatArray, design: Design) -> tuple[str, ...]:
    """The warnings for a floating-point model, which also suits only the levels of its prior."""
    return _too_small(values, design, False) or _wrong_offset(values, design)


def _clipping(values: FloatArray, design: Design) -> tuple[str, ...]:
    word = design.input
    clipped, usual = word.count_clipped(values), np.isin(design.samples, word.code_range)
    if word.coding == "unsigned":
        usual &= design.samples > 0
    if clipped <= max(_CLIPPED_SHARE, _TIMES_USUAL * float(usual.mean())) * values.size:
        return ()
    low, high = word.decode(np.array(word.code_range))
    return (
        f"{clipped:,} of {values.size:,} input values lie outside the core's range, {low:.4g} to "
        f"{high:.4g}, and were clipped; {_likely_cause(values, word)}.",
    )


def _likely_cause(values: FloatArray, word: Format) -> str:
    least, most = float(values.min()), float(values.max())
    are_whole = bool(np.all(values == np.rint(values)))
    fit_unsigned = least >= 0 and most < 2**word.bits
    if word.coding == "offset_binary" and fit_unsigned and are_whole:
        return (
            f"they look like raw codes, but y is wanted: subtract {word.zero_code:,} and "
            f"multiply by {word.lsb:g}"
        )
    if word.coding == "unsigned" and least < -word.lsb:
        return 'some are negative, so build with fixed_point.input_format = "signed"'
    if word.coding != "unsigned" and least >= 0 and most < 2**word.bits * word.lsb:
        return (
            "none is negative, so they may be unsigned or offset binary: set "
            "fixed_point.input_format and build again"
        )
    low, high = word.code_range
    if word.lsb != 1 and are_whole and low <= least and most <= high:
        return f"they look like raw codes, but y is wanted: multiply by {word.lsb:g}"
    return "check their units, or build for their level with prior.scale or fixed_point.input_lsb"


def _too_small(values: FloatArray, design: Design, is_rounded: bool) -> tuple[str, ...]:
    """Warns of inputs far below the design's. Vectors of zeros have no level, and do not count."""
    given = values[values.any(axis=1)]
    usual = _levels(design.input.decode(design.samples))
    if not len(given) or not usual.any():
        return ()
    level, lowest = float(np.median(_levels(given))), float(np.quantile(usual[usual > 0], _QUIET))
    if level * _FAR_SMALLER >= lowest:
        return ()
    zeros = float(np.mean(design.input.rounded(given) == 0)) if is_rounded else 0.0
    lost = f", and {zeros:.0%} of the values round to 0" if zeros >= 0.5 else ""
    return (
        f"The inputs are far too small for this core: their RMS is {level:.3g}, where it was "
        f"built for {np.median(usual[usual > 0]):.3g}{lost}. Check their units and offset, or "
        "build for their level with prior.scale, which may be a range.",
    )


def _wrong_offset(values: FloatArray, design: Design) -> tuple[str, ...]:
    """Warns of inputs that fit the word, but have another offset than the design's."""
    usual = design.input.decode(design.samples)
    if len(usual) < 2:
        return ()
    distance = float(_levels(np.median(values, axis=0) - usual.mean(axis=0)))
    spread = max(float(_levels(usual.std(axis=0))), float(_levels(values.std(axis=0))))
    if distance <= _FAR_OFF * max(spread, design.input.lsb):
        return ()
    return (
        f"The inputs lie {distance:.4g} away from those that this core was built for, which vary "
        f"by {_levels(usual.std(axis=0)):.3g}; check their offset and fixed_point.input_format.",
    )


def _levels(vectors: FloatArray) -> FloatArray:
    """The RMS of each vector."""
    return np.asarray(np.hypot.reduce(np.abs(vectors), axis=-1) / vectors.shape[-1] ** 0.5)
