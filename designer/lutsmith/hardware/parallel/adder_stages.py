"""Places a graph's adders in clock stages so that few bits wait in registers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from lutsmith.hardware.parallel.adder_graph import AdderGraph, Term

_PASSES = 4


@dataclass(frozen=True)
class StagedAdders:
    """Level k lies in stage (k − 1) // adders_per_stage. Inputs are at level 0, in stage 0."""

    graph: AdderGraph
    outputs: Sequence[Term]
    levels: dict[int, int]  # of every node that is needed, in topological order
    depth: int
    adders_per_stage: int

    @property
    def cycles(self) -> int:
        """The latency, which is also the number of the stage in which the outputs are read."""
        return self.depth // self.adders_per_stage

    def stage(self, node: int) -> int:
        return _stage(self.levels[node], self.adders_per_stage)


def schedule(
    graph: AdderGraph, outputs: Sequence[Term], shift: int, depth: int, adders_per_stage: int
) -> StagedAdders:
    """From its earliest level, each adder moves to where it and its operands wait least."""
    levels = {index: graph.nodes[index].depth for index in graph.ancestry(outputs)}
    users: dict[int, list[int]] = defaultdict(list)
    for index in levels:
        for operand in graph.nodes[index].operands:
            users[operand.node].append(index)
    output_bits = {
        term.node: max(1, graph.nodes[term.node].bits - max(0, shift - term.shift))
        for term in outputs
    }

    def waiting_bits(index: int) -> int:
        node, born = graph.nodes[index], _stage(levels[index], adders_per_stage)
        if node.is_constant:
            return 0
        last = max((_stage(levels[user], adders_per_stage) for user in users[index]), default=born)
        total = node.bits * (last - born)
        if index in output_bits:
            total += output_bits[index] * (depth // adders_per_stage - last)
        # An adder's first register shares its cells.
        return max(0, total - (node.bits - node.split)) if node.operands else total

    for _ in range(_PASSES):
        before = dict(levels)
        for index in reversed(levels):
            operands = {operand.node for operand in graph.nodes[index].operands}
            if not operands:
                continue
            earliest = 1 + max(levels[operand] for operand in operands)
            latest = min((levels[user] - 1 for user in users[index]), default=depth)
            costs = {}
            for level in range(latest, earliest - 1, -1):
                levels[index] = level
                costs[level] = sum(map(waiting_bits, (index, *operands)))
            levels[index] = min(costs, key=costs.__getitem__)
        if levels == before:
            break
    return StagedAdders(graph, outputs, levels, depth, adders_per_stage)


def _stage(level: int, adders_per_stage: int) -> int:
    return max(level - 1, 0) // adders_per_stage
