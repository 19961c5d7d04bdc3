"""The library's memories, and the modules that address them."""

from collections import deque
from itertools import count
from random import Random

from tests.hardware.library.cycles import Timeline, levels, listed, signed, wrapped
from tests.hardware.library.harness import packed, simulated
from tests.support import needs

pytestmark = needs("iverilog")
SIZES = [(1, 1), (2, 2), (7, 5), (66, 12)]  # the width and the depth


def _accesses(width, words, writes, read_port, data_port, has_read_enable=False):
    """Random reads and writes. What a word gives while it is being written is not promised."""
    rng, line, held = Random(1), Timeline(), None
    for value in wrapped(signed(rng, width, 80), width):
        source, target = rng.randrange(len(words)), rng.randrange(len(words))
        write, read = writes and rng.random() < 0.5, not has_read_enable or rng.random() < 0.7
        line.give(**{read_port: source}, **({"read": read} if has_read_enable else {}))
        if writes:
            line.give(write=write, write_address=target, write_data=value)
        if read:
            held = None if write and source == target else words[source]
        if write:
            words[target] = value
        line.tick()
        if held is not None:
            line.expect(**{data_port: held})
    return line


def _from_file(width, depth, writes):
    words = wrapped(signed(Random(0), width, depth), width)
    files = {f"words_{width}.hex": "".join(f"{word:x}\n" for word in words)}
    parameters = {"WIDTH": width, "DEPTH": depth, "FILE": f'"words_{width}.hex"'}
    yield from _accesses(width, words, writes, "address", "data").checked(parameters, files)


@simulated("ram", SIZES)
def test_ram(width, depth):
    line = _accesses(width, [None] * depth, True, "read_address", "read_data", has_read_enable=True)
    yield from line.checked({"WIDTH": width, "DEPTH": depth})


@simulated("rom", SIZES)
def test_rom(width, depth):
    yield from _from_file(width, depth, writes=False)


@simulated("loadable", SIZES)
def test_loadable(width, depth):
    yield from _from_file(width, depth, writes=True)


@simulated(
    "address_counter", [(1, [1], [1]), (4, [3, 0, 15], [1, 0, 13]), (66, [5, 2**65], [2**64, 7])]
)
def test_address_counter(bits, starts, strides):
    rng, line = Random(0), Timeline()
    for _ in range(15):
        step = rng.randrange(len(starts))
        for beat in range(rng.randint(1, 6)):
            address = (starts[step] + beat * strides[step]) % 2**bits
            line.give(valid=1, first=beat == 0, step=step)
            for _ in range(rng.choice([1, 1, 3])):  # the address stays through idle cycles
                line.tick()
                line.give(first=rng.randrange(2), step=rng.randrange(len(starts)))
                line.expect(address=address)
    lists = {"STARTS": listed(starts, bits), "STRIDES": listed(strides, bits)}
    yield from line.checked({"BITS": bits, "STEPS": len(starts), **lists})


