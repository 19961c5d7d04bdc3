"""The corners of a list of detections, and inputs that reach them."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.designs.design import Design
from lutsmith.graph.graph import Graph
from lutsmith.graph.integers import held, magnitude
from lutsmith.graph.operations import Detect
from lutsmith.graph.operations.detect import SPARE, energies_of
from lutsmith.graph.shapes import as_signal

EMPTY, TIED, OVERFULL = "an empty list", "a tie", "more entries than fit"
# These are rules of thumb.
_GENERATIONS, _PARENTS = 12, 4
_CHILDREN = 8, 48  # the least and the most in a generation


def list_corners(graph: Graph, estimates: AnyArray) -> dict[str, NDArray[np.bool_]]:
    """For each corner, which vectors reach it. `estimates` holds the list's operand, as rows."""
    selection, energies = _energies(graph, estimates)
    peaks, count = selection.peaks(energies), selection.count
    falling = -np.sort(-peaks, axis=0)[: count + 1]
    ties, entries = (falling[1:] == falling[:-1]) & (falling[1:] > 0), np.sum(peaks > 0, axis=0)
    corners = {TIED: ties.any(axis=0), OVERFULL: entries > count, EMPTY: entries == 0}
    corners["a tie for the last record"] = ties[count - 1 :].any(axis=0)
    corners["exactly as many entries as fit"] = entries == count
    corners["one spare record"] = entries == count - 1
    for end in (0, -1):
        corners[f"entry {end} listed"] = peaks[end] > 0
    for step in range(1, selection.reach + 1):
        is_tied = (energies[step:] == energies[:-step]) & (peaks[:-step] > 0)
        corners[f"a tie {step} apart"] = is_tied.any(axis=0)
    if selection.reach:
        are_both = (energies[0] > 0) & (energies[-1] > 0)
        corners["both ends, the first a peak"] = are_both & (peaks[0] > 0)
        corners["both ends, the last a peak"] = are_both & (peaks[-1] > 0)
    return corners


def list_pickers(graph: Graph, reached: Mapping[str, AnyArray]) -> list[Iterator[int]]:
    """Each gives vectors of the pool: those of one corner, or some that list new entries."""
    if not (selections := graph.of_kind(Detect)):
        return []
    estimates = reached[selections[graph.output].source]
    selection, energies = _energies(graph, estimates)
    indices = selection.indices(energies)
    listed, firsts = np.unique(indices, return_index=True)
    found = [np.flatnonzero(rows)[:2] for rows in list_corners(graph, estimates).values()]
    return [iter(rows.tolist()) for rows in (*found, firsts[listed != SPARE] % len(estimates))]


def crowded(
    design: Design, rng: np.random.Generator, pool: IntArray, reached: Mapping[str, AnyArray]
) -> IntArray:
    """Evolves inputs with more entries than the list holds, where the pool has none. Noise does
    not pass a threshold, so typical inputs are added to the most crowded ones."""
    graph, word = design.graph, design.input
    if not (selections := graph.of_kind(Detect)):
        return pool[:0]
    selection = selections[graph.output]
    typical, estimator = design.samples - word.zero_code, graph.up_to(selection.source)
    sizes = np.linalg.norm(typical, axis=1, keepdims=True)
    typical, size = typical / np.maximum(sizes, 1), sizes.max()
    family, estimates, count = pool, reached[selection.source], np.clip(len(pool) // 8, *_CHILDREN)
    for _ in range(_GENERATIONS):
        entries = np.sum(selection.peaks(_energies(graph, estimates)[1]) > 0, axis=0)
        best = np.argsort(-entries, kind="stable")[:_PARENTS]
        if entries.max() > selection.count:
            break
        parents = family[rng.choice(best, count)] - word.zero_code
        mixed = parents / np.maximum(np.linalg.norm(parents, axis=1, keepdims=True), 1)
        mixed += rng.normal(0, 0.6, (count, 1)) * rng.choice(typical, count)
        mixed *= size / np.maximum(np.linalg.norm(mixed, axis=1, keepdims=True), 1e-9)
        children = (np.rint(mixed) + word.zero_code).clip(*word.code_range).astype(np.int64)
        family = np.vstack([family[best], children])
        estimates = np.vstack([estimates[best], estimator.evaluate_integer(children)])
    return pool[:0] if family is pool else family


def list_notes(design: Design, codes: IntArray) -> tuple[str, ...]:
    """Says how many of the regression's vectors reach the main corners."""
    graph = design.graph
    if not (selections := graph.of_kind(Detect)):
        return ()
    estimates = graph.up_to(selections[graph.output].source).evaluate_integer(codes)
    corners = list_corners(graph, estimates)
    empty, tied, overfull = (int(corners[name].sum()) for name in (EMPTY, TIED, OVERFULL))
    return (
        f"Of the regression's vectors, {empty:,} gave {EMPTY}, {tied:,} {TIED}, and {overfull:,} "
        f"{OVERFULL}.",
    )


def _energies(graph: Graph, estimates: AnyArray) -> tuple[Detect, AnyArray]:
    selection = graph.of_kind(Detect)[graph.output]
    shape = graph.shapes[selection.source]
    exact = held(estimates, magnitude(estimates) ** 2 * shape.snapshots * shape.parts)
    return selection, energies_of(as_signal(exact, shape))
