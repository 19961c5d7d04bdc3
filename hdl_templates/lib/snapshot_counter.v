// Follows a port, which takes the snapshots one after another, through a buffer whose words hold
// one batch. It gives the present beat's batch, and the words that belong to its snapshot.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_snapshot_counter #(
    parameter LANES = 1, BEATS = 2,  // of a snapshot
    parameter SNAPSHOTS = 3, BATCH_SIZE = 2,
    parameter BATCH_BITS = $clog2((SNAPSHOTS - 1) / BATCH_SIZE + 1)
) (
    input  wire                        clk,
    input  wire                        rst,
    input  wire                        valid,
    output reg  [BATCH_BITS-1:0]       batch,
    output wire [LANES*BATCH_SIZE-1:0] mask  // the snapshot varies fastest
);
    localparam LAST_BEAT  = BEATS - 1, BEAT_TOP = BEATS > 1 ? $clog2(BEATS) - 1 : 0;
    localparam LAST_BATCH = (SNAPSHOTS - 1) / BATCH_SIZE, FINAL = (SNAPSHOTS - 1) % BATCH_SIZE;

    reg  [BEAT_TOP:0]     beat;
    reg  [BATCH_SIZE-1:0] place;  // of the snapshot in its batch: one bit is set
    wire snapshot_ends = valid && (BEATS == 1 || beat == LAST_BEAT[BEAT_TOP:0]);
    wire vector_ends   = snapshot_ends && batch == LAST_BATCH[BATCH_BITS-1:0] && place[FINAL];
    wire batch_ends    = vector_ends || (snapshot_ends && place[BATCH_SIZE-1]);
    assign mask = {LANES{place}};

    always @(posedge clk) begin
        if (valid) beat <= snapshot_ends ? 0 : beat + 1'b1;
        if (snapshot_ends) place <= batch_ends ? 1 : place << 1;
        if (batch_ends) batch <= vector_ends ? 0 : batch + 1'b1;
        if (rst) {beat, batch} <= 0;
        if (rst) place <= 1;
    end
endmodule
`default_nettype wire
