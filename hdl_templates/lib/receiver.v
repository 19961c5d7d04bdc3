// Takes vectors from AXI4-Stream and writes them to the input buffers. A vector that tlast ends
// early is padded with zeros. A word of the buffers holds VALUES values of every snapshot, while
// the port brings the snapshots one after another, so a vector takes PASSES passes over the words.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_receiver #(
    parameter LANES      = 1, LANE_BITS = 8,  // of tdata
    parameter BITS       = LANE_BITS,         // the low bits of a lane that hold its value
    parameter VALUES     = LANES, SNAPSHOTS = 1,
    parameter PASSES     = 1, BEATS_A_PASS = 2,
    parameter SLOTS      = 2,  // the vectors that the buffers can hold
    parameter FRAME_BITS = 1,  // a frame is the low bits of a vector's number
    parameter COUNTED    = 0   // 1: vectors follow one another; 0: extra beats are dropped
) (
    input  wire                             clk,
    input  wire                             rst,
    input  wire [LANES*LANE_BITS-1:0]       tdata,
    input  wire                             tvalid, tlast,
    output wire                             tready,
    input  wire [FRAME_BITS:0]              released,  // vectors that need their slot no more
    output reg  [FRAME_BITS:0]              loaded,    // whole vectors so far
    output wire                             completes, has_tlast,  // about vector number `loaded`
    output reg                              valid,
    output reg  [FRAME_BITS-1:0]            frame,
    output wire [VALUES*SNAPSHOTS-1:0]      mask,      // the words of `data` that this pass writes
    output wire [VALUES*SNAPSHOTS*BITS-1:0] data
);
    localparam LAST_BEAT = BEATS_A_PASS - 1, LAST_PASS = PASSES - 1;
    localparam BEAT_TOP  = BEATS_A_PASS > 1 ? $clog2(BEATS_A_PASS) - 1 : 0;
    localparam PASS_TOP  = PASSES > 1 ? $clog2(PASSES) - 1 : 0;

    reg [BEAT_TOP:0] beat;
    reg [PASS_TOP:0] pass, stored_pass;
    reg ended_early;  // tlast has come, but the vector is not whole
    reg goes_on;      // the vector is whole, but tlast has not come
    wire padding   = PASSES * BEATS_A_PASS > 1 && ended_early;
    wire cutting   = COUNTED == 0 && goes_on;
    wire room      = loaded - released != SLOTS[FRAME_BITS:0];
    wire store     = padding || (tvalid && room && !cutting);
    wire pass_ends = LAST_BEAT == 0 || beat == LAST_BEAT[BEAT_TOP:0];
    wire last      = pass_ends && (LAST_PASS == 0 || pass == LAST_PASS[PASS_TOP:0]);
    assign tready    = room && !padding && !rst;
    assign completes = store && last;
    assign has_tlast = padding || tlast;

    always @(posedge clk) begin
        if (store) beat <= pass_ends ? 0 : beat + 1'b1;
        if (store && pass_ends) pass <= last ? 0 : pass + 1'b1;
        if (store) ended_early <= has_tlast && !last;
        if (tvalid && tready) goes_on <= !tlast && (cutting || last);
        if (completes) loaded <= loaded + 1'b1;
        {valid, frame, stored_pass} <= {store, loaded[FRAME_BITS-1:0], pass};
        if (rst) {beat, pass, ended_early, goes_on, loaded, valid} <= 0;
    end

    wire [LANES*LANE_BITS-1:0] unused = tdata;
    wire [BITS-1:0]            lanes [0:LANES-1];
    genvar i;
    generate
        for (i = 0; i < LANES; i = i + 1) begin : g_lane
            reg [BITS-1:0] value;
            always @(posedge clk) value <= padding ? 0 : tdata[i*LANE_BITS +: BITS];
            assign lanes[i] = value;
        end
        for (i = 0; i < VALUES * SNAPSHOTS; i = i + 1) begin : g_word
            localparam POSITION = i % SNAPSHOTS * VALUES + i / SNAPSHOTS, PASS = POSITION / LANES;
            assign data[i*BITS +: BITS] = lanes[POSITION%LANES];
            assign mask[i] = PASSES == 1 || stored_pass == PASS[PASS_TOP:0];
        end
    endgenerate
endmodule
`default_nettype wire
