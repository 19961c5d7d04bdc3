// Adds each beat of a batch to the same beat of the batches before it, modulo 2^BITS. So the last
// batch's results are sums over all snapshots. A result comes a cycle after its value.
//
// The sums so far wait in a memory. A batch of up to three beats may return before the memory can,
// so its sums come from the last three results. A name that ends in _s3 holds its value three
// cycles after the beat's tags.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_batch_sum #(
    parameter LANES = 1, BITS = 8,
    parameter DEPTH = 4,      // the most beats in a batch
    parameter LAST_ONLY = 0   // 1: only a batch's last beat counts, and DEPTH is 1
) (
    input  wire                  clk,
    input  wire                  valid, first, last, first_batch,
    input  wire [1:0]            beats_s3,  // that count in this batch; 0 for more than three
    input  wire [LANES*BITS-1:0] values_s3,
    output reg  [LANES*BITS-1:0] results_s4
);
    localparam WIDTH = LANES * BITS, ADDRESS_BITS = DEPTH > 1 ? $clog2(DEPTH) : 1;

    wire counts_s3, restarts_s3;
    lutsmith_delay #(.WIDTH(2), .CYCLES(3)) u_flags (
        .clk(clk), .clear(1'b0), .enable(1'b1),
        .in({valid && (LAST_ONLY == 0 || last), first_batch}), .out({counts_s3, restarts_s3}));

    reg  [WIDTH-1:0] second_last, third_last;
    wire [WIDTH-1:0] stored_s3, sums_s3;
    wire [WIDTH-1:0] earlier_s3 = restarts_s3 ? 0
        : beats_s3 == 1 ? results_s4 : beats_s3 == 2 ? second_last
        : beats_s3 == 3 ? third_last : stored_s3;
    always @(posedge clk)
        if (counts_s3) {results_s4, second_last, third_last} <= {sums_s3, results_s4, second_last};

    genvar i;
    generate
        for (i = 0; i < LANES; i = i + 1) begin : g_lane
            assign sums_s3[i*BITS +: BITS] = earlier_s3[i*BITS +: BITS] + values_s3[i*BITS +: BITS];
        end
        if (DEPTH > 3) begin : g_memory
            reg  [ADDRESS_BITS-1:0] beat_s1, beat_s2, beat_s3, beat_s4;
            reg                     counts_s4;
            wire [WIDTH-1:0]        read_s2;
            reg  [WIDTH-1:0]        read_s3;
            always @(posedge clk) begin
                if (valid) beat_s1 <= first ? 0 : beat_s1 + 1'b1;
                {beat_s2, beat_s3, beat_s4} <= {beat_s1, beat_s2, beat_s3};
                {counts_s4, read_s3}        <= {counts_s3, read_s2};
            end
            lutsmith_ram #(.WIDTH(WIDTH), .DEPTH(DEPTH)) u_sums (
                .clk(clk), .write(counts_s4), .write_address(beat_s4), .write_data(results_s4),
                .read(1'b1), .read_address(beat_s1), .read_data(read_s2));
            assign stored_s3 = read_s3;
        end else begin : g_no_memory
            wire unused = first;
            assign stored_s3 = 0;
        end
    endgenerate
endmodule
`default_nettype wire
