"""The memories of constants in a folded core: their instances, their files, and the load bus."""

from collections import Counter
from dataclasses import dataclass, field

from lutsmith.graph.graph import Graph
from lutsmith.graph.operations.base import array
from lutsmith.hardware import library
from lutsmith.hardware.arithmetic import index_bits
from lutsmith.hardware.circuit import Rom
from lutsmith.hardware.estimates.parts import Storage, one
from lutsmith.hardware.images.contents import Contents, TableRows, WeightTiles, memory_file
from lutsmith.hardware.images.layout import WritableMemory
from lutsmith.hardware.netlist import Expression, Instance, Names, ParameterValue, Section
from lutsmith.hardware.templates import render

_PAGE_BITS = 8  # of the address, within one case statement of an inline ROM


@dataclass(frozen=True)
class BuiltIn:
    """Contents that software can never replace, so that no layout has to describe them."""

    fixed_words: tuple[int, ...]
    width: int

    def words(self, graph: Graph) -> list[int]:
        return list(self.fixed_words)


@dataclass(frozen=True, eq=False)
class Memory:
    name: str  # of its file or module, without the core's own
    contents: Contents | BuiltIn
    words: list[int]
    is_writable: bool
    instances: list[Instance] = field(default_factory=list)

    @property
    def address_bits(self) -> int:
        return index_bits(len(self.words))


class Memories:
    def __init__(self, top: str, graph: Graph, is_inline: bool) -> None:
        self.top, self.graph, self.is_inline = top, graph, is_inline
        self.all: list[Memory] = []
        self._names = Names()
        self._inline_modules: dict[Memory, str] = {}

    @property
    def writable(self) -> list[Memory]:
        return [memory for memory in self.all if memory.is_writable]

    def new(self, name: str, contents: Contents | BuiltIn, is_writable: bool = False) -> Memory:
        words = contents.words(self.graph)
        self.all.append(memory := Memory(self._names.claim(name), contents, words, is_writable))
        if self.is_inline:
            lines, size = memory_file(words, contents.width).split(), 1 << _PAGE_BITS
            pages = [lines[start : start + size] for start in range(0, len(lines), size)]
            context = {"rom": self._described(memory), "pages": pages, "page_bits": _PAGE_BITS}
            self._inline_modules[memory] = render("folded/inline_rom.v", **context)
        return memory

    def read(
        self,
        section: Section,
        memory: Memory,
        address: Expression,
        data: Expression,
    ) -> Expression:
        """Drives `data` a cycle after `address`, from a copy of the memory for each word of it."""
        copies, ports = data.width // memory.contents.width, {"address": address, "data": data}
        parameters: dict[str, ParameterValue] = {}
        if self.is_inline:
            interface = library.declarations(self._inline_modules[memory])
            section.netlist.generated[self._module(memory)] = interface
        else:
            path = Expression(f'{{MEMORY_DIR, "/{self._file(memory)}"}}', 0)
            parameters = {**self._sizes(memory), "FILE": path}
        instance = section.place(self._module(memory), memory.name, parameters, ports, copies)
        memory.instances.append(instance)
        words = None if memory.is_writable else memory.words
        instance.parts = one(Storage(len(memory.words), memory.contents.width, words))
        instance.holds = _held_in(memory, self.graph)
        section.count(copies, memory_bits=memory.contents.width * len(memory.words))
        return data

    def connect_load_bus(self, write: Expression, address: Expression, data: Expression) -> None:
        """`write` has a bit for each writable memory."""
        for number, memory in enumerate(self.writable):
            for instance in memory.instances:
                instance.connections |= {
                    "write": write.part(number, 1),
                    "write_address": address.part(0, memory.address_bits),
                    "write_data": data.part(0, memory.contents.width),
                }

    def files(self) -> dict[str, str]:
        if self.is_inline:
            return {f"{self.top}_{self._module(m)}.v": self._inline_modules[m] for m in self.all}
        return {self._file(m): memory_file(m.words, m.contents.width) for m in self.all}

    def roms(self) -> tuple[Rom, ...]:
        return tuple(map(self._described, self.all))

    def layout(self) -> tuple[WritableMemory, ...]:
        return tuple(
            WritableMemory(self._file(memory), memory.contents)
            for memory in self.writable
            if not isinstance(memory.contents, BuiltIn)
        )

    def _described(self, memory: Memory) -> Rom:
        module, sizes = f"{self.top}_{self._module(memory)}", self._sizes(memory)
        parameters: dict[str, int | str] = {**sizes, "FILE": self._file(memory)}
        return Rom(
            module,
            {} if self.is_inline else parameters,
            memory.address_bits,
            memory.contents.width,
            memory.words,
            is_clocked=True,
        )

    def _file(self, memory: Memory) -> str:
        return f"{self.top}_{memory.name}.hex"

    def _module(self, memory: Memory) -> str:
        if self.is_inline:
            return f"{memory.name}_rom"
        return "loadable" if memory.is_writable else "rom"

    def _sizes(self, memory: Memory) -> dict[str, int]:
        return {"WIDTH": memory.contents.width, "DEPTH": len(memory.words)}


def _held_in(memory: Memory, graph: Graph) -> dict[str, float]:
    """What fills the memory, and the share of each."""
    contents = memory.contents
    if isinstance(contents, WeightTiles):
        sizes = Counter[str]()
        for name, _ in contents.matrices:
            sizes[f"the matrix {name}"] += array(graph.parameters, name, 2).size
        return {name: size / sizes.total() for name, size in sizes.items()}
    if isinstance(contents, TableRows):
        return {"the tables": 1}
    return {"the twiddles" if "twiddles" in memory.name else f"the constants {memory.name}": 1}
