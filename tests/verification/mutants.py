"""Small faults put into emitted Verilog, and what the default regression makes of them."""

import random
import re
from collections import defaultdict
from dataclasses import replace
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from lutsmith.verification.regression import default_vectors
from lutsmith.verification.roms import check_roms
from lutsmith.verification.scenes import regression_plan
from lutsmith.verification.stimulus import make_stimulus
from tests.verification.formal import agree_in_simulation, prove


def _plus_one(match):
    return f"{match[1]}{int(match[2]) ^ 1}"


def _less_one(match):
    return f"{match[1]}{int(match[2]) - 1}"


# For each kind of fault: what to look for in a line of code, and what to put there.
RULES = {
    "weight": [
        (r"(?<=[\]}\d]) \+ (?=[{a-z])", " - "),
        (r"(?<=[\]}\d]) - (?=[{a-z])", " + "),
        (r"((?:BIAS|GAIN)\w* = -?\d+'sd|_s\d+ <= -?\d+'sd)(\d+)", _plus_one),
    ],
    "table entry": [(r"(stored.*?'sd)(\d+)", _plus_one)],
    "shift": [
        (r"(?<=[a-z\d])\[(\d+):([1-9]\d*)\]", lambda m: f"[{int(m[1]) - 1}:{int(m[2]) - 1}]"),
        (r"((?:>>>?|<<<?) )(\d+)", _plus_one),
    ],
    "signedness": [
        (r"\{(\d+)\{\w+\[[^\]]+\]\}\}", r"{\1{1'b0}}"),
        (r"(?<=\{)\w+\[\d+\](?=, )", "1'b0"),
        (r"(?<=reg|ire) +signed\b", ""),
        (r"\$signed", "$unsigned"),
        (r">>>", ">>"),
    ],
    "width": [
        (r"^( +(?:reg|wire) +(?:signed +)?\[)([1-9]\d*)(?=:0)", lambda m: f"{m[1]}{int(m[2]) - 1}")
    ],
    "saturation": [
        (r"(?<=: )negative \?", "!negative ?"),
        (r"\] == (?=\{\d+\{)", "] >= "),
        (r"\bbeyond \?", "1'b0 ?"),
        (r"~(?=negative|\w+\[)", ""),
        (r"(_OF_\d+_BITS = -?\d+'sd)(\d+)", _less_one),
    ],
    "handshake": [
        (r" if \((enable|advance)\)", ""),
        (r"(?<== )!?(?!rst)\w+ (\|\||&&) (?=.*(valid|ready|room|advance|sent|loaded))", ""),
        (r" (\|\||&&) !?(\w*(valid|ready)|room|padding|cutting|admit)\b", ""),
    ],
    "tlast": [
        (r"(tlast +=) 1'b1", r"\1 1'b0"),
        (r"(?<=[ !])(?<!wire )(?<!reg )(?<!  )(s_axis_tlast|last)(?=[;)}]| &&|$)", "1'b0"),
    ],
    "reset": [(r"(?<=if \()rst\b", "1'b0"), (r" && !rst|!rst && ", "")],
    "multiply": [(r"(?<=[\w)]) \* (?=[$a-z])", " + "), (r"(?<=\()(\w+\[\d+\] \? )", r"!\1")],
    "magnitude": [(r"\? -(?=[a-z{])", "? ~"), (r"\? -(?=[a-z{])", "? ")],
    "exponent": [(r"(found = \{?\d+'d)(\d+)", _plus_one), (r"(is_above\w+ = \S+) !=", r"\1 ==")],
    "shift by": [
        (r" << (?=[a-z])", " >> "),
        (r"((?:LEAST|MOST|ORIGIN) += -?\d+'sd)(\d+)", _plus_one),
    ],
    # Not the release of a buffer: that only moves s_axis_tready, which AXI leaves to the core.
    "schedule": [(r"((?:PHASE(?!_RELEASED)|LAST)_\w+ = \d+'d)(\d+)", _plus_one)],
    "reloading": [
        (
            r" (\|\||&&) !?(is_(full|incomplete|whole|control|data|stored)|paused?|waits|takes)\b",
            "",
        ),
        (r" (\|\||&&) !?(s_axil_\w+|was_empty|rewinds|resumes|stores|\w+_ends)\b(?!\[)", ""),
        (r"(?<=if \()(rewinds|is_stored|is_asked|takes|write)\b", "1'b0"),
        (r"(ADDRESS_[A-Z]+ = \d+'d)(\d+)", _plus_one),
    ],
}
CONTROL_KINDS = ("handshake", "tlast", "reset")


