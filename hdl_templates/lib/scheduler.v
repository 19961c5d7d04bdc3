// Admits vectors to a folded core, and keeps its time in rounds of one interval. A vector is
// admitted between two rounds, once it is loaded and has a slot in the output buffer. After that
// it never waits. loaded, admitted, released, finished and sent count vectors, and a vector's
// frame is the low bits of its number. Its cycles are counted from the one after its admission.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_scheduler #(
    parameter INTERVAL     = 4,
    parameter RELEASE      = 1,  // the cycle in which a vector's input is read for the last time
    parameter FINISH       = 5,  // the cycle in which its last result is written
    parameter OUTPUT_SLOTS = 2,
    parameter FRAME_BITS   = 1,
    parameter PHASE_BITS   = INTERVAL > 1 ? $clog2(INTERVAL) : 1,
    parameter ROUNDS       = FINISH / INTERVAL + 1
) (
    input  wire                         clk,
    input  wire                         rst,
    input  wire                         paused,
    input  wire [FRAME_BITS:0]          loaded, sent,
    output reg  [FRAME_BITS:0]          released, finished,
    output wire                         empty,  // no vector is under way
    output reg  [PHASE_BITS-1:0]        phase,   // the cycle within the round
    output wire [ROUNDS-1:0]            live,    // bit n: a vector was admitted n rounds ago
    output wire [ROUNDS*FRAME_BITS-1:0] frames   // of those vectors
);
    localparam LAST = INTERVAL - 1, RELEASE_AT = RELEASE % INTERVAL, FINISH_AT = FINISH % INTERVAL;

    reg  [FRAME_BITS:0] admitted;
    wire round_ends = phase == LAST[PHASE_BITS-1:0];
    wire room       = admitted - sent != OUTPUT_SLOTS[FRAME_BITS:0];
    wire admit      = round_ends && admitted != loaded && room && !paused;
    wire releases   = live[RELEASE/INTERVAL] && phase == RELEASE_AT[PHASE_BITS-1:0];
    wire finishes   = live[FINISH/INTERVAL] && phase == FINISH_AT[PHASE_BITS-1:0];
    assign empty = admitted == finished && !admit;

    always @(posedge clk) begin
        // An empty core waits at the end of a round, ready to admit at once.
        if (rst || empty) phase <= LAST[PHASE_BITS-1:0];
        else phase <= round_ends ? 0 : phase + 1'b1;
        if (admit) admitted <= admitted + 1'b1;
        if (releases) released <= released + 1'b1;
        if (finishes) finished <= finished + 1'b1;
        if (rst) {admitted, released, finished} <= 0;
    end

    lutsmith_delay #(.CYCLES(ROUNDS), .TAPS(ROUNDS)) u_live (
        .clk(clk), .clear(rst), .enable(round_ends), .in(admit), .out(live));
    lutsmith_delay #(.WIDTH(FRAME_BITS), .CYCLES(ROUNDS), .TAPS(ROUNDS)) u_frames (
        .clk(clk), .clear(1'b0), .enable(round_ends), .in(admitted[FRAME_BITS-1:0]), .out(frames));
endmodule
`default_nettype wire
