"""Design → the Circuit of a folded core."""

from collections.abc import Iterator
from typing import Any

from lutsmith.fixedpoint.design import Design
from lutsmith.hardware.circuit import Circuit, Core
from lutsmith.hardware.folded import schedule
from lutsmith.hardware.folded.buffers import input_frame_bits, input_release, plan_buffers
from lutsmith.hardware.folded.datapath import Datapath, datapath
from lutsmith.hardware.folded.resources import resources
from lutsmith.hardware.templates import render


def folded_circuit(design: Design) -> Circuit:
    plan = schedule.plan(design)
    core = Core(design.name, "axis", plan.latency, plan.interval, plan.input, plan.output)
    paths = [datapath(design, plan, engine) for engine in plan.engines]
    buffers = plan_buffers(design, plan)
    shared = {
        "core": core,
        "is_complex": design.is_complex,
        "engines": {path.name: path for path in paths},
        "buffers": buffers,
        "layer_bits": len(design.layers).bit_length(),
        "frame_bits": max(buffer.frame_bits for buffer in buffers),
        "input_slots": 1 << input_frame_bits(plan),
        "input_release": input_release(plan),
        "finish": plan.finish,
    }

    rtl = {f"{core.top}.v": render("folded/top.v", **shared)}

    def add(template: str, name: str, **context: Any) -> None:
        module = f"{core.top}_{name}"
        rtl[f"{module}.v"] = render(f"folded/{template}.v", module=module, **shared, **context)

    for unit in ("receiver", "scheduler", "sender", "rom"):
        add(unit, unit)
    for buffer in buffers:
        add("buffer", buffer.name, buffer=buffer)
    for path in paths:
        add("engine", path.name, engine=path)
        add("matvec", f"{path.name}_matvec", engine=path)
        add("activation", f"{path.name}_activation", engine=path)
        rtl.update((f"{core.top}_{path.name}_{name}.hex", text) for name, text in _files(path))
    return Circuit(core, "folded", rtl, resources(plan, paths, buffers), _notes(design, plan))


def _files(path: Datapath) -> Iterator[tuple[str, str]]:
    for name, rom in (("weights", path.weights), ("biases", path.biases), ("tables", path.tables)):
        texts = rom.texts if rom else ()
        digits = len(str(len(texts) - 1))
        for lane, text in enumerate(texts):
            yield f"{name}{lane:0{digits}}" if len(texts) > 1 else name, text


def _notes(design: Design, plan: schedule.Plan) -> tuple[str, ...]:
    if design.hardware.interval is not None:
        return ()
    return (
        f"No hardware.interval was given, so the design is folded to a vector every "
        f"{plan.interval} cycles, on {plan.multipliers} multipliers. Set hardware.interval to "
        "trade throughput for area.",
    )
