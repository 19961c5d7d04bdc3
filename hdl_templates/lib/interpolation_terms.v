// The terms of entry + rise * fraction, for an adder graph: the entry, and for each bit of the
// fraction either the rise or zero.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_interpolation_terms #(
    parameter INDEX_BITS    = 6,
    parameter FRACTION_BITS = 2,  // at the low end of the index
    parameter ENTRY_BITS    = 8,
    parameter RISE_BITS     = 4,
    parameter TABLE_CYCLES  = 1   // from the index to its word
) (
    input  wire                               clk,
    input  wire                               enable,
    input  wire [INDEX_BITS-1:0]              index,
    input  wire [ENTRY_BITS+RISE_BITS-1:0]    word,  // the entry, then the rise to the next one
    output wire [ENTRY_BITS-1:0]              entry,
    output wire [FRACTION_BITS*RISE_BITS-1:0] parts
);
    wire [INDEX_BITS-1:0]    unused = index;
    wire [FRACTION_BITS-1:0] fraction;

    lutsmith_delay #(.WIDTH(FRACTION_BITS), .CYCLES(TABLE_CYCLES)) u_fraction (
        .clk(clk), .clear(1'b0), .enable(enable), .in(index[FRACTION_BITS-1:0]), .out(fraction));

    assign entry = word[RISE_BITS +: ENTRY_BITS];
    genvar i;
    generate
        for (i = 0; i < FRACTION_BITS; i = i + 1) begin : g_part
            assign parts[i*RISE_BITS +: RISE_BITS] = word[RISE_BITS-1:0] & {RISE_BITS{fraction[i]}};
        end
    endgenerate
endmodule
`default_nettype wire
