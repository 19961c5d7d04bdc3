"""Warnings for measurements that do not suit the format of the core's input."""

from collections.abc import Iterator

import numpy as np

from lutsmith.graph.formats import Format
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec

# These are rules of thumb.
_CLIPPED_SHARE = 0.002  # of the measurements; a well-set converter clips fewer
_FEW_BITS = 6  # at this width and below, the best gain clips twice as often for each bit less
_NEGATIVE_ENERGY = 0.01  # with a smaller share of their energy below 0, measurements are unsigned


def converter_warnings(problem: Problem, word: Format, options: FixedPointSpec) -> Iterator[str]:
    if not problem.converter and word.coding != "unsigned":
        return
    values, key = problem.probe().measurements, "fixed_point.input_format"
    # Energy decides, because noise takes many measurements of 0 a little below 0.
    is_signed = np.sum(np.minimum(values, 0) ** 2) > _NEGATIVE_ENERGY * np.sum(values**2)
    clipped = (
        word.count_clipped(np.abs(values) if word.coding == "unsigned" else values) / values.size
    )
    clips = bool(options.input_lsb) and clipped > _usual_clipping(word.bits)
    if word.coding == "unsigned" and is_signed:
        yield (
            f'{key} is "unsigned", but {_percent(float(np.mean(values < 0)))} of the measurements '
            'are negative, and become 0; set it to "signed", or to "offset_binary" if mid-scale '
            "stands for 0."
        )
    elif (
        word.coding != "unsigned"
        and not is_signed
        and (clips or (options.input_bits and values.min() >= 0))
    ):
        harm = f"{_percent(clipped)} clip" if clips else "the sign bit is never used"
        yield (
            f'The measurements are not negative, and as "{word.coding}" words of {word.bits} bits '
            f"{harm}. If the converter gives codes from 0 to {2**word.bits - 1:,}, set "
            f'{key} = "unsigned".'
        )
    elif clips:
        yield (
            f"{_percent(clipped)} of the measurements clip in {word.bits} bits with an LSB of "
            f"{word.lsb:g}; check fixed_point.input_bits, input_lsb and input_format."
        )


def _usual_clipping(bits: int) -> float:
    return _CLIPPED_SHARE * (1 << max(_FEW_BITS + 1 - bits, 0))


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
