// One tap of an FIR filter in transposed form: it adds its term to the sum of the older taps, and
// keeps the result until the next tap needs it. It moves only with a valid sample, so idle cycles
// change nothing. Channels that take turns each have their own place in the line.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_filter_tap #(
    parameter TERM_BITS  = 8,
    parameter OLDER_BITS = 8,
    parameter BITS       = 9,
    parameter DEPTH      = 1,  // valid samples from `term` to `sum`
    parameter INVERTS    = 0,  // 1: it keeps ~sum, which is -sum - 1, for a tap of the other sign
    parameter [BITS-1:0] REST = 0  // what it keeps while the input is at rest
) (
    input  wire                  clk,
    input  wire                  rst,
    input  wire                  enable,
    input  wire                  valid,
    input  wire [TERM_BITS-1:0]  term,
    input  wire [OLDER_BITS-1:0] older,
    output wire [BITS-1:0]       sum
);
    wire [BITS+TERM_BITS-1:0]  long_term  = {{BITS{term[TERM_BITS-1]}}, term};
    wire [BITS+OLDER_BITS-1:0] long_older = {{BITS{older[OLDER_BITS-1]}}, older};
    wire [BITS-1:0]            total      = long_term[BITS-1:0] + long_older[BITS-1:0];

    reg  [DEPTH*BITS-1:0]     line;
    wire [(DEPTH+1)*BITS-1:0] stages = {line, INVERTS != 0 ? ~total : total};

    always @(posedge clk)
        if (rst) line <= {DEPTH{REST}};
        else if (enable && valid) line <= stages[DEPTH*BITS-1:0];
    assign sum = stages[DEPTH*BITS +: BITS];

    wire unused = &{long_term, long_older};
endmodule
`default_nettype wire
