"""model/NAME.c: a function for each stage of the graph, and a loop for each operation."""

import itertools
import re
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lutsmith.designs.design import Design
from lutsmith.exports.c_model.arrays import (
    WIDE,
    CArray,
    CElement,
    CLoop,
    array_bits,
    entry_loops,
    loop_nest,
    row_loops,
    storage_bits,
)
from lutsmith.exports.c_model.rules import CRule, rule_for
from lutsmith.exports.c_model.state import histories, stream_interface
from lutsmith.graph.graph import Graph, identifier, stage_of
from lutsmith.graph.operations import (
    Convolution,
    Detect,
    Gather,
    Operation,
    Product,
    Reduce,
    Transform,
)
from lutsmith.graph.shapes import SCALAR, Shape
from lutsmith.hardware.templates import render

_LIMB_BITS = 32
_STACK_BYTES = 2**18  # half of the smallest stack that macOS gives a thread
_COLUMNS = 92  # the width of a line of constants, without its indentation
# The C functions of hdl_templates/model/helpers.c.j2. Each comes after those that it calls.
_HELPERS = (
    "clip", "shift_right", "exponent", "interpolate", "wide_sign", "wide_of",
    "wide_narrow", "wide_power", "wide_add", "wide_multiply", "wide_magnitude", "wide_shift_right",
    "wide_exponent", "round_to_even", "butterflies", "quarter_turn", "twiddle", "compare_energy",
)  # fmt: skip


@dataclass(frozen=True)
class CStep:
    """The code of one operation."""

    name: str
    operation: Operation
    settings: Mapping[str, Any]
    bits: int  # the width of the type that it computes in
    loops: Sequence[CLoop]
    target: CElement
    operands: Sequence[CElement]  # the signals that it reads, then its parameters for each value


@dataclass(frozen=True)
class CFunction:
    """The code of consecutive operations of one stage."""

    name: str
    steps: Sequence[CStep]

    @property
    def locals(self) -> list[CArray]:
        results = [step.target.array for step in self.steps]
        return [array for array in results if not array.is_shared] + self.work

    @property
    def has_state(self) -> bool:
        return any(isinstance(step.operation, Convolution) for step in self.steps)

    @property
    def work(self) -> list[CArray]:
        """If the function has transforms, the array in which each works on one snapshot."""
        transforms = [step for step in self.steps if isinstance(step.operation, Transform)]
        values = max((step.target.array.shape.values for step in transforms), default=0)
        return [CArray("work", Shape(1, values), 64)] if values else []


@dataclass(frozen=True)
class CConstant:
    name: str
    bits: int
    dimensions: Sequence[int]
    rows: Sequence[Sequence[str]]  # the lines of text of each row


