// Multiplies a complex entry by -j while `turn` is high. The latency is 1 cycle.
//
// The real part is in the low half of each word. The real part of an entry that is turned must
// not be the most negative value. A butterfly's difference never is.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_quarter_turn #(
    parameter WIDTH = 8
) (
    input  wire               clk,
    input  wire               turn,
    input  wire [2*WIDTH-1:0] in,
    output reg  [2*WIDTH-1:0] out
);
    always @(posedge clk) out <= turn ? {-in[0 +: WIDTH], in[WIDTH +: WIDTH]} : in;
endmodule
`default_nettype wire
