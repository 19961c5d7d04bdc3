"""Simulates an ECP5 netlist. Yosys has no models of the DSP and the block RAM, so here are two."""

import json

from lutsmith import programs
from tests.support import run


def _pins(bus, bits):
    return ", ".join(f"{bus}{place}" for place in reversed(range(bits)))


_PAGES = [f"INITVAL_{page:02X}" for page in reversed(range(64))]
_UNUSED = ["WRITEMODE_B", "CSDECODE_A", "CSDECODE_B"]
_UNUSED += ["CLKAMUX", "CLKBMUX", "RESETMODE", "GSR"]
_MODELS = f"""
module model_MULT18X18D (
    input {_pins("A", 18)}, {_pins("B", 18)}, {_pins("C", 18)},
    input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, CLK0, CE0, RST0,
    output {_pins("P", 36)}
);
    parameter REG_INPUTA_CLK = "NONE", REG_INPUTB_CLK = "NONE", REG_OUTPUT_CLK = "NONE", GSR = "";
    reg signed [18:0] held_a = 0, held_b = 0;
    reg [35:0] held_p = 0;
    wire signed [18:0] a = {{SIGNEDA & A17, {_pins("A", 18)}}};
    wire signed [18:0] b = {{SIGNEDB & B17, {_pins("B", 18)}}};
    wire [35:0] p =
        (REG_INPUTA_CLK == "CLK0" ? held_a : a) * (REG_INPUTB_CLK == "CLK0" ? held_b : b);
    always @(posedge CLK0) if (CE0) {{held_a, held_b, held_p}} <= RST0 ? 0 : {{a, b, p}};
    assign {{{_pins("P", 36)}}} = REG_OUTPUT_CLK == "CLK0" ? held_p : p;
endmodule

// Port A writes whole words, and either port reads. A word of 36 bits uses the pins of both.
module model_DP16KD (
    input {_pins("ADA", 14)}, {_pins("DIA", 18)}, {_pins("CSA", 3)}, CLKA, CEA, OCEA, RSTA, WEA,
    input {_pins("ADB", 14)}, {_pins("DIB", 18)}, {_pins("CSB", 3)}, CLKB, CEB, OCEB, RSTB, WEB,
    output {_pins("DOA", 18)}, {_pins("DOB", 18)}
);
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, REGMODE_A = "NOREG", REGMODE_B = "NOREG";
    parameter WRITEMODE_A = "NORMAL";
    parameter {", ".join(f"{name} = 0" for name in (*_UNUSED, "ASYNC_RESET_RELEASE"))};
    parameter [319:0] {", ".join(f"{page} = 0" for page in _PAGES)};
    localparam [20479:0] PAGES = {{{", ".join(_PAGES)}}};
    reg [18431:0] bits;
    reg [20479:0] pages;
    reg [35:0] read_a = 0, read_b = 0, held_a = 0, held_b = 0;
    integer row;
    initial begin
        pages = PAGES;
        for (row = 0; row < 1024; row = row + 1) bits[18*row +: 18] = pages[20*row +: 18];
    end

    // Words of 1, 2 and 4 bits skip every ninth bit.
    function [14:0] start(input [13:0] address, input integer width);
        start = address / (width - width / 9) * (width - width / 9) * 9 / 8;
    endfunction
    wire [14:0] start_a = start({{{_pins("ADA", 14)}}}, DATA_WIDTH_A);
    wire [14:0] start_b = start({{{_pins("ADB", 14)}}}, DATA_WIDTH_B);
    wire [35:0] written = {{{_pins("DIB", 18)}, {_pins("DIA", 18)}}};

    always @(posedge CLKA) begin
        if (CEA && WEA && (DATA_WIDTH_A < 18 || ADA0)) bits[start_a +: DATA_WIDTH_A] <= written;
        if (CEA && !(WEA && WRITEMODE_A == "NORMAL"))
            read_a <= RSTA ? 0 : bits[start_a +: DATA_WIDTH_A];
        if (OCEA) held_a <= RSTA ? 0 : read_a;
    end
    always @(posedge CLKB) begin
        if (CEB) read_b <= RSTB ? 0 : bits[start_b +: DATA_WIDTH_B];
        if (OCEB) held_b <= RSTB ? 0 : read_b;
    end
    wire [35:0] now = DATA_WIDTH_B == 36 ? read_b : {{read_b[17:0], read_a[17:0]}};
    wire [35:0] held = DATA_WIDTH_B == 36 ? held_b : {{held_b[17:0], held_a[17:0]}};
    assign {{{_pins("DOA", 18)}}} = REGMODE_A == "OUTREG" ? held[17:0] : now[17:0];
    assign {{{_pins("DOB", 18)}}} = REGMODE_B == "OUTREG" ? held[35:18] : now[35:18];
endmodule
"""


def simulate(netlist_file, top, bench, folder):
    """What the bench prints, when it runs in the folder on the netlist's top module."""
    module = json.loads(netlist_file.read_text())["modules"][top]
    for cell in module["cells"].values():
        if cell["type"] in ("MULT18X18D", "DP16KD"):
            cell["type"] = f"model_{cell['type']}"
    module["netnames"] = {}  # a change of one bit would wake the readers of a whole word
    (folder / "netlist.json").write_text(json.dumps({"modules": {top: module}}))
    (folder / "models.v").write_text(_MODELS)
    run("yosys", "-q", "-p", "read_json netlist.json; write_verilog -noattr netlist.v", cwd=folder)
    library = programs.require("yosys").resolve().parents[1] / "share/yosys/ecp5"
    sources = bench, "netlist.v", "models.v", library / "cells_sim.v"
    run("iverilog", "-DNO_INCLUDES", "-s", bench.stem, "-o", "bench", *sources, cwd=folder)
    return run("vvp", "-n", "bench", cwd=folder)
