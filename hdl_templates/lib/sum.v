// The sum of up to three signed terms, each shifted left, modulo 2^BITS. It takes one cycle.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_sum #(
    parameter BITS   = 8,
    parameter A_BITS = 1, A_SHIFT = 0,
    parameter B_BITS = 1, B_SHIFT = 0,
    parameter C_BITS = 1, C_SHIFT = 0
) (
    input  wire              clk,
    input  wire [A_BITS-1:0] a,
    input  wire [B_BITS-1:0] b,
    input  wire [C_BITS-1:0] c,
    output reg  [BITS-1:0]   result
);
    wire [BITS+A_BITS-1:0] wide_a = {{BITS{a[A_BITS-1]}}, a} << A_SHIFT, unused_a = wide_a;
    wire [BITS+B_BITS-1:0] wide_b = {{BITS{b[B_BITS-1]}}, b} << B_SHIFT, unused_b = wide_b;
    wire [BITS+C_BITS-1:0] wide_c = {{BITS{c[C_BITS-1]}}, c} << C_SHIFT, unused_c = wide_c;

    always @(posedge clk) result <= wide_a[BITS-1:0] + wide_b[BITS-1:0] + wide_c[BITS-1:0];
endmodule
`default_nettype wire
