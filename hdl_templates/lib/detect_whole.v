// Collects a vector from an engine's beats, and lists its strongest entries all at once.
// A folded core uses it where the interval is too short for detect_serial, whose ports it shares.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_detect_whole #(
    parameter ENTRIES = 4, SNAPSHOTS = 1, PARTS = 1, BITS = 8,
    parameter COUNT = 2, OUT_BITS = BITS, REACH = 0, CIRCULAR = 0,
    parameter LANES = 1,       // entries a beat
    parameter CYCLES = 6,      // from the last beat to the list: one more than `detect` takes
    parameter FRAME_BITS = 1,
    parameter IN_LOGIC = 0, SQUARE_CYCLES = 1,  // of the multipliers
    parameter VALUES = SNAPSHOTS * PARTS
) (
    input  wire                                 clk,
    input  wire                                 rst,
    input  wire                                 write, write_last,
    input  wire [FRAME_BITS-1:0]                write_frame,
    input  wire [LANES*VALUES*BITS-1:0]         in,
    output wire                                 valid,
    output wire [FRAME_BITS-1:0]                frame,
    output wire [COUNT*(1+VALUES)*OUT_BITS-1:0] out
);
    localparam BEATS = (ENTRIES - 1) / LANES + 1, WIDTH = LANES * VALUES * BITS;

    reg  [BEATS*WIDTH-1:0]     collected;
    wire [(BEATS+1)*WIDTH-1:0] moved  = {in, collected};
    wire                       unused = &moved;
    always @(posedge clk) if (write) collected <= moved[WIDTH +: BEATS*WIDTH];

    lutsmith_detect #(
        .ENTRIES(ENTRIES), .SNAPSHOTS(SNAPSHOTS), .PARTS(PARTS), .BITS(BITS), .COUNT(COUNT),
        .OUT_BITS(OUT_BITS), .REACH(REACH), .CIRCULAR(CIRCULAR),
        .IN_LOGIC(IN_LOGIC), .SQUARE_CYCLES(SQUARE_CYCLES),
        .SNAPSHOT_STRIDE(1), .ENTRY_STRIDE(VALUES), .PART_STRIDE(SNAPSHOTS)
    ) u_detect (.clk(clk), .enable(1'b1), .in(collected[ENTRIES*VALUES*BITS-1:0]), .out(out));
    lutsmith_delay #(.CYCLES(CYCLES)) u_valid (
        .clk(clk), .clear(rst), .enable(1'b1), .in(write && write_last), .out(valid));
    lutsmith_delay #(.WIDTH(FRAME_BITS), .CYCLES(CYCLES)) u_frame (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in(write_frame), .out(frame));
endmodule
`default_nettype wire
