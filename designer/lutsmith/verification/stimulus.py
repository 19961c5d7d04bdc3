"""The regression's inputs: all of them where they are few, else those that reach every corner."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.fixedpoint.design import Design, FixedLayer, magnitude
from lutsmith.fixedpoint.formats import code_range
from lutsmith.fixedpoint.quick import quick_sums

_POOL_VALUES, _POOL_PRODUCTS = 1_200_000, 4e9
_BISECTIONS, _GENERATIONS = 12, 16


@dataclass(frozen=True, eq=False)
class Stimulus:
    codes: IntArray
    is_exhaustive: bool
    entries_read: int  # of the tables' entries
    entries: int  # those that lie within the accumulators' ranges


def input_space(design: Design) -> int:
    return 1 << design.input.bits * design.input_values


def make_stimulus(design: Design, count: int, seed: int, effort: float = 1.0) -> Stimulus:
    """`count` vectors, or every possible one if those are no more. `effort` scales the search."""
    rng, (low, high) = np.random.default_rng(seed), code_range(design.input.bits)
    if is_exhaustive := input_space(design) <= count:
        shape = (high - low + 1,) * design.input_values
        codes = rng.permutation(np.indices(shape).reshape(len(shape), -1).T + low)
    else:
        pool = _pool(design, rng, effort)
        sums = quick_sums(design, pool)
        for search in (partial(_climbed, rng), _between):
            if len(more := search(design, pool, sums)):
                pool = np.vstack([pool, more])
                sums = [
                    np.vstack(pair) for pair in zip(sums, quick_sums(design, more), strict=True)
                ]
        typical = design.samples[: max(1, count // 8)]
        directed = pool[_covering(design, sums, (count - len(typical)) * 7 // 8)]
        filler = _random(design, rng, count - len(typical) - len(directed))
        codes = rng.permutation(np.vstack([typical, directed, filler]))
    read = entries = 0
    for layer, reached, ends in zip(
        design.layers, quick_sums(design, codes), design.bounds()[1], strict=True
    ):
        if layer.table is not None:
            first, last = (_entries(layer, end[None])[0] for end in ends)
            read += len(np.unique(_entries(layer, reached)))
            spans = last - first + 1
            entries += int(
                spans.sum() if len(layer.table.entries) > 1 else last.max() - first.min() + 1
            )
    return Stimulus(codes, is_exhaustive, read, read if is_exhaustive else entries)


def _entries(layer: FixedLayer, sums: AnyArray) -> IntArray:
    """A number for the table entry that each sum reads."""
    assert layer.table is not None
    rows, length = layer.table.entries.shape
    return np.asarray(layer.table.positions(layer.indices(sums)) + length * np.arange(rows))


def _random(design: Design, rng: np.random.Generator, count: int) -> IntArray:
    """Noise of every strength, and the prior's samples scaled and mixed."""
    low, high = code_range(design.input.bits)
    noise = rng.uniform(low - 0.5, high + 0.5, (count, design.input_values))
    strengths = np.minimum(1, 2 ** rng.uniform(-min(design.input.bits - 1, 7), 2, (count, 1)))
    first, second = design.samples[rng.integers(len(design.samples), size=(2, count))]
    mixed = first * rng.uniform(-3, 3, (count, 1)) + second * rng.normal(0, 0.3, (count, 1))
    values = np.where(rng.random((count, 1)) < 0.5, noise * strengths, mixed)
    return np.asarray(np.rint(values).clip(low, high), np.int64)


