"""The golden model's integers, faster, for searches: BLAS forms what doubles hold exactly."""

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, IntArray, in_blocks
from lutsmith.fixedpoint.design import Design, magnitude


def quick_sums(design: Design, codes: IntArray) -> list[AnyArray]:
    """Every layer's sums."""
    signals = [codes]
    sums: list[AnyArray] = []
    magnitudes = [magnitude(codes), *(1 << layer.output.bits - 1 for layer in design.layers)]
    for layer in design.layers:
        if sums:
            signals.append(design.layers[len(sums) - 1].activate(sums[-1]))
        if layer.largest_sum(magnitudes[: len(signals)]) < 2**53:
            products = signals[-1].astype(np.float64) @ layer.weights.T.astype(np.float64)
            sums.append(layer.with_skips(products.astype(np.int64), signals))
        else:
            sums.append(layer.sums(signals))
    return sums


def quick_estimates(design: Design, measurements: FloatArray) -> FloatArray:
    def estimates(block: FloatArray) -> FloatArray:
        sums = quick_sums(design, design.input.encode(block))
        return design.output.decode(design.layers[-1].activate(sums[-1]))

    return in_blocks(estimates, measurements)
