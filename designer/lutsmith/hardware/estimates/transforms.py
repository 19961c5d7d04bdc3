"""The parts of lib/transform_front.v. Its ROMs of twiddles are instances of their own."""

from lutsmith.hardware.estimates.datapath import product
from lutsmith.hardware.estimates.parts import (
    Parts,
    Storage,
    adder,
    carry_chain,
    counter,
    delay_line,
    logic,
    one,
)
from lutsmith.hardware.transform_pipeline import DSP_BITS, SHORTEST_RAM, TransformPipeline


def transform_front(pipeline: TransformPipeline, snapshots: int) -> Parts:
    """The snapshots share their counters."""
    bits, parts = pipeline.transform.bits, pipeline.shape.parts
    width, values = min(pipeline.operand_bits, bits), pipeline.lanes * parts
    data, control = values * logic(gate=width, register=width), Parts()
    for each in pipeline.passes:
        for grown, span in enumerate(each.spans, width + 1):
            data += pipeline.lanes * _butterflies(span // pipeline.lanes, parts, grown)
            control += counter(pipeline.rom_address_bits)
        if each.halvings:  # the quarter turn between the two ranks
            turn = logic(gate=2.5 * (width + 1), adder=width + 1, register=2 * (width + 1))
            plain = logic(bare_register=values * (width + 1))
            data += pipeline.lanes * turn if pipeline.transform.is_fourier else plain
        width, turning = width + len(each.spans), len(pipeline.turning_lanes(each))
        data += turning * _twiddle_multiplier(width, pipeline.twiddle_bits)
        control += turning * _twiddle_reader(pipeline, pipeline.is_octant(each))
        data += delay_line(values * width, pipeline.wait(each))
        data += delay_line((values - 2 * turning) * width, pipeline.multiply_cycles(each))
        data += values * (adder(width - each.halvings + 1) + logic(gate=bits, register=bits))
        data += 2 * turning * logic(gate=pipeline.twiddle_bits / 3)
        width = bits
    return snapshots * data + control


def _butterflies(delay: int, parts: int, bits: int) -> Parts:
    """Of one lane. With no delay, two lanes share a butterfly, and each has one of its adders."""
    if not delay:
        return parts * (adder(bits) + logic(gate=bits / 2))
    width = parts * bits
    stage = 2 * parts * carry_chain(bits) + logic(gate=2 * width, register=width)
    if delay < SHORTEST_RAM:
        return stage + logic(register=width) + delay_line(width, delay - 1)
    addresses = 2 * adder((delay - 1).bit_length())
    return stage + one(Storage(delay, width)) + addresses + logic(bare_register=width)


def _twiddle_multiplier(width: int, twiddle: int) -> Parts:
    bits, is_split = width + twiddle, width == DSP_BITS
    parts = 2 * product(width, twiddle, bits) + product(width + (not is_split), twiddle, bits)
    parts += 2 * adder(twiddle) + adder(width + 1) + 2 * adder(bits)
    parts += logic(dsp_register=2 * width + twiddle, bare_register=3 * bits, gate=twiddle + bits)
    return parts + is_split * (logic(adder=bits, gate=twiddle) + delay_line(twiddle, 2))


def _twiddle_reader(pipeline: TransformPipeline, is_octant: bool) -> Parts:
    word, address = pipeline.rom_word_bits, pipeline.rom_address_bits
    symmetry = 2 * adder(address) + adder(word) + logic(gate=2 * (word + address))
    return logic(bare_register=word) + is_octant * symmetry
