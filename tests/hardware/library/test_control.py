"""The AXI4-Lite slave of a reloadable core, against zlib's CRC and its register map."""

import zlib
from random import Random

from tests.hardware.library.cycles import Partly, Timeline, levels, listed
from tests.hardware.library.harness import simulated
from tests.support import needs

pytestmark = needs("iverilog")
IDENTITY, STATUS, CONTROL, CHECKSUM, DATA = range(0, 20, 4)
PAUSED, BUSY, INCOMPLETE = 1, 2, 4
OKAY, SLVERR = 0, 2


class Master(Timeline):
    """Makes one access at a time, and is slow to take some of the responses."""

    def __init__(self):
        super().__init__()
        self.rng, self.is_empty = Random(0), True

    def tick(self, cycles=1):
        for _ in range(cycles):
            self.give(empty=self.is_empty)
            if self.now:
                for port in ("load_write", "awready", "wready", "bvalid", "rvalid"):
                    self.expected[self.now].setdefault(port, 0)
            super().tick()

    def write(self, address, data, response=OKAY, strobes=15, busy_cycles=0):
        """The address comes a cycle before the data. The core stays busy for `busy_cycles`."""
        self.give(awaddr=address, awvalid=1)
        self.tick()
        waiting = busy_cycles + 2 if busy_cycles else 1
        for cycle in range(waiting + 1):
            self.is_empty = cycle >= busy_cycles if busy_cycles else self.is_empty
            self.give(awaddr=address, awvalid=1, wdata=data, wstrb=strobes, wvalid=1)
            self.expect(awready=cycle == waiting, wready=cycle == waiting)
            self.tick()
        self.taken = self.now - 1
        self._respond("bready", bvalid=1, bresp=response)

    def read(self, address, data, response=OKAY):
        self.give(araddr=address, arvalid=1)
        self.expect(arready=1)
        self.tick()
        self._respond("rready", rvalid=1, rdata=data, rresp=response, arready=0)

    def _respond(self, ready, **response):
        for left in reversed(range(self.rng.choice([1, 1, 3]))):
            self.give(**{ready: left == 0})
            self.expect(**response)
            self.tick()

    def load(self, memories, most=None):
        """Writes random words to the memories, or only the first `most`. Returns their checksum."""
        places = [(m, a) for m, (_, depth) in enumerate(memories) for a in range(depth)]
        checksum = 0
        for memory, address in places[:most]:
            bits = memories[memory][0]
            word = self.rng.getrandbits(bits)
            for low in reversed(range(0, bits, 32)):
                self.write(
                    DATA, part := word >> low & 2**32 - 1, busy_cycles=3 * (not self.is_empty)
                )
                checksum = zlib.crc32(part.to_bytes(4, "little"), checksum)
            stored = {"load_address": address, "load_data": Partly(word, 2**bits - 1)}
            self.expect(self.taken + 2 - self.now, load_write=1 << memory, **stored)
        return checksum


# For each memory, its width and its depth. The first words written make all of load_data known.
@simulated(
    "control",
    [([(1, 2)],), ([(32, 3), (5, 1)],), ([(33, 1), (7, 5), (64, 2)],), ([(97, 3), (9, 2)],)],
)
def test_control(memories):
    bus = Master()
    bus.reset()
    bus.read(IDENTITY, 0x89ABCDEF)
    bus.read(STATUS, 0)
    for address in (DATA, 2, 0x804):
        bus.read(address, 0, SLVERR)
    for address in (IDENTITY, STATUS, CHECKSUM, DATA, 0x808):  # DATA too, while the core runs
        bus.write(address, 1, SLVERR)
    bus.write(CONTROL, 1, SLVERR, strobes=7)
    bus.expect(paused=0)

    # A load that a reset interrupts leaves the core paused, until it has been made again whole.
    bus.is_empty = False
    bus.write(CONTROL, 1)
    bus.read(CONTROL, 1)
    bus.read(STATUS, PAUSED | BUSY)
    checksum = bus.load(memories, most=1)
    bus.write(CONTROL, 0, SLVERR)
    bus.reset()
    bus.expect(paused=1)
    bus.read(STATUS, PAUSED | INCOMPLETE)
    bus.read(CHECKSUM, checksum)
    bus.write(DATA, 0, SLVERR)

    bus.write(CONTROL, 1)
    bus.read(CHECKSUM, 0)
    bus.write(DATA, 0, SLVERR, strobes=14)
    checksum = bus.load(memories)
    bus.write(DATA, 0, SLVERR)  # one word too many
    bus.read(STATUS, PAUSED)
    bus.write(CONTROL, 0)
    bus.expect(paused=0)
    bus.read(CHECKSUM, checksum)

    bus.write(CONTROL, 1)
    bus.reset()  # ends a pause in which nothing was written
    bus.read(STATUS, 0)

    widths, depths = zip(*memories, strict=True)
    last_parts, address_bits = [(width - 1) // 32 for width in widths], levels(max(depths))
    parameters = {"IDENTITY": "32'h89abcdef", "MEMORIES": len(memories), "DATA_BITS": max(widths)}
    parameters |= {"ADDRESS_BITS": address_bits}
    parameters["LAST_ADDRESSES"] = listed([depth - 1 for depth in depths], address_bits)
    parameters["LAST_PARTS"] = listed(last_parts, max(1, max(last_parts).bit_length()))
    yield from bus.checked(parameters)
