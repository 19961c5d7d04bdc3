// Turns a converter's code into a signed value. An unsigned code gains a sign bit.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_decode #(
    parameter LANE_BITS     = 8,
    parameter BITS          = 8,  // of the code, at the low end of the lane
    parameter OFFSET_BINARY = 0   // 1: the middle code stands for zero; 0: code 0 does
) (
    input  wire [LANE_BITS-1:0]        lane,
    output wire [BITS-OFFSET_BINARY:0] value
);
    wire [LANE_BITS-1:0] unused = lane;
    generate
        if (OFFSET_BINARY != 0) begin : g_offset_binary
            assign value = {~lane[BITS-1], lane[BITS-2:0]};
        end else begin : g_unsigned
            assign value = {1'b0, lane[BITS-1:0]};
        end
    endgenerate
endmodule
`default_nettype wire
