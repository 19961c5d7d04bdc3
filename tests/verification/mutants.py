"""Small faults put into emitted Verilog, and what the default regression makes of them."""

import random
import re
from collections import defaultdict
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from lutsmith.verification.regression import run_regression
from tests.verification.formal import agree_in_simulation, prove


def _plus_one(match):
    return f"{match[1]}{int(match[2]) ^ 1}"


# For each kind of fault: what to look for in a line of code, and what to put there.
RULES = {
    "weight": [(r"(?<=[\]}\d]) \+ (?=[{a-z])", " - "), (r"(?<=[\]}\d]) - (?=[{a-z])", " + ")],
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
        (r"\] == (?=\{\d+\{negative)", "] >= "),
        (r"\bbeyond \?", "1'b0 ?"),
        (r"~(?=negative|\w+\[)", ""),
    ],
    "handshake": [
        (r" if \((enable|advance)\)", ""),
        (r"(?<== )!?\w+ (\|\||&&) (?=.*(valid|ready|room|advance|sent|loaded))", ""),
        (r" (\|\||&&) !?(\w*(valid|ready)|room|padding|cutting|admit)\b", ""),
    ],
    "tlast": [
        (r"(tlast +=) 1'b1", r"\1 1'b0"),
        (r"(?<=[ !])(?<!wire )(?<!reg )(s_axis_tlast|last)(?=[;)}]| &&)", "1'b0"),
    ],
    "reset": [(r"if \(rst\)", "if (1'b0)"), (r"^ {12}\w+ <= \d+'[bd]0;", "")],
}


class Mutant(NamedTuple):
    kind: str
    file: str
    line: int
    text: str  # the line's new text

    def applied(self, rtl):
        lines = rtl[self.file].split("\n")
        lines[self.line] = self.text
        return {**rtl, self.file: "\n".join(lines)}


def mutants(rtl, count, seed=0):
    """At most `count`, taken from each kind in turn."""
    rng, found = random.Random(seed), defaultdict(list)
    for name, text in sorted(rtl.items()):
        for number, line in enumerate(text.split("\n")):
            for kind, changed in _changes(name, line.partition("//")[0], rng):
                found[kind].append(Mutant(kind, name, number, changed))
    kinds = [rng.sample(group, len(group)) for group in found.values()]
    return list(islice(filter(None, chain.from_iterable(zip_longest(*kinds))), count))


def _changes(name, code, rng):
    if name.endswith(".hex") and code.strip():
        word = int(code, 16)
        flipped = word ^ 1 << rng.randrange(max(1, word.bit_length()))
        yield "table entry" if "table" in name else "weight", f"{flipped:0{len(code.strip())}x}"
    elif "unused" not in code and not re.match(r" *(input|output|`)", code):
        for kind, rules in RULES.items():
            for pattern, new in rules:
                for match in re.finditer(pattern, code):
                    middle = new(match) if callable(new) else match.expand(new)
                    yield kind, code[: match.start()] + middle + code[match.end() :]


def fate(design, circuit, mutant):
    """An invalid mutant does not compile."""
    rtl = mutant.applied(circuit.rtl)
    fault = run_regression(design, circuit.core, {n: t.encode() for n, t in rtl.items()}).fault
    if fault:
        return "invalid" if re.search(r"\.v:\d+: (syntax )?error", fault) else "caught"
    renamed = {
        re.sub("^core", "mutant", n): re.sub(r"(?<![a-z])core", "mutant", t) for n, t in rtl.items()
    }
    files, core = {**circuit.rtl, **renamed}, circuit.core
    same = prove("miter", files, core, "dprove", seconds=20)
    if same is None:
        return "same in simulation" if agree_in_simulation(files, core) else "missed"
    return "proved equivalent" if same else "missed"