def _pool(design: Design, rng: np.random.Generator, effort: float) -> IntArray:
    """First the inputs that drive each accumulator of the first layer to its two ends."""
    (low, high), weights = code_range(design.input.bits), design.layers[0].weights
    values = sum(len(layer.weights) for layer in design.layers)
    size = int(
        effort
        * np.clip(min(_POOL_VALUES / values, _POOL_PRODUCTS / design.weight_count), 400, 30_000)
    )
    rows = weights[rng.permutation(len(weights))[: size // 4]]
    ends = np.vstack([np.where(rows > 0, high, low), np.where(rows > 0, low, high)])
    levels = np.outer([0, -1, low, high], np.ones(design.input_values, np.int64))
    corners = rng.choice([low, high], (size // 16, design.input_values))
    toward_ends = ends[rng.integers(len(ends), size=size // 4)] * rng.random((size // 4, 1))
    return np.vstack(
        [levels, ends, corners, toward_ends.astype(np.int64), _random(design, rng, size)]
    )


def _climbed(
    rng: np.random.Generator, design: Design, pool: IntArray, sums: list[AnyArray]
) -> IntArray:
    """No formula gives the inputs that drive a later layer's sums to their ends, so they evolve."""
    if len(sums) == 1:
        return pool[:0]
    (low, high), count = code_range(design.input.bits), len(pool) // 8

    def champions(codes: IntArray, reached: list[AnyArray]) -> IntArray:
        later = np.hstack(reached[1:])
        best = np.unique([later.argmax(axis=0), later.argmin(axis=0)])
        return np.asarray(codes[rng.permutation(best)[:count]])

    parents = champions(pool, sums)
    for _ in range(_GENERATIONS):
        sizes = high * 2 ** rng.uniform(-7, 0, (count, 1))
        moves = np.rint(sizes * rng.standard_normal((count, design.input_values))).astype(np.int64)
        children = (parents[rng.integers(len(parents), size=count)] + moves).clip(low, high)
        family = np.vstack([parents, children])
        parents = champions(family, quick_sums(design, family))
    return parents


def _between(design: Design, pool: IntArray, sums: list[AnyArray]) -> IntArray:
    """For each entry that the pool misses, bisect between inputs that read below and above it."""
    searches = []
    for index, layer in enumerate(design.layers):
        if layer.table is not None:
            read = _entries(layer, sums[index])
            first, last = read.min(axis=0), read.max(axis=0)
            for entry in np.setdiff1d(np.arange(first.min(), last.max()), read).tolist():
                lanes = np.flatnonzero((first < entry) & (entry < last))
                if len(lanes):
                    lane = lanes[entry % len(lanes)]
                    searches.append(
                        (index, lane, entry, read[:, lane].argmin(), read[:, lane].argmax())
                    )
    if not searches:
        return pool[:0]
    layers, lanes, wanted, below, above = np.array(
        searches[:: 1 + 8 * len(searches) // len(pool)]
    ).T
    lower, upper = pool[below].astype(float), pool[above].astype(float)
    for _ in range(_BISECTIONS):
        middle = (lower + upper) / 2
        reached, read = quick_sums(design, np.rint(middle).astype(np.int64)), np.zeros_like(wanted)
        for index in np.unique(layers):
            mine = layers == index
            read[mine] = _entries(design.layers[index], reached[index])[mine, lanes[mine]]
        lower = np.where((read <= wanted)[:, None], middle, lower)
        upper = np.where((read >= wanted)[:, None], middle, upper)
    return np.asarray(np.rint((lower + upper) / 2), np.int64)


def _covering(design: Design, sums: list[AnyArray], most: int) -> list[int]:
    """Vectors of the pool, taken from each kind of corner in turn."""
    kinds: list[Iterator[int]] = [iter(range(4))]
    for layer, reached in zip(design.layers, sums, strict=True):
        kinds += [_extremes(reached), _edges(layer, reached)]
        if layer.table is not None:
            kinds += [_readers(_entries(layer, reached))] * 4
    chosen: dict[int, None] = {}
    while kinds and len(chosen) < most:
        for kind in list(kinds):
            if (vector := next((v for v in kind if v not in chosen), None)) is None:
                kinds.remove(kind)
            else:
                chosen[vector] = None
    return list(chosen)[:most]


def _extremes(sums: AnyArray) -> Iterator[int]:
    order = np.argsort(sums.min(axis=0) - sums.max(axis=0), kind="stable")
    yield from np.stack([sums.argmax(axis=0), sums.argmin(axis=0)], axis=1)[order].ravel().tolist()


def _edges(layer: FixedLayer, sums: AnyArray) -> Iterator[int]:
    """For each lane: both sides of a rounding tie where it shows, and of each saturation limit."""
    step, (low, high) = 1 << layer.shift, code_range(layer.index_bits)
    if magnitude(sums) + step >= 2**63:
        sums = sums.astype(object)
    here, within = layer.activate(sums), (sums & step - 1).astype(float)
    distances = [
        within + float(step) * (layer.activate(sums - step) == here),
        float(step) - within + float(step) * (layer.activate(sums + step) == here),
        *(
            np.abs((sums >> layer.shift).astype(float) - edge)
            for edge in (high, high + 1, low, low - 1)
        ),
    ]
    yield from np.stack([d.argmin(axis=0) for d in distances], axis=1).ravel().tolist()


def _readers(entries: IntArray) -> Iterator[int]:
    """Each time, a vector that reads the most entries that none before it has read."""
    unread = np.ones(entries.max() + 1, bool)
    firsts = np.unique(np.unique(entries, return_index=True)[1] // entries.shape[1])
    while (gains := unread[entries[firsts]].sum(axis=1)).any():
        firsts, gains = firsts[gains > 0], gains[gains > 0]
        for vector in firsts[np.argsort(-gains, kind="stable")[: 1 + len(firsts) // 16]].tolist():
            if unread[entries[vector]].any():
                unread[entries[vector]] = False
                yield vector
