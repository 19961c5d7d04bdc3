"""Calibrates the threshold on samples, and adds it to an integer graph.

The threshold is a constant plus a small table for each context. The tables keep the rate of false
alarms the same over the spec's ranges, and the constant sets that rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.accuracy.detection_rates import Candidates
from lutsmith.arrays import FloatArray, IntArray
from lutsmith.designs.lists import GATED, STAGE
from lutsmith.graph.formats import code_range, signed_bits
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup, Multiply, Requantise
from lutsmith.graph.tables import Table
from lutsmith.quantise.detections.curves import fitted_curves
from lutsmith.quantise.detections.statistic import StatisticBuilder, Terms

# A table has an entry for each octave of its context, over 96 dB, and interpolates between them.
_ADDRESS_BITS, _FRACTION_BITS, _ENTRY_BITS = 5, 3, 12
_INDEX_BITS, _POINTS = _ADDRESS_BITS + _FRACTION_BITS, 2**_ADDRESS_BITS + 1
_LSB = 1 / 64  # of an entry, in octaves: 1 % of the energy


@dataclass(frozen=True, eq=False)
class Threshold:
    centres: FloatArray  # for each context, the whole octave at the middle of its table
    tables: IntArray  # a row for each context
    constant: float = 0.0  # in octaves

    def margins(self, candidates: Candidates) -> FloatArray:
        """By how many octaves each candidate passes. It is listed if that is 0 or more."""
        steps = np.floor((candidates.contexts - self.centres[:, None]) * 2**_FRACTION_BITS)
        indices = steps.clip(*code_range(_INDEX_BITS)).astype(np.int64)
        parts = (
            Table(row[None], _FRACTION_BITS)(index)
            for row, index in zip(self.tables, indices, strict=True)
        )
        return np.asarray(candidates.excess - _LSB * sum(parts) - self.constant)


def calibrated(groups: Sequence[Candidates], rate: float) -> Threshold:
    """The threshold at which this share of the zero entries is listed, or fewer if the lists hold
    no more. The first group follows the spec's ranges, and the others lie at their ends."""
    centres = np.round(np.median(groups[0].contexts, axis=1))
    pooled = Candidates.joined(groups)
    curves, allowed = np.zeros((len(centres), _POINTS)), rate * pooled.zeros.sum()
    alarms = pooled.of_zeros(pooled.excess)
    if np.isfinite(alarms).sum() > allowed and pooled.is_present.any():
        curves = fitted_curves(groups, centres - _POINTS // 2, _POINTS, rate, _cut(alarms, allowed))
    entries = np.rint((curves - curves[:, _POINTS // 2, None]) / _LSB)
    threshold = Threshold(centres, entries.clip(*code_range(_ENTRY_BITS)).astype(np.int64))
    margins = threshold.margins(pooled)
    if np.isfinite(alarms).sum() <= allowed:  # then every candidate passes
        return replace(threshold, constant=float(margins[np.isfinite(margins)].min(initial=0)))
    return replace(threshold, constant=_cut(pooled.of_zeros(margins), allowed))


def _cut(alarms: FloatArray, allowed: float) -> float:
    """The level that most nearly so many of these margins reach. −∞ stands for no candidate."""
    falling = -np.sort(-alarms[np.isfinite(alarms)])
    level = falling[int(allowed)]
    reaching, above = np.count_nonzero(falling >= level), np.count_nonzero(falling > level)
    is_nearer = reaching - allowed < allowed - above
    return float(level if is_nearer else level + _LSB / 2**10)


def gated_graph(builder: StatisticBuilder, threshold: Threshold) -> tuple[Graph, str]:
    """The builder's graph with 0 for each entry below the threshold, and the name of that x̂."""
    terms = list(builder.excess)
    for number, context in enumerate(builder.contexts):
        terms.append((_table(builder, number, context, threshold), -1.0))
    unit = builder.finest(terms)
    margin = builder.weighted("margin", terms, -int(np.ceil(threshold.constant / unit)), unit)
    sign_bit = Graph(builder.operations, builder.parameters).bounds[margin].bits - 1
    sign = builder.add(f"{STAGE}.sign", Requantise(margin, sign_bit, 2))
    gate = builder.sum(f"{STAGE}.gate", [(sign, 1)], np.array([1]))
    builder.add(GATED, Multiply((builder.gated, gate)))
    builder.lsbs[GATED] = builder.lsbs[builder.gated]

    # The threshold's operations go right behind the signal that they gate.
    own = list(builder.estimator.operations)
    later = own[own.index(builder.gated) + 1 :]
    operations = {name: op for name, op in builder.operations.items() if name not in later}
    operations |= {name: builder.operations[name].reading(builder.gated, GATED) for name in later}
    return Graph(operations, builder.parameters), later[-1] if later else GATED


def _table(builder: StatisticBuilder, number: int, context: Terms, threshold: Threshold) -> str:
    step, name = 2.0**-_FRACTION_BITS, f"{STAGE}.threshold{number + 1}"
    unit = min(builder.finest(context), step)
    bias = -round(threshold.centres[number] / unit)
    total = builder.weighted(f"context{number + 1}", context, bias, unit)
    index = Requantise(total, round(np.log2(step / unit)), _INDEX_BITS)
    entries = threshold.tables[number : number + 1]
    table, builder.lsbs[name] = builder.parameter(f"{name}_table", entries), _LSB
    builder.allow_writing(table, entries, _ENTRY_BITS)
    (bits,) = builder.writable.get(table, [max(2, signed_bits(entries.min(), entries.max()))])
    return builder.add(
        name, Lookup(builder.add(f"{name}_index", index), table, _FRACTION_BITS, bits)
    )
