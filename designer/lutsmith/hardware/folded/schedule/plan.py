"""The Folding of a folded core: its engines, its timetable and its ports."""

from dataclasses import dataclass
from functools import cached_property

from lutsmith.graph.shapes import Shape
from lutsmith.hardware.arithmetic import ceil_div
from lutsmith.hardware.circuit import Port
from lutsmith.hardware.detectors import Detector
from lutsmith.hardware.folded.batching import Batching
from lutsmith.hardware.folded.schedule.datapath import READ_CYCLES
from lutsmith.hardware.folded.schedule.engines import Access, Engine
from lutsmith.hardware.folded.schedule.timetable import StepRun, write
from lutsmith.hardware.folded.words import Words


@dataclass(frozen=True)
class Stream:
    """A port, and how it meets a buffer, whose words hold snapshots side by side.

    The port takes the snapshots one after another, so it makes several *passes* over the buffer.
    If no beat holds values of two snapshots, a pass is a snapshot. Otherwise a word is the whole
    vector, with the snapshots of all batches, and a pass is a beat.
    """

    port: Port
    shape: Shape
    batching: Batching

    @property
    def lanes(self) -> int:
        """The values of each snapshot in one access to the buffer."""
        lanes, values = self.port.lanes, self.shape.values
        is_aligned = lanes <= values and (self.shape.snapshots == 1 or values % lanes == 0)
        return lanes if is_aligned else values

    @property
    def batches(self) -> int:
        """How many batches lie one after another in the buffer."""
        return self.batching.batches(self.shape) if self.lanes == self.port.lanes else 1

    @property
    def passes(self) -> int:
        return ceil_div(self.shape.snapshots * self.lanes, self.port.lanes)

    @property
    def beats_a_pass(self) -> int:
        return self.port.beats // self.passes


@dataclass(frozen=True, eq=False)
class Folding:
    """A folded core's engines, timetable and ports. A vector is admitted in cycle −1."""

    words: Words
    interval: int
    source: Stream
    sink: Stream
    engines: tuple[Engine, ...]
    runs: tuple[StepRun, ...]  # one a step
    detector: Detector | None = None  # between the last step and the output buffer

    @property
    def multipliers(self) -> int:
        return sum(engine.multipliers for engine in self.engines)

    @property
    def entry_cycles(self) -> int:
        """The cycles from a vector's first input beat to cycle 0 of its timetable."""
        return self.source.port.beats + 1

    @cached_property
    def last_write(self) -> tuple[StepRun, Access]:
        """The step that gives the whole of x̂, and its pass over that signal."""
        result = self.detector.operation.source if self.detector else self.words.graph.output
        run = next(run for run in self.runs if result in run.step.stored)
        return run, write(run.step, run.engine, result)

    @property
    def collects(self) -> bool:
        """Whether the batches of x̂ are put side by side again, which takes a cycle. A detector
        needs that, and so does a port whose beats hold values of several snapshots."""
        return self.words.batches(self.last_write[1].signal) > self.sink.batches

    @property
    def finish(self) -> int:
        """The cycle in which the last result is written."""
        run, access = self.last_write
        detecting = self.detector.cycles if self.detector else 0
        return run.start + access.last + self.collects + detecting

    @property
    def exit_stages(self) -> int:
        """The cycles from reading the output buffer to the port; one more with several passes."""
        return READ_CYCLES + (self.sink.passes > 1)

    @property
    def latency(self) -> int:
        return self.entry_cycles + self.finish + self.sink.port.beats + self.exit_stages

    def name(self, engine: Engine) -> str:
        return f"engine{self.engines.index(engine)}"
