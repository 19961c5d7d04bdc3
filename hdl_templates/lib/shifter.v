// Shifts LANES signed values left by one distance: amount - origin, clipped to 0 .. span.
// With TO_THE_RIGHT the distance is origin - amount, and the reader drops the low bits.
// The results come DISTANCE_BITS / BITS_A_CYCLE cycles after the values, rounded up.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_shifter #(
    parameter LANES         = 1,
    parameter IN_BITS       = 8,
    parameter OUT_BITS      = 15,  // at least IN_BITS
    parameter AMOUNT_BITS   = 4,
    parameter ORIGIN_BITS   = 4,
    parameter DISTANCE_BITS = 3,
    parameter TO_THE_RIGHT  = 0,
    parameter REACH_CYCLES  = 1,   // 1: the subtraction has a cycle of its own
    parameter BITS_A_CYCLE  = 3    // of the distance
) (
    input  wire                      clk,
    input  wire                      enable,
    input  wire [AMOUNT_BITS-1:0]    amount,  // signed, and due 1 + REACH_CYCLES before the values
    input  wire [ORIGIN_BITS-1:0]    origin,  // likewise
    input  wire [DISTANCE_BITS-1:0]  span,    // due a cycle before the values
    input  wire [LANES*IN_BITS-1:0]  values,
    output wire [LANES*OUT_BITS-1:0] results
);
    localparam WIDER  = AMOUNT_BITS > ORIGIN_BITS ? AMOUNT_BITS : ORIGIN_BITS;
    localparam BITS   = WIDER > DISTANCE_BITS ? WIDER + 1 : DISTANCE_BITS + 2;
    localparam CYCLES = (DISTANCE_BITS - 1) / BITS_A_CYCLE + 1;

    wire [BITS-1:0] wide_amount = {{(BITS-AMOUNT_BITS){amount[AMOUNT_BITS-1]}}, amount};
    wire [BITS-1:0] wide_origin = {{(BITS-ORIGIN_BITS){origin[ORIGIN_BITS-1]}}, origin};
    wire [BITS-1:0] gap = TO_THE_RIGHT != 0 ? wide_origin - wide_amount : wide_amount - wide_origin;
    reg  [BITS-1:0] late_gap;
    wire [BITS-1:0] reach = REACH_CYCLES != 0 ? late_gap : gap;
    wire is_beyond = reach[BITS-2:DISTANCE_BITS] != 0 || reach[DISTANCE_BITS-1:0] > span;
    always @(posedge clk) if (enable) late_gap <= gap;

    wire [DISTANCE_BITS-1:0] distances [0:CYCLES];
    assign distances[0] = reach[BITS-1] ? 0 : is_beyond ? span : reach[DISTANCE_BITS-1:0];
    genvar c, i;
    generate
        for (c = 0; c < CYCLES; c = c + 1) begin : g_distance
            reg [DISTANCE_BITS-1:0] distance;
            always @(posedge clk) if (enable) distance <= distances[c];
            assign distances[c+1] = distance;
        end
        for (i = 0; i < LANES; i = i + 1) begin : g_lane
            wire [IN_BITS-1:0]  value = values[i*IN_BITS +: IN_BITS];
            wire [OUT_BITS-1:0] stages [0:CYCLES];
            assign stages[0] = {{(OUT_BITS-IN_BITS){value[IN_BITS-1]}}, value};
            for (c = 0; c < CYCLES; c = c + 1) begin : g_cycle
                localparam MASK = (2 ** BITS_A_CYCLE - 1) << c * BITS_A_CYCLE;
                wire [DISTANCE_BITS-1:0] places = distances[c+1] & MASK[DISTANCE_BITS-1:0];
                reg  [OUT_BITS-1:0]      shifted;
                always @(posedge clk) if (enable) shifted <= stages[c] << places;
                assign stages[c+1] = shifted;
            end
            assign results[i*OUT_BITS +: OUT_BITS] = stages[CYCLES];
        end
    endgenerate
endmodule
`default_nettype wire