def model_files(design: Design) -> dict[str, str]:
    """The file's text, by its path in the bundle."""
    graph = design.graph
    rules = {name: rule_for(operation, graph) for name, operation in graph.operations.items()}
    # One more bit holds the sign, and another lets the most negative value be negated.
    limbs = -(-max(rule.largest.bit_length() + 2 for rule in rules.values()) // _LIMB_BITS)
    stages = _stages(graph, rules)
    shared = [s.target.array for stage in stages for s in stage.steps if s.target.array.is_shared]

    def size(arrays: Sequence[CArray]) -> int:
        return sum(
            a.shape.size * (limbs * _LIMB_BITS if a.bits == WIDE else a.bits) // 8 for a in arrays
        )

    stack_bytes = size(shared) + max(size(stage.locals) for stage in stages)
    body = render(
        "model/stages.c",
        design=design,
        stages=stages,
        limbs=limbs,
        output=shared[-1],
        histories=histories(graph).values(),
    )
    helpers = _helpers(body)
    text = render(
        "model/model.c",
        design=design,
        shared=shared,
        stream_interface=stream_interface(design),
        constants=_constants(graph, rules, limbs),
        limbs=limbs if any(helper.startswith("wide") for helper in helpers) else 0,
        helpers=helpers.values(),
        body=body,
        kibibytes=-(-stack_bytes // 1024),
        is_on_stack=stack_bytes <= _STACK_BYTES,
    )
    return {f"model/{design.name}.c": text}


def _stages(graph: Graph, rules: Mapping[str, CRule]) -> list[CFunction]:
    signals: dict[str, CArray] = {}
    stages, visits = [], Counter[str]()
    for stage, run in itertools.groupby(graph.operations, stage_of):
        names, steps = list(run), []
        for name in names:
            is_shared = name == graph.output or not set(graph.users[name]) <= set(names)
            steps.append(_step(graph, name, rules[name], signals, is_shared))
            signals[name] = steps[-1].target.array
        visits[stage] += 1
        stages.append(CFunction(f"run_{stage}" + f"_{visits[stage]}" * (visits[stage] > 1), steps))
    return stages


def _step(
    graph: Graph, name: str, rule: CRule, signals: Mapping[str, CArray], is_shared: bool
) -> CStep:
    operation, shape, (low, high) = graph.operations[name], graph.shapes[name], graph.bounds[name]
    operands = [signals[source] for source in operation.reads]
    for parameter in rule.each_value:
        values = np.asarray(graph.parameters[parameter])
        each = Shape(1, shape.entries, shape.parts) if len(values) > 1 else SCALAR
        operands.append(CArray(identifier(parameter), each, array_bits(values)))
    bits = max(32, storage_bits(-rule.largest, rule.largest))
    stored = storage_bits(int(low.min()), int(high.max()))
    target = CArray(identifier(name), shape, stored, is_shared)
    if isinstance(operation, Reduce):  # its loops cover the source, and add into the result
        target, shape = CArray(target.name, shape, bits, is_shared), operands[0].shape
    if isinstance(operation, Detect):  # its macro has loops of its own, over 32-bit records
        records = CElement(CArray(target.name, shape, 32, is_shared), ())
        return CStep(name, operation, rule.settings, 32, (), records, [CElement(operands[0], ())])
    if isinstance(operation, Product):
        loops, elements = row_loops(target, operands[0])
    elif isinstance(operation, Convolution):  # its macro has loops of its own
        places = (target, "row"), (operands[0], "value")
        loops = []
        elements = [CElement(a, [("channel", a.shape.values), (at, 1)]) for a, at in places]
    elif isinstance(operation, Gather):
        loops, elements = entry_loops(target, operands[0], "from")
    elif isinstance(operation, Transform):  # the inverse swaps the parts, so they have a loop
        loops, elements = entry_loops(target, operands[0], "entry")
    else:
        loops, elements = loop_nest(shape, [target, *operands])
    return CStep(name, operation, rule.settings, bits, loops, elements[0], elements[1:])


def _constants(graph: Graph, rules: Mapping[str, CRule], limbs: int) -> list[CConstant]:
    names = dict.fromkeys(
        parameter
        for name, operation in graph.operations.items()
        for parameter in operation.names
        if parameter not in rules[name].inlined or parameter in rules[name].each_value
    )
    constants, twiddles = [], {each.twiddles for each in graph.of_kind(Transform).values()}
    for name in names:
        values = np.asarray(graph.parameters[name])
        bits, rows = array_bits(values), np.atleast_2d(values).tolist()
        if name in twiddles:
            bits = 32  # the type that the helper function `twiddle` takes
        if bits == WIDE:
            lines = [[render("model/limbs.c", value=v, limbs=limbs) for v in row] for row in rows]
        else:
            lines = [
                textwrap.wrap(", ".join(map(str, row)) + ",", _COLUMNS, break_on_hyphens=False)
                for row in rows
            ]
        constants.append(CConstant(identifier(name), bits, values.shape, lines))
    return constants


def _helpers(body: str) -> dict[str, str]:
    """The helper functions that `body` needs. Compilers would warn of unused ones."""
    helpers: dict[str, str] = {}
    for name in reversed(_HELPERS):
        if any(re.search(rf"\b{name}\(", text) for text in (body, *helpers.values())):
            helpers = {name: render("model/helpers.c", helper=name), **helpers}
    return helpers
