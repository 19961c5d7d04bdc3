"""Small faults put into emitted Verilog, and what the default regression makes of them."""

import random
import re
from collections import defaultdict
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from lutsmith.hardware.library import module_names
from lutsmith.verification.regression import default_vectors
from lutsmith.verification.roms import check_roms
from lutsmith.verification.scenes import regression_plan
from lutsmith.verification.stimulus import make_stimulus
from tests.verification.formal import agree_in_simulation, elaborated, prove
from tests.verification.mutation_rules import GENERATED, RULES

CONTROL_KINDS = ("handshake", "tlast", "reset")
_HOLDS_NO_LOGIC = re.compile(r" *(input|output|parameter|for |`|wire +(\[.*?\] +)?unused)")


class Mutant(NamedTuple):
    kind: str
    file: str
    line: int
    text: str  # the line's new text

    def applied(self, rtl):
        lines = rtl[self.file].split("\n")
        lines[self.line] = self.text
        return {**rtl, self.file: "\n".join(lines)}


def mutants(rtl, seed=0, kinds=RULES):
    """Yields the mutants that change the circuit, from each kind in turn.

    A library module holds branches and registers that a given core does not use. An edit there
    leaves Yosys with the same netlist, and is passed over, as is one that Yosys cannot read."""
    rng, original = random.Random(seed), elaborated(rtl)
    assert original, "Yosys cannot read the core itself"
    shuffled = [rng.sample(group, len(group)) for group in edits(rtl, rng, kinds).values()]
    groups = [
        (m for m in g if elaborated(m.applied(rtl)) not in (original, None)) for g in shuffled
    ]
    while groups:
        for group in list(groups):
            if mutant := next(group, None):
                yield mutant
            else:
                groups.remove(group)


def edits(rtl, rng, kinds=RULES):
    """Every edit that the rules allow, by kind, whether or not it changes the circuit."""
    found = defaultdict(list)
    for name, text in sorted(rtl.items()):
        for number, line in enumerate(text.split("\n")):
            for kind, changed in _changes(name, line.partition("//")[0], rng):
                if kind in kinds:
                    found[kind].append(Mutant(kind, name, number, changed))
    return found


def _changes(name, code, rng):
    if name.endswith(".hex") and code.strip():
        word = int(code, 16)
        flipped = word ^ 1 << rng.randrange(max(1, word.bit_length()))
        yield "table entry" if "table" in name else "weight", f"{flipped:0{len(code.strip())}x}"
    elif not _HOLDS_NO_LOGIC.match(code):
        module = name.removeprefix("core_").removesuffix(".v")
        for kind, rule in _rules_for(module if module in module_names() else GENERATED):
            for match in re.finditer(rule.pattern, code):
                middle = rule.new(match) if callable(rule.new) else match.expand(rule.new)
                yield kind, code[: match.start()] + middle + code[match.end() :]


@cache
def _rules_for(module):
    every = ((kind, rule) for kind, rules in RULES.items() for rule in rules)
    return [(kind, rule) for kind, rule in every if re.fullmatch(rule.modules, module)]


class Campaign:
    """The default regression of one core, planned once for all its mutants."""

    def __init__(self, design, circuit):
        self.circuit = circuit
        codes = make_stimulus(design, default_vectors(design, circuit.core, "icarus"), 0).codes
        self.plan = regression_plan(design, circuit.core, "icarus", codes, 0, False, circuit.layout)

    def fate(self, mutant, is_quick=False):
        """What becomes of a mutant. It is "invalid" if it does not compile. With `is_quick`,
        one that passes the regression is "undecided" unless a short proof settles it."""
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
