"""model/NAME.c against the golden model in Python and against the Verilog."""

import ctypes
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from lutsmith.exports.c_model.emit import model_files
from lutsmith.graph.builder import INPUT
from lutsmith.graph.operations import (
    KINDS,
    Exponent,
    Gather,
    Multiply,
    Product,
    Reduce,
    Requantise,
    Scale,
    Shift,
    Transform,
)
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.architecture import make_circuit
from lutsmith.verification.regression import rtl_outputs
from tests.designs import Sketch, any_design, random_adaptive, random_codes, random_design
from tests.graph.lists import any_list_design
from tests.graph.transforms import transform_design
from tests.support import ROOT, needs, run

pytestmark = needs("cc")

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wconversion", "-Wshadow"]
SANITISED = ["-fsanitize=undefined,address", "-fno-sanitize-recover=all"]
DRIVER = ROOT / "tests/exports/fixtures/run_model.c"


def write_model(design, folder):
    ((path, text),) = model_files(design).items()
    assert path == f"model/{design.name}.c"
    (folder / "model.c").write_text(text)
    return text


def c_outputs(design, codes, folder, *flags):
    write_model(design, folder)
    sizes = f"-DINPUTS={design.input_values}", f"-DOUTPUTS={design.output_values}"
    entry = f"-DESTIMATE={design.name}_estimate"
    run(
        "cc",
        *STRICT,
        *(flags or SANITISED),
        *sizes,
        entry,
        "model.c",
        DRIVER,
        "-o",
        "run",
        cwd=folder,
    )
    codes.astype(np.int32).tofile(folder / "y.bin")
    # The model allocates nothing, and the leak check does not work in every container.
    run(folder / "run", cwd=folder, ASAN_OPTIONS="detect_leaks=0")
    return np.fromfile(folder / "x.bin", np.int32).reshape(len(codes), -1)


def hard_codes(design, count=300):
    """The samples, corners of the input's range, and noise of every strength."""
    rng, word = np.random.default_rng(0), design.input
    (low, high), shape = word.code_range, (count, design.input_values)
    corners = rng.choice([low, high], shape)
    edges = rng.choice([low, low + 1, word.zero_code, high - 1, high], shape)
    noise = random_codes(rng, word.bits, shape, word.coding) - word.zero_code
    weak = (noise >> rng.integers(word.bits, size=(count, 1))) + word.zero_code
    constant = np.repeat([[low], [word.zero_code], [high]], shape[1], axis=1)
    return np.vstack([design.samples, corners, edges, weak, constant])


def assert_exact(design, folder, *flags):
    codes = hard_codes(design)
    assert c_outputs(design, codes, folder, *flags).tolist() == design.evaluate(codes).tolist()


def wide_design(seed):
    """Every operation that can, on integers of 70 to 200 bits. Each of them reaches the output."""
    sketch = Sketch(np.random.default_rng(seed), Shape(2, 3, 2), 32)
    product = sketch.add("a.product", Product(INPUT, sketch.constants("a.matrix", 40, (6, 6))))
    again = sketch.add("a.again", Product(product, "a.matrix", transposed=True))
    huge = np.array([3**50, -(2**63), -(5**30), 0, 1, 2**64], object)
    scaled = sketch.add("a.scaled", Scale(INPUT, sketch.parameter("a.gains", huge)))
    total = sketch.sum("b.total", [(scaled, -(7**25)), (again, 2**63), (product, 1)], huge << 90)
    square = sketch.add("b.square", Multiply((product, scaled)))
    amount = sketch.word("b.amount", INPUT, 8)
    signals = [again, total, square, sketch.add("b.level", Exponent(square, 9))]
    # All but the input cancels, so a wrong carry in any limb shows.
    terms = [(square, 3**20 + 1), (INPUT, 1), (square, -(3**20)), (square, -1)]
    signals.append(sketch.sum("b.cancelled", terms))
    for direction in ("left", "right"):
        signals.append(sketch.add(f"a.{direction}", Shift(INPUT, amount, direction, -40, 30)))
    signals.append(sketch.add("b.clipped", Shift(INPUT, product, "left", 0, 3)))
    picked = sketch.add("b.picked", Gather(total, sketch.parameter("b.some", np.array([2, -1, 0]))))
    padded = sketch.add("b.padded", Gather(picked, sketch.parameter("b.pad", np.arange(-1, 3))))
    mixed = sketch.add("b.mixed", Transform(padded, "hadamard", bits=20))
    signals += [picked, sketch.add("b.cut", Gather(mixed, "b.some"))]
    for measure in ("value", "magnitude", "square"):
        signals.append(sketch.add(f"c.{measure}", Reduce(product, measure, "entry")))
    words = [sketch.word(f"c.word{at}", signal, 24) for at, signal in enumerate(signals)]
    words.append(sketch.add("c.saturated", Requantise(total, 0, 20)))
    sketch.word("c.output", sketch.sum("c.total", [(word, 1) for word in words]), 32)
    return sketch.design()


