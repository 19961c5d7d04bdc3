// A single-path delay-feedback stage: butterflies between entries D = 2**DEPTH_BITS cycles apart.
//
// Entries come in blocks of 2*D cycles. The first half of a block waits in the delay line. While
// the second half arrives, the sums leave, and the differences take the first half's place. They
// leave in the next D cycles, whether or not another block arrives.
//
// An entry is PARTS signed values side by side. The latency is D + 1 cycles.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_feedback_stage #(
    parameter PARTS      = 2,
    parameter WIDTH      = 8,
    parameter DEPTH_BITS = 0
) (
    input  wire                       clk,
    input  wire                       rst,
    input  wire                       second_half,  // low between blocks
    input  wire [PARTS*WIDTH-1:0]     in,
    output reg  [PARTS*(WIDTH+1)-1:0] out
);
    localparam GROWN = WIDTH + 1;

    wire [PARTS*GROWN-1:0] extended, delayed, sums, differences;

    genvar part;
    generate
        for (part = 0; part < PARTS; part = part + 1) begin : g_part
            wire [WIDTH-1:0] value = in[part*WIDTH +: WIDTH];
            assign extended[part*GROWN +: GROWN] = {value[WIDTH-1], value};
            lutsmith_butterfly #(.WIDTH(WIDTH)) u_butterfly (
                .first     (delayed[part*GROWN +: WIDTH]),
                .second    (value),
                .sum       (sums[part*GROWN +: GROWN]),
                .difference(differences[part*GROWN +: GROWN])
            );
        end
    endgenerate

    lutsmith_long_delay #(.WIDTH(PARTS * GROWN), .DEPTH_BITS(DEPTH_BITS)) u_delay (
        .clk(clk), .rst(rst), .in(second_half ? differences : extended), .out(delayed)
    );

    always @(posedge clk) out <= second_half ? sums : delayed;
endmodule
`default_nettype wire
