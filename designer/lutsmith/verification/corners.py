"""The corners of a graph's operations, and which vectors of a pool reach them.

A corner is a value at which hardware is likely to go wrong: the extreme of a sum, a rounding tie,
a saturation limit, an entry of a table, or the edge of an octave.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.graph.formats import code_range
from lutsmith.graph.graph import Graph
from lutsmith.graph.integers import held, leading_bits, magnitude
from lutsmith.graph.operations import Detect, Exponent, Lookup, Requantise, Shift, Trait
from lutsmith.graph.shapes import as_rows, as_signal
from lutsmith.graph.tables import Table
from lutsmith.verification.lists import list_pickers
from lutsmith.verification.transform_corners import pass_ends, passes_name, pipelines

Reached = Mapping[str, AnyArray]  # by signal: a row for each vector, and a column for each lane

_TABLE_TURNS = 4  # a table has far more corners than a sum, so it picks more vectors


@dataclass(frozen=True)
class Cases:
    """The cases into which an operation sorts a signal's values, such as a table's entries.

    `numbers` gives each value's case. Cases count from 0, and rise with the value in each lane."""

    signal: str
    numbers: Callable[[AnyArray], IntArray]


def table_cases(graph: Graph) -> list[Cases]:
    """The cases of each table: one for each entry."""
    return [
        Cases(lookup.source, partial(_entries, lookup.tabulated(graph.parameters)))
        for lookup in graph.of_kind(Lookup).values()
    ]


def level_cases(graph: Graph) -> list[Cases]:
    """The octaves of each logarithm, and the amounts of each shift with one beyond either limit."""
    exponents = [Cases(exponent.source, _octaves) for exponent in graph.of_kind(Exponent).values()]
    shifts = graph.of_kind(Shift).values()
    return exponents + [Cases(shift.amount, partial(_amounts, shift)) for shift in shifts]


def wide_signals(graph: Graph) -> list[str]:
    """The signals that have no stated width. The hardware derives it from their bounds."""
    return [name for name, op in graph.operations.items() if Trait.WORD not in op.traits]


def reach(graph: Graph, codes: IntArray) -> dict[str, AnyArray]:
    """The values that these codes give to the signals with corners, and to transforms' passes."""
    watched = {
        *wide_signals(graph),
        *(selection.source for selection in graph.of_kind(Detect).values()),
        *(requantise.source for requantise in graph.of_kind(Requantise).values()),
        *(cases.signal for cases in (*table_cases(graph), *level_cases(graph))),
    }
    signals = graph.integer(codes)
    passes = {passes_name(group): pass_ends(graph, group, signals) for group in pipelines(graph)}
    return passes | {name: as_rows(signal) for name, signal in signals.items() if name in watched}


