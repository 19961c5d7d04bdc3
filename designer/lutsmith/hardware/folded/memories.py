"""The memories of a core: their contents, their files and their instances."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.hardware.circuit import Rom
from lutsmith.hardware.folded.netlist.arithmetic import ceil_div, count_bits
from lutsmith.hardware.folded.netlist.blocks import CLOCK, Block, Instance
from lutsmith.hardware.folded.netlist.expressions import Constant, Expression
from lutsmith.hardware.templates import render

_PAGE_BITS = 8  # of the address, within one case statement of an inline ROM


@dataclass(frozen=True, eq=False)
class Contents:
    """The words of a memory of constants."""

    name: str
    bits: int
    words: Sequence[int]
    is_writable: bool = False

    @property
    def address_bits(self) -> int:
        return max(1, count_bits(len(self.words)))

    @property
    def hexadecimal(self) -> list[str]:
        digits = ceil_div(self.bits, 4)
        return [f"{word:0{digits}x}" for word in self.words]


@dataclass(frozen=True)
class LoadBus:
    """Carries one word at a time from the control registers to any writable memory."""

    select_bits: int
    address_bits: int
    data_bits: int

    def number(self, memories: Sequence[Contents], contents: Contents) -> Constant:
        """What selects one of the writable memories."""
        name = f"MEMORY_{contents.name.upper()}"
        return Constant(self.select_bits, memories.index(contents), name=name)


class Memories:
    """Places memories in modules, and remembers the files that they need."""

    def __init__(self, top: str, is_inline: bool, bus: LoadBus | None = None) -> None:
        self.top, self.is_inline, self.bus = top, is_inline, bus
        self.contents: list[Contents] = []
        self._generic_modules: set[str] = set()

    @property
    def writable(self) -> list[Contents]:
        """In the order of the numbers that select them."""
        return [contents for contents in self.contents if contents.is_writable]

    def read(
        self, block: Block, name: str, contents: Contents, address: Expression, data: Expression
    ) -> None:
        """`data` follows `address` by one cycle."""
        if contents not in self.contents:
            self.contents.append(contents)
        block.count("memory_bits", contents.bits * len(contents.words))
        inputs = {CLOCK.name: block.module.input(CLOCK.name), "address": address}
        if contents.is_writable and self.bus:
            inputs |= self._load_ports(block, contents, self.bus)
        file = "" if self.is_inline else self._file(contents)
        module, sizes = self._module(contents), self._sizes(contents)
        block.place(Instance(module, f"u_{name}", inputs, {"data": data}, sizes, file))

    def ram(
        self, block: Block, name: str, depth: int, inputs: dict[str, Expression], data: Expression
    ) -> None:
        """`inputs` are the ports of ram.v.j2."""
        self._generic_modules.add("ram")
        block.count("memory_bits", depth * data.bits)
        sizes = {"WIDTH": data.bits, "DEPTH": depth, "ADDRESS_BITS": inputs["read_address"].bits}
        inputs = {CLOCK.name: block.module.input(CLOCK.name), **inputs}
        block.place(Instance(f"{self.top}_ram", f"u_{name}", inputs, {"read_data": data}, sizes))

    def files(self) -> dict[str, str]:
        files = {}
        for kind in sorted(self._generic_modules):
            name = f"{self.top}_{kind}"
            files[f"{name}.v"] = render(f"folded/{kind}.v", name=name, top=self.top)
        for contents, rom in zip(self.contents, self.roms(), strict=True):
            words = contents.hexadecimal
            if self.is_inline:
                starts = range(0, len(words), 1 << _PAGE_BITS)
                pages = [words[start : start + (1 << _PAGE_BITS)] for start in starts]
                files[f"{rom.module}.v"] = render(
                    "folded/inline_rom.v", rom=rom, pages=pages, page_bits=_PAGE_BITS
                )
            else:
                files[self._file(contents)] = "".join(f"{word}\n" for word in words)
        return files

    def roms(self) -> tuple[Rom, ...]:
        return tuple(
            Rom(
                self._module(contents),
                {} if self.is_inline else {**self._sizes(contents), "FILE": self._file(contents)},
                contents.address_bits,
                contents.bits,
                contents.words,
                is_clocked=True,
            )
            for contents in self.contents
        )

    def _file(self, contents: Contents) -> str:
        return f"{self.top}_{contents.name}.hex"

    def _module(self, contents: Contents) -> str:
        if self.is_inline:
            return f"{self.top}_{contents.name}_rom"
        kind = "loadable" if contents.is_writable and self.bus else "rom"
        self._generic_modules.add(kind)
        return f"{self.top}_{kind}"

    def _sizes(self, contents: Contents) -> dict[str, int]:
        sizes = contents.bits, len(contents.words), contents.address_bits
        names = "WIDTH", "DEPTH", "ADDRESS_BITS"
        return {} if self.is_inline else dict(zip(names, sizes, strict=True))

    def _load_ports(self, block: Block, contents: Contents, bus: LoadBus) -> dict[str, Expression]:
        port, own = block.module.input, bus.number(self.writable, contents)
        return {
            "write": port("load_valid") & port("load_select", bus.select_bits).equals(own),
            "write_address": port("load_address", bus.address_bits).part(0, contents.address_bits),
            "write_data": port("load_data", bus.data_bits).part(0, contents.bits),
        }


def padded(values: AnyArray, rows: int, columns: int) -> AnyArray:
    larger = np.zeros((rows, columns), dtype=values.dtype)
    larger[: values.shape[0], : values.shape[1]] = values
    return larger


def packed(fields: AnyArray, bits: int) -> list[int]:
    """Each row as one word, with its first field lowest, in two's complement."""
    planes = np.empty((*fields.shape, bits), dtype=np.uint8)
    for bit in range(bits):
        # NumPy leaves a shift by the whole width undefined.
        planes[..., bit] = (fields >> (bit if fields.dtype == object else min(bit, 63))) & 1
    octets = np.packbits(planes.reshape(len(fields), -1), axis=1, bitorder="little")
    return [int.from_bytes(word.tobytes(), "little") for word in octets]
