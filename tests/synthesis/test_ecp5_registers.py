"""Netlists with their registers inside the blocks, simulated beside the Verilog they came from."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import lutsmith
from lutsmith.hardware.circuit import Core, Port
from lutsmith.synthesis import ecp5_registers, netlist_check
from lutsmith.synthesis.workspace import Workspace
from tests.designs import random_design
from tests.support import needs, run

pytestmark = needs("yosys")

_CIRCUIT = """
module circuit (input clk, other_clk, go, input [8:0] u, v, output reg [71:0] out = 0);
    reg signed [8:0] a = 0, b = 0, c = 0;
    reg [17:0] half = 0, other_half = 0;
    reg [35:0] word = 0, rom [0:511];
    (* no_rw_check *) reg [17:0] ram [0:1023];
    reg [17:0] plain [0:1023];
    initial begin $readmemh("words.hex", rom); $readmemh("halves.hex", ram); end
    initial $readmemh("halves.hex", plain);
    always @(posedge clk) begin {} end
    always @(posedge other_clk) begin {} end
endmodule
"""
_BENCH = """
module bench;
    reg clk = 0, other_clk = 0, go = 0;
    reg [8:0] u = 0, v = 0;
    wire [71:0] out;
    circuit circuit (.clk(clk), .other_clk(other_clk), .go(go), .u(u), .v(v), .out(out));
    initial begin
        repeat (200) begin
            #1 {go, u, v} = $random;
            #1 clk = 1;
            #1 other_clk = $random;
            #1 {clk, other_clk} = 0;
            #1 $display("%h", out);
        end
        $finish;
    end
endmodule
"""
_AB = "a <= u; b <= v;"
# What happens on each clock, and the registers that the blocks take: operands, product, data.
_CASES = {
    "plain product": (f"{_AB} out[17:0] <= a * b;", "", "op"),
    "square": ("a <= u; out[17:0] <= a * a;", "", "op"),
    "operand read twice": (f"{_AB} out[17:0] <= a * b; out[26:18] <= a;", "", "op"),
    "operand with an enable": ("a <= u; if (go) b <= v; out[17:0] <= a * b;", "", "p"),
    "operand with a reset": ("a <= u; b <= go ? 0 : v; out[17:0] <= a * b;", "", "p"),
    "operand on another clock": ("a <= u; out[17:0] <= a * b;", "b <= v;", "p"),
    "product on another clock": (_AB, "out[17:0] <= a * b;", "p"),
    "product with an enable": (f"{_AB} if (go) out[17:0] <= a * b;", "", "o"),
    "product read twice": (f"{_AB} half = a * b; out <= {{^half, half}};", "", "o"),
    "product of a product": (f"{_AB} c <= (a * b + 0) >>> 9; out[17:0] <= c * a;", "", "opp"),
    "unsigned product": (f"{_AB} out[17:0] <= $unsigned(a) * $unsigned(b);", "", "op"),
    "product with copies of its sign": (f"{_AB} out[29:0] <= a * b;", "", "op"),
    "wide words": ("word <= rom[u]; out <= word;", "", "d"),
    "read with an enable": ("if (go) word <= rom[u]; out <= word;", "", "d"),
    "data with an enable": ("word <= rom[u]; if (go) out <= word;", "", ""),
    "data on another clock": ("word <= rom[u];", "out <= word;", ""),
    "read with a reset": ("half <= go ? 0 : ram[{v[0], u}]; out <= half;", "", ""),
    "written": ("ram[{go, u}] <= {u, v}; half <= ram[{!go, v}]; out <= half;", "", "d"),
    "read while written": (
        "if (go) plain[{u, v[0]}] <= {v, u}; half <= plain[{u, v[0]}]; out <= half;",
        "",
        "d",
    ),
    "data, then a product": (
        "half <= ram[{go, u}]; other_half <= half; b <= v; out <= $signed(other_half) * b;",
        "",
        "dp",
    ),
}


def simulate(netlist_file, top, bench, folder):
    """What the bench prints, when it runs in the folder on the netlist's top module."""
    port = Port(1, 1, 2, 2, 1.0)  # only the top's name matters
    space = Workspace(folder, Core(top, "plain", 1, 1, port, port), 300, {"yosys": "any"})
    shutil.copy(netlist_file, folder / "core.json")
    (folder / bench.name).write_text(bench.read_text())
    return netlist_check.simulate(space, bench.stem, netlist_check.netlist_sources(space, "ecp5"))


