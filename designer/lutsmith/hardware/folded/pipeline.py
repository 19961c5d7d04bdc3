"""Modules that several steps pass through, and the constants that change with the step.

A *tag* travels down the pipeline beside the data: `valid`, `step`, `frame` (which vector), `beat`,
`first` and `last`. A name that ends in _s7 holds its value at stage 7.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.graph import identifier
from lutsmith.hardware.folded.memories import Contents, Memories, packed, padded
from lutsmith.hardware.folded.netlist.arithmetic import ceil_div, count_bits
from lutsmith.hardware.folded.netlist.blocks import Block, Cases, Module
from lutsmith.hardware.folded.netlist.expressions import (
    TRUE,
    Constant,
    Expression,
    Net,
    zeros,
)
from lutsmith.hardware.folded.steps import Step
from lutsmith.hardware.folded.words import LEAST_BITS

ROM_CYCLES = 3  # from a tag to a ROM's word: the address, the read, and a register behind it


@dataclass(frozen=True)
class Tags:
    """How the steps of one engine are told apart."""

    steps: Sequence[Step]
    frame_bits: int
    beat_bits: int

    def bits(self, tag: str) -> int:
        wide = {"step": count_bits(len(self.steps)), "frame": self.frame_bits}
        return (wide | {"beat": self.beat_bits}).get(tag, 1)

    def code(self, step: Step) -> Constant:
        name = f"STEP_{identifier(step.name).upper()}"
        return Constant(self.bits("step"), self.steps.index(step), name=name)

    def cases(self, selector: Expression, choices: Mapping[Step, Expression]) -> Cases:
        """Steps with no choice do not care."""
        return Cases.of(selector, {self.code(s): choices[s] for s in self.steps if s in choices})


def only(choices: Mapping[Step, Expression]) -> Expression | None:
    """The choice that all steps agree on, if there is one."""
    first, *others = dict.fromkeys(choices.values())
    return None if others else first


class Pipeline(Module):
    """Takes each tag that it needs as an input."""

    def __init__(self, top: str, path: str, tags: Tags, memories: Memories, *header: str) -> None:
        super().__init__(f"{top}_{path}", *header)
        self.path, self.tags, self.memories = path, tags, memories
        self.taken: dict[str, tuple[str, int]] = {}  # the tag and the stage of each such input

    def tag(self, tag: str, stage: int) -> Net:
        assert stage >= 0
        self.taken[f"{tag}_s{stage}"] = tag, stage
        return self.input(f"{tag}_s{stage}", self.tags.bits(tag))

    def by_step(
        self, block: Block, name: str, stage: int, choices: Mapping[Step, Expression]
    ) -> Net:
        """A register that holds, at `stage`, what each step chose from the stage before."""
        register = block.state(f"{name}_s{stage}", next(iter(choices.values())).bits)
        value = only(choices) or self.tags.cases(self.tag("step", stage - 1), choices)
        return block.update(register, (TRUE, value))

    def setting(
        self, name: str, stage: int, values: Mapping[Step, int], writable_bits: int = 0
    ) -> Expression:
        """A signed constant for each step. With `writable_bits`, software can replace it."""
        if writable_bits:
            fields = np.array([[values.get(step, 0)] for step in self.tags.steps], object)
            words = packed(fields, writable_bits)
            contents = Contents(f"{self.path}_{name}", writable_bits, words, is_writable=True)
            address = self.tag("step", stage - 1) if self.tags.steps[1:] else zeros(1)
            net = self.net(f"{name}_s{stage}", writable_bits)
            self.memories.read(self, name, contents, address, net)
            return net
        bits = max(LEAST_BITS, signed_bits(min(values.values()), max(values.values())))
        if len(set(values.values())) == 1:
            return Constant(bits, next(iter(values.values())), True, name.upper())
        choices = {step: Constant(bits, value, True) for step, value in values.items()}
        return self.by_step(self, name, stage, choices)

    def for_each_value(
        self,
        name: str,
        stage: int,
        parameters: Mapping[Step, tuple[str, AnyArray]],
        lanes: int,
        writable_bits: int = 0,
    ) -> tuple[Expression, int]:
        """From each step's named parameter: a bus of fields of the width that is returned.

        It has a field for each lane, or one for all."""
        arrays = {
            key: values if writable_bits or (values != values[0]).any() else values[:1]
            for key, values in parameters.values()
        }
        if all(len(values) == 1 for values in arrays.values()):
            single = {step: int(arrays[key][0]) for step, (key, _) in parameters.items()}
            constant = self.setting(name, stage, single, writable_bits)
            return constant, constant.bits
        bits = writable_bits or max(signed_bits(a.min(), a.max()) for a in arrays.values())
        bits = max(bits, LEAST_BITS)
        blocks = {key: packed(_by_beat(values, lanes), bits) for key, values in arrays.items()}
        words = [word for block in blocks.values() for word in block]
        contents = Contents(f"{self.path}_{name}", lanes * bits, words, bool(writable_bits))
        bases = dict(zip(blocks, accumulate(map(len, blocks.values()), initial=0), strict=False))
        addresses = {
            step: self.plus_beat(
                bases[key], len(blocks[key]), contents.address_bits, stage - ROM_CYCLES
            )
            for step, (key, _) in parameters.items()
        }
        address = self.by_step(self, f"{name}_address", stage - 2, addresses)
        data = self.net(f"{name}_s{stage - 1}", contents.bits)
        self.memories.read(self, name, contents, address, data)
        return self.register(f"{name}_s{stage}", data), bits

    def plus_beat(self, base: int, beats: int, bits: int, stage: int) -> Expression:
        """`base` plus the beat at `stage`, where a step has several."""
        if beats == 1:
            return Constant(bits, base)
        return Constant(bits, base) + self.tag("beat", stage).part(0, count_bits(beats)).padded(
            bits
        )


def _by_beat(values: AnyArray, lanes: int) -> AnyArray:
    if len(values) == 1:
        return np.repeat(values[None], lanes, axis=1)
    return padded(values[None], 1, ceil_div(len(values), lanes) * lanes).reshape(-1, lanes)
