"""Common subexpressions: pairs of terms that recur are added once, the most valuable first."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from lutsmith.hardware.parallel.adder_graph import AdderGraph, Term

# Past this many pairs of terms, inputs are split into groups that share nothing with each other.
_MAX_PAIRS = 2_000_000

Pattern = tuple[int, int, int, int]  # two nodes, the second's shift and sign relative to the first
Place = tuple[int, int]  # a row and a shift


@dataclass(frozen=True)
class CostWeights:
    """What counts against a pair, in bits of adder."""

    width: float = 1.0  # for each bit by which its terms fail to overlap
    wait: float = 0.5  # for each bit and level by which one of its terms waits for the other


def share(
    graph: AdderGraph, rows: list[list[Term]], depth: int, cost_weights: CostWeights
) -> list[list[Term]]:
    """Rows of the same sums and fewer terms, each of which still fits `depth` levels of adders."""
    # Terms of depths d fit a tree of that depth exactly if Σ 2^d ≤ 2^depth.
    room = [(1 << depth) - sum(1 << graph.nodes[term.node].depth for term in row) for row in rows]
    groups = 1 + sum(len(row) ** 2 for row in rows) // (2 * _MAX_PAIRS)
    grouped: dict[int, list[list[Term]]] = defaultdict(lambda: [[] for _ in rows])
    for index, row in enumerate(rows):
        for term in row:
            grouped[term.node % groups][index].append(term)
    shared: list[list[Term]] = [[] for _ in rows]
    for group in grouped.values():
        for row, terms in zip(shared, _Sharer(graph, group, room, cost_weights).run(), strict=True):
            row.extend(terms)
    return shared


def _pattern(first: Term, second: Term) -> Pattern:
    if second < first:
        first, second = second, first
    return first.node, second.node, second.shift - first.shift, first.sign * second.sign


class _Sharer:
    """A pattern only ever gets rarer, so the queue is corrected when an entry reaches its head."""

    def __init__(
        self, graph: AdderGraph, rows: list[list[Term]], room: list[int], cost_weights: CostWeights
    ) -> None:
        self.graph, self.room, self.cost_weights = graph, room, cost_weights
        self.rows = [set(row) for row in rows]
        self.signs: dict[int, dict[Place, int]] = defaultdict(dict)
        for index, row in enumerate(rows):
            for node, shift, sign in row:
                self.signs[node][index, shift] = sign
        self.queue: list[tuple[float, Pattern, int]] = []
        self._offer(_pattern(*pair) for row in rows for pair in combinations(row, 2))

    def run(self) -> list[list[Term]]:
        while self.queue:
            _, pattern, count = heapq.heappop(self.queue)
            places = self._places(pattern)
            if len(places) < count:
                self._push(pattern, len(places))
            else:
                self._replace(pattern, places)
        return [sorted(row) for row in self.rows]

    def _offer(self, patterns: Iterable[Pattern]) -> None:
        for pattern, count in Counter(patterns).items():
            if count > 1:
                self._push(pattern, count)

    def _push(self, pattern: Pattern, count: int) -> None:
        if count > 1 and (gain := self._gain(pattern, count)) > 0:
            heapq.heappush(self.queue, (-gain, pattern, count))

    def _gain(self, pattern: Pattern, count: int) -> float:
        first, second = self.graph.nodes[pattern[0]], self.graph.nodes[pattern[1]]
        shift = pattern[2]
        overhang = abs(shift) + abs(first.bits - second.bits - shift)
        bits = min(first.bits, second.bits)
        waiting = bits * abs(first.depth - second.depth)
        return (
            (count - 1) * (bits + 1)
            - self.cost_weights.width * overhang
            - self.cost_weights.wait * waiting
        )

    def _growth(self, pattern: Pattern) -> int:
        """The room in a row that the sum takes beyond that of its terms."""
        first, second = self.graph.nodes[pattern[0]], self.graph.nodes[pattern[1]]
        return abs((1 << first.depth) - (1 << second.depth))

    def _places(self, pattern: Pattern) -> list[Place]:
        """Where the first term lies in each occurrence that has room and overlaps no other."""
        first, second, offset, relation = pattern
        others, growth = self.signs[second], self._growth(pattern)
        found = [
            (row, shift)
            for (row, shift), sign in self.signs[first].items()
            if others.get((row, shift + offset)) == sign * relation
        ]
        if first != second and not growth:
            return found
        places: list[Place] = []
        taken: Counter[int] = Counter()
        for row, shift in sorted(found):
            overlaps = first == second and (row, shift - offset) in places
            if not overlaps and taken[row] + growth <= self.room[row]:
                taken[row] += growth
                places.append((row, shift))
        return places

    def _replace(self, pattern: Pattern, places: list[Place]) -> None:
        first, second, offset, _ = pattern
        patterns: list[Pattern] = []
        for row, shift in places:
            total = self.graph.add(
                self._take(first, row, shift), self._take(second, row, shift + offset)
            )
            patterns.extend(_pattern(other, total) for other in self.rows[row])
            self.rows[row].add(total)
            self.signs[total.node][row, total.shift] = total.sign
            self.room[row] -= self._growth(pattern)
        self._offer(patterns)

    def _take(self, node: int, row: int, shift: int) -> Term:
        term = Term(node, shift, self.signs[node].pop((row, shift)))
        self.rows[row].remove(term)
        return term
