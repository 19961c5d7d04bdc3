// The point between two entries of a table: entry + rise * fraction, rounded to nearest, ties up.
// The result comes CYCLES + 1 cycles after the word.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_interpolate #(
    parameter INDEX_BITS    = 6,
    parameter FRACTION_BITS = 2,  // at the low end of the index
    parameter ENTRY_BITS    = 8,
    parameter RISE_BITS     = 4,  // at most ENTRY_BITS + 1
    parameter TABLE_CYCLES  = 3,  // from the index to its word
    parameter IN_LOGIC      = 0, CYCLES = 1  // as in `multiply`
) (
    input  wire                            clk,
    input  wire [INDEX_BITS-1:0]           index,
    input  wire [RISE_BITS+ENTRY_BITS-1:0] word,  // the rise to the next entry, then the entry
    output reg  [ENTRY_BITS-1:0]           result
);
    localparam BITS = ENTRY_BITS + FRACTION_BITS;

    wire [FRACTION_BITS-1:0] fraction;
    wire [ENTRY_BITS-1:0]    entry;
    wire [BITS-1:0]          climb;
    wire [BITS-1:0]          exact = {entry, 1'b1, {(FRACTION_BITS-1){1'b0}}} + climb;
    wire                     unused = &{index, exact};

    lutsmith_delay #(.WIDTH(FRACTION_BITS), .CYCLES(TABLE_CYCLES)) u_fraction (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in(index[FRACTION_BITS-1:0]), .out(fraction));
    lutsmith_delay #(.WIDTH(ENTRY_BITS), .CYCLES(CYCLES)) u_entry (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in(word[ENTRY_BITS-1:0]), .out(entry));
    lutsmith_multiply #(
        .A_BITS(RISE_BITS), .B_BITS(FRACTION_BITS + 1), .OUT_BITS(BITS), .IN_LOGIC(IN_LOGIC),
        .CYCLES(CYCLES)
    ) u_climb (
        .clk(clk), .enable(1'b1), .a(word[ENTRY_BITS +: RISE_BITS]), .b({1'b0, fraction}),
        .product(climb));

    always @(posedge clk) result <= exact[BITS-1:FRACTION_BITS];
endmodule
`default_nettype wire
