"""Chooses the regression's input vectors.

If a core has few possible inputs, all are sent. Otherwise a large pool of candidates goes through
the golden model, and those that reach the corners of its operations are kept (see corners.py).
"""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.designs.design import Design
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Product, Requantise, Trait
from lutsmith.graph.shapes import as_rows
from lutsmith.verification.corners import (
    Reached,
    covering,
    level_cases,
    reach,
    table_cases,
    wide_signals,
)
from lutsmith.verification.lists import crowded
from lutsmith.verification.streams import stream_codes
from lutsmith.verification.transform_corners import aimed_signs

# The pool, from which the vectors are chosen, is as large as a few seconds allow.
_POOL_VALUES, _POOL_PRODUCTS = 1_200_000, 4e9
_POOL_SIZES = 400, 30_000
_POOL_A_VECTOR = 100  # the most candidates for each vector that is sent
_HELD_VALUES = 40_000_000  # of all signals of the pool at once: 320 MB
_LEAST_POOL, _LEAST_SEARCHED = 8, 32  # the smallest pools to choose from, and to search from
_BISECTIONS, _GENERATIONS = 12, 16
_OCTAVES = 7  # further below full scale, a core that is not adaptive gives mostly zeros
_CONSTANTS = 4  # the pool starts with vectors of 0, −1, the least code and the greatest
# Behind such an operation, the signs of a row of weights do not give the most extreme input.
_HARD_TO_AIM_AT = Trait.ROUNDS | Trait.SUMMARISES | Trait.STATEFUL


@dataclass(frozen=True, eq=False)
class Stimulus:
    codes: IntArray
    is_exhaustive: bool
    entries_read: int  # of the tables' entries
    entries: int  # those that lie within the accumulators' ranges


def input_space(design: Design) -> int:
    """How many inputs can decide an output. Those of a stream are far too many to send."""
    return 2**64 if design.graph.stream else 1 << design.input.bits * design.input_values


