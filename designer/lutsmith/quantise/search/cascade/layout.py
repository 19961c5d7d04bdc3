"""The scales and word lengths of a merged cascade, and the integers that they give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.designs.costs import digit_counts
from lutsmith.graph.formats import code_range
from lutsmith.quantise.search.cascade.integer_cascade import IntegerCascade, IntegerStage
from lutsmith.quantise.search.cascade.merged import MergedCascade, MergedStage
from lutsmith.quantise.search.front_end import FrontEnd
from lutsmith.spec.model import FixedPointSpec

# The limits and steps are rules of thumb.
SCALES = 8  # so many scales of a matrix are tried in an octave, as of the front end's LSB
MOST_WEIGHT_BITS, _MOST_ADDRESS_BITS, _MOST_WORD_BITS = 9, 9, 12
_DIGIT_PENALTY_STEP = 0.25  # the squared error, in LSBs of a weight, that saving a digit is worth
_TILT_STEP = 0.125  # the step of `tilt`, as a slope between signals of unit variance
_NEIGHBOURS = np.arange(-2, 4)[:, None, None]  # the integers near a weight, from its floor


class StageLayout(NamedTuple):
    scale: int  # the largest weight, as a power of 2^(1/SCALES)
    address_bits: int
    entry_bits: int
    digit_penalty: int = 0  # how far weights move to have fewer digits
    headroom: int = 0  # the octaves by which the table reaches further than the sums usually do
    entry_clipping: int = 0  # the octaves by which the entries are larger than fit, and so saturate
    is_odd: int = 0  # 1 makes the table exactly odd, which halves a long one
    tilt: int = 0  # adds a slope to the first table, which the next stage takes away again


@dataclass(frozen=True)
class CascadeLayout:
    front: FrontEnd
    stages: tuple[StageLayout, ...]
    extra_bits: int = 0

    def with_stage(self, number: int, **changes: int) -> "CascadeLayout":
        stage = self.stages[number]
        moved = stage._replace(**{key: getattr(stage, key) + by for key, by in changes.items()})
        return replace(self, stages=(*self.stages[:number], moved, *self.stages[number + 1 :]))

    def neighbours(self, has_last_table: bool) -> Iterator["CascadeLayout"]:
        """The layouts that are one move away. Some of them may fail `is_allowed`."""
        front, last = self.front, len(self.stages) - 1
        for sign in (-1, 1):
            wider = front.with_word(front.bits + sign, front.shift)
            yield replace(self, front=wider.with_lsb(front.lsb * 2.0**-sign))
            yield replace(self, extra_bits=self.extra_bits + sign)
            yield replace(self, extra_bits=self.extra_bits + sign).with_stage(0, address_bits=-sign)
            yield self.with_stage(0, tilt=sign)
            for steps in (sign, 2 * sign, 3 * sign):
                yield replace(self, front=front.coarser(steps))
                yield replace(self, front=front.coarser(steps)).with_stage(0, scale=steps)
            for number in range(last + 1):
                for steps in (1, 2, 3, 5, SCALES):
                    yield self.with_stage(number, scale=sign * steps)
                yield self.with_stage(number, digit_penalty=sign)
                yield self.with_stage(number, entry_bits=sign)
                if number < last or has_last_table:
                    yield self.with_stage(number, address_bits=sign)
                    yield self.with_stage(number, is_odd=sign)
                if number < last:
                    yield self.with_stage(number, headroom=sign)
                    yield self.with_stage(number, entry_clipping=sign)
                    yield self.with_stage(number, address_bits=sign, headroom=sign)
                    yield self.with_stage(number, entry_bits=-sign, entry_clipping=sign)

    def is_allowed(self, pins: FixedPointSpec) -> bool:
        return (
            2 <= self.front.bits <= _MOST_WORD_BITS
            and 0 <= self.extra_bits <= _MOST_WORD_BITS - self.stages[0].address_bits
            and self.stages[-1].entry_bits <= (pins.output_bits or _MOST_WORD_BITS)
            and all(
                -SCALES < stage.scale < SCALES * (MOST_WEIGHT_BITS - 1)
                and 2 <= stage.address_bits <= _MOST_ADDRESS_BITS
                and pins.address_bits in (None, stage.address_bits)
                and 2 <= stage.entry_bits <= _MOST_WORD_BITS
                and stage.digit_penalty >= 0
                and stage.is_odd in (0, 1)
                for stage in self.stages
            )
        )

    def cascade(self, merged: MergedCascade, pins: FixedPointSpec) -> IntegerCascade:
        models = list(merged.stages)
        weights, lsb = _rounded(models[0].matrix, self.stages[0], pins)
        first = IntegerStage(weights, lsb * self.front.lsb / merged.input_unit)
        stages = [_addressed(first, models[0], self.stages[0])]
        extra_bits = min(self.extra_bits, stages[0].shift)
        first_lsb = first.sum_lsb * 2 ** (stages[0].shift - extra_bits)
        models[:2] = _tilted(models[0], models[1], self.stages[0].tilt)
        missed = models[0].matrix - weights * lsb
        for number, (model, layout) in enumerate(zip(models[1:], self.stages[1:], strict=True)):
            # Rounding down leaves r short by about half its LSB, which the tables make up for.
            offset = models[number].skip * (first_lsb - first.sum_lsb) / 2
            values = _tabulated(stages[-1], models[number], self.stages[number], offset)
            assert model.to_measurements is not None
            matrix = model.matrix + model.skip * missed @ model.to_measurements
            weights, lsb = _rounded(matrix, layout, pins)
            stages[-1], later = _joined(
                stages[-1], self.stages[number], values, weights, lsb, model.skip * first_lsb
            )
            stages.append(_addressed(later, model, layout))
        return IntegerCascade(
            replace(merged, stages=tuple(models)), self.front, tuple(stages), extra_bits
        )


def _joined(
    stage: IntegerStage,
    layout: StageLayout,
    values: FloatArray,
    weights: IntArray,
    weight_lsb: float,
    skip_lsb: float,
) -> tuple[IntegerStage, IntegerStage]:
    """Returns `stage` with its table filled in, and the stage that follows it.

    The next stage adds r without a multiplier. So the LSB of its products must be the LSB of r's
    term times a power of two, and that fixes the LSB of this table.
    """
    wanted = np.abs(values).max() / 2 ** (layout.entry_bits - 1 + layout.entry_clipping) or 1.0
    step = abs(skip_lsb) or wanted * weight_lsb
    places = round(np.log2(step / (wanted * weight_lsb)))
    entry_lsb = step / weight_lsb / 2.0**places
    largest = code_range(layout.entry_bits)[1]
    entries = np.rint(values / entry_lsb).clip(-largest, largest).astype(np.int64)
    entries[len(entries) // 2] = 0  # y = 0 gives 0
    if layout.is_odd:
        entries[: len(entries) // 2] = -entries[len(entries) // 2 :][::-1]
    gain, skip = 1 << max(-places, 0), int(np.sign(skip_lsb)) << max(places, 0)
    later = IntegerStage(weights, entry_lsb * weight_lsb / gain, gain, skip)
    return replace(stage, entries=entries, entry_lsb=entry_lsb), later


def _rounded(
    matrix: FloatArray, layout: StageLayout, pins: FixedPointSpec
) -> tuple[IntArray, float]:
    """The integers, and the LSB at which they come nearest to the matrix."""
    ideal = matrix * (2 ** (layout.scale / SCALES) / (np.abs(matrix).max() or 1.0))
    near = (np.floor(ideal) + _NEIGHBOURS).clip(*code_range(pins.weight_bits or MOST_WEIGHT_BITS))
    losses = (near - ideal) ** 2 + layout.digit_penalty * _DIGIT_PENALTY_STEP * digit_counts(near)
    weights = np.take_along_axis(near, losses.argmin(axis=0)[None], axis=0)[0]
    overlap = np.vdot(weights, matrix)
    return weights.astype(np.int64), float(np.vdot(matrix, matrix) / overlap) if overlap else 1.0


def _tilted(first: MergedStage, second: MergedStage, tilt: int) -> tuple[MergedStage, MergedStage]:
    """S·r is about a multiple of r, since A·W is about one of I. So a slope can move from the
    second stage's gain on r to the first table, whose entries may then need fewer bits."""
    assert first.curve is not None
    slope, curve, matrix = tilt * _TILT_STEP, first.curve, first.matrix
    gain = float(np.vdot(second.matrix @ matrix, matrix) / (np.vdot(matrix, matrix) or 1.0))
    tilted = replace(curve, values=curve.values + slope * curve.knots.points)
    return replace(first, curve=tilted), replace(second, skip=second.skip - slope * gain)


def _addressed(stage: IntegerStage, model: MergedStage, layout: StageLayout) -> IntegerStage:
    octaves = np.log2(model.reach / stage.sum_lsb) + layout.headroom
    return replace(stage, shift=max(0, round(octaves) - layout.address_bits + 1))


def _tabulated(
    stage: IntegerStage, model: MergedStage, layout: StageLayout, offset: float
) -> FloatArray:
    """The curve at the middle of each entry's bin."""
    assert model.curve is not None
    low, high = code_range(layout.address_bits)
    middles = (np.arange(low, high + 1) + 0.5) * 2**stage.shift - 0.5
    return model.curve(middles * stage.sum_lsb + offset)
