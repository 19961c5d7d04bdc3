"""The encoder beside a decoder: its hardware keys, and the file of its matrix."""

from dataclasses import replace

from lutsmith.designs.design import Design
from lutsmith.designs.encoders import encoder_matrix
from lutsmith.errors import InputError
from lutsmith.hardware.circuit import Core, Port
from lutsmith.spec.model import HardwareSpec
from lutsmith.spec.names import companion_name

ENCODER_FOLDER, MATRIX_FILE = "encoder", "sensing.csv"


def connected_encoder(decoder: Design, core: Core) -> Design:
    """The decoder's encoder, with an output port that is the decoder's input port.

    It takes x a sample a beat, and keeps up with the decoder as far as that allows.
    """
    encoder, keys, port = decoder.encoder, decoder.hardware, core.input
    assert encoder is not None
    shape = encoder.graph.shapes[encoder.graph.input]
    shared = {
        "interface": keys.interface,
        "adders_per_stage": keys.adders_per_stage,
        "framing": keys.framing,
        "memories": keys.memories,
    }
    own: dict[str, int | None] = {}
    if keys.interface == "axis":
        own = {"input_lanes": shape.parts, "output_lanes": port.lanes}
        beats = shape.size // shape.parts
        if port.lanes > port.values or port != Port.of(port.values, port.lanes, port.word, "axis"):
            # Only stream_bits gives a port spare lanes or bits, and it then holds for both ports.
            own, beats = {"stream_bits": keys.stream_bits}, _stream_beats(encoder, port.width)
        own["interval"] = max(keys.interval or core.interval_cycles, beats, port.beats)
    hardware = HardwareSpec.model_validate(shared | own)
    return replace(encoder, name=companion_name(decoder.name, "encoder"), hardware=hardware)


def encoder_notes(encoder: Core, decoder: Core, asked: HardwareSpec) -> tuple[str, ...]:
    """For the decoder's report: says so if the encoder sets the pace of the chain."""
    if encoder.interval_cycles <= (asked.interval or decoder.interval_cycles):
        return ()
    return (
        f"x takes {encoder.input.beats:,} beats to enter the encoder, so the chain takes a frame "
        f"every {encoder.interval_cycles:,} cycles, though the decoder alone is faster.",
    )


def matrix_text(encoder: Design) -> str:
    """One row of A a line. Every weight is a short binary fraction, and is written exactly."""
    rows = encoder_matrix(encoder.graph, encoder.lsbs).tolist()
    return "".join(",".join(f"{weight:.17g}" for weight in row) + "\n" for row in rows)


def _stream_beats(encoder: Design, stream_bits: int) -> int:
    if encoder.input.bits > stream_bits:
        raise InputError(
            f"hardware.stream_bits is {stream_bits}, but the encoder takes x in "
            f"{encoder.input.bits} bits; raise it, or lower sensing.signal_bits"
        )
    port = Port.of(encoder.input_values, None, encoder.input, "axis", stream_bits=stream_bits)
    return port.beats