def covering(graph: Graph, reached: Reached, first: int, most: int) -> list[int]:
    """Picks up to `most` of the pool. Its `first` ones and each kind of corner take turns."""
    kinds: list[Iterator[int]] = [iter(range(first)), *list_pickers(graph, reached)]
    kinds += [_extremes(reached[name]) for name in wide_signals(graph)]
    kinds += [_edges(graph, name, reached) for name in graph.of_kind(Requantise)]
    kinds += [_octave_edges(reached[op.source]) for op in graph.of_kind(Exponent).values()]
    kinds += [_readers(cases.numbers(reached[cases.signal])) for cases in level_cases(graph)]
    for cases in table_cases(graph):
        kinds += [_readers(cases.numbers(reached[cases.signal]))] * _TABLE_TURNS
    # A core with transforms is slow to simulate. It gets few vectors, so these must come early.
    ends = zip_longest(*(_pass_extremes(reached[passes_name(g)]) for g in pipelines(graph)))
    early = [vector for turn in ends for vector in turn if vector is not None]
    chosen = dict.fromkeys(list(dict.fromkeys(early))[: most // 2])
    while kinds and len(chosen) < most:
        for kind in list(kinds):
            if (vector := next((v for v in kind if v not in chosen), None)) is None:
                kinds.remove(kind)
            else:
                chosen[vector] = None
    return list(chosen)[:most]


def _entries(table: Table, indices: AnyArray) -> IntArray:
    rows, length = table.entries.shape
    positions = table.positions(indices.astype(np.int64))
    return np.asarray(positions + length * (np.arange(indices.shape[1]) % rows))


def _octaves(values: AnyArray) -> IntArray:
    """The cases are: negative, zero, and each octave's first, inner and last values."""
    positive = held(np.maximum(values, 1), 2 * magnitude(values))
    is_first, is_last = positive & positive - 1 == 0, positive & positive + 1 == 0
    inside = 3 * leading_bits(positive) + 3 - is_first + is_last
    return np.asarray(np.where(values > 0, inside, values == 0), np.int64)


def _amounts(shift: Shift, amounts: AnyArray) -> IntArray:
    return np.asarray(amounts.clip(shift.least - 1, shift.most + 1) - shift.least + 1, np.int64)


def _extremes(sums: AnyArray) -> Iterator[int]:
    """The vectors that give each lane its greatest and least value, the widest lane first."""
    spans = sums.max(axis=0).astype(float) - sums.min(axis=0).astype(float)
    ends = np.stack([sums.argmax(axis=0), sums.argmin(axis=0)], axis=1)
    yield from ends[np.argsort(-spans, kind="stable")].ravel().tolist()


def _pass_extremes(ends: AnyArray) -> Iterator[int]:
    """For each pass of `pass_ends`, the vectors with the least and with the greatest result."""
    least, greatest = np.split(ends, 2, axis=1)
    yield from np.stack([least.argmin(axis=0), greatest.argmax(axis=0)], axis=1).ravel().tolist()


def _edges(graph: Graph, name: str, reached: Reached) -> Iterator[int]:
    """For each lane, the vectors nearest to both sides of a rounding tie and of each saturation
    limit. A tie counts only where it changes the result, after any table that follows."""
    requantise = graph.of_kind(Requantise)[name]
    users = [graph.operations[user] for user in graph.users[name]]
    step, (low, high) = 1 << requantise.shift, code_range(requantise.bits)
    sums = held(reached[requantise.source], magnitude(reached[requantise.source]) + step)

    def shown(values: AnyArray) -> AnyArray:
        given = {requantise.source: as_signal(values, graph.shapes[name])}
        word = requantise.integer(given, graph.parameters)
        if len(users) == 1 and isinstance(users[0], Lookup):
            word = users[0].integer({name: word.clip(*graph.bounds[name])}, graph.parameters)
        return as_rows(word)

    here, within = shown(sums), (sums & step - 1).astype(float)
    shifted = (sums >> requantise.shift).astype(float)
    distances = [
        within + float(step) * (shown(sums - step) == here),
        float(step) - within + float(step) * (shown(sums + step) == here),
        *(np.abs(shifted - edge) for edge in (high, high + 1, low, low - 1)),
    ]
    yield from np.stack([d.argmin(axis=0) for d in distances], axis=1).ravel().tolist()


def _octave_edges(values: AnyArray) -> Iterator[int]:
    """The vectors with each octave's least and greatest value, in case none hits its very ends."""
    flat = np.maximum(values.ravel(), 1)
    order = np.argsort(flat, kind="stable")
    firsts = np.flatnonzero(np.diff(leading_bits(flat[order]))) + 1
    yield from (order[np.stack([firsts - 1, firsts], axis=1).ravel()] // values.shape[1]).tolist()


def _readers(numbers: IntArray) -> Iterator[int]:
    """Yields vectors greedily: each reaches as many new cases as it can."""
    unread = np.ones(numbers.max() + 1, bool)
    firsts = np.unique(np.unique(numbers, return_index=True)[1] // numbers.shape[1])
    while (gains := unread[numbers[firsts]].sum(axis=1)).any():
        firsts, gains = firsts[gains > 0], gains[gains > 0]
        for vector in firsts[np.argsort(-gains, kind="stable")[: 1 + len(firsts) // 16]].tolist():
            if unread[numbers[vector]].any():
                unread[numbers[vector]] = False
                yield vector
