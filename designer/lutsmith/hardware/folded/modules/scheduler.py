"""The scheduler, which runs the timetable."""

from collections.abc import Mapping

from lutsmith.graph.graph import identifier
from lutsmith.hardware.folded.buffers import input_release
from lutsmith.hardware.folded.engines import Engine
from lutsmith.hardware.folded.netlist.arithmetic import count_bits
from lutsmith.hardware.folded.netlist.blocks import Cases, Module
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    joined,
    zeros,
)
from lutsmith.hardware.folded.pipeline import Tags
from lutsmith.hardware.folded.plan import Plan


class Scheduler(Module):
    def __init__(
        self, name: str, plan: Plan, tags: Mapping[Engine, Tags], output_slots: int
    ) -> None:
        super().__init__(
            name,
            "Runs the timetable, in rounds of one interval. A vector is admitted between two "
            "rounds, once it is loaded and has a slot in the output buffer; after that it never "
            "waits. Each step is issued to its engine in a fixed round and phase.",
            "loaded, admitted, released, finished and sent count vectors. A frame is such a "
            "count's low bits.",
        )
        self.plan = plan
        self._admit(next(iter(tags.values())).frame_bits + 1, output_slots)
        for engine, own in tags.items():
            self._issue(engine, own)

    def _phase_of(self, cycle: int, name: str) -> Constant:
        return Constant(self.phase.bits, cycle % self.plan.interval, name=f"PHASE_{name.upper()}")

    def _admit(self, bits: int, output_slots: int) -> None:
        plan, reset, period = self.plan, self.reset, self.plan.interval
        self.paragraph(
            "Bit n of `live` is set if a vector was admitted n rounds ago. An empty core waits at "
            "the end of a round, ready to admit at once."
        )
        self.phase = phase = self.state("phase", max(1, count_bits(period)))
        self.live = live = self.state("live", plan.finish // period + 1)
        admitted = self.state("admitted", bits)
        released, finished = (self.output(self.state(n, bits)) for n in ("released", "finished"))
        last = self._phase_of(period - 1, "last")
        round_ends = self.wire("round_ends", phase.equals(last))
        slots = Constant(bits, output_slots, name="OUTPUT_SLOTS")
        room = self.wire("room", (admitted - self.input("sent", bits)).differs(slots))
        may_admit = ~self.input("paused") if plan.words.is_reloadable else TRUE
        is_due = admitted.differs(self.input("loaded", bits))
        admit = self.wire("admit", round_ends & is_due & room & may_admit)
        empty = self.wire("empty", admitted.equals(finished) & ~admit)
        if plan.words.is_reloadable:
            self.output(empty)
        self.update(
            phase, (reset | empty, last), (round_ends, zeros(phase.bits)), (TRUE, phase + 1)
        )
        older = live.part(0, live.bits - 1) if live.bits > 1 else zeros(0)
        self.update(live, (reset, zeros(live.bits)), (round_ends, joined(older, admit)))
        self.update(admitted, (reset, zeros(bits)), (admit, admitted + 1))
        for count, cycle in ((released, input_release(plan)), (finished, plan.finish)):
            is_now = live.part(cycle // period, 1) & phase.equals(self._phase_of(cycle, count.name))
            self.update(count, (reset, zeros(bits)), (is_now, count + 1))

        self.paragraph("The frame of the vector in each round.")
        self.frames: list[Expression] = []
        frame = admitted.part(0, bits - 1)
        for number in range(max(run.start for run in plan.runs) // period + 1):
            self.frames.append(frame := self.register(f"frame_in_round{number}", frame, round_ends))

    def _issue(self, engine: Engine, tags: Tags) -> None:
        name, period = self.plan.name(engine), self.plan.interval
        runs = sorted(
            (run for run in self.plan.runs if run.engine is engine), key=lambda r: r.start % period
        )
        starts = {
            run: self._phase_of(run.start, f"start_{identifier(run.step.name)}") for run in runs
        }
        taken = {start.value for start in starts.values()}
        ends = [
            self._phase_of(run.end, f"end_{identifier(run.step.name)}")
            for run in runs
            if run.end % period not in taken
        ]
        self.paragraph(f"What {name} is to do.")

        def issue(tag: str, cases: Cases, reset: Expression = FALSE) -> None:
            register = self.output(self.state(f"{name}_issue_{tag}", tags.bits(tag)))
            self.update(register, (reset, FALSE), (TRUE, cases))

        rounds: dict[int, list[Expression]] = {}
        for run, start in starts.items():
            rounds.setdefault(run.start // period, []).append(start)
        valid = [(labels, self.live.part(number, 1)) for number, labels in rounds.items()]
        stops = [(ends, FALSE)] if ends else []
        issue("valid", Cases(self.phase, [*valid, *stops], None), self.reset)
        frames = [(labels, self.frames[number]) for number, labels in rounds.items()]
        issue("frame", Cases(self.phase, frames, None))
        if runs[1:]:
            codes = [([start], tags.code(run.step)) for run, start in starts.items()]
            issue("step", Cases(self.phase, codes, None))
        if engine.work.products:
            issue("first", Cases(self.phase, [(list(starts.values()), TRUE)], FALSE))
