// A signed value times one of a few constants, modulo 2^OUT_BITS, by shifts and adders alone.
// Each gain must be a sum of at most DIGITS signed powers of two, as 56 is 64 - 8.
// It takes one cycle with one digit, and two cycles with more.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_gain #(
    parameter IN_BITS     = 8,
    parameter OUT_BITS    = 8,
    parameter DIGITS      = 1,  // 1 to 3
    parameter COUNT       = 1,
    parameter GAIN_BITS   = 2,
    parameter [COUNT*GAIN_BITS-1:0] GAINS = 1,  // signed, listed from left to right
    parameter CHOICE_BITS = COUNT > 1 ? $clog2(COUNT) : 1
) (
    input  wire                   clk,
    input  wire [IN_BITS-1:0]     value,
    input  wire [CHOICE_BITS-1:0] choice,
    output wire [OUT_BITS-1:0]    result
);
    // A gain's digits stand where gain / 2 and 3 * gain / 2 differ. This leaves out the first n.
    function [GAIN_BITS-1:0] digits_after(input [GAIN_BITS-1:0] gain, half, input integer n);
        integer k;
        begin
            digits_after = half ^ (gain + half);
            for (k = 0; k < n; k = k + 1) digits_after = digits_after & (digits_after - 1'b1);
        end
    endfunction

    wire [OUT_BITS+IN_BITS-1:0] wide = {{OUT_BITS{value[IN_BITS-1]}}, value}, unused = wide;
    wire [OUT_BITS-1:0]         terms [0:DIGITS-1];
    genvar d, g;
    generate
        for (d = 0; d < DIGITS; d = d + 1) begin : g_digit
            wire [OUT_BITS-1:0] options [0:COUNT-1];
            reg  [OUT_BITS-1:0] term;
            for (g = 0; g < COUNT; g = g + 1) begin : g_gain
                localparam [GAIN_BITS-1:0] GAIN  = GAINS[(COUNT-1-g)*GAIN_BITS +: GAIN_BITS];
                localparam [GAIN_BITS-1:0] HALF  = {GAIN[GAIN_BITS-1], GAIN[GAIN_BITS-1:1]};
                localparam [GAIN_BITS-1:0] REST  = digits_after(GAIN, HALF, d);
                localparam [GAIN_BITS-1:0] POWER = REST & -REST;
                wire [OUT_BITS-1:0] shifted = wide[OUT_BITS-1:0] << $clog2(POWER);
                assign options[g] = POWER == 0 ? 0 : (POWER & HALF) != 0 ? -shifted : shifted;
            end
            always @(posedge clk) term <= options[choice];
            assign terms[d] = term;
        end
        if (DIGITS == 1) begin : g_shift_only
            assign result = terms[0];
        end else begin : g_add
            reg [OUT_BITS-1:0] total;
            always @(posedge clk) total <= terms[0] + terms[1] + (DIGITS > 2 ? terms[DIGITS-1] : 0);
            assign result = total;
        end
    endgenerate
endmodule
`default_nettype wire
