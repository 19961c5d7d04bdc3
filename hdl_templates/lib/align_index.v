// Gives one format to the indices of tables that share a ROM but differ in length or in their
// fraction bits. It has no register.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_align_index #(
    parameter IN_BITS    = 4,
    parameter OUT_BITS   = 6,  // at least IN_BITS
    parameter SHIFT_BITS = 2
) (
    input  wire [IN_BITS-1:0]    index,
    input  wire [SHIFT_BITS-1:0] shift,  // the fraction bits that this table lacks
    input  wire [OUT_BITS-1:0]   mask,   // clears the address bits that this table lacks
    output wire [OUT_BITS-1:0]   aligned
);
    assign aligned = ({{(OUT_BITS-IN_BITS){1'b0}}, index} << shift) & mask;
endmodule
`default_nettype wire
