"""The library's modules that keep a folded core's time, and its matrix-vector unit."""

from itertools import product
from random import Random

import numpy as np

from tests.hardware.library.cycles import Partly, Timeline, levels, listed, signed
from tests.hardware.library.harness import packed, simulated
from tests.support import needs

pytestmark = needs("iverilog")


@simulated(
    "scheduler",
    [
        (1, 0, 0, 1, 1),
        (1, 1, 4, 8, 3),
        (2, 1, 1, 2, 1),
        (4, 4, 11, 2, 2),
        (5, 7, 8, 3, 2),
        (6, 2, 18, 4, 2),
    ],
)
def test_scheduler(interval, release, finish, output_slots, frame_bits):
    rng, line = Random(0), Timeline()
    rounds, counts = finish // interval + 1, 2 ** (frame_bits + 1)
    line.reset()
    for _ in range(rounds):  # `frames` has no reset, and fills while the core is empty
        line.tick()
    for eagerness in (1.0, 0.5, 0.15):
        line.reset()
        admissions = []  # for each vector, the cycle that is its cycle 0
        loaded = sent = emptied = 0
        phase = interval - 1
        for _ in range(90):
            ages = [line.now - start for start in admissions]
            released, finished = (sum(age > at for age in ages) for at in (release, finish))
            loaded += loaded - released < counts // 2 and rng.random() < eagerness / interval
            sent += sent < finished and rng.random() < eagerness
            paused = rng.random() > 0.5 + eagerness
            can_start = len(ages) < min(loaded, sent + output_slots) and not paused
            admits = can_start and phase == interval - 1
            empty = finished == len(ages) and not admits
            line.give(loaded=loaded % counts, sent=sent % counts, paused=paused)
            line.expect(released=released % counts, finished=finished % counts)
            line.expect(empty=empty, phase=phase)
            live = {age // interval: n for n, age in enumerate(ages) if n >= emptied}
            live = {at: number for at, number in live.items() if at < rounds}
            # Once the core is empty, its last vector's flag may linger in the last round.
            known = 2 ** (rounds - (finished == len(ages))) - 1
            line.expect(live=Partly(sum(1 << at for at in live), known))
            frames = packed([live.get(at, 0) for at in range(rounds)], frame_bits)
            line.expect(
                frames=Partly(frames, packed([-(at in live) for at in range(rounds)], frame_bits))
            )
            line.tick()
            admissions += [line.now] * admits
            phase = interval - 1 if empty else (phase + 1) % interval
            emptied = len(admissions) if empty else emptied
    times = {"INTERVAL": interval, "RELEASE": release, "FINISH": finish}
    yield from line.checked(times | {"OUTPUT_SLOTS": output_slots, "FRAME_BITS": frame_bits})


@simulated(
    "sequencer",
    [
        # the interval, turns and delay, and for each step: its start, chunks and beats
        (1, 1, 0, [(0, 1, 1)]),
        (6, 1, 2, [(7, 2, 3)]),
        (10, 1, 1, [(0, 1, 2), (8, 1, 2), (22, 2, 3)]),
        (9, 2, 0, [(5, 2, 3), (19, 3, 1)]),
        (20, 3, 5, [(38, 3, 7), (7, 5, 6)]),
    ],
)
def test_sequencer(interval, turns, delay, steps):
    rng, line, rounds = Random(0), Timeline(), max(steps)[0] // interval + 1

    def expect_step(step, frame):
        _, chunks, beats = steps[step]
        for cycle in range(-(-beats // turns) * chunks):
            chunk = cycle % chunks
            line.expect(1 + cycle, issue_valid=1, issue_step=step, issue_frame=frame)
            line.expect(1 + cycle, group_starts=chunk == 0, group_ends=chunk == chunks - 1)
            line.expect(1 + cycle, step_starts=cycle == 0)
        for beat in range(beats):
            later = (beat // turns + 1) * chunks + delay + 1 + beat % turns
            line.expect(later, valid=1, step=step, frame=frame)
            line.expect(later, first=beat == 0, last=beat == beats - 1)

    for eagerness in (1.0, 0.7, 0.4):
        line.reset()
        live, frames = [0] * rounds, [0] * rounds
        for cycle in range(rng.randrange(50, 60) + 2 * interval):
            if cycle % interval == 0:
                live, frames = (
                    [rng.random() < eagerness, *live[:-1]],
                    [rng.randrange(4), *frames[:-1]],
                )
            line.give(phase=cycle % interval, live=packed(live, 1), frames=packed(frames, 2))
            for port in ("issue_valid", "group_ends", "valid"):
                line.expected[line.now].setdefault(port, 0)
            for step, (start, _, _) in enumerate(steps):
                if cycle % interval == start % interval and live[start // interval]:
                    expect_step(step, frames[start // interval])
            line.tick()
    line.reset()
    starts, chunks, beats = zip(*steps, strict=True)
    parameters = {"INTERVAL": interval, "ROUNDS": rounds, "FRAME_BITS": 2, "STEPS": len(steps)}
    parameters |= {
        "STARTS": listed(starts, 32),
        "CHUNKS": listed(chunks, 32),
        "BEATS": listed(beats, 32),
    }
    parameters |= {"CHUNK_BITS": levels(max(chunks)), "BEAT_BITS": levels(max(beats))}
    yield from line.checked(parameters | {"TURNS": turns, "DELAY": delay})


def _stored_matrix(rng, shape, bits, is_complex):
    """A random matrix, and what the ROM holds of it: of a complex one, the even columns."""
    stored = np.array(signed(rng, bits, shape[0] * shape[1]), object).reshape(shape)
    if not is_complex:
        return stored, stored
    a, b = stored[::2, ::2], stored[1::2, ::2]
    stored[::2, 1::2], stored[1::2, 1::2] = -b, a
    return stored, stored[:, ::2]


@simulated(
    "matvec",
    [
        # rows, columns, lanes, snapshots; the bits of weights, operand and sums; groups, chunks
        ((1, 1, 1, 1), (1, 1, 2), (1, 1), {"ACCUMULATES": 0}),
        ((2, 3, 2, 2), (3, 4, 9), (3, 1), {"ACCUMULATES": 0, "IN_LOGIC": 1, "CYCLES": 2}),
        ((3, 1, 1, 1), (4, 5, 6), (2, 3), {"CHOICE_BITS": 2, "IN_LOGIC": 1}),
        ((2, 2, 1, 1), (4, 3, 12), (3, 2), {"MIRRORED": 1, "RELAYS": 1, "CHOICE_BITS": 1}),
        ((3, 3, 3, 2), (5, 5, 14), (2, 4), {"MIRRORED": 1}),
        ((2, 2, 2, 1), (2, 2, 7), (2, 2), {"COMPLEX": 1, "RELAYS": 1}),
        ((4, 6, 2, 2), (5, 4, 8), (2, 3), {"COMPLEX": 1, "RELAYS": 1, "CHOICE_BITS": 1}),
        ((1, 5, 1, 1), (33, 36, 75), (2, 2), {}),
    ],
)
def test_matvec(tile, widths, counts, modes):
    """Two steps. The second has a matrix of its own, or with MIRRORED the first's transpose."""
    (rows, columns, lanes, snapshots), (weight_bits, operand_bits, sum_bits) = tile, widths
    rng, line, (groups, chunks) = Random(0), Timeline(), counts
    choice_bits, is_mirrored = modes.get("CHOICE_BITS", 0), "MIRRORED" in modes
    multiplier = modes.get("RELAYS", 0) + modes.get("CYCLES", 1)
    latency = 5 + (choice_bits > 0) + multiplier + levels(columns)  # from a group's last chunk
    rom, steps = [0] * 3, []  # each step has a matrix, and the number of each of its tiles
    for _ in range(2):
        shape = groups * rows, chunks * columns
        matrix, stored = _stored_matrix(rng, shape, weight_bits, "COMPLEX" in modes)
        steps.append((matrix, len(rom) + np.arange(groups * chunks).reshape(counts)))
        tiles = [part for group in np.vsplit(stored, groups) for part in np.hsplit(group, chunks)]
        rom += [packed(each.ravel(), weight_bits) for each in tiles]
    strides = [1, 1], [1, 1]
    if is_mirrored:
        steps[1], strides = (
            (steps[0][0].T, steps[0][1].T),
            ([1, chunks], [1, 1 - (groups - 1) * chunks]),
        )
    for step in (0, 1, 1, 0, 0, 1):
        matrix, numbers = steps[step]
        operand = np.array(signed(rng, operand_bits, matrix.shape[1] * snapshots), object)
        sums = (matrix @ operand.reshape(-1, snapshots)).reshape(len(numbers), rows // lanes, -1)
        for group, chunk in product(*map(range, numbers.shape)):
            address, ends = int(numbers[group, chunk]) >> choice_bits, chunk == numbers.shape[1] - 1
            word = rom[address << choice_bits : address + 1 << choice_bits]
            line.give(
                step=step, step_starts=group == chunk == 0, group_starts=chunk == 0, group_ends=ends
            )
            line.expect(1, address_s1=address)
            line.give(2, weights_s2=packed(word, tiles[0].size * weight_bits))
            line.give(
                2, operand_s2=packed(np.split(operand, numbers.shape[1])[chunk], operand_bits)
            )
            for turn, beat in enumerate(sums[group] if ends else []):
                line.expect(latency + turn, sums=packed(beat, sum_bits))
            line.tick()
        line.tick(rng.choice([0, 2]))
    names = "ROWS", "COLUMNS", "LANES", "SNAPSHOTS", "WEIGHT_BITS", "OPERAND_BITS", "SUM_BITS"
    parameters = dict(zip(names, tile + widths, strict=True)) | modes | {"TILE_BITS": 5, "STEPS": 2}
    parameters["FIRST_TILES"] = listed([numbers[0, 0] for _, numbers in steps], 5)
    parameters |= {"CHUNK_STRIDES": listed(strides[0], 5), "GROUP_STRIDES": listed(strides[1], 5)}
    yield from line.checked(parameters | {"MIRRORED": listed([0, is_mirrored], 1)})
