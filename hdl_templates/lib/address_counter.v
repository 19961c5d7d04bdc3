// Walks through a ROM as a step's beats pass: from the step's own start, by the step's own stride.
// Each list gives step 0 first. The address comes a cycle after its beat.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_address_counter #(
    parameter BITS      = 4,
    parameter STEPS     = 1,
    parameter [STEPS*BITS-1:0] STARTS = 0, STRIDES = 1,
    parameter STEP_BITS = STEPS > 1 ? $clog2(STEPS) : 1
) (
    input  wire                 clk,
    input  wire                 valid,
    input  wire                 first,  // this is the step's first beat
    input  wire [STEP_BITS-1:0] step,
    output reg  [BITS-1:0]      address
);
    wire [BITS-1:0] start, stride;

    lutsmith_select #(.WIDTH(BITS), .COUNT(STEPS), .CYCLES(0)) u_start (
        .clk(clk), .index(step), .choices(STARTS), .chosen(start));
    lutsmith_select #(.WIDTH(BITS), .COUNT(STEPS), .CYCLES(0)) u_stride (
        .clk(clk), .index(step), .choices(STRIDES), .chosen(stride));

    always @(posedge clk) if (valid) address <= first ? start : address + stride;
endmodule
`default_nettype wire
