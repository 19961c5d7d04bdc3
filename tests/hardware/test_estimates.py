"""The estimates of cells, block RAMs and DSPs, against Yosys."""

import json
import re

import numpy as np
import pytest

from lutsmith import Design
from lutsmith.hardware import library
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.estimates.datapath import product
from lutsmith.hardware.estimates.families import FAMILIES
from lutsmith.hardware.estimates.parts import Storage, one
from lutsmith.hardware.images.contents import memory_file
from lutsmith.synthesis.run import synthesise
from tests.graph.streams import stream_design
from tests.support import ROOT, needs, run

FIXTURES = ROOT / "tests" / "fixtures"
# As far as memories and multipliers are mapped, which is quick.
SCRIPTS = {
    "ice40": "synth_ice40 -dsp -top top -run :map_ffram",
    "ecp5": "synth_ecp5 -top top -run :map_ffram",
    "xilinx": "synth_xilinx -flatten -noiopad -top top -run :map_ffram",
}
BLOCKS = r"SB_RAM40_4K|P?DPW?16KD|RAMB18E1|RAMB36E1"
DSPS = r"SB_MAC16|MULT18X18D|DSP48E1"


def counted_by_instance(target, instances, pattern, folder):
    """Each instance is the only user of its input `i` and its output `o`."""
    for name in ("ram", "rom", "multiply", "delay"):
        (folder / f"{name}.v").write_text(library.source(name))
    ports = "".join(f", input [199:0] i{n}, output [199:0] o{n}" for n in range(len(instances)))
    lines = (
        text.replace("(i[", f"(i{n}[").replace("(o[", f"(o{n}[").replace(" u (", f" u{n} (")
        for n, text in enumerate(instances)
    )
    (folder / "top.v").write_text(f"module top(input clk{ports});\n{''.join(lines)}endmodule\n")
    script = f"read_verilog *.v; {SCRIPTS[target]}; opt -full; json -o top.json top"
    run("yosys", "-q", "-p", script, cwd=folder)
    counts = [0] * len(instances)
    for name, cell in json.loads((folder / "top.json").read_text())["modules"]["top"][
        "cells"
    ].items():
        if re.fullmatch(pattern, cell["type"]):
            counts[int(re.search(r"\bu(\d+)\.", name)[1])] += 1 + (cell["type"] == "RAMB36E1")
    return counts


@needs("yosys")
@pytest.mark.parametrize("target", SCRIPTS)
def test_memories_of_any_shape_take_the_block_rams_that_yosys_gives_them(target, tmp_path):
    rng, memories, instances = np.random.default_rng(1), [], []
    for number in range(24):
        depth, width = int(2 ** rng.uniform(1, 11.3)), int(rng.integers(1, 50))
        sizes, address = f".WIDTH({width}), .DEPTH({depth})", (depth - 1).bit_length()
        out = f"(o[{width - 1}:0])"
        if number % 2:
            words = (rng.integers(0, 2**width, depth) | 1).tolist()  # one bit never changes
            (tmp_path / f"{number}.hex").write_text(memory_file(words, width))
            memories.append(Storage(depth, width, words))
            instances.append(
                f'lutsmith_rom #({sizes}, .FILE("{number}.hex")) u (.clk(clk), '
                f".address(i[0 +: {address}]), .data{out});\n"
            )
        else:
            memories.append(Storage(depth, width))
            instances.append(
                f"lutsmith_ram #({sizes}) u (.clk(clk), .write(i[0]), .read(1'b1), "
                f".write_address(i[20 +: {address}]), .read_address(i[40 +: {address}]), "
                f".write_data(i[60 +: {width}]), .read_data{out});\n"
            )
    estimated = [FAMILIES[target].mapped(one(memory))["memories"] for memory in memories]
    assert estimated == counted_by_instance(target, instances, BLOCKS, tmp_path)
    assert len(set(estimated)) > 3


@needs("yosys")
@pytest.mark.parametrize("target", SCRIPTS)
def test_products_of_any_width_take_the_dsps_that_yosys_gives_them(target, tmp_path):
    """Half are followed by a second register, which makes Yosys lose an iCE40's product unless
    the first is kept."""
    rng, products, instances = np.random.default_rng(2), [], []
    for number in range(40):
        a, b = (int(bits) for bits in rng.integers(3, 40 if number % 4 else 20, 2))
        bits, cycles = int(rng.integers(max(a, b), a + b + 1)), 1 + number % 2
        products.append(product(a, b, bits, cycles=cycles))
        instances.append(
            f"lutsmith_multiply #(.A_BITS({a}), .B_BITS({b}), .OUT_BITS({bits}), .CYCLES({cycles}))"
            f" u (.clk(clk), .enable(1'b1), .a(i[0 +: {a}]), .b(i[50 +: {b}]), "
            f".product(o[0 +: {bits}]));\n"
        )
    estimated = [FAMILIES[target].mapped(parts)["dsps"] for parts in products]
    assert estimated == counted_by_instance(target, instances, DSPS, tmp_path)
    assert len(set(estimated)) > 2


@needs("yosys", "nextpnr-ice40", "nextpnr-ecp5")
@pytest.mark.parametrize(
    ("kind", "device"), [("folded", "ice40-up5k"), ("folded", "xc7a35t"), ("stream", "ecp5-25k")]
)
def test_a_whole_core_takes_what_its_estimate_says(kind, device):
    design = stream_design()
    if kind == "folded":
        design = Design.load(FIXTURES / "version_2" / "reloadable_cascade" / "design.json")
    circuit = make_circuit(design)
    rtl = {name: text.encode() for name, text in circuit.rtl.items()}
    counted = synthesise(rtl, circuit.core, None, device=device, places=False)
    estimate = circuit.estimates.devices[device]
    assert (estimate.memories, estimate.dsps) == (counted["memories"], counted["dsps"])
    assert estimate.cells == pytest.approx(counted["cells"], rel=0.2)


def test_the_uses_of_memory_add_up_and_name_the_matrices():
    design = Design.load(FIXTURES / "version_2" / "reloadable_adaptive" / "design.json")
    circuit = make_circuit(design)
    uses = circuit.estimates.memory_use
    assert sum(uses.values()) == pytest.approx(circuit.resources["memory_bits"], abs=3)
    assert {"the matrix shared.weights", "the tables", "the buffer output"} <= set(uses)
    assert list(uses.values()) == sorted(uses.values(), reverse=True)
