"""The AXI4-Lite slave of a reloadable core."""

import zlib
from collections.abc import Callable, Sequence

from lutsmith.hardware.folded.memories import Contents, LoadBus
from lutsmith.hardware.folded.netlist.arithmetic import ceil_div, count_bits
from lutsmith.hardware.folded.netlist.blocks import Cases, Module
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    Net,
    Operator,
    any_of,
    either,
    joined,
    zeros,
)
from lutsmith.hardware.registers import ADDRESS_BITS, WORD_BITS, Register, Status

_OKAY, _SLVERR = Constant(2, 0, name="RESPONSE_OKAY"), Constant(2, 2, name="RESPONSE_SLVERR")
_STROBES = WORD_BITS // 8


def load_bus(memories: Sequence[Contents]) -> LoadBus:
    return LoadBus(
        max(1, count_bits(len(memories))),
        max(contents.address_bits for contents in memories),
        max(contents.bits for contents in memories),
    )


def writes_a_word(contents: Contents) -> int:
    return ceil_div(contents.bits, WORD_BITS)


def data_words(memories: Sequence[Contents]) -> tuple[int, ...]:
    """Memory after memory and word after word, with a word's most significant part first."""
    return tuple(
        word >> WORD_BITS * part & (1 << WORD_BITS) - 1
        for contents in memories
        for word in contents.words
        for part in reversed(range(writes_a_word(contents)))
    )


def _address(register: Register) -> Constant:
    return Constant(ADDRESS_BITS, register.value, name=f"ADDRESS_{register.name}")


