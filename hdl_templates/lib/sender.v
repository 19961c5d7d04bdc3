// Streams finished vectors from the output buffer to AXI4-Stream. The buffer's read pipeline
// stalls with the sink. As in the receiver, a vector takes PASSES passes over the buffer's words.
// A name that ends in _s2 holds its value two moves of the pipeline after the beat was read.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_sender #(
    parameter LANES      = 1, LANE_BITS = 8,      // of tdata
    parameter VALUES     = LANES, SNAPSHOTS = 1,  // of a word of the buffer
    parameter PASSES     = 1, BEATS_A_PASS = 2,
    parameter FRAME_BITS = 1
) (
    input  wire                                  clk,
    input  wire                                  rst,
    input  wire [FRAME_BITS:0]                   finished,  // vectors that the core has written
    output reg  [FRAME_BITS:0]                   sent,
    output wire                                  advance,   // the pipeline moves,
    output wire                                  read,      // and asks the buffer for a word
    input  wire                                  has_tlast_s1,  // this vector is to end in tlast
    input  wire [VALUES*SNAPSHOTS*LANE_BITS-1:0] data_s2,
    output wire [LANES*LANE_BITS-1:0]            tdata,
    output wire                                  tvalid, tlast,
    input  wire                                  tready
);
    localparam LAST_BEAT = BEATS_A_PASS - 1, LAST_PASS = PASSES - 1;
    localparam BEAT_TOP  = BEATS_A_PASS > 1 ? $clog2(BEATS_A_PASS) - 1 : 0;
    localparam PASS_TOP  = PASSES > 1 ? $clog2(PASSES) - 1 : 0;
    localparam WIDTH = LANES * LANE_BITS, STAGES = PASSES > 1 ? 3 : 2;

    reg [BEAT_TOP:0] beat;
    reg [PASS_TOP:0] pass, pass_s1, pass_s2;
    reg              last_s1, last_s2, last_s3;
    reg [WIDTH-1:0]  data_s3;
    wire [WIDTH-1:0] passes [0:PASSES-1];
    wire pass_ends = LAST_BEAT == 0 || beat == LAST_BEAT[BEAT_TOP:0];
    wire last      = pass_ends && (LAST_PASS == 0 || pass == LAST_PASS[PASS_TOP:0]);
    assign advance = !tvalid || tready;
    assign read    = advance && sent != finished;
    assign {tlast, tdata} = PASSES > 1 ? {last_s3, data_s3} : {last_s2, passes[0]};

    lutsmith_delay #(.CYCLES(STAGES)) u_valid (
        .clk(clk), .clear(rst), .enable(advance), .in(read), .out(tvalid));

    always @(posedge clk) begin
        if (read) beat <= pass_ends ? 0 : beat + 1'b1;
        if (read && pass_ends) pass <= last ? 0 : pass + 1'b1;
        if (read && last) sent <= sent + 1'b1;
        if (advance) {last_s1, last_s2, last_s3} <= {last, last_s1 && has_tlast_s1, last_s2};
        if (advance) {pass_s1, pass_s2, data_s3} <= {pass, pass_s1, passes[pass_s2]};
        if (rst) {beat, pass, sent} <= 0;
    end

    genvar i;
    generate
        for (i = 0; i < PASSES * LANES; i = i + 1) begin : g_lane
            localparam IS_USED = i < VALUES * SNAPSHOTS;
            localparam WORD    = IS_USED ? i % VALUES * SNAPSHOTS + i / VALUES : 0;
            assign passes[i/LANES][i%LANES*LANE_BITS +: LANE_BITS] =
                IS_USED ? data_s2[WORD*LANE_BITS +: LANE_BITS] : 0;
        end
    endgenerate
endmodule
`default_nettype wire
