// A bitonic merger: two sorted lists of SIZE records in, and the KEPT greatest records out.
// In every list the greatest record is lowest. It takes 1 + $clog2(SIZE) cycles.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_merge #(
    parameter SIZE     = 2,         // a power of two
    parameter KEPT     = 2 * SIZE,  // or SIZE
    parameter WIDTH    = 8,
    parameter KEY_BITS = WIDTH      // a record's top bits, which are compared as an unsigned number
) (
    input  wire                    clk,
    input  wire                    enable,
    input  wire [2*SIZE*WIDTH-1:0] in,
    output wire [KEPT*WIDTH-1:0]   out
);
    localparam LAST = $clog2(SIZE);

    genvar stage, i;
    generate
        for (stage = 0; stage <= LAST; stage = stage + 1) begin : g_stage
            for (i = 0; i < KEPT; i = i + 1) begin : g_place
                localparam OTHER = stage == 0 ? 2 * SIZE - 1 - i : i ^ (SIZE >> stage);
                localparam EARLY = i < OTHER ? i : OTHER, LATE = i + OTHER - EARLY;
                wire [WIDTH-1:0] early, late;
                reg  [WIDTH-1:0] record;
                if (stage == 0) begin : g_mirrored
                    assign {early, late} = {in[EARLY*WIDTH +: WIDTH], in[LATE*WIDTH +: WIDTH]};
                end else begin : g_halved
                    assign early = g_stage[stage-1].g_place[EARLY].record;
                    assign late  = g_stage[stage-1].g_place[LATE].record;
                end
                wire swaps = late[WIDTH-1 -: KEY_BITS] > early[WIDTH-1 -: KEY_BITS];
                always @(posedge clk) if (enable) record <= swaps == (i == EARLY) ? late : early;
                if (stage == LAST) begin : g_out
                    assign out[i*WIDTH +: WIDTH] = record;
                end
            end
        end
    endgenerate
endmodule
`default_nettype wire
