"""From rows of weights to a graph that has one term for each row."""

from collections import defaultdict
from collections.abc import Sequence

from lutsmith.hardware.parallel.adder_graph import (
    AdderGraph,
    Range,
    Term,
    WeightedSum,
    signed_digits,
)
from lutsmith.hardware.parallel.sharing import CostWeights, share


def least_depth(rows: Sequence[WeightedSum]) -> int:
    """The levels of adders that the longest row needs."""
    return max((len(_digits(AdderGraph([]), row, 0)) - 1).bit_length() for row in rows)


def build_adders(
    inputs: Sequence[Range],
    rows: Sequence[WeightedSum],
    shift: int,
    depth: int,
    cost_weights: CostWeights,
) -> tuple[AdderGraph, list[Term]]:
    """The graph, and each row as a positive term that is right from bit `shift` up."""
    graph = AdderGraph(inputs)
    digits = [_digits(graph, row, shift) for row in rows]
    return graph, [_tree(graph, row) for row in share(graph, digits, depth, cost_weights)]


def _digits(graph: AdderGraph, row: WeightedSum, shift: int) -> list[Term]:
    terms = [
        Term(index, *digit)
        for index, weight in row.weights.items()
        for digit in signed_digits(weight)
    ]
    # Bits of the bias that lie below every term and are shifted out cannot matter.
    idle = min([shift, *(term.shift for term in terms)])
    bias = row.bias >> idle << idle
    if bias or all(term.sign < 0 for term in terms):
        terms.append(graph.constant(bias))
    return terms


def _tree(graph: AdderGraph, terms: list[Term]) -> Term:
    """Add neighbours in size, level by level."""
    if all(term.sign < 0 for term in terms):
        turned = ((index, graph.mirrored(term)) for index, term in enumerate(terms))
        index, positive = next((index, term) for index, term in turned if term)
        terms = [*terms[:index], positive, *terms[index + 1 :]]
    ready: dict[int, list[Term]] = defaultdict(list)
    for term in terms:
        ready[graph.nodes[term.node].depth].append(term)
    level, positives = 0, sum(term.sign > 0 for term in terms)
    while True:
        now = sorted(
            ready.pop(level, []), key=lambda t: (2 * t.shift + graph.nodes[t.node].bits, t)
        )
        if len(now) == 1 and not ready:
            return now[0]
        level += 1
        if len(now) % 2:
            ready[level].append(now.pop())
        for first, second in zip(now[::2], now[1::2], strict=True):
            total = graph.add(first, second, positive=positives == 1)
            positives += (total.sign > 0) - (first.sign > 0) - (second.sign > 0)
            ready[level].append(total)
