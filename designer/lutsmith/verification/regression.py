"""Compares a core's Verilog with the golden model."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lutsmith import progress
from lutsmith.arrays import IntArray
from lutsmith.errors import InputError, VerificationError
from lutsmith.fixedpoint.costs import digit_counts
from lutsmith.fixedpoint.design import Design
from lutsmith.hardware.architecture import is_parallel
from lutsmith.hardware.circuit import Core
from lutsmith.verification.simulation import Outcome, Simulator, has_verilator, simulate
from lutsmith.verification.stimulus import input_space, make_stimulus
from lutsmith.verification.words import pack, unpack

_MAX_VALUES = 2**26  # vectors times their length
_EXHAUSTIVE, _MOST, _FEWEST = 2**14, 3000, 8
_SECONDS = {"icarus": 25.0, "verilator": 70.0}  # that the default number of vectors aims at
_ICARUS_VECTORS = 100  # with time for fewer than these, Verilator is worth its compilation


@dataclass(frozen=True)
class Verdict:
    """`fault` says what went wrong, if anything did."""

    simulator: Simulator
    seed: int
    vectors: int  # different ones
    comparisons: int  # with the repeats under stalls and resets
    exhaustive: bool
    entries_read: int
    entries: int
    fault: str | None = None
    waves: tuple[str, bytes] | None = field(default=None, repr=False)

    @property
    def passed(self) -> bool:
        return self.fault is None


def run_regression(
    design: Design,
    core: Core,
    rtl: Mapping[str, bytes],
    simulator: Simulator | None = None,
    vectors: int | None = None,
    seed: int = 0,
    waves: bool = False,
) -> Verdict:
    _check_request(design, simulator, vectors, seed)
    simulator = simulator or suitable_simulator(design, core)
    each = _seconds_a_vector(design, core, simulator)
    affordable = int(_SECONDS[simulator] / each)
    if vectors is None:
        exhaustive = input_space(design) <= min(_EXHAUSTIVE, affordable)
        vectors = input_space(design) if exhaustive else max(_FEWEST, min(_MOST, affordable))
    with progress.step(f"Verifying with {simulator.capitalize()}"):
        stimulus = make_stimulus(design, vectors, seed)
        sent, codes = pack(core.input, stimulus.codes), stimulus.codes
        scenes = ["full_rate", "idle_cycles", "reset"]
        if core.interface == "axis":
            scenes.insert(1, "back_pressure")
        if not is_parallel(
            design.hardware, design.input_values, design.output_values, design.weight_count
        ):
            frames, meant = _misframed(core, codes, sent)
            sent, codes, scenes = sent + frames, np.vstack([codes, meant]), [*scenes, "framing"]
        expected = design.evaluate(codes)
        spare = affordable * core.interval_cycles // (core.latency_cycles + core.interval_cycles)
        job = {
            "sent": [" ".join(frame) for frame in sent],
            "expected": [" ".join(frame) for frame in pack(core.output, expected)],
            "vectors": len(stimulus.codes),
            "scenes": scenes,
            "stressed": min(200, max(vectors, 80), affordable // 6),
            "resets": max(1, min(24, spare // 30)),
            "seed": seed,
            "waves": waves,
        }
        outcome = simulate(rtl, core, simulator, job, _time_limit(each, vectors, core))
    compared = outcome.result.get("compared", {})
    fault = _fault(outcome, core, codes, expected)
    complete = outcome.tests_passed == len(scenes) and all(compared.get(scene) for scene in scenes)
    if fault is None and not (complete and compared["full_rate"] >= len(stimulus.codes)):
        fault = _unfinished(outcome)
    return Verdict(
        simulator,
        seed,
        vectors=len(np.unique(stimulus.codes, axis=0)),
        comparisons=sum(compared.values()),
        exhaustive=stimulus.is_exhaustive,
        entries_read=stimulus.entries_read,
        entries=stimulus.entries,
        fault=fault,
        waves=outcome.waves,
    )


def rtl_outputs(
    design: Design,
    core: Core,
    rtl: Mapping[str, bytes],
    codes: IntArray,
    simulator: Simulator | None,
) -> IntArray:
    """What the Verilog answers to these input codes."""
    simulator = simulator or suitable_simulator(design, core)
    sent = [" ".join(frame) for frame in pack(core.input, codes)]
    job = {"sent": sent, "expected": [], "vectors": len(sent), "scenes": ["full_rate"], "seed": 0}
    seconds = _time_limit(_seconds_a_vector(design, core, simulator), len(sent), core)
    with progress.step(f"Simulating with {simulator.capitalize()}"):
        outcome = simulate(rtl, core, simulator, job | {"waves": False}, seconds)
    received = outcome.result.get("received", [])
    if outcome.tests_passed != 1 or len(received) != len(codes):
        raise VerificationError(_fault(outcome, core, codes, codes) or _unfinished(outcome))
    return np.array([unpack(core.output, text.split())[: core.output.values] for text in received])


def suitable_simulator(design: Design, core: Core) -> Simulator:
    """Verilator is slow to compile a large parallel core, and fast to run a folded one."""
    slow = _SECONDS["icarus"] / _seconds_a_vector(design, core, "icarus") < _ICARUS_VECTORS
    return "verilator" if slow and core.interval_cycles > 1 and has_verilator() else "icarus"


def _seconds_a_vector(design: Design, core: Core, simulator: Simulator) -> float:
    """A rough model, never a clock: the same Design always gets the same vectors."""
    ports = 4e-4 * max(core.input.beats, core.output.beats) + 5e-5 * core.interval_cycles
    if simulator == "verilator":
        return ports + 3e-8 * design.weight_count
    if core.interval_cycles > 1:
        return ports + 1e-5 * design.weight_count + 1e-4 * core.interval_cycles
    return ports + 2e-6 * sum(int(digit_counts(layer.weights).sum()) for layer in design.layers)


def _time_limit(seconds_a_vector: float, vectors: int, core: Core) -> float:
    return 900 + 50 * seconds_a_vector * (vectors + 30 * core.latency_cycles / core.interval_cycles)


def _check_request(design: Design, simulator: str | None, vectors: int | None, seed: int) -> None:
    most = _MAX_VALUES // max(design.input_values, design.output_values, 16)
    if simulator not in (None, "icarus", "verilator"):
        raise InputError(f'the simulator is "{simulator}"; it must be "icarus" or "verilator"')
    if vectors is not None and not 1 <= vectors <= most:
        raise InputError(f"the number of vectors is {vectors}; it must be from 1 to {most:,}")
    if seed < 0:
        raise InputError(f"the seed is {seed}; it must be 0 or more")


def _misframed(
    core: Core, codes: IntArray, sent: list[list[str]]
) -> tuple[list[list[str]], IntArray]:
    """Short frames, which count as padded with zeros, and long ones, which count as cut."""
    beats, frames, meant = core.input.beats, [], []
    strong = np.argsort(-np.abs(codes).min(axis=1), kind="stable")
    for number, length in enumerate(sorted({1, beats - 1, beats + 1, 2 * beats + 1} - {0})):
        vector = strong[number % len(strong)]
        frames.append((sent[vector] + 2 * sent[vector - 1])[:length])
        meant.append(codes[vector] * (np.arange(core.input.values) < length * core.input.lanes))
    return frames, np.array(meant)


def _fault(outcome: Outcome, core: Core, codes: IntArray, expected: IntArray) -> str | None:
    fault: dict[str, Any] | None = outcome.result.get("fault")
    if fault is None:
        return None
    where = f"in the {fault['scene'].replace('_', ' ')} test"
    if "breach" in fault:
        return f"{fault['breach']}, {where}"
    vector, actual = fault["vector"], unpack(core.output, fault["words"])
    wanted = np.pad(expected[vector], (0, len(actual) - core.output.values))
    place = int(np.argmax(actual != wanted))
    beat, lane = divmod(place, core.output.lanes)
    shown = ", ".join(map(str, codes[vector][:12])) + (", ..." if codes.shape[1] > 12 else "")
    return (
        f"mismatch at vector {vector}, lane {lane}{f' of beat {beat}' * (core.output.beats > 1)}: "
        f"expected {wanted[place]}, actual {actual[place]}, {where}; the input codes were [{shown}]"
    )


def _unfinished(outcome: Outcome) -> str:
    lines = [line.strip() for line in outcome.log.splitlines() if line.strip()]
    telling = [
        line for line in lines if re.search(r"error|\.v:\d+|\.hex|\.mem", line, re.IGNORECASE)
    ]
    return "\n  ".join(
        ["the simulation did not compare every vector:", *(telling[:6] or lines[-6:])]
    )
