// The sum of TERMS signed words, modulo 2^OUT_BITS. It takes a cycle for each level of adders.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_adder_tree #(
    parameter TERMS    = 2,
    parameter IN_BITS  = 8,
    parameter OUT_BITS = IN_BITS + $clog2(TERMS)  // at least IN_BITS
) (
    input  wire                     clk,
    input  wire [TERMS*IN_BITS-1:0] terms,
    output wire [OUT_BITS-1:0]      total
);
    localparam LEVELS = $clog2(TERMS);

    genvar level, i;
    generate
        for (level = 0; level <= LEVELS; level = level + 1) begin : g_level
            localparam COUNT = (TERMS - 1) / 2 ** level + 1;
            localparam BITS  = IN_BITS + level < OUT_BITS ? IN_BITS + level : OUT_BITS;
            for (i = 0; i < COUNT; i = i + 1) begin : g_node
                wire [BITS-1:0]     value;
                wire [OUT_BITS-1:0] wide = {{(OUT_BITS-BITS){value[BITS-1]}}, value}, unused = wide;
                if (level == 0) begin : g_leaf
                    assign value = terms[i*IN_BITS +: IN_BITS];
                    wire unused_clock = clk;
                end else begin : g_sum
                    // The last word of an odd count has no partner, and only waits.
                    localparam PAIRED = (2 * i + 1) * 2 ** (level - 1) < TERMS ? 1 : 0;
                    wire [BITS-1:0] left  = g_level[level-1].g_node[2*i].wide[BITS-1:0];
                    wire [BITS-1:0] right = g_level[level-1].g_node[2*i+PAIRED].wide[BITS-1:0];
                    reg  [BITS-1:0] sum;
                    always @(posedge clk) sum <= PAIRED != 0 ? left + right : left;
                    assign value = sum;
                end
            end
        end
    endgenerate
    assign total = g_level[LEVELS].g_node[0].wide;
endmodule
`default_nettype wire
