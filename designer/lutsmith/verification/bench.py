"""The self-checking Verilog bench of a bundle, for users without Python."""

from lutsmith.arrays import IntArray
from lutsmith.designs.design import Design
from lutsmith.hardware.circuit import Core
from lutsmith.hardware.templates import render
from lutsmith.verification.stimulus import make_stimulus
from lutsmith.verification.words import pack

_PRODUCTS = 3_000_000  # some seconds of Icarus


def bench_files(design: Design, core: Core) -> dict[str, str]:
    values = sum(shape.size for shape in design.graph.shapes.values())
    count = max(3, min(256, _PRODUCTS // max(values, design.weight_count)))
    codes = make_stimulus(design, count, seed=0, effort=0.1).codes
    files = bench_on(core, codes, design.evaluate(codes))
    return {f"tb/{name}": text for name, text in files.items()}


def bench_on(core: Core, codes: IntArray, expected: IntArray) -> dict[str, str]:
    """The bench's files, by name, for these input codes and these output codes."""
    files = {f"{core.top}_tb.v": render("bench.v", core=core, vectors=len(codes))}
    sides = ("stimulus", core.input, codes), ("expected", core.output, expected)
    for name, port, values in sides:
        words = (word.zfill(-(-port.width // 4)) for frame in pack(port, values) for word in frame)
        files[f"{core.top}_{name}.hex"] = "".join(f"{word}\n" for word in words)
    return files