def make_stimulus(design: Design, count: int, seed: int, effort: float = 1.0) -> Stimulus:
    """Gives `count` vectors, or all possible ones if they are fewer. `effort` scales the pool."""
    rng, (low, high), graph = np.random.default_rng(seed), design.input.code_range, design.graph
    is_exhaustive = input_space(design) <= count
    if graph.stream:
        codes = stream_codes(design, count, rng, effort)
    elif is_exhaustive:
        shape = (high - low + 1,) * design.input_values
        codes = rng.permutation(np.indices(shape).reshape(len(shape), -1).T + low)
    else:
        pool = _pool(design, rng, effort, _POOL_A_VECTOR * count)
        typical = design.samples[: max(1, count // 8)]
        most = (count - len(typical)) * 7 // 8
        if _held_vectors(graph, effort) < _LEAST_POOL:
            directed = pool[::-1][:most]  # the aimed vectors, and then the constant ones
        else:
            directed = _directed(design, rng, pool, most)
        filler = _random(design, rng, count - len(typical) - len(directed))
        codes = rng.permutation(np.vstack([typical, directed, filler]))
    read, entries = _table_coverage(graph, codes)
    return Stimulus(codes, is_exhaustive, read, read if is_exhaustive else entries)


def _directed(design: Design, rng: np.random.Generator, pool: IntArray, most: int) -> IntArray:
    """Searches for the corners that the pool misses, and picks vectors that cover them all."""
    graph, reached = design.graph, reach(design.graph, pool)
    for search in (_climbed, _between, crowded) if len(pool) >= _LEAST_SEARCHED else ():
        if len(more := search(design, rng, pool, reached)):
            pool = np.vstack([pool, more])
            for name, rows in reach(graph, more).items():
                reached[name] = np.vstack([reached[name], rows])
    return pool[covering(graph, reached, _CONSTANTS, most)]


def _table_coverage(graph: Graph, codes: IntArray) -> tuple[int, int]:
    """How many table entries the codes read, and how many lie within the indices' bounds."""
    tables, block = table_cases(graph), min(_POOL_SIZES[0], _held_vectors(graph, 0.1))
    read: list[set[int]] = [set() for _ in tables]
    for first in range(0, len(codes), block):
        before = min(first, graph.memory)
        reached = reach(graph, codes[first - before : first + block])
        for entries, cases in zip(read, tables, strict=True):
            entries.update(np.unique(cases.numbers(reached[cases.signal][before:])).tolist())
    possible = 0
    for cases in tables:
        firsts, lasts = (cases.numbers(as_rows(end))[0] for end in graph.bounds[cases.signal])
        within = np.zeros(lasts.max() + 1, bool)
        for first, last in set(zip(firsts.tolist(), lasts.tolist(), strict=True)):
            within[first : last + 1] = True
        possible += int(within.sum())
    return sum(map(len, read)), possible


def _held_vectors(graph: Graph, effort: float = 1.0) -> int:
    """How many vectors may have all their signals in memory."""
    values = sum(shape.size for shape in graph.shapes.values())
    return max(1, int(min(1, 2 * effort) * _HELD_VALUES / values))


def _codes(design: Design, values: AnyArray) -> IntArray:
    """The input codes that are nearest to these values, which are in units of the LSB."""
    word = design.input
    return np.asarray((np.rint(values) + word.zero_code).clip(*word.code_range), np.int64)


def _random(design: Design, rng: np.random.Generator, count: int) -> IntArray:
    """Noise of every strength, and the prior's samples scaled and mixed."""
    word, adapts = design.input, bool(design.graph.having(Trait.LOGARITHM))
    low, high = (end - word.zero_code for end in word.code_range)
    noise = rng.uniform(low - 0.5, high + 0.5, (count, design.input_values))
    octaves = word.bits if adapts else min(word.bits - 1, _OCTAVES)
    strengths = np.minimum(1, 2 ** rng.uniform(-octaves, 2, (count, 1)))
    picks = rng.integers(len(design.samples), size=(2, count))
    first, second = design.samples[picks] - word.zero_code
    mixed = first * rng.uniform(-3, 3, (count, 1)) + second * rng.normal(0, 0.3, (count, 1))
    mixed *= strengths if adapts else 1
    return _codes(design, np.where(rng.random((count, 1)) < 0.5, noise * strengths, mixed))


def _pool(design: Design, rng: np.random.Generator, effort: float, most: int) -> IntArray:
    graph, count = design.graph, design.input_values
    low, high = (end - design.input.zero_code for end in design.input.code_range)
    values = sum(graph.shapes[name].size for name in graph.of_kind(Requantise)) or count
    affordable = min(_POOL_VALUES / values, _POOL_PRODUCTS / max(graph.products, 1), most)
    held = max(_LEAST_POOL, _held_vectors(graph, effort))
    size = min(held, int(effort * np.clip(affordable, *_POOL_SIZES)))
    rows = rng.permutation(_first_weights(graph))[: size // 4]
    ends = np.vstack([np.where(rows > 0, high, low), np.where(rows > 0, low, high)])
    constants = np.outer([0, -1, low, high], np.ones(count))
    corners = rng.choice([low, high], (size // 16, count))
    toward_ends = ends[rng.integers(len(ends), size=size // 4)] * rng.random((size // 4, 1))
    powers = 2.0 ** np.arange(design.input.bits)
    heights = np.concatenate([powers, powers - 1, -powers])
    spikes = heights[:, None] * (np.arange(count) == rng.integers(count, size=(len(heights), 1)))
    signs = aimed_signs(graph, rng, size // 2)
    first = _codes(design, np.vstack([constants, np.where(signs > 0, high, low * (signs < 0))]))
    shaped = _codes(design, np.vstack([ends, corners, toward_ends, spikes]))
    others = np.vstack([shaped, _random(design, rng, size)])
    if len(first) + len(others) > held:
        others = rng.permutation(others)[: max(0, held - len(first))]
    return np.vstack([first, others])


def _first_weights(graph: Graph) -> IntArray:
    """The rows of each matrix that takes the input, as it is or rescaled, over all snapshots.
    Their signs are those of the inputs that drive its accumulators to their ends."""
    shape, near = graph.shapes[graph.input], {graph.input}
    rows = [np.ones((1, shape.size), np.int64)]
    for name, operation in graph.operations.items():
        if near.intersection(operation.reads):
            if isinstance(operation, Product):
                rows.append(np.tile(operation.weights(graph.parameters), shape.snapshots))
            elif graph.shapes[name] == shape:
                near.add(name)
    return np.vstack(rows)


def _later_signals(graph: Graph) -> list[str]:
    """The signals of `wide_signals` that are not exact linear functions of one input vector."""
    linear: set[str] = set()
    for name, operation in graph.operations.items():
        is_plain = Trait.LINEAR in operation.traits and not operation.traits & _HARD_TO_AIM_AT
        if is_plain and linear >= set(operation.reads):
            linear.add(name)
    return [name for name in wide_signals(graph) if name not in linear]


def _climbed(
    design: Design, rng: np.random.Generator, pool: IntArray, reached: Reached
) -> IntArray:
    """Searches for inputs that drive the later sums to their extremes, which no formula gives.

    Each generation adds noise to the best inputs so far, and keeps the best again."""
    if not (later := _later_signals(design.graph)):
        return pool[:0]
    (low, high), count = design.input.code_range, len(pool) // 8

    def champions(codes: IntArray, signals: Reached) -> IntArray:
        ends = [end(signals[name], axis=0) for name in later for end in (np.argmax, np.argmin)]
        return np.asarray(codes[rng.permutation(np.unique(np.concatenate(ends)))[:count]])

    parents = champions(pool, reached)
    for _ in range(_GENERATIONS):
        sizes = (high - low) / 2 * 2 ** rng.uniform(-_OCTAVES, 0, (count, 1))
        moves = np.rint(sizes * rng.standard_normal((count, design.input_values))).astype(np.int64)
        children = (parents[rng.integers(len(parents), size=count)] + moves).clip(low, high)
        family = np.vstack([parents, children])
        parents = champions(family, reach(design.graph, family))
    return parents


def _between(
    design: Design, rng: np.random.Generator, pool: IntArray, reached: Reached
) -> IntArray:
    """For each case that the pool misses, bisect between inputs that lie below and above it."""
    graph, searches = design.graph, []
    kinds = [*table_cases(graph), *level_cases(graph)]
    for kind, cases in enumerate(kinds):
        numbers = cases.numbers(reached[cases.signal])
        below, above = numbers.argmin(axis=0), numbers.argmax(axis=0)
        first, last = numbers.min(axis=0), numbers.max(axis=0)
        for case in np.setdiff1d(np.arange(first.min(), last.max()), numbers).tolist():
            if len(lanes := np.flatnonzero((first < case) & (case < last))):
                lane = lanes[case % len(lanes)]
                searches.append((kind, lane, case, below[lane], above[lane]))
    if not searches:
        return pool[:0]
    of_kind, lanes, wanted, below, above = rng.permutation(searches)[: 1 + len(pool) // 8].T
    lower, upper = pool[below].astype(float), pool[above].astype(float)
    for _ in range(max(_BISECTIONS, design.input.bits)):
        middle = (lower + upper) / 2
        signals, found = reach(graph, np.rint(middle).astype(np.int64)), np.zeros_like(wanted)
        for kind in np.unique(of_kind):
            mine, cases = of_kind == kind, kinds[kind]
            found[mine] = cases.numbers(signals[cases.signal])[mine, lanes[mine]]
        lower = np.where((found <= wanted)[:, None], middle, lower)
        upper = np.where((found >= wanted)[:, None], middle, upper)
    return np.unique(np.rint(np.vstack([lower, upper])).astype(np.int64), axis=0)
