// The product of two signed words, modulo 2^OUT_BITS. OUT_BITS is at least as wide as either.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_multiply #(
    parameter A_BITS   = 8, A_DELAY = 0,  // a delay of 1 puts a register before that operand
    parameter B_BITS   = 8, B_DELAY = 0,
    parameter OUT_BITS = A_BITS + B_BITS,
    parameter IN_LOGIC = 0,  // 1: adders instead of a DSP block; one operand has 32 bits or fewer
    parameter CYCLES   = 1   // after the delays. In logic: 1 or 2 up to 8 bits, and 3 above.
) (
    input  wire                clk,
    input  wire                enable,
    input  wire [A_BITS-1:0]   a,
    input  wire [B_BITS-1:0]   b,
    output wire [OUT_BITS-1:0] product
);
    localparam SHORT = A_BITS < B_BITS ? A_BITS : B_BITS, LONG = A_BITS + B_BITS - SHORT;

    reg  [A_BITS-1:0] late_a;
    reg  [B_BITS-1:0] late_b;
    wire [A_BITS-1:0] x = A_DELAY != 0 ? late_a : a;
    wire [B_BITS-1:0] y = B_DELAY != 0 ? late_b : b;
    always @(posedge clk) if (enable) {late_a, late_b} <= {a, b};

    genvar p;
    generate
        if (IN_LOGIC == 0) begin : g_dsp
`ifdef YOSYS
            // Otherwise Yosys moves the next register into an iCE40's DSP, and loses the product.
            (* keep *)
`endif
            reg [OUT_BITS-1:0] result;
            always @(posedge clk) if (enable) result <= $signed(x) * $signed(y);
            lutsmith_delay #(.WIDTH(OUT_BITS), .CYCLES(CYCLES - 1)) u_wait (
                .clk(clk), .clear(1'b0), .enable(enable), .in(result), .out(product));
        end else begin : g_logic
            // The long word is multiplied by each pair of the short word's bits.
            localparam PARTS = CYCLES == 3 ? (SHORT + 7) / 8 * 4 : 4;
            wire [LONG+SHORT-1:0] sorted = A_BITS < B_BITS ? {y, x} : {x, y};
            wire [LONG+1:0]       wide   = {{2{sorted[LONG+SHORT-1]}}, sorted[SHORT +: LONG]};
            wire [OUT_BITS-1:0]   parts [0:PARTS-1];
            wire [OUT_BITS-1:0]   terms [0:3];
            reg  [OUT_BITS-1:0]   result;
            for (p = 0; p < PARTS; p = p + 1) begin : g_part
                if (2 * p >= SHORT) begin : g_none
                    assign parts[p] = 0;
                end else begin : g_pair
                    // The short word's sign bit counts as negative.
                    wire [LONG+1:0] low  = sorted[2*p] ? wide : 0;
                    wire [LONG+1:0] high = sorted[2*p+1] ? wide << 1 : 0;
                    wire [LONG+1:0] pair = 2 * p + 1 == SHORT ? -low
                                         : 2 * p + 2 == SHORT ? low - high : low + high;
                    reg  [LONG+1:0] held;
                    wire [LONG+1:0] part = CYCLES > 1 ? held : pair;
                    wire [OUT_BITS+LONG+1:0] long_part = {{OUT_BITS{part[LONG+1]}}, part};
                    wire [OUT_BITS+LONG+1:0] unused = long_part;
                    always @(posedge clk) if (enable) held <= pair;
                    assign parts[p] = long_part[OUT_BITS-1:0] << 2 * p;
                end
            end
            for (p = 0; p < 4; p = p + 1) begin : g_term
                if (CYCLES < 3 || 8 * p >= SHORT) begin : g_direct
                    assign terms[p] = CYCLES < 3 ? parts[p] : 0;
                end else begin : g_four_parts
                    reg [OUT_BITS-1:0] sum;
                    always @(posedge clk)
                        if (enable) sum <= parts[4*p] + parts[4*p+1] + parts[4*p+2] + parts[4*p+3];
                    assign terms[p] = sum;
                end
            end
            always @(posedge clk) if (enable) result <= terms[0] + terms[1] + terms[2] + terms[3];
            assign product = result;
        end
    endgenerate
endmodule
`default_nettype wire
