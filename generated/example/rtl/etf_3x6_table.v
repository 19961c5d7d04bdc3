// Looks an index up in a ROM outside, which holds the table in two's-complement order.
// Of an odd table, where T[~index] = -T[index], the ROM need only hold the upper half.
// The latency is the sum of the four parameters that end in _CYCLES.
`timescale 1ns / 1ps
`default_nettype none

module etf_3x6_table #(
    parameter INDEX_BITS     = 4,
    parameter FRACTION_BITS  = 0,  // at the low end of the index; they are left for interpolation
    parameter WORD_BITS      = 8,
    parameter IS_ODD         = 0,
    parameter ADDRESS_BITS   = INDEX_BITS - FRACTION_BITS - IS_ODD,  // more for several tables
    parameter ADDRESS_CYCLES = 1, ROM_CYCLES = 1, WORD_CYCLES = 1, SIGN_CYCLES = 0  // each 0 or 1
) (
    input  wire                    clk,
    input  wire                    enable,
    input  wire [INDEX_BITS-1:0]   index,
    input  wire [ADDRESS_BITS-1:0] base,     // where the table starts: a multiple of its length
    output wire [ADDRESS_BITS-1:0] address,  // to the ROM
    input  wire [WORD_BITS-1:0]    data,     // from the ROM, ROM_CYCLES later
    output wire [WORD_BITS-1:0]    word
);
    localparam BITS = INDEX_BITS - FRACTION_BITS - IS_ODD;

    wire                    is_mirrored = IS_ODD != 0 && index[INDEX_BITS-1];
    wire [BITS-1:0]         position    = index[FRACTION_BITS +: BITS] ^ {BITS{is_mirrored}};
    wire [ADDRESS_BITS-1:0] wanted      = base | {{(ADDRESS_BITS-BITS){1'b0}}, position};
    wire [INDEX_BITS-1:0]   unused      = index;

    reg  [ADDRESS_BITS-1:0] late_wanted;
    reg  [WORD_BITS-1:0]    late_data, late_signed;
    reg  [2:0]              was_mirrored;
    wire [3:0]              mirrored    = {was_mirrored, is_mirrored};
    wire                    unused_late = &mirrored;
    wire                    negate      = mirrored[ADDRESS_CYCLES+ROM_CYCLES+WORD_CYCLES];
    wire [WORD_BITS-1:0]    stored      = WORD_CYCLES != 0 ? late_data : data;
    wire [WORD_BITS-1:0]    with_sign   =
        IS_ODD != 0 ? (stored ^ {WORD_BITS{negate}}) + {{(WORD_BITS-1){1'b0}}, negate} : stored;

    always @(posedge clk) if (enable) begin
        late_wanted  <= wanted;
        late_data    <= data;
        late_signed  <= with_sign;
        was_mirrored <= mirrored[2:0];
    end
    assign address = ADDRESS_CYCLES != 0 ? late_wanted : wanted;
    assign word    = SIGN_CYCLES != 0 ? late_signed : with_sign;
endmodule
`default_nettype wire
