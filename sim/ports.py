"""Drives either interface of a core, and watches the rules of its output."""

import logging
import random
from collections.abc import Sequence
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.queue import Queue
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge, Timer, ValueChange
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

PERIOD_NS = 10
Frame = list[int]  # a word for each beat


class BreachError(AssertionError):
    """The core broke a rule of its ports."""


def now() -> int:
    return int(get_sim_time("ns")) // PERIOD_NS


async def cycles(count: int) -> None:
    await Timer(max(count, 1) * PERIOD_NS, "ns")


class Ports:
    """What both interfaces share. For speed, its tasks sleep through idle cycles."""

    def __init__(self, dut: Any, rng: random.Random, in_valid: Any, out_valid: Any) -> None:
        self.dut, self.rng = dut, rng
        self.idle_share = self.stall_share = 0.0
        self.first_in: int | None = None  # the cycle that took the first beat
        self.ends: list[int] = []  # the cycles that handed over a vector's last beat
        self._in_valid, self._out_valid = in_valid, out_valid
        in_valid.value = 0
        dut.rst.value = 1
        Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)

    async def reset(self, offers: bool = False) -> None:
        """Resets the core for one cycle. With `offers`, the input is valid during that cycle."""
        await RisingEdge(self.dut.clk)
        self.dut.rst.value = 1
        await Timer(1, "ns")
        self._in_valid.value = int(offers)
        await RisingEdge(self.dut.clk)
        self._check_reset()
        self.dut.rst.value = self._in_valid.value = 0

    def _check_reset(self) -> None:
        """Checks the ports at the clock edge that sees the reset."""

    async def _offer(self) -> None:
        """Returns on an edge, outside reset, at which the core offers a beat."""
        while True:
            await RisingEdge(self.dut.clk)
            valid = self._out_valid.value
            if self.dut.rst.value == 0:
                if not valid.is_resolvable:
                    raise BreachError(f"{self._out_valid._name} is undefined after reset")
                if valid:
                    return
                await Timer(1, "ns")
                if self._out_valid.value == 0:
                    await ValueChange(self._out_valid)

    @staticmethod
    def _defined(signal: Any) -> int:
        try:
            return int(signal.value)
        except ValueError:
            raise BreachError(f"{signal._name} has undefined bits in a valid beat") from None


class PlainPorts(Ports):
    def __init__(self, dut: Any, rng: random.Random) -> None:
        super().__init__(dut, rng, dut.in_valid, dut.out_valid)
        self._waiting: Queue[Frame] = Queue()
        self._received: Queue[Frame] = Queue()
        cocotb.start_soon(self._drive())

    def send(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            self._waiting.put_nowait(frame)

    async def receive(self) -> Frame:
        return await self._received.get()

    def is_silent(self) -> bool:
        return self._received.empty()

    async def reset(self, offers: bool = False) -> None:
        await super().reset(offers)
        for queue in (self._waiting, self._received):
            while not queue.empty():
                queue.get_nowait()

    async def watch(self) -> None:
        while True:
            await self._offer()
            self._received.put_nowait([self._defined(self.dut.out_data)])
            self.ends.append(now())

    async def _drive(self) -> None:
        while True:
            await RisingEdge(self.dut.clk)
            held = self._waiting.empty() or self.dut.rst.value == 1
            offered = not held and self.rng.random() >= self.idle_share
            noise = self.rng.getrandbits(len(self.dut.in_data))
            self.dut.in_data.value = self._waiting.get_nowait()[0] if offered else noise
            self.dut.in_valid.value = int(offered)
            if offered and self.first_in is None:
                self.first_in = now() + 1


class AxisPorts(Ports):
    def __init__(
        self, dut: Any, rng: random.Random, beats_out: int, refuses_in_reset: bool
    ) -> None:
        super().__init__(dut, rng, dut.s_axis_tvalid, dut.m_axis_tvalid)
        for prefix in ("s_axis", "m_axis"):
            logging.getLogger(f"cocotb.{dut._name}.{prefix}").setLevel(logging.ERROR)
        buses = (AxiStreamBus.from_prefix(dut, prefix) for prefix in ("s_axis", "m_axis"))
        # One lane a beat: the default would cut the words into bytes.
        self._source = AxiStreamSource(next(buses), dut.clk, dut.rst, byte_lanes=1)
        self._sink = AxiStreamSink(next(buses), dut.clk, dut.rst, byte_lanes=1)
        self._beats_out, self._beat, self._refuses_in_reset = beats_out, 0, refuses_in_reset
        self.joins_vectors = False  # then a frame may hold several, and only its last has tlast
        for task in (self._note_first_beat(), self._idle()):
            cocotb.start_soon(task)

    def send(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            self._source.send_nowait(AxiStreamFrame(frame))

    def send_at_once(self, frame: Frame) -> None:
        """Offers the first beat in this very cycle. The idle source would wait for the next."""
        self.dut.s_axis_tdata.value, self.dut.s_axis_tlast.value = frame[0], int(len(frame) == 1)
        self.dut.s_axis_tvalid.value = 1
        if frame[1:]:
            self.send([frame[1:]])

    async def receive(self) -> Frame:
        return list((await self._sink.recv()).tdata)

    def is_silent(self) -> bool:
        return bool(self._sink.empty()) and not self._beat and self.dut.m_axis_tvalid.value == 0

    def hold_sink(self, held: bool) -> None:
        self._sink.pause = held

    async def reset(self, offers: bool = False) -> None:
        await super().reset(offers)
        await Timer(1, "ns")
        if not self.dut.s_axis_tready.value.is_resolvable:
            raise BreachError("s_axis_tready is undefined after reset")
        self._source.clear()
        self._sink.clear()
        self._beat = 0

    async def watch(self) -> None:
        dut, held = self.dut, None
        while True:
            if held is None:
                await self._offer()
            else:
                await RisingEdge(dut.clk)
                if dut.rst.value == 1:
                    held = None
                    continue
            beat = self._defined(dut.m_axis_tdata), self._defined(dut.m_axis_tlast)
            if held is not None and (beat != held or dut.m_axis_tvalid.value != 1):
                raise BreachError("the output changed while it waited for m_axis_tready")
            ends_vector = self._beat == self._beats_out - 1
            if beat[1] != ends_vector and not (ends_vector and self.joins_vectors):
                raise BreachError(
                    f"m_axis_tlast is {beat[1]} on beat {self._beat + 1} of {self._beats_out}"
                )
            held = None if dut.m_axis_tready.value == 1 else beat
            if held is None:
                self._beat = (self._beat + 1) % self._beats_out
                self.ends += [now()] * ends_vector
            if self.stall_share:
                self._sink.pause = self.rng.random() < self.stall_share

    def _check_reset(self) -> None:
        if self._refuses_in_reset and self.dut.s_axis_tready.value != 0:
            raise BreachError("s_axis_tready is not low during reset, so a beat would be lost")

    async def _note_first_beat(self) -> None:
        while self.first_in is None:
            await RisingEdge(self.dut.clk)
            if self.dut.s_axis_tvalid.value == 1 and self.dut.s_axis_tready.value == 1:
                self.first_in = now()

    async def _idle(self) -> None:
        while True:
            await self._source.active_event.wait()
            await ClockCycles(self.dut.clk, 1)
            self._source.pause = self.rng.random() < self.idle_share
            if not self.idle_share:
                await cycles(50)
            elif self.dut.s_axis_tready.value == 0 and not self._source.pause:
                await RisingEdge(self.dut.s_axis_tready)
