"""The detector's instance, between the engine that gives x̂ and the output buffer."""

from lutsmith.hardware.arithmetic import ceil_div, index_bits
from lutsmith.hardware.detectors import SerialDetector
from lutsmith.hardware.folded.schedule.buffers import End
from lutsmith.hardware.folded.schedule.plan import Folding
from lutsmith.hardware.folded.wiring.buffers import BufferPort
from lutsmith.hardware.lanes import Lanes, reshaped
from lutsmith.hardware.netlist import LOW, Expression, ParameterValue, Section, listed


def detector_end(plan: Folding) -> End:
    """The unit that writes x̂."""
    run, access = plan.last_write
    return End(access.lanes, run.engine, run.engine.work.binding.homes[access.signal])


def place_detector(
    section: Section, plan: Folding, writer: BufferPort, frame_bits: int
) -> BufferPort:
    """Returns its end of the output buffer."""
    detector, (run, access) = plan.detector, plan.last_write
    assert detector
    shape, steps = detector.shape, run.engine.work.steps
    lanes, beats = access.lanes // shape.parts, ceil_div(shape.values, access.lanes)
    counts: dict[str, ParameterValue] = {"BEATS": beats, "ADDRESS_BITS": index_bits(beats)}
    counts |= {"STEPS": len(steps), "ACTIVE": listed((step is run.step for step in steps), 1)}
    step = writer.tag("step") if len(steps) > 1 else LOW
    ports: dict[str, Expression | str] = {"valid": writer.tag("valid"), "step": step, "frame": LOW}
    ports |= {name: f"estimate_{name}" for name in ("is_active", "is_last", "address", "part")}
    cursor = section.place("cursor", "estimate_cursor", counts, ports).connections

    words = Lanes(writer.data, (1, 1, access.lanes * shape.snapshots))
    values = reshaped(section, "estimate", words, words.axes, detector.bits)
    parameters = detector.parameters | {"LANES": lanes, "FRAME_BITS": frame_bits}
    ports = {"write": cursor["is_active"], "write_last": cursor["is_last"], "in": values.bus}
    ports["write_frame"] = writer.tag("frame").unsigned(frame_bits)
    ports |= {name: f"list_{name}" for name in ("valid", "frame", "out")}
    if isinstance(detector, SerialDetector):
        slots = 1 + (access.rhythm.last - access.rhythm.first + detector.cycles >= plan.interval)
        module, parameters["SLOTS"], ports["write_word"] = "detect_serial", slots, cursor["address"]
        section.count(memory_bits=(slots << index_bits(beats)) * values.bus.width)
    else:
        module, parameters["CYCLES"] = "detect_whole", detector.cycles
    section.count(**detector.resources())
    found = section.place(module, "detector", parameters, ports).connections
    return BufferPort(found["out"], found.__getitem__)
