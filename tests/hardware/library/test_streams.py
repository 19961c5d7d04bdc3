"""The library's AXI4-Stream modules, under random idle cycles, stalls and resets."""

from collections import deque
from random import Random
from typing import NamedTuple

from tests.hardware.library.cycles import Partly, Timeline, levels, signed
from tests.hardware.library.harness import packed, simulated
from tests.support import needs

pytestmark = needs("iverilog")
# Between two resets, each of these is the chance that the other side is willing in a cycle.
EAGERNESS = (1.0, 0.7, 0.25)
# lanes, their bits, values, snapshots, passes, beats a pass
SHAPES = [
    (1, 1, 1, 1, 1, 1),
    (2, 8, 2, 1, 1, 3),
    (1, 4, 1, 3, 3, 2),
    (4, 5, 3, 2, 2, 1),
    (3, 66, 3, 2, 2, 4),
]


class Beat(NamedTuple):
    number: int  # within its vector
    words: list  # that the buffer gives for it
    has_tlast: bool


def _shape_parameters(shape):
    names = "LANES", "LANE_BITS", "VALUES", "SNAPSHOTS", "PASSES", "BEATS_A_PASS"
    return dict(zip(names, shape, strict=True))


def _words_of_pass(shape, number):
    """For each lane of the port that this pass uses, the word of the buffer that it carries."""
    lanes, _, values, snapshots, _, _ = shape
    in_port_order = [v * snapshots + s for s in range(snapshots) for v in range(values)]
    return in_port_order[number * lanes : (number + 1) * lanes]


@simulated("stall_control", [(1, 0), (1, 1), (2, 0), (5, 1)])
def test_stall_control(cycles, counted):
    rng, line = Random(0), Timeline()
    for eagerness in EAGERNESS:
        line.give(in_valid=1, out_ready=1)
        line.expect(in_ready=0)
        line.reset()
        stages = deque([None] * cycles, cycles)  # each holds a vector's tlast, or None
        for _ in range(40):
            valid, last, ready = rng.random() < 0.7, rng.randrange(2), rng.random() < eagerness
            moves = ready or stages[0] is None
            line.give(in_valid=valid, in_last=last, out_ready=ready)
            line.expect(enable=moves, in_ready=moves, out_valid=stages[0] is not None)
            if stages[0] is not None:
                line.expect(out_last=stages[0] if counted else 1)
            if moves:
                stages.append(last if valid else None)
            line.tick()
    yield from line.checked({"CYCLES": cycles, "COUNTED": counted})


@simulated(
    "receiver",
    [(s, slots, c) for s, slots in zip(SHAPES, (1, 2, 3, 4, 2), strict=True) for c in (0, 1)],
)
def test_receiver(shape, slots, counted):
    lanes, lane_bits, _, _, passes, beats_a_pass = shape
    rng, line, length = Random(0), Timeline(), passes * beats_a_pass
    bits, frame_bits = max(1, lane_bits - 1), max(1, levels(slots))
    counts = 2 ** (frame_bits + 1)

    def expect_write(beat, data, frame):
        words = _words_of_pass(shape, beat // beats_a_pass)
        value = sum(data[lane] % 2**bits << word * bits for lane, word in enumerate(words))
        used = sum(2**bits - 1 << word * bits for word in words)
        line.expect(1, valid=1, frame=frame % 2**frame_bits, data=Partly(value, used))
        line.expect(1, mask=sum(1 << word for word in words))

    for eagerness in EAGERNESS:
        line.give(tvalid=1)
        line.expect(tready=0)
        line.reset()
        line.expect(valid=0)
        loaded = released = beat = 0
        state = "storing"
        for _ in range(70):
            released += released < loaded and rng.random() < eagerness / length
            tvalid, data = rng.random() < 0.8, signed(rng, lane_bits, lanes)
            tlast = rng.random() < (0.6 if beat == length - 1 or state == "dropping" else 0.12)
            tready = loaded - released < slots and state != "padding"
            line.give(tvalid=tvalid, tlast=tlast, tdata=packed(data, lane_bits))
            line.give(released=released % counts)
            line.expect(tready=tready, loaded=loaded % counts, completes=0)
            line.expect(1, valid=0)
            if state == "dropping":
                state = "storing" if tvalid and tready and tlast else state
            elif state == "padding" or (tvalid and tready):
                has_tlast = tlast or state == "padding"
                expect_write(beat, [0] * lanes if state == "padding" else data, loaded)
                beat, state = (beat + 1) % length, "padding" if has_tlast else "storing"
                if beat == 0:
                    line.expect(completes=1, has_tlast=has_tlast)
                    loaded, state = loaded + 1, "storing" if has_tlast or counted else "dropping"
            line.tick()
    own = {"BITS": bits, "SLOTS": slots, "FRAME_BITS": frame_bits, "COUNTED": counted}
    yield from line.checked(_shape_parameters(shape) | own)


@simulated("sender", list(zip(SHAPES, (1, 2, 1, 3, 1), strict=True)))
def test_sender(shape, frame_bits):
    _, lane_bits, values, snapshots, passes, beats_a_pass = shape
    rng, line, length = Random(0), Timeline(), passes * beats_a_pass
    depth, counts = 3 if passes > 1 else 2, 2 ** (frame_bits + 1)
    for eagerness in EAGERNESS:
        line.reset()
        finished = beats_read = 0
        stages = deque([None] * depth, depth)  # the beats under way, the newest first
        for _ in range(70):
            sent, beat = divmod(beats_read, length)
            finished += finished - sent < counts // 2 and rng.random() < 0.8 / length
            tready = rng.random() < eagerness
            advance = tready or stages[-1] is None
            read = advance and sent < finished
            line.give(finished=finished % counts, tready=tready)
            line.expect(sent=sent % counts, advance=advance, read=read, tvalid=bool(stages[-1]))
            if stages[0]:
                line.give(has_tlast_s1=stages[0].has_tlast)
            if stages[1]:
                line.give(data_s2=packed(stages[1].words, lane_bits))
            if leaving := stages[-1]:
                order = _words_of_pass(shape, leaving.number // beats_a_pass)
                line.expect(tdata=packed([leaving.words[word] for word in order], lane_bits))
                line.expect(tlast=leaving.has_tlast and leaving.number == length - 1)
            fetched = Beat(beat, signed(rng, lane_bits, values * snapshots), rng.random() < 0.7)
            if advance:
                stages.appendleft(fetched if read else None)
            beats_read += read
            line.tick()
    yield from line.checked(_shape_parameters(shape) | {"FRAME_BITS": frame_bits})
