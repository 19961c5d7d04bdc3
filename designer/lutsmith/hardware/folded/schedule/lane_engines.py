"""Engines that take a power of two of entries in every cycle: for transforms, and for gathers."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Gather, Transform
from lutsmith.hardware.folded.schedule.datapath import FRONT_STAGE, READ_CYCLES
from lutsmith.hardware.folded.schedule.engines import Access, Engine, Rhythm, Workload
from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.transform_pipeline import TransformPipeline

# Entries a cycle. A 1,024-point FFT then has 700 multipliers, which is more than most chips have.
MOST_ENTRIES = 64
GATHER_STAGE = FRONT_STAGE - READ_CYCLES  # at which a gather asks its buffers


def needs_lane_engines(graph: Graph) -> bool:
    """Whether the graph has an operation that only these engines can do."""
    return bool(graph.of_kind(Transform) or graph.of_kind(Gather))


def pipeline_key(graph: Graph, signal: str) -> Hashable:
    """Transforms that agree on this can share a pipeline."""
    op = graph.of_kind(Transform)[signal]
    twiddles = tuple(op.table(graph.parameters).tolist()) if op.twiddles else ()
    return op.basis, op.inverse, op.decimation, op.bits, twiddles, graph.shapes[signal]


class LaneEngine(Engine):
    def __init__(self, work: Workload, entries: int) -> None:
        self._work, self._entries = work, entries

    @property
    def work(self) -> Workload:
        return self._work

    @property
    def entries(self) -> int:
        return self._entries


class GatherEngine(LaneEngine):
    """Each entry of a beat is read from a copy of the operand's buffer. The engine also takes
    steps with no front, and may have no others."""

    front_kind = "gather"
    front_multipliers = 0

    @cached_property
    def indices(self) -> dict[Step, IntArray]:
        """For each gather, a row for each beat. Lanes beyond the vector hold −1."""
        rows, parameters = {}, self.work.words.graph.parameters
        for step, gather in self.work.fronts(Gather).items():
            padded = np.full(self.beats(step) * self.entries, -1)
            padded[: step.entries] = gather.positions(parameters)
            rows[step] = padded.reshape(-1, self.entries)
        return rows

    def operand(self, step: Step) -> Access:
        signal, parts = self.work.operands[step], self.work.parts
        reach = parts * (self.indices[step].max(axis=1).clip(min=0) + 1)
        # The last beat waits for the whole operand, so that no writer outlasts its vector.
        reach[-1] = self.work.words.graph.shapes[signal].values
        rhythm = self.rhythm(step, GATHER_STAGE)
        return Access(signal, parts, rhythm, self.last_beat(step, rhythm), reach=reach)

    def describe(self, step: Step) -> str:
        return f"{step.entries} of {self.work.words.graph.shapes[self.work.operands[step]].entries}"


class TransformEngine(LaneEngine):
    """Every step is the same transform, of another operand. Each snapshot of a batch has a
    pipeline."""

    front_kind = "transform"

    @cached_property
    def pipeline(self) -> TransformPipeline:
        transform = next(iter(self.work.fronts(Transform).values()))
        shape = self.work.words.graph.shapes[transform.source]
        return TransformPipeline(transform, shape, self.work.operand_bits, self.entries)

    @property
    def front_multipliers(self) -> int:
        return self.work.snapshots * self.pipeline.cost.multipliers

    @cached_property
    def long_delay(self) -> int:
        """Without it, a beat would be announced in the cycle after its operand is asked for."""
        return READ_CYCLES + self.pipeline.latency - FRONT_STAGE - 1

    def operand(self, step: Step) -> Access:
        rhythm = Rhythm(1, self.beats(step))
        return Access(self.work.operands[step], self.lanes, rhythm, self.last_beat(step, rhythm))

    def describe(self, step: Step) -> str:
        return f"{step.entries} points"
