"""A second design for a reloadable core's hardware, for the regression to load."""

from dataclasses import replace
from typing import Any

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.designs.design import Design
from lutsmith.graph.operations import Role
from lutsmith.hardware import registers
from lutsmith.hardware.circuit import Core
from lutsmith.hardware.folded.capacity import words_of
from lutsmith.hardware.images.layout import ImageLayout
from lutsmith.verification.words import pack

_SHARES = (1.0, 0.5, 0.5, 0.25, 0.25, 0.0)  # of the constants to change, in the order of trial


def second_design(design: Design, seed: int) -> Design:
    """Changes as many constants as it can while the outputs stay at least half as varied."""

    def variety(candidate: Design) -> int:
        return len(np.unique(candidate.evaluate(design.samples), axis=0))

    rng, enough = np.random.default_rng(seed), variety(design) / 2
    for share in _SHARES:
        if variety(second := _changed(design, share, rng)) >= enough:
            break
    return second


def reloading_job(
    design: Design, core: Core, layout: ImageLayout, codes: IntArray, seed: int
) -> dict[str, Any]:
    """The images of both designs for the testbench, and the second's outputs for these codes."""
    second = second_design(design, seed)
    own, other = layout.loading(design.graph), layout.loading(second.graph)
    return {
        "registers": {register.name: register.value for register in registers.Register},
        "status": {flag.name: 1 << flag.value for flag in registers.Status},
        "pause": registers.PAUSE,
        "run": registers.RUN,
        "identity": own.identity,
        "first": {"words": own.words, "checksum": own.checksum},
        "second": {"words": other.words, "checksum": other.checksum},
        "expected": [" ".join(f) for f in pack(core.output, second.evaluate(codes))],
    }


def _changed(design: Design, share: float, rng: np.random.Generator) -> Design:
    """Changes every matrix, and this share of the other constants and shifts.

    A constant has its bits inverted, so that it still fits its word."""
    graph, words = design.graph, words_of(design)
    matrices, gains = graph.parameters_in(Role.WEIGHTS), graph.parameters_in(Role.OPERAND_GAINS)
    parameters, operations = dict(graph.parameters), dict(graph.operations)
    for name, parameter in graph.parameters.items():
        values = np.asarray(parameter)
        if name in matrices or rng.random() < share:
            positions = range(len(values)) if name in gains else [0]
            is_writable = [words.writable_bits(name, position) > 0 for position in positions]
            parameters[name] = np.where(is_writable, ~values, values)
    for name, operation in graph.operations.items():
        step = int(rng.choice([-1, 1])) if rng.random() < share else 0
        settings = {key: vars(operation)[key] for key in operation.writable_settings}
        step = abs(step) if 0 in settings.values() else step  # a shift cannot be negative
        operations[name] = replace(operation, **{key: n + step for key, n in settings.items()})
    changed = replace(graph, operations=operations, parameters=parameters)
    return replace(design, graph=changed, accuracy=None)
