// One rank of a transform's butterflies: those between entries 2**SPAN_BITS apart.
//
// Each cycle brings 2**LANE_BITS consecutive entries, of PARTS signed values each. If the span is
// at least the number of lanes, each lane has a delay-feedback stage. Otherwise the butterflies
// go across the lanes. The latency is span / lanes, rounded down, plus 1.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_butterfly_rank #(
    parameter LANE_BITS = 0,
    parameter PARTS     = 2,
    parameter WIDTH     = 8,
    parameter SPAN_BITS = 0
) (
    input  wire                                      clk,
    input  wire                                      rst,
    input  wire                                      second_half,  // bit SPAN_BITS of the index
    input  wire [(PARTS*WIDTH << LANE_BITS)-1:0]     in,
    output wire [(PARTS*(WIDTH+1) << LANE_BITS)-1:0] out
);
    localparam LANES = 1 << LANE_BITS;
    localparam GROWN = WIDTH + 1;

    genvar lane, value;
    generate
        if (SPAN_BITS >= LANE_BITS) begin : g_along
            for (lane = 0; lane < LANES; lane = lane + 1) begin : g_lane
                lutsmith_feedback_stage #(
                    .PARTS(PARTS), .WIDTH(WIDTH), .DEPTH_BITS(SPAN_BITS - LANE_BITS)
                ) u_stage (
                    .clk        (clk),
                    .rst        (rst),
                    .second_half(second_half),
                    .in         (in[lane*PARTS*WIDTH +: PARTS*WIDTH]),
                    .out        (out[lane*PARTS*GROWN +: PARTS*GROWN])
                );
            end
        end else begin : g_across
            localparam APART = PARTS << SPAN_BITS;  // in values

            wire                         unused = &{1'b0, rst, second_half};
            wire [LANES*PARTS*GROWN-1:0] results;
            reg  [LANES*PARTS*GROWN-1:0] registered;

            for (value = 0; value < LANES * PARTS; value = value + 1) begin : g_value
                if ((value & APART) == 0) begin : g_pair
                    lutsmith_butterfly #(.WIDTH(WIDTH)) u_butterfly (
                        .first     (in[value*WIDTH +: WIDTH]),
                        .second    (in[(value+APART)*WIDTH +: WIDTH]),
                        .sum       (results[value*GROWN +: GROWN]),
                        .difference(results[(value+APART)*GROWN +: GROWN])
                    );
                end
            end

            always @(posedge clk) registered <= results;
            assign out = registered;
        end
    endgenerate
endmodule
`default_nettype wire