class ControlModule(Module):
    def __init__(self, name: str, memories: Sequence[Contents], identity: int) -> None:
        super().__init__(
            name,
            "The AXI4-Lite slave. Writing 1 to CONTROL pauses the core. The words written to DATA "
            "then fill the memories in order, once the vectors under way have finished. Writing 0 "
            "resumes. From the first word to the last the design is incomplete: no vector is "
            "admitted, not even after a reset.",
        )
        self.memories, self.bus = memories, load_bus(memories)
        for channel in ("aw", "ar"):
            self.input(f"s_axil_{channel}prot", 3)
        self.paragraph("A reset leaves the memories as they are, and so what is known of them.")
        self.pause, self.is_full = self.state("pause", 1), self.state("is_full", 1)
        self.is_incomplete = self.preset(self.state("is_incomplete", 1))
        self.checksum = self.preset(self.state("checksum", WORD_BITS))
        self.output(self.wire("paused", self.pause | self.is_incomplete))
        rewinds, is_stored, data = self._take_writes()
        self._fill(rewinds, is_stored, data)
        self._sum(rewinds, is_stored, data)
        self._answer_reads(identity)

    def _port(self, name: str, bits: int = 1) -> Net:
        return self.input(f"s_axil_{name}", bits)

    def _take_writes(self) -> tuple[Net, Net, Net]:
        """Whether a pause begins; and a cycle later, whether DATA was written, and with what."""
        self.paragraph("A write is decoded in one cycle and taken in the next, three cycles apart.")
        reset, data = self.reset, self._port("wdata", WORD_BITS)
        takes, bvalid = self.state("takes", 1), self.output(self.state("s_axil_bvalid", 1))
        for channel in ("aw", "w"):
            self.output(self.wire(f"s_axil_{channel}ready", takes))
        address, strobes = self._port("awaddr", ADDRESS_BITS), self._port("wstrb", _STROBES)
        is_whole = self.wire("is_whole", strobes.equals((1 << _STROBES) - 1))
        is_control, is_data = (
            self.register(f"is_{r.name.lower()}", is_whole & address.equals(_address(r)))
            for r in (Register.CONTROL, Register.DATA)
        )
        was_empty = self.register("was_empty", self.input("empty"))
        waits = self.wire(
            "waits", address.equals(_address(Register.DATA)) & self.pause & ~was_empty
        )
        is_offered = self._port("awvalid") & self._port("wvalid")
        self.update(takes, (reset, FALSE), (TRUE, is_offered & ~takes & ~bvalid & ~waits))
        rewinds = self.wire("rewinds", takes & is_control & data.part(0, 1) & ~reset)
        resumes = self.wire("resumes", takes & is_control & ~data.part(0, 1) & ~self.is_incomplete)
        stores = self.wire("stores", takes & is_data & self.pause & ~self.is_full & ~reset)
        self.update(self.pause, (reset | resumes, FALSE), (rewinds, TRUE))
        self.update(bvalid, (reset, FALSE), (takes, TRUE), (self._port("bready"), FALSE))
        response = either(rewinds | resumes | stores, _OKAY, _SLVERR)
        self.output(self.register("s_axil_bresp", response, takes))
        is_stored = self.preset(self.register("is_stored", stores))
        return rewinds, is_stored, self.register("data", data)

    def _fill(self, rewinds: Net, is_stored: Net, data: Net) -> None:
        self.paragraph("Where the next write goes: which memory, which word, which part of it.")
        bus, part_bits = self.bus, max(1, count_bits(max(map(writes_a_word, self.memories))))
        select = self.state("select", bus.select_bits)
        address, part = self.state("address", bus.address_bits), self.state("part", part_bits)

        def is_last(count: Net, length: Callable[[Contents], int]) -> Expression:
            lasts = {bus.number(self.memories, c): length(c) - 1 for c in self.memories}
            choices = {label: Constant(count.bits, last) for label, last in lasts.items()}
            last = self.state(f"last_{count.name}", count.bits)
            return count.equals(self.update(last, (TRUE, Cases.of(select, choices))))

        word_ends = self.wire("word_ends", is_stored & is_last(part, writes_a_word))
        memory_ends = self.wire("memory_ends", word_ends & is_last(address, lambda c: len(c.words)))
        final = bus.number(self.memories, self.memories[-1])
        design_ends = self.wire("design_ends", memory_ends & select.equals(final))
        self.update(part, (rewinds | word_ends, zeros(part.bits)), (is_stored, part + 1))
        self.update(address, (rewinds | memory_ends, zeros(address.bits)), (word_ends, address + 1))
        self.update(select, (rewinds, zeros(select.bits)), (memory_ends, select + 1))
        self.update(self.is_full, (rewinds, FALSE), (design_ends, TRUE))
        self.update(self.is_incomplete, (is_stored, ~design_ends))

        self.paragraph("The parts of a word are gathered, and it is written whole.")
        word = self.output(self.state("load_data", bus.data_bits))
        earlier = word.part(0, word.bits - WORD_BITS) if word.bits > WORD_BITS else zeros(0)
        self.update(word, (is_stored, joined(earlier, data.part(0, min(word.bits, WORD_BITS)))))
        self.output(self.preset(self.register("load_valid", word_ends)))
        self.output(self.register("load_select", select))
        self.output(self.register("load_address", address))

    def _sum(self, rewinds: Net, is_stored: Net, data: Net) -> None:
        """A CRC is affine: each bit is a constant plus the parity of some bits of the input."""
        self.paragraph("The CRC-32 of the words, each with its lowest byte first, as zlib has it.")
        mixed, following = self.wire("mixed", self.checksum ^ data), self.net("crc", WORD_BITS)

        def crc(word: int) -> int:
            return zlib.crc32(word.to_bytes(_STROBES, "little"))

        effects = [crc(1 << bit) ^ crc(0) for bit in range(WORD_BITS)]
        for bit in range(WORD_BITS):
            taps = sum((effect >> bit & 1) << place for place, effect in enumerate(effects))
            masked = Operator(WORD_BITS, "mask", (mixed, Constant(WORD_BITS, taps)))
            self.drive(following.part(bit, 1), Operator(1, "parity", (masked,)))
        of_zero = Constant(WORD_BITS, crc(0), name="CRC_OF_ZERO")
        self.update(self.checksum, (rewinds, zeros(WORD_BITS)), (is_stored, following ^ of_zero))

    def _answer_reads(self, identity: int) -> None:
        self.paragraph("Reads.")
        rvalid, address = (
            self.output(self.state("s_axil_rvalid", 1)),
            self._port("araddr", ADDRESS_BITS),
        )
        is_ready = self.output(self.wire("s_axil_arready", ~rvalid & ~self.reset))
        is_asked = self.wire("is_asked", self._port("arvalid") & is_ready)
        flags = {
            Status.PAUSED: self.outputs["paused"],
            Status.BUSY: ~self.input("empty"),
            Status.INCOMPLETE: self.is_incomplete,
        }
        values = {
            Register.IDENTITY: Constant(WORD_BITS, identity, name="IDENTITY"),
            Register.STATUS: joined(*(flags[bit] for bit in reversed(Status))).padded(WORD_BITS),
            Register.CONTROL: self.pause.padded(WORD_BITS),
            Register.CHECKSUM: self.checksum,
        }
        cases = Cases(address, [([_address(r)], v) for r, v in values.items()], zeros(WORD_BITS))
        self.update(self.output(self.state("s_axil_rdata", WORD_BITS)), (is_asked, cases))
        exists = any_of([address.equals(_address(register)) for register in values])
        self.output(self.register("s_axil_rresp", either(exists, _OKAY, _SLVERR), is_asked))
        self.update(rvalid, (self.reset, FALSE), (is_asked, TRUE), (self._port("rready"), FALSE))
