// Cuts a sequencer's steps into batches, for an engine on which snapshots take turns. A step that
// is BATCHED goes through its groups once for each batch. The sequencer knows only one long step,
// and offers TURNS beats for every group. Those beyond the BEATS of a batch are dropped here.
// Every output belongs to the cycle of its input. Each list gives step 0 first.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_batch_counter #(
    parameter BATCHES = 2, STEPS = 1, TURNS = 1,
    parameter [STEPS-1:0]    BATCHED = 1,
    parameter [STEPS*32-1:0] BEATS   = 1,  // of one batch
    parameter GROUP_BITS = 1, BEAT_BITS = 1,  // that count the most groups, and the most offers
    parameter BATCH_BITS = $clog2(BATCHES),
    parameter STEP_BITS  = STEPS > 1 ? $clog2(STEPS) : 1
) (
    input  wire                  clk,
    input  wire                  rst,
    input  wire                  group_starts, group_ends,  // the chunk that is issued
    input  wire [STEP_BITS-1:0]  issue_step,
    output wire                  batch_starts,
    output reg  [BATCH_BITS-1:0] issue_batch,
    input  wire                  offered,                   // the beat that is announced
    input  wire [STEP_BITS-1:0]  step,
    output wire                  valid, first, last,        // `first` and `last` of its batch
    output reg  [BATCH_BITS-1:0] batch,
    output wire                  first_batch, last_batch
);
    wire [GROUP_BITS-1:0] last_groups [0:STEPS-1];
    wire [BEAT_BITS-1:0]  last_beats [0:STEPS-1], last_offers [0:STEPS-1];
    wire [BATCH_BITS-1:0] last_batches [0:STEPS-1];
    genvar s;
    generate
        for (s = 0; s < STEPS; s = s + 1) begin : g_step
            localparam LAST_BEAT  = BEATS[(STEPS-1-s)*32 +: 32] - 1, LAST_GROUP = LAST_BEAT / TURNS;
            localparam LAST_OFFER = (LAST_GROUP + 1) * TURNS - 1;
            localparam LAST_BATCH = BATCHED[STEPS-1-s] ? BATCHES - 1 : 0;
            assign last_groups[s]  = LAST_GROUP[GROUP_BITS-1:0];
            assign last_beats[s]   = LAST_BEAT[BEAT_BITS-1:0];
            assign last_offers[s]  = LAST_OFFER[BEAT_BITS-1:0];
            assign last_batches[s] = LAST_BATCH[BATCH_BITS-1:0];
        end
    endgenerate

    reg  [GROUP_BITS-1:0] group;
    reg  [BEAT_BITS-1:0]  beat;
    reg                   is_beyond;
    wire is_last_group = group == last_groups[issue_step];
    wire is_last_offer = beat == last_offers[step];
    assign batch_starts = group_starts && group == 0;
    assign valid        = offered && !(TURNS > 1 && is_beyond);
    assign first        = beat == 0;
    assign last         = beat == last_beats[step];
    assign first_batch  = batch == 0;
    assign last_batch   = batch == last_batches[step];

    always @(posedge clk) begin
        if (group_ends) group <= is_last_group ? 0 : group + 1'b1;
        if (group_ends && is_last_group)
            issue_batch <= issue_batch == last_batches[issue_step] ? 0 : issue_batch + 1'b1;
        if (offered) beat <= is_last_offer ? 0 : beat + 1'b1;
        if (offered) is_beyond <= !is_last_offer && (is_beyond || last);
        if (offered && is_last_offer) batch <= last_batch ? 0 : batch + 1'b1;
        if (rst) {group, issue_batch, beat, is_beyond, batch} <= 0;
    end
endmodule
`default_nettype wire
