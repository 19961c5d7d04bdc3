"""The library's modules that let snapshots take turns, a batch at a time."""

from itertools import product
from random import Random

import numpy as np

from tests.hardware.library.cycles import Timeline, levels, listed, signed
from tests.hardware.library.harness import packed, simulated
from tests.support import needs

pytestmark = needs("iverilog")


@simulated(
    "batch_counter",
    [
        # batches, turns, chunks, and for each step: whether it is batched, and its beats
        (2, 1, 1, [(1, 1)]),
        (3, 1, 2, [(1, 4), (0, 2)]),
        (5, 3, 3, [(0, 1), (1, 7), (1, 3)]),
        (4, 2, 4, [(1, 1), (1, 4)]),
    ],
)
def test_batch_counter(batches, turns, chunks, steps):
    rng, line = Random(0), Timeline()

    def run(step, most_groups=None):
        is_batched, beats = steps[step]
        count = batches if is_batched else 1
        for batch, group in list(product(range(count), range(-(-beats // turns))))[:most_groups]:
            for chunk in range(chunks):
                line.give(issue_step=step, group_starts=chunk == 0, group_ends=chunk == chunks - 1)
                line.expect(issue_batch=batch, batch_starts=group == chunk == 0)
                beat, is_offered = group * turns + chunk, chunk < turns
                line.give(2, step=step, offered=is_offered)
                line.expect(2, valid=is_offered and beat < beats)
                if is_offered and beat < beats:
                    line.expect(2, batch=batch, first=beat == 0, last=beat == beats - 1)
                    line.expect(2, first_batch=batch == 0, last_batch=batch == count - 1)
                line.tick()

    for _ in range(2):
        line.reset()
        for _ in range(5):
            run(rng.randrange(len(steps)))
            line.tick(rng.choice([0, 0, 3]))
        run(len(steps) - 1, most_groups=1)  # which the reset cuts short
        line.tick(2)
    is_batched, beats = zip(*steps, strict=True)
    groups = -(-max(beats) // turns)
    sizes = {"BATCHES": batches, "STEPS": len(steps), "TURNS": turns}
    sizes |= {"GROUP_BITS": levels(groups) or 1, "BEAT_BITS": levels(groups * turns) or 1}
    yield from line.checked(sizes | {"BATCHED": listed(is_batched, 1), "BEATS": listed(beats, 32)})


@simulated(
    "batch_sum",
    [
        (1, 2, [1], 0),
        (2, 5, [1, 2, 3], 0),
        (3, 7, [1, 3, 4, 5], 0),
        (1, 66, [9], 0),
        (1, 6, [3], 1),
    ],
)
def test_batch_sum(lanes, bits, lengths, last_only):
    rng, line = Random(0), Timeline()
    for length, idles in product(lengths, ([0], [0, 0, 2])):
        totals, counted = np.zeros((length, lanes), object), 1 if last_only else length
        for batch, beat in product(range(4), range(length)):
            values = signed(rng, bits, lanes)
            totals[beat] += values
            line.give(valid=1, first=beat == 0, last=beat == length - 1, first_batch=batch == 0)
            line.give(3, values_s3=packed(values, bits), beats_s3=counted if counted < 4 else 0)
            if beat >= length - counted:
                line.expect(4, results_s4=packed(totals[beat], bits))
            line.tick(1 + rng.choice(idles))
    depth = 1 if last_only else max(lengths)
    yield from line.checked({"LANES": lanes, "BITS": bits, "DEPTH": depth, "LAST_ONLY": last_only})


# lanes, bits, snapshots, and the size of a batch
SHAPES = [(1, 1, 2, 1), (2, 4, 3, 2), (3, 5, 7, 3), (1, 66, 4, 2), (2, 3, 5, 1)]


def _sizes(lanes, bits, snapshots, size):
    return {"LANES": lanes, "BITS": bits, "SNAPSHOTS": snapshots, "BATCH_SIZE": size}


def _padded_words(rng, lanes, bits, snapshots, size):
    """A row for each lane, with the snapshots of all batches."""
    places = snapshots + -snapshots % size
    return np.array(signed(rng, bits, lanes * places), object).reshape(lanes, places)


@simulated("batch_picker", SHAPES)
def test_batch_picker(lanes, bits, snapshots, size):
    rng, line = Random(0), Timeline()
    for _ in range(30):
        words = _padded_words(rng, lanes, bits, snapshots, size)
        words[:, snapshots:], batch = 0, rng.randrange(words.shape[1] // size)
        line.give(batch=batch)
        line.give(2, in_s2=packed(words[:, :snapshots].ravel(), bits))
        line.expect(2, out_s2=packed(words[:, batch * size : (batch + 1) * size].ravel(), bits))
        line.tick()
    yield from line.checked(_sizes(lanes, bits, snapshots, size))


@simulated("batch_collector", list(zip(SHAPES, (1, 2, 5, 1, 4), strict=True)))
def test_batch_collector(shape, beats):
    (_, bits, snapshots, size), rng, line = shape, Random(0), Timeline()
    batches = -(-snapshots // size)
    line.give(valid=1, batch=batches - 1)
    line.reset()
    for idles in ([0], [0], [0, 2]):
        vector = [_padded_words(rng, *shape) for _ in range(beats)]
        for batch, (beat, words) in product(range(batches), enumerate(vector)):
            own = words[:, batch * size : (batch + 1) * size]
            line.give(valid=1, first=beat == 0, batch=batch, **{"in": packed(own.ravel(), bits)})
            if batch == batches - 1:
                line.expect(1, out_valid=1, out=packed(words[:, :snapshots].ravel(), bits))
            line.tick(1 + rng.choice(idles))
    for cycle in range(1, line.now + 1):
        line.expected[cycle].setdefault("out_valid", 0)
    yield from line.checked(_sizes(*shape) | {"BEATS": beats})


@simulated("snapshot_counter", list(zip(SHAPES, (1, 2, 1, 3, 4), strict=True)))
def test_snapshot_counter(shape, beats):
    (lanes, _, snapshots, size), rng, line = shape, Random(0), Timeline()
    for _ in range(3):
        line.reset()
        taken = 0
        for _ in range(61):
            batch, place = divmod(taken // beats % snapshots, size)
            line.expect(batch=batch, mask=packed([1 << place] * lanes, size))
            line.give(valid=(valid := rng.random() < 0.8))
            taken += valid
            line.tick()
    sizes = {"LANES": lanes, "BEATS": beats, "SNAPSHOTS": snapshots, "BATCH_SIZE": size}
    yield from line.checked(sizes)
