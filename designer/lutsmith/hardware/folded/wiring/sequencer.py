"""The sequencers of an engine, which issue its operands and announce its beats."""

from lutsmith.hardware.arithmetic import count_bits, index_bits
from lutsmith.hardware.folded.schedule.engines import Engine
from lutsmith.hardware.folded.schedule.plan import Folding
from lutsmith.hardware.folded.wiring.pipeline import BATCH_TAGS, TAGS, Tags
from lutsmith.hardware.netlist import LOW, Expression, Netlist, ParameterValue, listed, wire

_CHUNK_FLAGS = ("step_starts", "group_starts", "group_ends")
_ISSUED = ("valid", "step", "frame")
# An engine's module may have wires of these names, and no unit may be named like a tag.
LOCAL_NAMES = (
    *TAGS,
    *BATCH_TAGS,
    *_CHUNK_FLAGS,
    *(f"issue_{tag}" for tag in (*_ISSUED, "batch")),
    *(f"{tag}_{suffix}" for tag in TAGS + BATCH_TAGS for suffix in ("s0", "at")),
)


class Sequencers:
    """They drive the tags of stage 0, and those of the chunk that is being issued."""

    def __init__(
        self,
        netlist: Netlist,
        plan: Folding,
        engine: Engine,
        tags: Tags,
        timing: dict[str, Expression],
    ) -> None:
        """`timing` holds the scheduler's phase, live and frames."""
        self._netlist, self._plan, self._engine, self._tags = netlist, plan, engine, tags
        self._name, wait = plan.name(engine), engine.long_delay
        announced = {tag: tags.announced[tag] for tag in TAGS}
        issued = {f"issue_{tag}": wire(f"issue_{tag}", announced[tag].width) for tag in _ISSUED}
        issued |= {flag: wire(flag) for flag in _CHUNK_FLAGS}
        if tags.batches > 1:  # the batch counter drives these; the sequencer's own are uncut
            announced |= self._own_wires("uncut", {t: wire(t) for t in ("valid", "first", "last")})
            issued |= self._own_wires("uncut", {"step_starts": wire("step_starts")})
        if wait:
            for name, later, used, unused, comment in (
                ("sequencer", 0, issued, announced, "Asks for the operands."),
                (
                    "announcer",
                    wait,
                    announced,
                    issued,
                    f"Announces the beats, {wait} cycles later.",
                ),
            ):
                spare = self._own_wires(name, unused)
                self._place_sequencer(name, later, {**timing, **used, **spare}, comment)
        else:
            self._place_sequencer("sequencer", 0, {**timing, **issued, **announced})
        if tags.batches > 1:
            self._place_batch_counter(announced["valid"])

    def issued(self, tag: str) -> Expression:
        if tag == "step" and len(self._tags.steps) == 1:
            return LOW
        return wire(f"issue_{tag}", self._tags.announced[tag].width)

    def _own_wires(self, prefix: str, ports: dict[str, Expression]) -> dict[str, Expression]:
        return {p: self._netlist.new_wire(f"{prefix}_{p}", w.width) for p, w in ports.items()}

    def _place_sequencer(
        self, name: str, wait: int, ports: dict[str, Expression], comment: str = ""
    ) -> None:
        engine, steps = self._engine, self._tags.steps
        starts = {run.step: run.start + wait for run in self._plan.runs}
        chunks, beats = list(map(engine.chunks, steps)), list(map(engine.beats, steps))
        if self._tags.batches > 1:
            beats = [step.batches * engine.groups(step) * engine.turns for step in steps]
        sizes = {
            "INTERVAL": self._plan.interval,
            "ROUNDS": ports["live"].width,
            "FRAME_BITS": ports["frame"].width,
            "STEPS": len(steps),
            "CHUNK_BITS": count_bits(max(chunks)),
            "BEAT_BITS": count_bits(max(beats)),
            "TURNS": engine.turns,
            "DELAY": engine.delay,
        }
        lists = {"STARTS": [starts[step] for step in steps], "CHUNKS": chunks, "BEATS": beats}
        section = self._netlist.section(comment)
        parameters: dict[str, ParameterValue] = {k: listed(v, 32) for k, v in lists.items()}
        parameters |= sizes
        section.place("sequencer", f"{self._name}_{name}", parameters, ports)
        tag_bits = 1 + count_bits(len(steps)) + sizes["FRAME_BITS"]
        counters = sizes["CHUNK_BITS"] + sizes["BEAT_BITS"] + count_bits(engine.turns)
        section.count(register_bits=(engine.delay + 2) * tag_bits + counters)

    def _place_batch_counter(self, offered: Expression) -> None:
        engine, tags, batching = self._engine, self._tags, self._plan.words.batching
        groups = max(map(engine.groups, tags.steps))
        bits = {"GROUP_BITS": index_bits(groups), "BEAT_BITS": index_bits(groups * engine.turns)}
        sizes = {"BATCHES": tags.batches, "STEPS": len(tags.steps), "TURNS": engine.turns}
        lists = {
            "BATCHED": listed((step.batches > 1 for step in tags.steps), 1),
            "BEATS": listed(map(engine.beats, tags.steps), 32),
        }
        ports = {tag: tags.at(tag, 0) for tag in tags.announced if tag != "frame"}
        ports |= {flag: wire(flag) for flag in ("group_starts", "group_ends")}
        ports |= {f"issue_{tag}": self.issued(tag) for tag in ("step", "batch")}
        ports |= {"batch_starts": wire("step_starts"), "offered": offered}
        section = self._netlist.section(
            f"The {batching.snapshots} snapshots take turns, in {batching.count} batches of "
            f"{batching.size}."
        )
        section.place("batch_counter", f"{self._name}_batches", {**sizes, **bits, **lists}, ports)
        section.count(register_bits=sum(bits.values()) + 2 * batching.bits + 1)