@simulated(
    "cursor",
    [
        # beats, parts, the bits of a slot, and for each step: active, first slot, frame mask
        (1, 1, 1, [(1, 0, 1)]),
        (3, 4, 2, [(1, 2, 1)]),
        (4, 1, 1, [(0, 0, 0), (1, 1, 0)]),
        (7, 3, 3, [(1, 4, 3), (0, 0, 0), (1, 2, 1)]),
        (10, 2, 2, [(1, 0, 3)]),
    ],
)
def test_cursor(beats, parts, slot_bits, steps):
    rng, line, word_bits = Random(0), Timeline(), levels(-(-beats // parts))
    for _ in range(3):
        line.reset()
        beat = 0
        for _ in range(50):
            valid, step, frame = (
                rng.random() < 0.8,
                rng.randrange(len(steps)),
                rng.getrandbits(slot_bits),
            )
            is_ours, first_slot, frame_mask = steps[step]
            line.give(valid=valid, step=step, frame=frame)
            line.expect(is_active=valid and is_ours)
            if valid and is_ours:
                address = (first_slot | frame & frame_mask) * 2**word_bits + beat // parts
                line.expect(address=address, part=beat % parts, is_last=beat == beats - 1)
                beat = (beat + 1) % beats
            line.tick()
    active, firsts, masks = zip(*steps, strict=True)
    sizes = {"BEATS": beats, "PARTS": parts, "SLOT_BITS": slot_bits, "STEPS": len(steps)}
    lists = {"FIRST_SLOTS": listed(firsts, slot_bits), "FRAME_MASKS": listed(masks, slot_bits)}
    yield from line.checked(
        sizes | lists | {"ADDRESS_BITS": slot_bits + word_bits, "ACTIVE": listed(active, 1)}
    )


def _beats(vector, lanes, snapshots):
    """A vector's words, a beat at a time. The last beat may be short."""
    return [vector[at : at + lanes * snapshots] for at in range(0, len(vector), lanes * snapshots)]


@simulated(
    "buffer",
    [
        # values, snapshots, bits, slots; the lanes, bits and parts of the writer and the reader
        (1, 1, 1, 1, (1, 1, 1), (1, 1, 1), ""),
        (5, 1, 4, 2, (1, 6, 2), (2, 7, 1), "zeros"),
        (7, 2, 3, 4, (3, 3, 1), (1, 3, 3), "masks steps"),
        (11, 1, 5, 2, (2, 3, 3), (3, 5, 2), "steps zeros"),
        (3, 1, 4, 2, (1, 4, 3), (2, 4, 2), ""),
        (4, 3, 66, 1, (2, 66, 1), (2, 70, 1), "masks"),
    ],
)
def test_buffer(values, snapshots, bits, slots, writer, reader, modes):
    (write_lanes, write_bits, _), (read_lanes, read_bits, _) = writer, reader
    rng, line, words = Random(0), Timeline(), write_lanes * snapshots
    mask_bits, steps = (words if "masks" in modes else 1), (3 if "steps" in modes else 1)

    def write_beats(vector):
        """With masks, a vector takes two passes, and each writes the words that the other left."""
        mask = rng.getrandbits(mask_bits)
        for chosen in [mask, ~mask % 2**mask_bits] if "masks" in modes else [1]:
            for beat in _beats(vector, write_lanes, snapshots):
                data = signed(rng, write_bits, words)
                for at, value in enumerate(beat):
                    data[at] = value if chosen >> at % mask_bits & 1 else data[at]
                yield {"write": 1, "mask": chosen, "in": packed(data, write_bits)}

    for _ in range(2):
        line.reset()
        stored, writes, reads, moving = deque(), deque(), deque(), deque([None, None], 2)
        frames, freed = count(), 0
        for _ in range(120):
            enable, taken = rng.random() < 0.8, 0 if "zeros" in modes else None
            write_step, read_step = rng.randrange(steps), rng.randrange(steps)
            line.give(enable=enable, write_step=write_step, read_step=read_step)
            line.give(write=write_step != 0, read=enable and read_step != steps - 1)  # not ours
            if not reads and stored:
                reads.extend(_beats(stored[0], read_lanes, snapshots))
            if not writes and len(stored) < slots:
                written, frame = (
                    signed(rng, min(bits, write_bits), values * snapshots),
                    next(frames),
                )
                writes.extend(write_beats(written))
            if reads and enable and read_step == steps - 1 and rng.random() < 0.8:
                line.give(read=1, read_frame=freed % slots)
                taken = packed(reads.popleft(), read_bits)
                if not reads:
                    stored.popleft()
                    freed += 1
            if writes and write_step == 0 and rng.random() < 0.8:
                line.give(write_frame=frame % slots, **writes.popleft())
                stored += [] if writes else [written]
            if moving[0] is not None:
                line.expect(out=moving[0])
            moving += [taken] * enable
            line.tick()
    parameters = {"VALUES": values, "SNAPSHOTS": snapshots, "BITS": bits, "SLOTS": slots}
    parameters |= {"MASK_BITS": mask_bits, "ZERO_IF_IDLE": int("zeros" in modes)}
    for side, sizes, ours in (("WRITE", writer, 0), ("READ", reader, steps - 1)):
        own = dict(zip(("LANES", "BITS", "PARTS"), sizes, strict=True))
        own |= {"STEPS": steps, "ACTIVE": listed([step == ours for step in range(steps)], 1)}
        own["MASKS"] = listed([slots - 1] * steps, max(1, levels(slots)))
        parameters |= {f"{side}_{name}": value for name, value in own.items()}
    yield from line.checked(parameters)


@simulated("buffer", [(5, 1, 1), (11, 2, 2), (20, 2, 3)])
def test_a_buffer_may_hold_less_than_a_vector_if_its_reader_follows(values, word_bits, lag):
    line = Timeline()
    line.reset()
    for _ in range(3):
        for value in wrapped(signed(Random(line.now), 6, values), 6):
            line.give(write=1, mask=1, **{"in": value})
            line.give(lag, read=1)
            line.expect(lag + 2, out=value)
            line.tick()
        line.tick(lag)
    for cycle in range(line.now + 2):
        line.given[cycle] |= dict.fromkeys(
            ("write_step", "read_step", "write_frame", "read_frame"), 0
        )
        line.given[cycle]["enable"] = 1
    yield from line.checked({"VALUES": values, "BITS": 6, "WORD_BITS": word_bits})
