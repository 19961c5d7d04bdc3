// Puts the batches of a signal side by side again. It keeps every batch but the last, and a cycle
// after each beat of the last batch it gives that beat of all snapshots. A step's batches follow
// one another, so what other steps write here does no harm. The snapshot varies fastest.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_batch_collector #(
    parameter LANES = 1, BITS = 8,
    parameter BEATS = 2,  // of a batch. With 1, each further beat replaces the one before.
    parameter SNAPSHOTS = 3, BATCH_SIZE = 2,
    parameter BATCHES    = (SNAPSHOTS - 1) / BATCH_SIZE + 1,
    parameter BATCH_BITS = $clog2(BATCHES)
) (
    input  wire                             clk,
    input  wire                             rst,
    input  wire                             valid, first,
    input  wire [BATCH_BITS-1:0]            batch,
    input  wire [LANES*BATCH_SIZE*BITS-1:0] in,
    output reg                              out_valid,
    output wire [LANES*SNAPSHOTS*BITS-1:0]  out
);
    localparam WIDTH = LANES * BATCH_SIZE * BITS, LAST = BATCHES - 1;
    localparam ADDRESS_BITS = BEATS > 1 ? $clog2(BEATS) : 1;

    reg  [ADDRESS_BITS-1:0] next_beat;
    wire [ADDRESS_BITS-1:0] beat = BEATS == 1 || first ? 0 : next_beat;
    reg  [WIDTH-1:0]        newest;
    wire [WIDTH-1:0]        batches [0:LAST];
    wire                    unused = &newest;
    assign batches[LAST] = newest;
    always @(posedge clk) begin
        if (valid) next_beat <= beat + 1'b1;
        newest    <= in;
        out_valid <= valid && batch == LAST[BATCH_BITS-1:0] && !rst;
    end

    genvar i;
    generate
        for (i = 0; i < LAST; i = i + 1) begin : g_batch
            localparam NUMBER = i;
            lutsmith_ram #(.WIDTH(WIDTH), .DEPTH(BEATS)) u_ram (
                .clk(clk), .write(valid && batch == NUMBER[BATCH_BITS-1:0]), .write_address(beat),
                .write_data(in), .read(1'b1), .read_address(beat), .read_data(batches[i]));
        end
        for (i = 0; i < LANES * SNAPSHOTS; i = i + 1) begin : g_word
            localparam SNAPSHOT = i % SNAPSHOTS;
            localparam WORD     = i / SNAPSHOTS * BATCH_SIZE + SNAPSHOT % BATCH_SIZE;
            assign out[i*BITS +: BITS] = batches[SNAPSHOT/BATCH_SIZE][WORD*BITS +: BITS];
        end
    endgenerate
endmodule
`default_nettype wire
