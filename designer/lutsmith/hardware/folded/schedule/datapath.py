"""An engine's units at a given width, and the stage at which each works.

A beat is announced at stage 0. Every delay here follows from the latencies that the units declare.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from lutsmith.hardware.folded.schedule.binding import Binding, UnitNode
from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.folded.units.base import BeatLayout, Unit

READ_CYCLES = 2  # from asking a buffer to its data: the memory, and a register behind it
FRONT_STAGE = 5  # of a product's sums. The announcement comes first, so that side terms are ready.


@dataclass(frozen=True, eq=False)
class Inlet:
    """Where a unit takes an operand from buffers. It gives zero in the unit's other steps."""

    node: UnitNode
    slot: int
    layout: BeatLayout
    stage: int  # at which the buffers are asked
    signals: dict[Step, str]


class Datapath:
    def __init__(self, binding: Binding, steps: Sequence[Step], entries: int) -> None:
        self.binding, self.entries = binding, entries
        self.units: dict[UnitNode, Unit] = {}
        self.stages = {binding.front: FRONT_STAGE}  # of each node's result
        for node in binding.nodes:
            assert node.lowering
            unit = self.units[node] = node.lowering(node.tasks, entries, binding.words)
            self.stages[node] = max(unit.lead, *(self._earliest(node, s) for s in unit.slots))
        self._postpone({binding.homes[name] for step in steps for name in step.stored})
        self.inlets = [inlet for node in binding.nodes for inlet in self._inlets(node)]
        self.multipliers = sum(unit.multipliers for unit in self.units.values())

    def choices(self, node: UnitNode, slot: int) -> dict[Step, UnitNode | BeatLayout | None]:
        """What feeds a slot in each step of its unit. None stands for zero."""
        feeds = node.feeds[slot]
        zero = next((feed for feed in feeds.values() if isinstance(feed, BeatLayout)), None)
        return {step: feeds.get(step, zero) for step in node.tasks}

    def feed_stage(self, node: UnitNode, slot: int) -> int:
        """The stage at which the slot's feeds must arrive."""
        return self.stages[node] - self._cycles(node, slot)

    def _cycles(self, node: UnitNode, slot: int) -> int:
        """The cycles from a slot's feeds to the result. A multiplexer among the feeds adds one."""
        return self.units[node].latencies[slot] + (len(set(self.choices(node, slot).values())) > 1)

    def _earliest(self, node: UnitNode, slot: int) -> int:
        feeds = node.feeds[slot].values()
        ready = max(
            self.stages[feed] if isinstance(feed, UnitNode) else READ_CYCLES for feed in feeds
        )
        return ready + self._cycles(node, slot)

    def _postpone(self, stored: set[UnitNode]) -> None:
        """Moves each unit that reads only buffers as late as it can go, so that its result need not
        wait in registers."""
        tied = {self.binding.front}
        for node in self.binding.nodes:
            if not tied.isdisjoint(node.sources):
                tied.add(node)
        for node in reversed(self.binding.nodes):
            if node not in tied and node not in stored:
                self.stages[node] = min(
                    self.feed_stage(user, slot)
                    for user, unit in self.units.items()
                    for slot in unit.slots
                    if user.is_fed(slot, node)
                )

    def _inlets(self, node: UnitNode) -> list[Inlet]:
        inlets, unit = [], self.units[node]
        for slot, feeds in enumerate(node.feeds):
            layouts = list(dict.fromkeys(f for f in feeds.values() if isinstance(f, BeatLayout)))
            for layout in layouts:
                signals = {s: n for s, n in unit.operands(slot).items() if feeds[s] == layout}
                stage = self.feed_stage(node, slot) - READ_CYCLES
                inlets.append(Inlet(node, slot, layout, stage, signals))
        return inlets
