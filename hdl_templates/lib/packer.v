// Joins WORDS beats of a stream into one wide beat, with the first in the lowest bits.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_packer #(
    parameter WIDTH = 8,
    parameter WORDS = 2,
    parameter PADS  = 0,  // 1: after an early in_last, the missing words are 0
    parameter CUTS  = 0   // 1: after the last word, beats are dropped until one has in_last
) (
    input  wire                   clk,
    input  wire                   rst,
    input  wire [WIDTH-1:0]       in_data,
    input  wire                   in_valid, in_last,
    output wire                   in_ready,
    output reg  [WORDS*WIDTH-1:0] out_data,
    output reg                    out_valid, out_last,
    input  wire                   out_ready
);
    localparam LAST = WORDS - 1, TOP = WORDS > 1 ? $clog2(WORDS) - 1 : 0;

    reg  [TOP:0] count;
    reg          ended_early, goes_on;
    wire         padding = PADS != 0 && WORDS > 1 && ended_early;
    wire         cutting = CUTS != 0 && goes_on;
    wire         ends    = WORDS == 1 || count == LAST[TOP:0];
    wire         room    = !out_valid || out_ready;
    wire         store   = room && (padding || (in_valid && !cutting));
    assign in_ready = room && !padding && !rst;

    wire [(WORDS+1)*WIDTH-1:0] words  = {padding ? {WIDTH{1'b0}} : in_data, out_data};
    wire [WIDTH-1:0]           unused = words[WIDTH-1:0];

    always @(posedge clk) begin
        if (store) begin
            out_data    <= words[WIDTH +: WORDS*WIDTH];
            out_last    <= padding || in_last || CUTS != 0;
            count       <= ends ? 0 : count + 1'b1;
            ended_early <= (padding || in_last) && !ends;
        end
        if (room) out_valid <= store && ends;
        if (in_valid && in_ready) goes_on <= !in_last && (cutting || ends);
        if (rst) {count, ended_early, goes_on, out_valid} <= 0;
    end
endmodule
`default_nettype wire
