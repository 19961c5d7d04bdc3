// Picks one batch from a buffer whose words hold all snapshots. `batch` comes with the read, and
// the buffer's data two cycles later. Snapshots beyond the last are zero. On both buses the
// snapshot varies fastest.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_batch_picker #(
    parameter LANES = 1, BITS = 8,
    parameter SNAPSHOTS = 3, BATCH_SIZE = 2,
    parameter BATCHES    = (SNAPSHOTS - 1) / BATCH_SIZE + 1,
    parameter BATCH_BITS = $clog2(BATCHES)
) (
    input  wire                             clk,
    input  wire [BATCH_BITS-1:0]            batch,
    input  wire [LANES*SNAPSHOTS*BITS-1:0]  in_s2,
    output wire [LANES*BATCH_SIZE*BITS-1:0] out_s2
);
    reg [BATCH_BITS-1:0] batch_s1, batch_s2;
    always @(posedge clk) {batch_s1, batch_s2} <= {batch, batch_s1};

    genvar i, b;
    generate
        for (i = 0; i < LANES * BATCH_SIZE; i = i + 1) begin : g_word
            wire [BITS-1:0] choices [0:BATCHES-1];
            for (b = 0; b < BATCHES; b = b + 1) begin : g_batch
                localparam SNAPSHOT = b * BATCH_SIZE + i % BATCH_SIZE;
                localparam WORD     = i / BATCH_SIZE * SNAPSHOTS + SNAPSHOT % SNAPSHOTS;
                assign choices[b] = SNAPSHOT < SNAPSHOTS ? in_s2[WORD*BITS +: BITS] : 0;
            end
            assign out_s2[i*BITS +: BITS] = choices[batch_s2];
        end
    endgenerate
endmodule
`default_nettype wire
