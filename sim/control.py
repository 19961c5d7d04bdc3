"""Drives the AXI4-Lite slave of a reloadable core."""

import logging
import random
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import cocotb
from cocotb.task import Task
from cocotb.triggers import SimTimeoutError, with_timeout
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

from .ports import PERIOD_NS, BreachError

_WORD_BYTES = 4
_STALLED_WORDS = 64  # of a load; the rest go at full rate, which is far quicker to simulate


def hold_idle(dut: Any) -> None:
    for name in ("awvalid", "wvalid", "arvalid", "bready", "rready"):
        getattr(dut, f"s_axil_{name}").value = 0


class ControlPort:
    """An AXI4-Lite master. Its methods take a register's name, or an address."""

    def __init__(self, dut: Any, rng: random.Random, job: Mapping[str, Any], patience: int) -> None:
        logging.getLogger(f"cocotb.{dut._name}.s_axil").setLevel(logging.ERROR)
        self._master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
        self._rng, self._job, self._patience = rng, job, patience

    def stall(self, share: float) -> None:
        """Stalls the five channels independently, so that address and data come in either order."""

        def pauses() -> Iterator[bool]:
            while True:
                yield self._rng.random() < share

        writes, reads = self._master.write_if, self._master.read_if
        for channel in (
            *(writes.aw_channel, writes.w_channel, writes.b_channel),
            *(reads.ar_channel, reads.r_channel),
        ):
            channel.set_pause_generator(pauses() if share else None)
            channel.pause = False

    async def read(self, register: str | int, is_refused: bool = False) -> int:
        access = self._master.read(self._address(register), _WORD_BYTES)
        answer = await self._answered(access, f"a read of {_named(register)}", is_refused)
        return int.from_bytes(answer.data, "little")

    async def write(
        self, register: str | int, value: int, is_refused: bool = False, size: int = _WORD_BYTES
    ) -> None:
        access = self._master.write(self._address(register), value.to_bytes(size, "little"))
        await self._answered(access, f"a write to {_named(register)}", is_refused)

    def start_write(self, register: str, value: int) -> Task[Any]:
        data = value.to_bytes(_WORD_BYTES, "little")
        return cocotb.start_soon(self._master.write(self._address(register), data))

    def start_read(self, register: str) -> Task[Any]:
        return cocotb.start_soon(self._master.read(self._address(register), _WORD_BYTES))

    async def expect(self, register: str, value: int) -> None:
        await self.expect_all([(register, value)])

    async def expect_all(self, values: Sequence[tuple[str, int]]) -> None:
        """Queues all the reads at once, so that each is offered while another is answered."""
        reads = [self.start_read(register) for register, _ in values]
        for read, (register, value) in zip(reads, values, strict=True):
            answer = await self._answered(read, f"a read of {register}", is_refused=False)
            if (actual := int.from_bytes(answer.data, "little")) != value:
                raise BreachError(f"{register} reads {actual:#x}, not {value:#x}")

    async def expect_status(self, *flags: str) -> None:
        await self.expect("STATUS", sum(self._job["status"][flag] for flag in flags))

    async def fill(self, words: Sequence[int]) -> None:
        """Queues the writes to DATA at once, so that each is offered while another is answered."""
        for part, share in ((words[:_STALLED_WORDS], 0.5), (words[_STALLED_WORDS:], 0.0)):
            self.stall(share)
            for write in [self.start_write("DATA", word) for word in part]:
                await self._answered(write, "a write to DATA", is_refused=False)
        self.stall(0.5)

    def _address(self, register: str | int) -> int:
        return register if isinstance(register, int) else int(self._job["registers"][register])

    async def _answered(self, access: Any, what: str, is_refused: bool) -> Any:
        try:
            answer = await with_timeout(access, self._patience * PERIOD_NS, "ns")
        except SimTimeoutError:
            raise BreachError(f"{what} had no response in {self._patience} cycles") from None
        if (answer.resp in (AxiResp.SLVERR, AxiResp.DECERR)) != is_refused:
            raise BreachError(f"{what} was {'not ' * is_refused}refused")
        return answer


def _named(register: str | int) -> str:
    return register if isinstance(register, str) else f"the address {register:#x}"
