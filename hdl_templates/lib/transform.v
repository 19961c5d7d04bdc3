// A streaming FFT or Hadamard transform: a radix-2^2 multi-path delay-feedback pipeline.
//
// A transform has 2**SIZE_BITS entries. Each cycle takes 2**LANE_BITS consecutive ones, the first
// in the lowest bits. An entry is PARTS signed values, the real part in the lower bits. Hold
// `in_valid` high for a whole transform. The next may follow at once, or after any gap. The result
// leaves in the same form, a fixed number of cycles later. The pipeline never stalls, and needs no
// further input to flush. Reset, for one cycle or more, drops the transforms on their way.
//
// Nothing is reordered. An FFT with IN_TIME = 0 takes the natural order and gives the bit-reversed
// one; with IN_TIME = 1 it does the opposite. Hadamard's transform keeps the natural order.
//
// The input and each pass's result saturate to WIDTH bits. The gain is that of the unitary
// transform, times sqrt(2) if SIZE_BITS is odd. The result does not depend on LANE_BITS.
//
// The twiddle ROMs are outside, and answer after 1 cycle. The ROM buses have a slot for each lane
// of each pass, at pass * lanes + lane: an address of SIZE_BITS bits, and a word {sine, cosine} of
// twice FRACTION_BITS + 2 bits. Tie the words of slots with no multiplier to 0.
// lutsmith_twiddle_reader describes the contents.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_transform #(
    parameter SIZE_BITS     = 4,   // 1 to 16
    parameter LANE_BITS     = 0,   // 0 to SIZE_BITS
    parameter PARTS         = 2,   // 2 for an FFT; 1 or 2 for Hadamard's transform
    parameter FOURIER       = 1,   // 0: Hadamard's transform
    parameter INVERSE       = 0,   // 1: the inverse FFT
    parameter IN_TIME       = 0,   // 0: decimation in frequency; 1: in time
    parameter IN_WIDTH      = 16,  // 2 or more
    parameter WIDTH         = 16,  // 2 or more
    parameter FRACTION_BITS = 14,  // of the twiddles
    parameter OCTANT_PASSES = 0    // bit p is set if the ROMs of pass p hold an eighth of a turn
) (
    input  wire                                      clk,
    input  wire                                      rst,
    input  wire                                      in_valid,
    input  wire [(PARTS*IN_WIDTH << LANE_BITS)-1:0]  in_data,
    output wire                                      out_valid,
    output wire [(PARTS*WIDTH << LANE_BITS)-1:0]     out_data,
    output wire [((SIZE_BITS+1)/2*SIZE_BITS << LANE_BITS)-1:0]           rom_address,
    input  wire [((SIZE_BITS+1)/2*2*(FRACTION_BITS+2) << LANE_BITS)-1:0] rom_data
);
    localparam LANES = 1 << LANE_BITS;
    localparam PASSES = (SIZE_BITS + 1) / 2;
    localparam VALUES = LANES * PARTS;
    localparam FIRST_WIDTH = IN_WIDTH < WIDTH ? IN_WIDTH : WIDTH;
    localparam ROM_ADDRESSES = LANES * SIZE_BITS;
    localparam ROM_WORDS = LANES * 2 * (FRACTION_BITS + 2);

    // Element p of `valid` and `index` enters pass p. Element p of `results` leaves it.
    wire [PASSES:0]               valid;
    wire [SIZE_BITS-1:0]          index[0:PASSES];
    wire [VALUES*WIDTH-1:0]       results[0:PASSES-1];
    wire [VALUES*FIRST_WIDTH-1:0] operand;
    wire [VALUES*WIDTH-1:0]       result = results[PASSES-1];

    // The input is registered as it saturates, and this delay counts its entries.
    lutsmith_burst_delay #(.SIZE_BITS(SIZE_BITS), .LANE_BITS(LANE_BITS), .DELAY(1)) u_control (
        .clk(clk), .rst(rst),
        .in_valid(in_valid), .in_index({SIZE_BITS{1'b0}}),
        .out_valid(valid[0]), .out_index(index[0])
    );

    genvar value, pass;
    generate
        // Swapping the parts before and after a forward FFT makes it the inverse.
        for (value = 0; value < VALUES; value = value + 1) begin : g_value
            lutsmith_saturate #(.IN_BITS(IN_WIDTH), .OUT_BITS(FIRST_WIDTH)) u_saturate (
                .clk     (clk),
                .enable  (1'b1),
                .value   (in_data[(value^INVERSE)*IN_WIDTH +: IN_WIDTH]),
                .shift   (1'b0),
                .greatest({(FIRST_WIDTH-1){1'b1}}),
                .result  (operand[value*FIRST_WIDTH +: FIRST_WIDTH])
            );
            assign out_data[(value^INVERSE)*WIDTH +: WIDTH] = result[value*WIDTH +: WIDTH];
        end

        for (pass = 0; pass < PASSES; pass = pass + 1) begin : g_pass
            // Decimation in frequency starts with the widest span, and in time with the narrowest.
            // The twiddles' block is twice the widest span of this pass and the next.
            localparam WIDE = SIZE_BITS - 1 - 2 * (IN_TIME != 0 ? PASSES - 1 - pass : pass);
            localparam NARROW = WIDE == 0 ? 0 : WIDE - 1;
            localparam BLOCK_BITS = WIDE + (IN_TIME != 0 ? 3 : 1);
            localparam PASS_WIDTH = pass == 0 ? FIRST_WIDTH : WIDTH;

            wire [VALUES*PASS_WIDTH-1:0] data;
            if (pass == 0) begin : g_first
                assign data = operand;
            end else begin : g_later
                assign data = results[pass-1];
            end

            lutsmith_transform_pass #(
                .SIZE_BITS       (SIZE_BITS),
                .LANE_BITS       (LANE_BITS),
                .PARTS           (PARTS),
                .FOURIER         (FOURIER),
                .IN_WIDTH        (PASS_WIDTH),
                .OUT_WIDTH       (WIDTH),
                .RANKS           (WIDE == 0 ? 1 : 2),
                .FIRST_SPAN_BITS (IN_TIME != 0 ? NARROW : WIDE),
                .SECOND_SPAN_BITS(IN_TIME != 0 ? WIDE : NARROW),
                .BLOCK_BITS      (FOURIER == 0 || pass == PASSES - 1 ? 0 : BLOCK_BITS),
                .FRACTION_BITS   (FRACTION_BITS),
                .OCTANT          ((OCTANT_PASSES >> pass) & 1)
            ) u_pass (
                .clk        (clk),
                .rst        (rst),
                .in_valid   (valid[pass]),
                .in_index   (index[pass]),
                .in_data    (data),
                .out_valid  (valid[pass+1]),
                .out_index  (index[pass+1]),
                .out_data   (results[pass]),
                .rom_address(rom_address[pass*ROM_ADDRESSES +: ROM_ADDRESSES]),
                .rom_data   (rom_data[pass*ROM_WORDS +: ROM_WORDS])
            );
        end
    endgenerate

    assign out_valid = valid[PASSES];
endmodule
`default_nettype wire