class Mutant(NamedTuple):
    kind: str
    file: str
    line: int
    text: str  # the line's new text

    def applied(self, rtl):
        lines = rtl[self.file].split("\n")
        lines[self.line] = self.text
        return {**rtl, self.file: "\n".join(lines)}


def mutants(rtl, count, seed=0, kinds=RULES):
    """At most `count`, taken from each kind in turn."""
    rng, found = random.Random(seed), defaultdict(list)
    for name, text in sorted(rtl.items()):
        for number, line in enumerate(text.split("\n")):
            for kind, changed in _changes(name, line.partition("//")[0], rng):
                found[kind].append(Mutant(kind, name, number, changed))
    groups = [rng.sample(group, len(group)) for kind, group in found.items() if kind in kinds]
    return list(islice(filter(None, chain.from_iterable(zip_longest(*groups))), count))


def _changes(name, code, rng):
    if name.endswith(".hex") and code.strip():
        word = int(code, 16)
        flipped = word ^ 1 << rng.randrange(max(1, word.bit_length()))
        yield "table entry" if "table" in name else "weight", f"{flipped:0{len(code.strip())}x}"
    elif "unused" not in code and not re.match(r" *(input|output|`)", code):
        for kind, rules in RULES.items():
            if kind == "reloading" and not name.endswith(("_control.v", "_loadable.v")):
                continue
            for pattern, new in rules:
                for match in re.finditer(pattern, code):
                    middle = new(match) if callable(new) else match.expand(new)
                    yield kind, code[: match.start()] + middle + code[match.end() :]


class Campaign:
    """The default regression of one core, planned once for all its mutants."""

    def __init__(self, design, circuit):
        self.circuit = circuit
        codes = make_stimulus(design, default_vectors(design, circuit.core, "icarus"), 0).codes
        self.plan = regression_plan(design, circuit.core, "icarus", codes, 0, False, circuit.layout)

    def fate(self, mutant, is_quick=False):
        """An invalid mutant does not compile. A quick look may leave a survivor undecided."""
        rtl = mutant.applied(self.circuit.rtl)
        if fault := self._fault(mutant, {name: text.encode() for name, text in rtl.items()}):
            return "invalid" if "does not compile" in fault else "caught"
        renamed = {
            re.sub("^core", "mutant", name): re.sub(r"(?<![a-z])core", "mutant", text)
            for name, text in rtl.items()
        }
        files, core = {**self.circuit.rtl, **renamed}, self.circuit.core
        same = prove("miter", files, core, "dprove", seconds=3 if is_quick else 30)
        if same is None and is_quick:
            return "undecided"
        if same is None:
            return "same in simulation" if agree_in_simulation(files, core) else "missed"
        return "proved equivalent" if same else "missed"

    def _fault(self, mutant, rtl):
        """Every check of `verify`, but the likeliest first, since the first fault ends a run."""
        scenes, roms = self.plan.job["scenes"], self.circuit.roms
        if mutant.kind in CONTROL_KINDS:
            scenes = sorted(scenes, key=lambda scene: (scene == "reloading", scene == "full_rate"))
        elif mutant.kind == "reloading" and "reloading" in scenes:
            # A small core gets its own design back, so the other scenes can follow.
            scenes = sorted(scenes, key=lambda scene: scene != "reloading")
        checks = [
            lambda: replace(self.plan, job={**self.plan.job, "scenes": scenes}).run(rtl)[1],
            lambda: check_roms(roms, rtl, {}, "icarus").fault,
        ]
        is_in_rom = mutant.file.endswith(".hex") or mutant.kind == "table entry"
        return next(filter(None, (check() for check in checks[:: -1 if is_in_rom else 1])), None)
