"""What the quantiser does with each kind of operation. A new kind adds its rules here.

- `convert` adds the operation's integer form to the graph under construction. Every kind needs it.
- `operand_load` says what hardware grows with the width of an operand. Weights need no rule.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from lutsmith import limits
from lutsmith.graph import logarithms, word_roles
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import (
    Convolution,
    Exponent,
    Gather,
    Input,
    Lookup,
    Multiply,
    Operation,
    Product,
    Reduce,
    Requantise,
    Scale,
    Shift,
    StreamInput,
    Sum,
    Transform,
)
from lutsmith.graph.transforms.analysis import integer_gain
from lutsmith.graph.transforms.passes import twiddle_table
from lutsmith.quantise.analysis.graph_analysis import GraphAnalysis
from lutsmith.quantise.analysis.weighted_samples import WeightedSamples
from lutsmith.quantise.formats import transforms
from lutsmith.quantise.formats.integer_builder import NO_OFFSET, IntegerBuilder, integers
from lutsmith.quantise.formats.rounding import nearest_codes
from lutsmith.quantise.policies.base import FormatPolicy

Lanes = Callable[[str], float]  # how many copies of the hardware a signal is priced as


class Conversion(NamedTuple):
    """What a rule works with."""

    analysis: GraphAnalysis  # of the floating-point graph
    policy: FormatPolicy
    built: IntegerBuilder


class OperandLoad(NamedTuple):
    """How many multipliers and shifters each bit of an operand passes through."""

    multipliers: float = 0.0
    shifters: float = 0.0


def integer_graph(analysis: GraphAnalysis, policy: FormatPolicy) -> tuple[Graph, dict[str, float]]:
    """The integer form of the analysed graph, and the LSB of each of its signals."""
    built = IntegerBuilder(analysis.graph, analysis.sensitivity.centres, policy)
    for name, operation in analysis.graph.operations.items():
        convert(operation, name, Conversion(analysis, policy, built))
    graph, lsbs = built.finished()
    return transforms.with_common_widths(graph), lsbs


@singledispatch
def convert(operation: Operation, name: str, conversion: Conversion) -> None:
    """Adds the integer signal `name`, with its LSB.

    An exact linear operation goes through `built.add_linear`. Any other first calls
    `built.with_offset` on each operand, which removes its offset, and then `built.add`.
    """
    raise NotImplementedError(f"{name}: quantise/rules.py has no rule for a {operation.kind}")


@singledispatch
def operand_load(operation: Operation, name: str, lanes: Lanes) -> OperandLoad:
    return OperandLoad()


@convert.register
def _input(operation: Input, name: str, conversion: Conversion) -> None:
    port = conversion.policy.port()
    if isinstance(operation, StreamInput):
        operation = replace(operation, rest=tuple(port.encode(np.array(operation.rest)).tolist()))
    conversion.built.add(name, replace(operation, bits=port.bits, coding=port.coding), port.lsb)


@convert.register
def _times_constants(
    operation: Product | Convolution | Scale, name: str, conversion: Conversion
) -> None:
    (parameter,), built = operation.names, conversion.built
    codes, lsb = conversion.policy.constants(parameter)
    built.parameter(parameter, codes)
    built.add_linear(name, operation, lsb * built.signals[operation.source].lsb)


@convert.register
def _sum(operation: Sum, name: str, conversion: Conversion) -> None:
    analysis, policy, built = conversion
    shapes = analysis.graph.shapes
    gains = policy.gains(name, np.array([built.signals[s].lsb for s in operation.sources]))
    terms = list(zip(operation.sources, gains.codes, strict=True))
    # A term whose gain rounds to 0 is dropped, unless the result takes its shape from that term.
    keeps_shape = any(code and shapes[source] == shapes[name] for source, code in terms)
    if keeps_shape and not policy.is_reloadable:
        terms = [(source, code) for source, code in terms if code]
    codes = built.parameter(f"{name}_gains", integers([code for _, code in terms]))
    built.add_linear(name, Sum(tuple(source for source, _ in terms), codes), gains.lsb)


@convert.register
def _requantise(operation: Requantise, name: str, conversion: Conversion) -> None:
    if word_roles.is_amount(conversion.analysis.graph, name):
        _amount(name, operation.source, conversion)
    elif not word_roles.is_index(conversion.analysis.graph, name):  # its table's rule adds an index
        _word(name, operation.source, conversion)


@convert.register
def _lookup(operation: Lookup, name: str, conversion: Conversion) -> None:
    analysis, policy, built = conversion
    index, (source,) = operation.source, analysis.graph.operations[operation.source].reads
    if (shape := policy.table_shape(name, built.signals[source].lsb)) is None:
        _rectifier(name, index, source, conversion)
        return
    half = _half(shape.shift) if shape.fraction_bits else 0
    moved = built.with_offset(source, index, NO_OFFSET + shape.middle, half)
    if moved.offset.size == 1:
        shape = replace(shape, middle=moved.offset.item())
    built.add(index, Requantise(moved.name, shape.shift, shape.index_bits), shape.step)
    lsb, bits = policy.entry_format(name, shape, built.signals)
    values = analysis.tabulators[name].entries(shape)
    entries = nearest_codes(values / lsb, bits or limits.MAX_WORD_BITS)
    table = built.table(name, entries, may_share=not policy.is_reloadable)
    bits = bits or max(2, signed_bits(entries.min(), entries.max()))
    built.add(name, Lookup(index, table, shape.fraction_bits, bits), lsb)


@convert.register
def _reduce(operation: Reduce, name: str, conversion: Conversion) -> None:
    source = conversion.built.with_offset(operation.source, name)
    lsb = source.lsb ** (2 if operation.measure == "square" else 1)
    conversion.built.add(name, replace(operation, source=source.name), lsb)


@convert.register
def _exponent(operation: Exponent, name: str, conversion: Conversion) -> None:
    _, policy, built = conversion
    source, word = built.with_offset(operation.source, name), policy.logarithm(name)
    result: Operation = Exponent(source.name, word.mantissa_bits)
    lsb = 2.0**-word.mantissa_bits
    if word.is_corrected:
        built.add(logarithms.chord_name(name), result, lsb)
        result = _chord_plus_gap(name, word.mantissa_bits, conversion)
    offset = NO_OFFSET + np.log2(source.lsb) + logarithms.logarithm_error(word)[0]
    built.add(name, result, lsb, offset)


@convert.register
def _shift(operation: Shift, name: str, conversion: Conversion) -> None:
    source = conversion.built.with_offset(operation.source, name)
    least, most = conversion.policy.amounts(operation.amount)
    lsb = source.lsb * 2.0 ** (least if operation.direction == "left" else -most)
    conversion.built.add(name, replace(operation, source=source.name, least=least, most=most), lsb)


@convert.register
def _multiply(operation: Multiply, name: str, conversion: Conversion) -> None:
    moved = {s: conversion.built.with_offset(s, name) for s in dict.fromkeys(operation.sources)}
    left, right = (moved[source] for source in operation.sources)
    conversion.built.add(name, Multiply((left.name, right.name)), left.lsb * right.lsb)


@convert.register
def _gather(operation: Gather, name: str, conversion: Conversion) -> None:
    analysis, _, built = conversion
    source = built.with_offset(operation.source, name)
    built.parameter(operation.indices, operation.positions(analysis.graph.parameters))
    built.add(name, replace(operation, source=source.name), source.lsb)


@convert.register
def _transform(operation: Transform, name: str, conversion: Conversion) -> None:
    analysis, policy, built = conversion
    source, size = built.with_offset(operation.source, name), analysis.graph.shapes[name].entries
    guard_bits, bits, fraction_bits = policy.transform(name, source.lsb)
    if guard_bits:
        guarded = transforms.guarded_name(name)
        gain = built.parameter(f"{guarded}_gains", integers([1 << guard_bits]))
        built.add(guarded, Sum((source.name,), gain), source.lsb / 2**guard_bits)
        source = built.signals[guarded]
    twiddles = None
    if fraction_bits:
        twiddles = built.parameter(f"shared.twiddles{size}", twiddle_table(size, fraction_bits))
    operation = replace(operation, bits=bits, twiddles=twiddles, fraction_bits=fraction_bits)
    built.add(name, replace(operation, source=source.name), source.lsb / integer_gain(size))


@operand_load.register
def _a_multiplier_a_value(operation: Multiply | Scale, name: str, lanes: Lanes) -> OperandLoad:
    return OperandLoad(multipliers=lanes(name))


@operand_load.register
def _squarers(operation: Reduce, name: str, lanes: Lanes) -> OperandLoad:
    return OperandLoad(multipliers=lanes(operation.source) * (operation.measure == "square"))


@operand_load.register
def _shifters(operation: Shift, name: str, lanes: Lanes) -> OperandLoad:
    return OperandLoad(shifters=lanes(name))


def _word(name: str, source: str, conversion: Conversion) -> None:
    """An ordinary word. Where its readers allow, it holds only the distance from its centre."""
    analysis, policy, built = conversion
    scaled, sensitivity = built.signals[source], analysis.sensitivity
    if (chosen := policy.word(name, sensitivity.words[name], scaled.lsb)) is None:
        built.signals[name] = scaled
        return
    shift, bits = chosen
    is_centred = word_roles.may_keep_offset(analysis.graph, name)
    centre = sensitivity.centres.get(name) if is_centred else None
    moved = built.with_offset(source, name, NO_OFFSET if centre is None else centre, _half(shift))
    # Ties round up, which adds half of the source's LSB on average.
    offset = NO_OFFSET if centre is None else moved.offset - bool(shift) * scaled.lsb / 2
    if centre is not None and centre.size == 1:  # otherwise each later bias would need a memory
        offset = offset.mean(keepdims=True)
    built.add(name, Requantise(moved.name, shift, bits), scaled.lsb * 2.0**shift, offset)


def _amount(name: str, source: str, conversion: Conversion) -> None:
    """A shift's amount: whole octaves, rounded down."""
    _, policy, built = conversion
    moved, bits = built.with_offset(source, name), max(2, signed_bits(*policy.amounts(name)))
    shift = round(-np.log2(moved.lsb))
    if shift < 0:
        gain = built.parameter(f"{name}_whole_gains", integers([1 << -shift]))
        built.add(f"{name}_whole", Sum((moved.name,), gain), 1.0)
        moved, shift = built.signals[f"{name}_whole"], 0
    built.add(name, Requantise(moved.name, shift, bits), 1.0)


