// Wires only: takes OUT_BITS bits of each signed word from bit SHIFT up, extending its sign.
// The words form an array of three axes, and INNER varies fastest. Where the input has an axis of
// length 1, it is repeated along that axis.
`timescale 1ns / 1ps
`default_nettype none

module etf_3x6_reshape #(
    parameter IN_BITS  = 2,
    parameter OUT_BITS = IN_BITS,
    parameter SHIFT    = 0,
    parameter OUTER    = 1,     MIDDLE    = 1,      INNER    = 1,     // the output's axes
    parameter IN_OUTER = OUTER, IN_MIDDLE = MIDDLE, IN_INNER = INNER  // the input's
) (
    input  wire [IN_OUTER*IN_MIDDLE*IN_INNER*IN_BITS-1:0] in,
    output wire [OUTER*MIDDLE*INNER*OUT_BITS-1:0]         out
);
    genvar i;
    generate
        for (i = 0; i < OUTER * MIDDLE * INNER; i = i + 1) begin : g_word
            localparam ROW  = i / (MIDDLE * INNER) % IN_OUTER * IN_MIDDLE + i / INNER % IN_MIDDLE;
            localparam FROM = ROW * IN_INNER + i % IN_INNER;
            wire [IN_BITS-1:0]          word = in[FROM*IN_BITS +: IN_BITS];
            wire [OUT_BITS+IN_BITS-1:0] wide = {{OUT_BITS{word[IN_BITS-1]}}, word};
            wire [OUT_BITS+IN_BITS-1:0] unused = wide;
            assign out[i*OUT_BITS +: OUT_BITS] = wide[SHIFT +: OUT_BITS];
        end
    endgenerate
endmodule
`default_nettype wire
