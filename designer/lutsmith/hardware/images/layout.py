"""The layout of a reloadable core's image: which of a design's integers goes where.

A bundle stores it as layout.json. That is all that `update` needs to know of the Verilog, so a core
in a bitstream keeps getting images however the back end changes.
"""

import json
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from lutsmith.graph.graph import Graph
from lutsmith.hardware.arithmetic import ceil_div
from lutsmith.hardware.images.contents import Contents, memory_file
from lutsmith.hardware.registers import WORD_BITS, Loading

LAYOUT_FILE = "layout.json"


@dataclass(frozen=True)
class WritableMemory:
    file: Annotated[str, Field(pattern=r"^\w+\.hex$")]  # in rtl/, with its words at power-up
    contents: Annotated[Contents, Field(discriminator="kind")]

    @property
    def writes_a_word(self) -> int:
        return ceil_div(self.contents.width, WORD_BITS)


@dataclass(frozen=True)
class ImageLayout:
    identity: Annotated[int, Field(ge=0, lt=2**WORD_BITS)]  # what the core's IDENTITY reads
    memories: tuple[WritableMemory, ...]  # in the order in which the core fills them
    layout_version: Literal[1] = 1

    def loading(self, graph: Graph) -> Loading:
        """Memory after memory and word after word, with a word's most significant part first."""
        words = (
            word >> WORD_BITS * part & (1 << WORD_BITS) - 1
            for memory in self.memories
            for word in memory.contents.words(graph)
            for part in reversed(range(memory.writes_a_word))
        )
        return Loading(self.identity, tuple(words))

    def memory_files(self, graph: Graph) -> dict[str, str]:
        return {
            memory.file: memory_file(memory.contents.words(graph), memory.contents.width)
            for memory in self.memories
        }

    def dumps(self) -> str:
        """The text of layout.json, with a line for each memory."""
        record = _ADAPTER.dump_python(self, mode="json")
        memories = ",\n  ".join(map(json.dumps, record.pop("memories")))
        return f'{json.dumps(record)[:-1]}, "memories": [\n  {memories}\n]}}\n'

    @staticmethod
    def loads(text: str) -> "ImageLayout":
        """Raises a ValueError if the text is no layout."""
        return _ADAPTER.validate_json(text)


_ADAPTER = TypeAdapter(ImageLayout)