def used_registers(netlist_file, top):
    cells = json.loads(netlist_file.read_text())["modules"][top]["cells"].values()
    marks = {"d": ("REGMODE_B", "OUTREG"), "o": ("REG_INPUTA_CLK", "CLK0")}
    marks["p"] = "REG_OUTPUT_CLK", "CLK0"
    return "".join(m for m in marks for cell in cells if marks[m] in cell["parameters"].items())


@pytest.mark.parametrize("case", _CASES)
def test_only_plain_flip_flops_move_and_no_output_changes(case, tmp_path):
    *statements, expected = _CASES[case]
    (tmp_path / "circuit.v").write_text(_CIRCUIT.format(*statements))
    (bench := tmp_path / "bench.v").write_text(_BENCH)
    rng = np.random.default_rng(0)
    np.savetxt(tmp_path / "words.hex", rng.integers(0, 2**36, 512), "%x")
    np.savetxt(tmp_path / "halves.hex", rng.integers(0, 2**18, 1024), "%x")
    run("iverilog", "-o", "source", "bench.v", "circuit.v", cwd=tmp_path)
    wanted = run("vvp", "-n", "source", cwd=tmp_path).split()[:200]
    assert len(set(wanted)) > 30

    run("yosys", "-q", "-p", "synth_ecp5 -json mapped.json", "circuit.v", cwd=tmp_path)
    netlist = json.loads(mapped := (tmp_path / "mapped.json").read_text())
    removed = ecp5_registers.pack(netlist)
    (packed := tmp_path / "packed.json").write_text(json.dumps(netlist))
    kind = '"type": "TRELLIS_FF"'
    assert removed == mapped.count(kind) - packed.read_text().count(kind)
    assert used_registers(packed, "circuit") == expected
    assert simulate(packed, "circuit", bench, tmp_path).split()[:200] == wanted
    assert ecp5_registers.pack(netlist) == 0
    is_slow = ecp5_registers.ram_limit_mhz(netlist) == 154.5
    assert is_slow == (case == "read while written")


def test_a_sign_reaches_one_input_of_a_dsp(tmp_path):
    (tmp_path / "circuit.v").write_text(
        _CIRCUIT.format("out[17:0] <= $signed(u) * $signed(v);", "")
    )
    for name in ("words.hex", "halves.hex"):
        (tmp_path / name).write_text("0")
    run("yosys", "-q", "-p", "synth_ecp5 -json mapped.json", "circuit.v", cwd=tmp_path)
    netlist = json.loads((tmp_path / "mapped.json").read_text())
    module = netlist["modules"]["circuit"]
    (dsp,) = (cell for cell in module["cells"].values() if cell["type"] == "MULT18X18D")
    signs = [module["ports"][name]["bits"][-1:] for name in "uv"]
    assert [list(dsp["connections"].values()).count(sign) for sign in signs] == [10, 10]
    ecp5_registers.pack(netlist)
    assert [list(dsp["connections"].values()).count(sign) for sign in signs] == [1, 1]


def test_a_bundles_script_keeps_the_golden_models_bits(tmp_path):
    design = random_design(inputs=12, outputs=16, bits=8, weight_bits=14, interval=200)
    lutsmith.generate(design, tmp_path)
    mapping = "script scripts/yosys.ys :ice40; synth_ecp5 -abc9 -json mapped.json"
    run("yosys", "-q", "-p", mapping, cwd=tmp_path)
    script = sys.executable, "-I", "-S", "scripts/ecp5_registers.py"
    assert "Moved" in run(*script, "mapped.json", "packed.json", cwd=tmp_path)
    assert {"d", "p"} <= set(used_registers(tmp_path / "packed.json", "core"))
    log = simulate(tmp_path / "packed.json", "core", tmp_path / "tb/core_tb.v", tmp_path)
    assert "PASS" in log


@pytest.mark.parametrize(
    ("text", "message"),
    [(None, "No such file"), ("module", "is no JSON netlist"), ("[1]", "is no JSON netlist")],
)
def test_the_script_names_a_bad_file(tmp_path, text, message):
    if text:
        (tmp_path / "in.json").write_text(text)
    command = sys.executable, "-I", ecp5_registers.__file__, "in.json", "out.json"
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert message in done.stderr
    assert not (tmp_path / "out.json").exists()