SEEDS = range(24)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_graph(tmp_path, seed):
    assert_exact(any_design(seed), tmp_path)


@pytest.mark.parametrize("seed", range(6))
def test_transforms_and_gathers(tmp_path, seed):
    assert_exact(transform_design(seed), tmp_path)


@pytest.mark.parametrize("seed", range(6))
def test_lists(tmp_path, seed):
    assert_exact(any_list_design(seed), tmp_path)


def test_those_graphs_hold_every_operation_and_coding():
    designs = [*map(any_design, SEEDS), transform_design(0), any_list_design(0)]
    assert {op.kind for d in designs for op in d.graph.operations.values()} == set(KINDS) - {
        "stream",
        "convolution",
    }
    assert {d.input.coding for d in designs} == {"signed", "unsigned", "offset_binary"}


@pytest.mark.parametrize(
    "flags", [SANITISED, ["-O2", "-DCORE_STORAGE=static"]], ids=["checked", "fast"]
)
def test_signals_far_wider_than_64_bits(tmp_path, flags):
    design = wide_design(0)
    assert max(bounds.bits for bounds in design.graph.bounds.values()) > 180
    assert_exact(design, tmp_path, *flags)


@needs("iverilog")
@pytest.mark.parametrize(
    "design",
    [
        random_adaptive(snapshots=2, parts=2),
        random_design(stages=2, fraction_bits=2, interval=40),
        any_design(3),
    ],
    ids=["adaptive", "folded", "any"],
)
def test_it_equals_the_verilog(tmp_path, design):
    circuit, codes = make_circuit(design), hard_codes(design, 10)[-60:]
    rtl = {name: text.encode() for name, text in circuit.rtl.items()}
    simulated = rtl_outputs(design, circuit.core, rtl, codes, "icarus")
    assert c_outputs(design, codes, tmp_path).tolist() == simulated.tolist()


@pytest.mark.parametrize("bits", [5, 32])
@pytest.mark.parametrize("coding", ["signed", "unsigned", "offset_binary"])
def test_bits_above_the_code_are_ignored(tmp_path, coding, bits):
    design = random_design(bits=bits, coding=coding)
    codes = hard_codes(design, 20)
    junk = np.random.default_rng(1).integers(2**31, size=codes.shape) << bits
    assert c_outputs(design, codes + junk, tmp_path).tolist() == design.evaluate(codes).tolist()


@needs("nm")
def test_it_is_reentrant_and_needs_no_library(tmp_path):
    design = replace(random_adaptive(inputs=20, outputs=60, stages=3), name="stage1")
    text = write_model(design, tmp_path)
    run("cc", *STRICT, "-fPIC", "-fno-stack-protector", "-c", "model.c", cwd=tmp_path)
    symbols = re.findall(r" ([A-Za-z]) _?(\w+)$", run("nm", "model.o", cwd=tmp_path), re.M)
    assert [name for kind, name in symbols if kind in "TUBbDdC"] == ["stage1_estimate"]
    assert re.findall(r"#include.*", text) == ["#include <stdint.h>"]
    run("cc", "-shared", "model.o", "-o", "model.so", cwd=tmp_path)
    function = ctypes.CDLL(str(tmp_path / "model.so")).stage1_estimate

    def estimate(y):
        x = (ctypes.c_int32 * design.output_values)()
        function((ctypes.c_int32 * len(y))(*y), x)
        return list(x)

    codes = hard_codes(design)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(estimate, codes.tolist())) == design.evaluate(codes).tolist()


def test_large_signals_stay_off_the_stack(tmp_path):
    design = random_adaptive(inputs=2, outputs=300, stages=1, snapshots=100)
    assert "#define CORE_STORAGE static\n" in write_model(design, tmp_path)
    codes = design.samples[:3]
    assert c_outputs(design, codes, tmp_path).tolist() == design.evaluate(codes).tolist()
