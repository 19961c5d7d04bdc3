// Divides a signed value by 2**SHIFT, rounds to nearest with ties to even, and saturates.
//
// The latency is 2 cycles. SHIFT is 0 or more, and below IN_WIDTH.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_round_to_even #(
    parameter IN_WIDTH  = 12,
    parameter SHIFT     = 2,
    parameter OUT_WIDTH = 8
) (
    input  wire                 clk,
    input  wire [IN_WIDTH-1:0]  in,
    output wire [OUT_WIDTH-1:0] out
);
    localparam KEPT = IN_WIDTH - SHIFT;

    // Two zeros below the value let every SHIFT have a half bit, and bits below that.
    wire [IN_WIDTH+1:0]  padded = {in, 2'b00};
    wire [KEPT-1:0]      floor = padded[SHIFT+2 +: KEPT];
    wire                 round_up = padded[SHIFT+1] && (|padded[SHIFT:0] || floor[0]);
    reg  [KEPT:0]        rounded;

    always @(posedge clk) rounded <= {floor[KEPT-1], floor} + {{KEPT{1'b0}}, round_up};

    lutsmith_saturate #(.IN_BITS(KEPT + 1), .OUT_BITS(OUT_WIDTH)) u_saturate (
        .clk(clk), .enable(1'b1), .value(rounded), .shift(1'b0),
        .greatest({(OUT_WIDTH-1){1'b1}}), .result(out)
    );
endmodule
`default_nettype wire
