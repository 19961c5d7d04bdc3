"""Compares a core's Verilog with the golden model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from lutsmith import programs, progress
from lutsmith.arrays import IntArray
from lutsmith.designs.design import Design
from lutsmith.errors import InputError, ProgramError, VerificationError
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.circuit import Core, Rom
from lutsmith.hardware.images.layout import ImageLayout
from lutsmith.verification.effort import affordable_vectors, suitable_simulator
from lutsmith.verification.lists import list_notes
from lutsmith.verification.roms import RomCheck, check_roms
from lutsmith.verification.scenes import is_current, recording_plan, regression_plan
from lutsmith.verification.simulators import Simulator
from lutsmith.verification.stimulus import input_space, make_stimulus
from lutsmith.verification.words import unpack

Result = TypeVar("Result")

_MAX_VALUES = 2**26  # vectors times their length
_EXHAUSTIVE, _MOST, _FEWEST = 2**14, 3000, 8  # numbers of vectors, by default
_MOST_INSTANTS = 10_000  # of a stream, in which each worst case takes a whole sequence


@dataclass(frozen=True)
class Verdict:
    """`fault` says what is wrong with the core, if anything is."""

    simulator: Simulator
    seed: int
    vectors: int  # how many different vectors were sent
    comparisons: int  # how many outputs were compared, with repeats under stalls and resets
    exhaustive: bool
    entries_read: int  # how many table entries the vectors read
    entries: int
    fault: str | None = None
    waves: tuple[str, bytes] | None = field(default=None, repr=False)
    rom_words: int = 0  # how many words were read from the ROMs directly, and found right
    notes: tuple[str, ...] = ()  # what could not be done as intended
    chain_vectors: int | None = None  # that went through an encoder and this core together

    @property
    def passed(self) -> bool:
        return self.fault is None


def run_regression(
    design: Design,
    core: Core,
    rtl: Mapping[str, bytes],
    simulator: Simulator | None = None,
    vectors: int | None = None,
    seed: int = 0,
    waves: bool = False,
    *,
    roms: Sequence[Rom] | None = None,
    hashes: Mapping[str, str] | None = None,
    layout: ImageLayout | None = None,
) -> Verdict:
    """Runs the regression. The Verdict holds any fault of the core; a tool's fault raises.

    That error is a ProgramError. Pass `roms` to save making the Circuit again, and as `hashes`
    the files' hashes from the bundle's manifest.
    A reloadable core is also loaded with a second design, if its `layout` is known.
    """
    _check_request(design, simulator, vectors, seed)
    if roms is None and is_current(core, rtl):
        circuit = make_circuit(design)
        roms, layout = circuit.roms, layout or circuit.layout

    def attempt(chosen: Simulator) -> Verdict:
        with progress.step(f"Verifying with {chosen.capitalize()}"):
            count = vectors or default_vectors(design, core, chosen)
            stimulus = make_stimulus(design, count, seed)
            plan = regression_plan(design, core, chosen, stimulus.codes, seed, waves, layout)
            outcome, fault = plan.run(rtl)
        words = RomCheck() if fault else check_roms(roms, rtl, hashes or {}, chosen)
        return Verdict(
            chosen,
            seed,
            vectors=len(
                stimulus.codes if design.graph.stream else np.unique(stimulus.codes, axis=0)
            ),
            comparisons=sum(outcome.result.get("compared", {}).values()),
            exhaustive=stimulus.is_exhaustive,
            entries_read=stimulus.entries_read,
            entries=stimulus.entries,
            fault=fault or words.fault,
            waves=outcome.waves,
            rom_words=words.words,
            notes=(*list_notes(design, stimulus.codes), *words.notes),
        )

    verdict, notes = _with_fallback(attempt, simulator, design, core)
    return replace(verdict, notes=(*notes, *verdict.notes))


def rtl_outputs(
    design: Design,
    core: Core,
    rtl: Mapping[str, bytes],
    codes: IntArray,
    simulator: Simulator | None,
) -> IntArray:
    """What the Verilog answers to these input codes."""

    def attempt(chosen: Simulator) -> IntArray:
        with progress.step(f"Simulating with {chosen.capitalize()}"):
            outcome, fault = recording_plan(design, core, chosen, codes).run(rtl)
        if fault:
            raise VerificationError(fault)
        frames = (unpack(core.output, text.split()) for text in outcome.result["received"])
        return np.array([frame[: core.output.values] for frame in frames])

    return _with_fallback(attempt, simulator, design, core)[0]


def default_vectors(design: Design, core: Core, simulator: Simulator) -> int:
    affordable = affordable_vectors(design, core, simulator)
    if input_space(design) <= min(_EXHAUSTIVE, affordable):
        return input_space(design)
    return max(_FEWEST, min(_MOST_INSTANTS if design.graph.stream else _MOST, affordable))


def _with_fallback(
    attempt: Callable[[Simulator], Result], asked: Simulator | None, design: Design, core: Core
) -> tuple[Result, tuple[str, ...]]:
    """Icarus stands in for a Verilator that does not work, unless the user asked for Verilator."""
    chosen = asked or suitable_simulator(design, core)
    try:
        return attempt(chosen), ()
    except ProgramError as error:
        if asked or chosen == "icarus" or not programs.find("iverilog"):
            raise
        cause = " ".join(line.strip() for line in str(error).splitlines()[:2])
    return attempt("icarus"), (f"Icarus was used, because {cause}",)


def _check_request(design: Design, simulator: str | None, vectors: int | None, seed: int) -> None:
    most = _MAX_VALUES // max(design.input_values, design.output_values, 16)
    if simulator not in (None, "icarus", "verilator"):
        raise InputError(f'the simulator is "{simulator}"; it must be "icarus" or "verilator"')
    if vectors is not None and not 1 <= vectors <= most:
        raise InputError(f"the number of vectors is {vectors}; it must be from 1 to {most:,}")
    if seed < 0:
        raise InputError(f"the seed is {seed}; it must be 0 or more")
