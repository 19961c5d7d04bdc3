"""Reads the job that verification/scenes.py wrote, sends its vectors, and compares the outputs."""

import json
import os
import random
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cocotb.triggers import SimTimeoutError, with_timeout

from .control import hold_idle
from .ports import PERIOD_NS, AxisPorts, BreachError, Frame, PlainPorts, cycles

JOB_PATH = Path(os.environ["LUTSMITH_JOB"])
JOB = json.loads(JOB_PATH.read_text())
LATENCY, INTERVAL = JOB["core"]["latency_cycles"], JOB["core"]["interval_cycles"]
CAPACITY = LATENCY // INTERVAL + 3  # more vectors than the core can hold at full rate
# A folded core's buffers, at both ends, are rounded up to powers of two.
OVERFULL = CAPACITY + 4 if INTERVAL == 1 else 4 * CAPACITY
PATIENCE = 200 + 2 * (LATENCY + INTERVAL)
RESULT: dict[str, Any] = {"compared": {}, "received": [], "fault": None}


def frames_of(texts: Sequence[str]) -> list[Frame]:
    return [[int(word, 16) for word in text.split()] for text in texts]


SENT, EXPECTED = frames_of(JOB["sent"]), frames_of(JOB["expected"])
VECTORS = JOB["vectors"]  # the frames after these have an early or a late tlast
# In a stream, how many earlier vectors an answer depends on. Its vectors must then be sent in order
# from each reset. They end at rest, so the first may follow the last.
MEMORY: int | None = JOB.get("memory")


class MismatchError(AssertionError):
    def __init__(self, vector: int, frame: Frame) -> None:
        self.details = {"vector": vector, "words": [f"{word:x}" for word in frame]}


class Bench:
    def __init__(self, dut: Any) -> None:
        self.rng, self.compared = random.Random(JOB["seed"]), 0
        self._position = 0  # of a stream's next vector
        if JOB["core"]["control"]:
            hold_idle(dut)
        self.ports: AxisPorts | PlainPorts = (
            AxisPorts(dut, self.rng, JOB["beats_out"], JOB["refuses_in_reset"])
            if JOB["core"]["interface"] == "axis"
            else PlainPorts(dut, self.rng)
        )

    def some(self, count: int) -> list[int]:
        """Random vectors, or the next ones of a stream."""
        if MEMORY is None:
            return [self.rng.randrange(VECTORS) for _ in range(count)]
        self._position += count
        return [number % VECTORS for number in range(self._position - count, self._position)]

    async def reset(self, offers: bool = False) -> None:
        await self.ports.reset(offers)
        self._position = 0

    def send(self, vectors: Sequence[int]) -> None:
        self.ports.send([SENT[vector] for vector in vectors])

    async def expect(self, vectors: Sequence[int]) -> None:
        for vector in vectors:
            await self.expect_frame([vector])

    async def expect_frame(self, vectors: Sequence[int]) -> None:
        """Expects these vectors as one frame, with tlast only at the end of the last."""
        frame, beats = await self.receive(vectors), JOB["beats_out"]
        if len(frame) != beats * len(vectors):
            raise BreachError(
                f"m_axis_tlast came after {len(frame) // beats} vectors, not {len(vectors)}"
            )
        for number, vector in enumerate(vectors):
            words = frame[number * beats : (number + 1) * beats]
            if not EXPECTED:
                RESULT["received"].append(" ".join(f"{word:x}" for word in words))
            elif words != EXPECTED[vector]:
                raise MismatchError(vector, words)
            self.compared += 1

    async def receive(self, vectors: Sequence[int]) -> Frame:
        patience = 10 * PATIENCE * len(vectors)
        try:
            return await with_timeout(self.ports.receive(), patience * PERIOD_NS, "ns")
        except SimTimeoutError:
            raise BreachError(f"vector {vectors[-1]} gave no output in {patience} cycles") from None

    async def exchange(self, vectors: Sequence[int]) -> None:
        self.send(vectors)
        await self.expect(vectors)

    async def expect_silence(self) -> None:
        await cycles(LATENCY + INTERVAL + 4)
        if not self.ports.is_silent():
            raise BreachError("the core gave an output that no input asked for")