def _rectifier(name: str, index: str, source: str, conversion: Conversion) -> None:
    """max(t, 0) needs no table: a word whose least code stands for exactly 0 saturates there."""
    analysis, policy, built = conversion
    tabulator, lsb = analysis.tabulators[name], built.signals[source].lsb
    slope, points = tabulator.rectifier_slope or 1.0, tabulator.samples.points
    samples = WeightedSamples(np.maximum(points, 0), tabulator.samples.weights * slope**2)
    chosen = policy.word(name, samples, lsb, "unsigned")
    assert chosen is not None
    shift, bits = chosen
    middle = NO_OFFSET + lsb * 2.0 ** (shift + bits - 1)
    moved = built.with_offset(source, index, middle, _half(shift))
    built.add(name, Requantise(moved.name, shift, bits), slope * lsb * 2.0**shift, slope * middle)


def _chord_plus_gap(name: str, bits: int, conversion: Conversion) -> Sum:
    """Adds a table of the chord's gap, read by the mantissa. Returns the corrected logarithm."""
    _, policy, built = conversion
    chord, gap, lsb = logarithms.chord_name(name), logarithms.gap_name(name), 2.0**-bits
    octave, mantissa, index = f"{chord}_octave", f"{chord}_mantissa", f"{gap}_index"
    built.add(octave, Requantise(chord, bits, signed_bits(0, limits.MAX_SIGNAL_BITS)), 1.0)
    gains = built.parameter(f"{mantissa}_gains", integers([1, -(1 << bits)]))
    to_signed = built.parameter(f"{mantissa}_bias", integers([-_half(bits)]))
    built.add(mantissa, Sum((chord, octave), gains, to_signed), lsb)
    shift, entries = logarithms.GAP_SHIFT, logarithms.chord_gaps(bits)[None]
    built.add(index, Requantise(mantissa, shift, bits - shift), lsb * 2**shift)
    table = built.table(gap, entries, may_share=not policy.is_reloadable)
    built.add(gap, Lookup(index, table, 0, signed_bits(0, entries.max())), lsb)
    return Sum((chord, gap), built.parameter(f"{name}_gains", integers([1, 1])))


def _half(shift: int) -> int:
    """What to add before a shift, so that it rounds to nearest."""
    return 1 << shift >> 1
