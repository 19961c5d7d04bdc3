"""The format of a fast transform: the width of its words, and the precision of its twiddles."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from lutsmith import limits
from lutsmith.designs.costs import MULTIPLIER_BITS
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Transform
from lutsmith.quantise.analysis.transform_noise import TransformNoise
from lutsmith.quantise.analysis.weighted_samples import FAR_BITS
from lutsmith.quantise.formats.options import Tradeoff, WordCost, cheapest, covering_bits

# The twiddle multipliers are two bits wider than the words, after two ranks of butterflies. They
# are also two bits wider than a twiddle's fraction, for the sign and for cosine + sine.
MULTIPLIER_SPARE_BITS = 2
DSP_WORD_BITS = MULTIPLIER_BITS - MULTIPLIER_SPARE_BITS
_FRACTION_BITS = range(4, limits.MAX_FRACTION_BITS + 1)
_GUARD_BITS = range(9)  # that are tried


class TransformFormat(NamedTuple):
    guard_bits: int  # the operand is first shifted left by so many bits
    bits: int
    fraction_bits: int  # of the twiddles; 0 if there are none


def guarded_name(transform: str) -> str:
    """The signal that holds a transform's operand with its guard bits."""
    return f"{transform}_guarded"


def width_options(
    noise: TransformNoise, lsb: float, cost: WordCost, fits_dsps: bool
) -> dict[int, Tradeoff]:
    """For an operand with this LSB, the widths around the one that saturates no sample.

    With `fits_dsps`, none is so wide that a product by a twiddle would take two DSP blocks.
    """
    is_limited = fits_dsps and noise.transform.needs_twiddles(noise.size)
    most = DSP_WORD_BITS if is_limited else limits.MAX_WORD_BITS
    full = min(max(covering_bits(noise.peaks.peak, lsb), 2), most)
    return {
        bits: Tradeoff(cost(bits + MULTIPLIER_SPARE_BITS), noise.of_words(lsb, bits))
        for bits in range(max(full - FAR_BITS - 2, 2), full + 1)
    }


def choose_words(
    noise: TransformNoise,
    source_lsb: float,
    cost: WordCost,
    guard_cells: float,
    price: float,
    fits_dsps: bool,
) -> tuple[int, int]:
    """The guard bits and the width. Any guard bits cost `guard_cells`, for one more stored word."""
    options = {
        (guard, bits): option._replace(cells=option.cells + guard_cells * bool(guard))
        for guard in _GUARD_BITS
        for bits, option in width_options(noise, source_lsb / 2**guard, cost, fits_dsps).items()
    }
    return cheapest(options, price)


def choose_fraction_bits(noises: Iterable[TransformNoise], cost: WordCost, price: float) -> int:
    """For transforms that share their twiddles."""
    shared = list(noises)
    options = {
        bits: Tradeoff(
            len(shared) * cost(bits + MULTIPLIER_SPARE_BITS),
            sum(noise.of_twiddles(bits) for noise in shared),
        )
        for bits in _FRACTION_BITS
    }
    return cheapest(options, price)


def exceeds_dsps(graph: Graph) -> bool:
    """Whether a transform's words are too wide for one DSP block a product."""
    return any(op.twiddles and op.bits > DSP_WORD_BITS for op in graph.of_kind(Transform).values())


def with_common_widths(graph: Graph) -> Graph:
    """Gives the transforms of one basis and size the widest of their words, so that a folded core
    can pass them through one pipeline. That changes no LSB, and only delays saturation."""
    transforms = graph.of_kind(Transform)
    widest: dict[tuple[str, int], int] = defaultdict(int)
    groups = {name: (op.basis, graph.shapes[name].entries) for name, op in transforms.items()}
    for name, operation in transforms.items():
        widest[groups[name]] = max(widest[groups[name]], operation.bits)
    widened = {name: replace(op, bits=widest[groups[name]]) for name, op in transforms.items()}
    return replace(graph, operations={**graph.operations, **widened}) if widened else graph
