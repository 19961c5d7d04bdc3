"""What the testbench is asked to do, and what its record says went wrong."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.fixedpoint.design import Design
from lutsmith.hardware.circuit import Core
from lutsmith.verification.effort import affordable_vectors, time_limit
from lutsmith.verification.simulation import Outcome, simulate
from lutsmith.verification.simulators import CompileError, Simulator, telling_lines
from lutsmith.verification.words import pack, unpack

# The scenes with stalls and resets repeat some of the vectors, within these limits.
_FEWEST_STRESSED, _MOST_STRESSED, _MOST_RESETS = 80, 200, 24
_SHOWN_CODES = 12


@dataclass(frozen=True, eq=False)
class Plan:
    """One run of the testbench. It can be repeated on other Verilog with the same ports."""

    core: Core
    simulator: Simulator
    seconds: float
    codes: IntArray  # what each frame that is sent stands for
    expected: IntArray | None  # None only records the answers
    job: Mapping[str, Any]

    def run(self, rtl: Mapping[str, bytes]) -> tuple[Outcome, str | None]:
        """Also gives the core's fault, if it has one. A fault of the tools raises."""
        try:
            outcome = simulate(rtl, self.core, self.simulator, self.job, self.seconds)
        except CompileError as error:
            return Outcome({}, 0, str(error), None), f"the Verilog does not compile:\n  {error}"
        if fault := outcome.result.get("fault"):
            return outcome, self._described(fault)
        compared, scenes = outcome.result.get("compared", {}), self.job["scenes"]
        complete = outcome.tests_passed == len(scenes) and all(map(compared.get, scenes))
        if complete and compared["full_rate"] >= self.job["vectors"]:
            return outcome, None
        lines = "the simulation did not compare every vector:", *telling_lines(outcome.log)
        return outcome, "\n  ".join(lines)

    def _described(self, fault: Mapping[str, Any]) -> str:
        where, port = f"in the {fault['scene'].replace('_', ' ')} test", self.core.output
        if "breach" in fault or self.expected is None:
            return f"{fault['breach']}, {where}"
        vector, actual = fault["vector"], unpack(port, fault["words"])
        wanted = np.pad(self.expected[vector], (0, len(actual) - port.values))
        place = int(np.argmax(actual != wanted))
        beat, lane = divmod(place, port.lanes)
        shown = ", ".join(map(str, self.codes[vector][:_SHOWN_CODES]))
        shown += ", ..." * (self.codes.shape[1] > _SHOWN_CODES)
        return (
            f"mismatch at vector {vector}, lane {lane}{f' of beat {beat}' * (port.beats > 1)}: "
            f"expected {wanted[place]}, actual {actual[place]}, {where}; "
            f"the input codes were [{shown}]"
        )


def regression_plan(
    design: Design, core: Core, simulator: Simulator, codes: IntArray, seed: int, waves: bool
) -> Plan:
    """Every scene that the core's ports call for, on these input codes."""
    vectors, sent = len(codes), pack(core.input, codes)
    scenes = ["full_rate", "idle_cycles", "reset"]
    if core.interface == "axis":
        scenes.insert(1, "back_pressure")
    if core.framing == "count":
        scenes.append("transfers")
    elif core.interval_cycles > 1:  # at a vector a clock, tlast is ignored
        frames, meant = _misframed(core, codes, sent)
        sent, codes, scenes = sent + frames, np.vstack([codes, meant]), [*scenes, "framing"]
    expected, affordable = design.evaluate(codes), affordable_vectors(design, core, simulator)
    refills = affordable * core.interval_cycles // (core.latency_cycles + core.interval_cycles)
    job = {
        "sent": _texts(sent),
        "expected": _texts(pack(core.output, expected)),
        "vectors": vectors,
        "scenes": scenes,
        # These two take about a sixth of the time each; a reset costs some five refills.
        "stressed": min(_MOST_STRESSED, max(vectors, _FEWEST_STRESSED), affordable // 6),
        "resets": max(1, min(_MOST_RESETS, refills // (6 * 5))),
        "seed": seed,
        "waves": waves,
    }
    return Plan(core, simulator, time_limit(design, core, simulator, vectors), codes, expected, job)


def recording_plan(design: Design, core: Core, simulator: Simulator, codes: IntArray) -> Plan:
    """Sends these codes once, and compares the answers with nothing."""
    job = {
        "sent": _texts(pack(core.input, codes)),
        "expected": [],
        "vectors": len(codes),
        "scenes": ["full_rate"],
        "seed": 0,
        "waves": False,
    }
    return Plan(core, simulator, time_limit(design, core, simulator, len(codes)), codes, None, job)


def _texts(frames: list[list[str]]) -> list[str]:
    return [" ".join(frame) for frame in frames]


def _misframed(
    core: Core, codes: IntArray, sent: list[list[str]]
) -> tuple[list[list[str]], IntArray]:
    """Short frames, whose missing values count as zero, and long ones, which count as cut."""
    port, frames, meant = core.input, [], []
    zero = port.word.zero_code
    strong = np.argsort(-np.abs(codes - zero).min(axis=1), kind="stable")
    for number, length in enumerate(
        sorted({1, port.beats - 1, port.beats + 1, 2 * port.beats + 1} - {0})
    ):
        vector = strong[number % len(strong)]
        frames.append((sent[vector] + 2 * sent[vector - 1])[:length])
        meant.append(np.where(np.arange(port.values) < length * port.lanes, codes[vector], zero))
    return frames, np.array(meant)
