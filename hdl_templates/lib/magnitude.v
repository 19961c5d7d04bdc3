// The magnitude of a signed value, modulo 2^OUT_BITS. It takes one cycle.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_magnitude #(
    parameter IN_BITS  = 8,
    parameter OUT_BITS = IN_BITS + 1
) (
    input  wire                clk,
    input  wire                enable,
    input  wire [IN_BITS-1:0]  value,
    output reg  [OUT_BITS-1:0] result
);
    wire                        negative = value[IN_BITS-1];
    wire [OUT_BITS+IN_BITS-1:0] wide     = {{OUT_BITS{negative}}, value}, unused = wide;

    always @(posedge clk) if (enable) result <= negative ? -wide[OUT_BITS-1:0] : wide[OUT_BITS-1:0];
endmodule
`default_nettype wire
