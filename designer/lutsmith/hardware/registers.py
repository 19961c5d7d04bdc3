"""The control registers of a reloadable core, and the writes that load a design into it."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

WORD_BITS = 32
ADDRESS_BITS = 12  # 4 KiB, the least range that interconnects give a slave


class Register(IntEnum):
    """Byte addresses. docs/ports.md describes each."""

    IDENTITY = 0x00
    STATUS = 0x04
    CONTROL = 0x08
    CHECKSUM = 0x0C
    DATA = 0x10


class Status(IntEnum):
    """The bits of STATUS."""

    PAUSED = 0
    BUSY = 1
    INCOMPLETE = 2


PAUSE, RUN = 1, 0  # the values of CONTROL


@dataclass(frozen=True)
class Loading:
    identity: int  # the same for two cores exactly if their Verilog is, but for chance
    words: tuple[int, ...]  # to write to DATA

    @property
    def image(self) -> tuple[tuple[int, int], ...]:
        """The address and the data of every write, in order."""
        data = ((int(Register.DATA), word) for word in self.words)
        return (int(Register.CONTROL), PAUSE), *data, (int(Register.CONTROL), RUN)

    @property
    def checksum(self) -> int:
        """What CHECKSUM reads afterwards."""
        return zlib.crc32(b"".join(word.to_bytes(4, "little") for word in self.words))


def identity_of(texts: Iterable[str]) -> int:
    return zlib.crc32("".join(texts).encode())
