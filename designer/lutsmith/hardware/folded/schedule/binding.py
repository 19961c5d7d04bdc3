"""Binding: which operations of the steps on one engine share a unit."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.folded.units import LOWERINGS
from lutsmith.hardware.folded.units.base import BeatLayout, Task, Unit
from lutsmith.hardware.folded.units.sums import SumUnit
from lutsmith.hardware.folded.words import Words

_LONGEST_WAIT = 2  # in units. Beyond it, a second cheap unit costs less than the delay line.


@dataclass(eq=False)
class UnitNode:
    """A unit whose lanes are not yet chosen. The node with no `lowering` is the engine's front."""

    lowering: type[Unit] | None = None
    variant: Hashable = None
    tasks: dict[Step, Task] = field(default_factory=dict)
    # By slot and step: a node, or the layout of a signal that is read from a buffer.
    feeds: list[dict[Step, "UnitNode | BeatLayout"]] = field(default_factory=list)

    @property
    def sources(self) -> list["UnitNode"]:
        feeds = (feed for slot in self.feeds for feed in slot.values())
        return list(dict.fromkeys(feed for feed in feeds if isinstance(feed, UnitNode)))

    def is_fed(self, slot: int, feed: "UnitNode | BeatLayout") -> bool:
        return slot < len(self.feeds) and feed in self.feeds[slot].values()

    def take(self, step: Step, task: Task, feeds: Sequence["UnitNode | BeatLayout"]) -> None:
        self.tasks[step] = task
        self.feeds += [{} for _ in range(len(feeds) - len(self.feeds))]
        for slot, feed in zip(self.feeds, feeds, strict=False):
            slot[step] = feed


class Binding:
    """The units of an engine. The longest step gets its units first, and the other steps reuse
    those units and their wires where they can."""

    def __init__(self, steps: Sequence[Step], words: Words) -> None:
        self.words, self.front = words, UnitNode()
        self.homes: dict[str, UnitNode] = {}  # the node that computes each signal
        self.nodes: list[UnitNode] = []  # each after its sources
        self._depths = {self.front: 0}
        for step in sorted(steps, key=lambda step: -len(step.signals)):
            for signal in step.signals:
                self.homes[signal] = (
                    self.front if signal == step.front else self._bind(step, signal)
                )
        for node in self.nodes:
            node.tasks = {step: node.tasks[step] for step in steps if step in node.tasks}

    def _bind(self, step: Step, signal: str) -> UnitNode:
        graph, shapes = self.words.graph, self.words.batch_shapes
        lowering = LOWERINGS[type(graph.operations[signal])]
        depths = {
            name: self._depths[self.homes[name]] for name in step.signals if name in self.homes
        }
        task = lowering.task(signal, self.words, depths)
        layouts = BeatLayout.of(shapes[signal]), lowering.operand_layout(task, self.words)
        variant = lowering.variant(task, self.words), layouts
        feeds = [
            self.homes[name] if name in depths else BeatLayout.of(shapes[name])
            for name in task.operands
        ]
        fitting = [
            node
            for node in self.nodes
            if (node.lowering, node.variant) == (lowering, variant)
            and step not in node.tasks
            and self._suits(node, feeds)
        ]
        if fitting:
            node = max(fitting, key=lambda n: sum(map(n.is_fed, range(len(feeds)), feeds)))
            self._pass_through(step, task, node, feeds)
        else:
            self.nodes.append(node := UnitNode(lowering, variant))
        node.take(step, task, feeds)
        self._sort()
        return node

    def _suits(self, node: UnitNode, feeds: Sequence[UnitNode | BeatLayout]) -> bool:
        """Whether a task with these feeds may share the node. Sharing never moves a node later in
        the pipeline, which also rules out a loop."""
        deepest = max(
            (self._depths[feed] for feed in feeds if isinstance(feed, UnitNode)), default=0
        )
        wait = self._depths[node] - deepest - 1
        assert node.lowering
        is_wired = all(map(node.is_fed, range(len(feeds)), feeds))
        return is_wired or (wait >= 0 and (node.lowering.is_costly or wait <= _LONGEST_WAIT))

    def _pass_through(
        self, step: Step, task: Task, node: UnitNode, feeds: list[UnitNode | BeatLayout]
    ) -> None:
        """Sends the front's result through an adder that is idle, which saves a multiplexer."""
        if feeds != [self.front] or node.is_fed(0, self.front):
            return
        for adder in node.feeds[0].values():
            is_idle = (
                isinstance(adder, UnitNode)
                and adder.lowering is SumUnit
                and step not in adder.tasks
            )
            if is_idle and isinstance(adder, UnitNode) and adder.is_fed(0, self.front):
                signal, shapes = task.operands[0], self.words.batch_shapes
                other = next(iter(adder.tasks.values())).signal
                if BeatLayout.of(shapes[signal]) == BeatLayout.of(shapes[other]):
                    passed = Task(signal, self.words.graph.operations[signal], (signal,), (0,))
                    adder.take(step, passed, feeds)
                    feeds[0] = adder
                    return

    def _sort(self) -> None:
        depths = {self.front: 0}

        def depth(node: UnitNode) -> int:
            if node not in depths:
                depths[node] = 1 + max(map(depth, node.sources), default=0)
            return depths[node]

        self.nodes.sort(key=depth)
        self._depths = depths
