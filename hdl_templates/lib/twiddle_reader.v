// Reads the twiddle of one entry a cycle from a ROM outside, which answers after 1 cycle.
//
// Twiddles repeat in blocks of B = 2**BLOCK_BITS entries. Entry k of a block's quarter 0, 1, 2 or
// 3 has the angle 0, 2k, k or 3k, in units of 1/B of a turn. A ROM word is {sine, cosine}.
//
//   OCTANT = 0  The ROM has a word for each entry of a block that comes through this lane.
//               The latency is 2 cycles.
//   OCTANT = 1  The ROM has the angles 0 to B/8, and symmetry gives the others. B is at least 16.
//               The latency is 5 cycles.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_twiddle_reader #(
    parameter BLOCK_BITS = 4,
    parameter LANE_BITS  = 0,
    parameter WIDTH      = 8,  // of a signed cosine or sine
    parameter OCTANT     = 0
) (
    input  wire                  clk,
    input  wire [BLOCK_BITS-1:0] index,  // of the entry in its block
    output wire [BLOCK_BITS-1:0] rom_address,
    input  wire [2*WIDTH-1:0]    rom_data,
    output wire [WIDTH-1:0]      cosine,
    output wire [WIDTH-1:0]      sine
);
    reg [2*WIDTH-1:0] word;
    always @(posedge clk) word <= rom_data;

    generate
        if (OCTANT == 0) begin : g_listed
            assign rom_address    = index >> LANE_BITS;
            assign {sine, cosine} = word;
        end else begin : g_octant
            localparam [BLOCK_BITS-1:0] ZERO = 0;
            localparam [BLOCK_BITS-1:0] EIGHTH = 1 << (BLOCK_BITS - 3);

            wire [1:0]            quarter = index[BLOCK_BITS-1 -: 2];
            wire [BLOCK_BITS-1:0] k = {2'b00, index[BLOCK_BITS-3:0]};
            reg  [BLOCK_BITS-1:0] angle;
            reg  [BLOCK_BITS-3:0] address;

            wire [2:0]            octant = angle[BLOCK_BITS-1 -: 3];  // 0 to 5
            wire [BLOCK_BITS-3:0] rest = {1'b0, angle[BLOCK_BITS-4:0]};

            // These arrive with the word.
            wire swap, negate_cosine, negate_sine;
            lutsmith_delay #(.WIDTH(3), .CYCLES(3)) u_symmetry (
                .clk(clk), .clear(1'b0), .enable(1'b1),
                .in ({octant[0] ^ octant[1], octant[1] | octant[2], octant[2]}),
                .out({swap, negate_cosine, negate_sine})
            );

            wire [WIDTH-1:0] cosine_size = swap ? word[WIDTH +: WIDTH] : word[0 +: WIDTH];
            wire [WIDTH-1:0] sine_size = swap ? word[0 +: WIDTH] : word[WIDTH +: WIDTH];
            reg  [WIDTH-1:0] signed_cosine, signed_sine;

            always @(posedge clk) begin
                angle         <= (quarter[0] ? k << 1 : ZERO) + (quarter[1] ? k : ZERO);
                address       <= octant[0] ? EIGHTH[BLOCK_BITS-3:0] - rest : rest;
                signed_cosine <= negate_cosine ? -cosine_size : cosine_size;
                signed_sine   <= negate_sine ? -sine_size : sine_size;
            end

            assign rom_address    = {2'b00, address};
            assign {sine, cosine} = {signed_sine, signed_cosine};
        end
    endgenerate
endmodule
`default_nettype wire
