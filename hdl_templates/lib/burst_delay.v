// Delays the control of a transform pipeline by DELAY cycles, with a counter where it can.
//
// A burst is one transform: 2**SIZE_BITS entries in consecutive cycles, 2**LANE_BITS a cycle.
// Bursts may follow each other at once, or after any gap. `valid` is high during a burst.
// `index` is the number of the entry in lane 0, and is 0 between bursts.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_burst_delay #(
    parameter SIZE_BITS = 4,
    parameter LANE_BITS = 0,
    parameter DELAY     = 1   // 0 or more
) (
    input  wire                 clk,
    input  wire                 rst,
    input  wire                 in_valid,
    input  wire [SIZE_BITS-1:0] in_index,
    output wire                 out_valid,
    output wire [SIZE_BITS-1:0] out_index
);
    localparam integer LANES = 1 << LANE_BITS;
    localparam integer CYCLES = 1 << (SIZE_BITS - LANE_BITS);

    generate
        if (DELAY == 0) begin : g_wire
            wire unused = &{1'b0, clk, rst};
            assign out_valid = in_valid;
            assign out_index = in_index;
        end else begin : g_delay
            reg [SIZE_BITS-1:0] index;
            always @(posedge clk) begin
                if (rst) index <= {SIZE_BITS{1'b0}};
                else if (out_valid) index <= index + LANES[SIZE_BITS-1:0];
            end
            assign out_index = index;

            if (DELAY > 1 && DELAY <= CYCLES) begin : g_counter
                localparam integer START = (DELAY - 1) * LANES;
                localparam integer LAST = (CYCLES - 1) * LANES;
                wire unused = in_valid;  // START is not 0, so only a burst reaches it
                reg  valid;
                always @(posedge clk) begin
                    if (rst) valid <= 1'b0;
                    else if (in_index == START[SIZE_BITS-1:0]) valid <= 1'b1;
                    else if (index == LAST[SIZE_BITS-1:0]) valid <= 1'b0;
                end
                assign out_valid = valid;
            end else begin : g_shift
                wire             unused = &{1'b0, in_index};
                reg  [DELAY-1:0] history;
                wire [DELAY:0]   taps = {history, in_valid};
                always @(posedge clk) history <= rst ? {DELAY{1'b0}} : taps[DELAY-1:0];
                assign out_valid = taps[DELAY];
            end
        end
    endgenerate
endmodule
`default_nettype wire
