"""Cutting a graph into steps.

A step is one pass over the entries of a vector: its *front*, which is an operation that mixes the
entries (a product, a transform or a gather) or none, and then the operations that can follow it
entry by entry. What a later step needs is stored in a buffer. Where snapshots take turns, a step
that handles them makes that pass once for each batch.
"""

from dataclasses import dataclass, field

from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Product, Trait


@dataclass(eq=False)
class Step:
    entries: int  # of the signals that stream through it; the others have one entry
    front: str | None = None
    matrix_shape: tuple[int, int] | None = None  # if the front is a product
    signals: list[str] = field(default_factory=list)  # in order, the front's first
    stored: list[str] = field(default_factory=list)  # those that are read elsewhere
    name: str = ""
    batches: int = 1


def cut(graph: Graph, batches: int = 1) -> tuple[Step, ...]:
    """The graph's steps, in order, if its snapshots come in so many batches. Each step reads only
    the input and what earlier steps have stored."""
    if graph.having(Trait.LISTS):  # the list is made behind the last engine
        graph = graph.up_to(*graph.operations[graph.output].reads)
    cutter = _Cutter(graph, batches)
    for name in graph.operations:
        cutter.add(name)
    cutter.settle(graph.output)
    for step in cutter.steps:
        step.stored = [
            name
            for name in step.signals
            if name == graph.output or any(user not in step.signals for user in graph.users[name])
        ]
        step.name = max(reversed(step.stored), key=lambda name: graph.shapes[name].size)
        step.batches = batches if any(map(cutter.is_batched, step.signals)) else 1
    return tuple(cutter.steps)


class _Cutter:
    """An operation joins the step of its latest operand. If it cannot, it waits for a user whose
    step it can join, since a step of its own would cost a whole pass."""

    def __init__(self, graph: Graph, batches: int) -> None:
        self.graph, self.batches = graph, batches
        self.steps: list[Step] = []
        self.homes: dict[str, int] = {}  # each placed signal's step; −1 for the input
        self.waiting: list[str] = []
        self.late: set[str] = set()  # known only when their step ends
        self.in_last_batch: set[str] = set()  # known only in their step's last batch

    def add(self, name: str) -> None:
        operation = self.graph.operations[name]
        if not operation.reads:
            self.homes[name] = -1
        elif Trait.MIXES_ENTRIES in operation.traits:
            (source,) = operation.reads
            self.settle(source)
            result, operand = self.graph.shapes[name], self.graph.shapes[source]
            size = (result.values, operand.values) if isinstance(operation, Product) else None
            self.homes[name] = len(self.steps)
            self.steps.append(Step(result.entries, name, size, [name]))
        else:
            self.waiting.append(name)
            group = self._group(name)
            is_total = self._spans_the_vector(name) or self._spans_the_batches(name)
            if not self._joins(group, self._latest(group)) and is_total:
                self.settle(name)

    def settle(self, name: str) -> None:
        """Places a signal that can wait no longer."""
        if name in self.homes:
            return
        group = self._group(name)
        existing = range(max(self._latest(group), 0), len(self.steps))
        if not any(self._joins(group, number) for number in existing):
            self.steps.append(Step(max(map(self._length, group))))
            self._joins(group, len(self.steps) - 1)

    def is_batched(self, name: str) -> bool:
        """Whether the operation goes through several batches."""
        signals = name, *self.graph.operations[name].reads
        return self.batches > 1 and any(self.graph.shapes[each].snapshots > 1 for each in signals)

    def _group(self, name: str) -> list[str]:
        """The signal, and the waiting ones that it needs."""
        needed = {name}
        for other in reversed(self.waiting):
            if other in needed:
                needed.update(self.graph.operations[other].reads)
        return [other for other in self.waiting if other in needed]

    def _latest(self, group: list[str]) -> int:
        sources = (source for name in group for source in self.graph.operations[name].reads)
        return max(self.homes.get(source, -1) for source in sources)

    def _length(self, name: str) -> int:
        """The entries that the operation goes through."""
        signals = name, *self.graph.operations[name].reads
        return max(self.graph.shapes[signal].entries for signal in signals)

    def _spans_the_vector(self, name: str) -> bool:
        return Trait.SUMMARISES in self.graph.operations[name].traits and self._length(name) > 1

    def _spans_the_batches(self, name: str) -> bool:
        return self.is_batched(name) and self.graph.shapes[name].snapshots == 1

    def _joins(self, group: list[str], number: int) -> bool:
        """Puts the whole group in this step, if it can go there."""
        if number < 0:
            return False
        step = self.steps[number]
        late = self.late.intersection(step.signals)
        in_last_batch = self.in_last_batch.intersection(step.signals)
        for name in group:
            reads, length = self.graph.operations[name].reads, self._length(name)
            waits = not late.isdisjoint(reads)
            waits_for_batches = not in_last_batch.isdisjoint(reads)
            if length > 1 and (waits or length != step.entries):
                return False
            if waits_for_batches and self.is_batched(name):
                return False
            if waits or self._spans_the_vector(name):
                late.add(name)
            if waits_for_batches or self._spans_the_batches(name):
                in_last_batch.add(name)
                if length == 1:  # such a sum takes only the last beat of each batch
                    late.add(name)
        self.late |= late
        self.in_last_batch |= in_last_batch
        self.homes |= dict.fromkeys(group, number)
        self.waiting = [name for name in self.waiting if name not in group]
        step.signals += group
        return True
