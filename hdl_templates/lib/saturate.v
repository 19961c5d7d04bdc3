// Shifts a signed value right, which rounds down, and saturates it to -greatest-1 .. greatest.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_saturate #(
    parameter IN_BITS      = 8,
    parameter OUT_BITS     = 4,
    parameter SHIFT        = 0,  // places that are always dropped
    parameter SHIFT_BITS   = 1,
    parameter SHIFT_CYCLES = 0,  // 1: first shift by `shift` more places, which takes a cycle
    parameter CYCLES       = 1   // of the saturation: 0 or 1
) (
    input  wire                  clk,
    input  wire                  enable,
    input  wire [IN_BITS-1:0]    value,
    input  wire [SHIFT_BITS-1:0] shift,
    input  wire [OUT_BITS-2:0]   greatest,  // a power of two less one; due SHIFT_CYCLES after value
    output wire [OUT_BITS-1:0]   result
);
    localparam KEPT = IN_BITS - SHIFT;

    reg  [KEPT-1:0]          shifted;
    reg  [OUT_BITS-1:0]      held;
    wire [IN_BITS-1:0]       unused   = value;
    wire [KEPT-1:0]          scaled   = SHIFT_CYCLES != 0 ? shifted : value[IN_BITS-1:SHIFT];
    wire                     negative = scaled[KEPT-1];
    wire [KEPT+OUT_BITS-2:0] wide     = {{(OUT_BITS-1){negative}}, scaled};

    // A value fits if all its bits above the greatest value repeat its sign.
    wire beyond = |((wide ^ {(KEPT+OUT_BITS-1){negative}}) & ~{{KEPT{1'b0}}, greatest});
    wire [OUT_BITS-2:0] digits = beyond ? greatest ^ {(OUT_BITS-1){negative}} : wide[OUT_BITS-2:0];

    always @(posedge clk) if (enable) begin
        shifted <= $signed(value[IN_BITS-1:SHIFT]) >>> shift;
        held    <= {negative, digits};
    end
    assign result = CYCLES != 0 ? held : {negative, digits};
endmodule
`default_nettype wire
