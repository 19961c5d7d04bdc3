"""Faults that users have met in other generators, one test for each, in both architectures."""

import re
from dataclasses import replace

import numpy as np
import pytest

from lutsmith import programs
from lutsmith.designs.design import Design
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.operations import Input, Lookup, Requantise
from lutsmith.graph.shapes import Shape
from lutsmith.graph.tables import Table
from lutsmith.hardware.architecture import make_circuit
from lutsmith.spec.model import HardwareSpec
from lutsmith.verification.regression import rtl_outputs, run_regression
from tests.designs import random_design
from tests.support import EXAMPLE, needs, run, write_rtl

both = pytest.mark.parametrize("interval", [1, 5], ids=["parallel", "folded"])


def answers(
    interval,
    inputs,
    weights,
    *,
    bits=4,
    bias=0,
    shift=0,
    output_bits=32,
    table=None,
    coding="signed",
):
    """What the Verilog of one layer gives, one row for each input vector."""
    weights, inputs = np.array(weights), np.array(inputs)
    builder = Builder(Input(Shape(1, weights.shape[1]), bits, coding))
    matrix = builder.parameter("stage1.weights", weights)
    total = builder.affine("stage1.estimate", INPUT, matrix, bias=np.array([bias]))
    if table is None:
        output = builder.add("stage1.estimate", Requantise(total, shift, output_bits))
    else:
        index = builder.add("stage1.index", Requantise(total, shift, table.index_bits))
        entries = builder.parameter("stage1.table", table.entries)
        lookup = Lookup(index, entries, table.fraction_bits, output_bits)
        output = builder.add("stage1.estimate", lookup)
    lsbs, hardware = {INPUT: 1.0, output: 1.0}, HardwareSpec(interval=interval)
    design = Design("core", builder.graph(), lsbs, inputs, hardware=hardware)
    circuit = make_circuit(design)
    rtl = {name: text.encode() for name, text in circuit.rtl.items()}
    codes = rtl_outputs(design, circuit.core, rtl, inputs, "icarus")
    assert np.array_equal(codes, design.evaluate(inputs))
    return codes.tolist()


@both
def test_a_table_wider_than_its_sum(interval):
    table = Table(np.arange(64)[None] * 3)
    assert answers(interval, [[-2], [-1], [1]], [[1]], bits=2, table=table) == [[90], [93], [99]]


def test_the_tables_error_is_reported():
    assert list(Design.load(EXAMPLE / "design.json").accuracy.loss_db) == [
        "input",
        "weights",
        "table",
        "output",
    ]


@both
def test_extreme_inputs_overflow_no_accumulator(interval):
    inputs = [[-128] * 5, [127] * 5]
    assert answers(interval, inputs, [[127] * 5, [-128] * 5], bits=8) == [
        [-81280, 81920],
        [80645, -81280],
    ]


@both
def test_a_bound_of_exactly_a_power_of_two(interval):
    assert answers(interval, [[-8, -8]], [[-8, -8], [8, 8]]) == [[128, -128]]


@both
def test_widths_beyond_floating_point(interval):
    assert (signed_bits(0, 2**60 - 1), signed_bits(0, 2**60)) == (61, 62)
    low = -(2**31)
    assert answers(interval, [[low] * 4], [[low] * 4], bits=32, bias=-1, shift=34) == [[2**30 - 1]]


@both
def test_saturation_comes_before_narrowing(interval):
    assert answers(interval, [[4], [-4], [0]], [[64]], output_bits=3) == [[3], [-4], [0]]


@both
def test_ties_round_upward(interval):
    assert answers(interval, [[-3], [-1], [1], [3]], [[1]], bias=1, shift=1) == [
        [-1],
        [0],
        [1],
        [2],
    ]
    falling = Table(np.array([[2, 1, 0, -1, -2]]), fraction_bits=1)
    assert answers(interval, [[-3], [-1], [1], [3]], [[1]], table=falling) == [[2], [1], [0], [-1]]


@both
def test_shifts_keep_the_sign(interval):
    assert answers(interval, [[-8], [-1]], [[5]], shift=4) == [[-3], [-1]]


@both
def test_a_core_with_no_tlast_fails(interval):
    circuit = make_circuit(design := random_design(interval=interval))
    rtl = {name: text.encode() for name, text in circuit.rtl.items()}
    rtl["core.v"] = circuit.rtl["core.v"].replace("last(m_axis_tlast)", "last()").encode()
    assert "m_axis_tlast" in run_regression(design, circuit.core, rtl, "icarus", 8).fault


@both
def test_two_cores_live_in_one_project(interval, tmp_path):
    design = random_design(stages=2, fraction_bits=1, interval=interval)
    first, second = (write_rtl(replace(design, name=name), tmp_path) for name in ("left", "right"))
    assert not set(first) & set(second)
    assert run("iverilog", "-Wall", "-t", "null", *first, *second, cwd=tmp_path) == ""


def test_a_missing_memory_file_stops_the_simulation(tmp_path):
    (rtl := tmp_path / "elsewhere").mkdir()
    sources = write_rtl(random_design(interval=9), rtl)

    def simulate(*options):
        run("iverilog", "-g2001", "-o", tmp_path / "sim", *options, *sources, cwd=rtl)
        return programs.run(["vvp", "-n", "sim"], cwd=tmp_path, seconds=60, check=False)

    lost, found = simulate(), simulate('-Pcore.MEMORY_DIR="elsewhere"')
    assert re.search(r"cannot open \./core_\w+\.hex; set MEMORY_DIR of core", lost.stdout)
    assert lost.returncode != 0
    assert (found.returncode, found.stdout) == (0, "")


def test_large_memories_take_few_lines():
    rtl = make_circuit(random_design(inputs=100, outputs=200, address_bits=10, interval=500)).rtl
    verilog = "".join(text for name, text in rtl.items() if name.endswith(".v"))
    assert len(re.findall(r"^\s*initial\b", verilog, re.MULTILINE)) <= 2
    small = make_circuit(random_design(interval=9)).rtl
    small_lines = sum(text.count("\n") for name, text in small.items() if name.endswith(".v"))
    assert verilog.count("\n") < 1.1 * small_lines


@needs("yosys")
def test_weights_infer_block_ram(tmp_path):
    sources = write_rtl(random_design(inputs=32, outputs=64, interval=2048), tmp_path)
    script = (
        "synth_ice40 -top core -run :map_ffram; select -assert-min 1 t:SB_RAM40_4K* n:*weight* %i"
    )
    assert "Assertion failed" not in run("yosys", "-p", script, *sources, cwd=tmp_path)
