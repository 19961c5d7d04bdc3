// The front of an engine that does transforms: a lutsmith_transform for each snapshot. They run in
// step, so they share their twiddle ROMs. `operand_s2` follows `issue_valid` by two cycles, as a
// buffer's data does. On both data buses the snapshot varies fastest, and then the part.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_transform_front #(
    parameter SNAPSHOTS = 1,
    // These are lutsmith_transform's.
    parameter SIZE_BITS = 4, LANE_BITS = 0, PARTS = 2,
    parameter FOURIER = 1, INVERSE = 0, IN_TIME = 0,
    parameter IN_WIDTH = 16, WIDTH = 16, FRACTION_BITS = 14, OCTANT_PASSES = 0,
    parameter VALUES    = PARTS << LANE_BITS,  // of a snapshot, in a cycle
    parameter ROM_SLOTS = (SIZE_BITS + 1) / 2 << LANE_BITS
) (
    input  wire                                     clk,
    input  wire                                     rst,
    input  wire                                     issue_valid,
    input  wire [VALUES*SNAPSHOTS*IN_WIDTH-1:0]     operand_s2,
    output wire [VALUES*SNAPSHOTS*WIDTH-1:0]        result,
    output wire [ROM_SLOTS*SIZE_BITS-1:0]           rom_address,
    input  wire [ROM_SLOTS*2*(FRACTION_BITS+2)-1:0] rom_data
);
    wire valid_s2;
    lutsmith_delay #(.CYCLES(2)) u_valid (
        .clk(clk), .clear(rst), .enable(1'b1), .in(issue_valid), .out(valid_s2));

    genvar snapshot, value;
    generate
        for (snapshot = 0; snapshot < SNAPSHOTS; snapshot = snapshot + 1) begin : g_snapshot
            wire [VALUES*IN_WIDTH-1:0]     in_data;
            wire [VALUES*WIDTH-1:0]        out_data;
            wire [ROM_SLOTS*SIZE_BITS-1:0] address;
            wire                           out_valid;  // the timetable knows it beforehand
            wire                           unused = &{out_valid, address};

            for (value = 0; value < VALUES; value = value + 1) begin : g_value
                localparam WORD = value * SNAPSHOTS + snapshot;
                assign in_data[value*IN_WIDTH +: IN_WIDTH] = operand_s2[WORD*IN_WIDTH +: IN_WIDTH];
                assign result[WORD*WIDTH +: WIDTH]         = out_data[value*WIDTH +: WIDTH];
            end

            lutsmith_transform #(
                .SIZE_BITS(SIZE_BITS), .LANE_BITS(LANE_BITS), .PARTS(PARTS),
                .FOURIER(FOURIER), .INVERSE(INVERSE), .IN_TIME(IN_TIME),
                .IN_WIDTH(IN_WIDTH), .WIDTH(WIDTH),
                .FRACTION_BITS(FRACTION_BITS), .OCTANT_PASSES(OCTANT_PASSES)
            ) u_transform (
                .clk(clk), .rst(rst),
                .in_valid(valid_s2), .in_data(in_data), .out_valid(out_valid), .out_data(out_data),
                .rom_address(address), .rom_data(rom_data));
        end
    endgenerate

    assign rom_address = g_snapshot[0].address;
endmodule
`default_nettype wire
