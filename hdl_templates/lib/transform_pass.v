// One radix-2^2 pass of lutsmith_transform: exact butterflies, twiddles, and one rounding.
//
// Twiddles repeat in blocks of 2**BLOCK_BITS entries; BLOCK_BITS = 0 means that there are none.
// A lane whose twiddle is always 1 has no multiplier, and ignores its ROM. The result of two
// ranks is halved. See lutsmith_burst_delay for `valid` and `index`.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_transform_pass #(
    parameter SIZE_BITS        = 4,
    parameter LANE_BITS        = 0,
    parameter PARTS            = 2,
    parameter FOURIER          = 1,
    parameter IN_WIDTH         = 8,
    parameter OUT_WIDTH        = 8,
    parameter RANKS            = 2,
    parameter FIRST_SPAN_BITS  = 3,
    parameter SECOND_SPAN_BITS = 2,
    parameter BLOCK_BITS       = 4,
    parameter FRACTION_BITS    = 6,
    parameter OCTANT           = 0   // see lutsmith_twiddle_reader
) (
    input  wire                                          clk,
    input  wire                                          rst,
    input  wire                                          in_valid,
    input  wire [SIZE_BITS-1:0]                          in_index,
    input  wire [(PARTS*IN_WIDTH << LANE_BITS)-1:0]      in_data,
    output wire                                          out_valid,
    output wire [SIZE_BITS-1:0]                          out_index,
    output wire [(PARTS*OUT_WIDTH << LANE_BITS)-1:0]     out_data,
    output wire [(SIZE_BITS << LANE_BITS)-1:0]           rom_address,
    input  wire [(2*(FRACTION_BITS+2) << LANE_BITS)-1:0] rom_data
);
    localparam LANES = 1 << LANE_BITS;
    localparam SUM = IN_WIDTH + RANKS;
    localparam TWIDDLE = FRACTION_BITS + 2;
    localparam PRODUCT = SUM + TWIDDLE;
    localparam BLOCK = 1 << BLOCK_BITS;
    localparam QUARTER = (BLOCK + 3) / 4;

    // Cycles. The twiddles are read while the entries are in the butterflies.
    localparam BUTTERFLIES = (1 << FIRST_SPAN_BITS) / LANES + 1
                           + (RANKS == 2 ? (1 << SECOND_SPAN_BITS) / LANES + 2 : 0);
    localparam READ = BLOCK_BITS == 0 ? 0 : OCTANT != 0 ? 5 : 2;
    localparam READY = BUTTERFLIES > READ ? BUTTERFLIES : READ;
    localparam MULTIPLY = BLOCK_BITS == 0 ? 0 : 4;
    localparam ROUND = 2;

    wire                       read_valid;
    wire [SIZE_BITS-1:0]       read_index;
    wire [LANES*PARTS*SUM-1:0] early_sums, sums;

    lutsmith_burst_delay #(
        .SIZE_BITS(SIZE_BITS), .LANE_BITS(LANE_BITS), .DELAY(BLOCK_BITS == 0 ? 0 : READY - READ)
    ) u_read_control (
        .clk(clk), .rst(rst),
        .in_valid(in_valid), .in_index(in_index), .out_valid(read_valid), .out_index(read_index)
    );

    lutsmith_burst_delay #(
        .SIZE_BITS(SIZE_BITS), .LANE_BITS(LANE_BITS),
        .DELAY((BLOCK_BITS == 0 ? READY : READ) + MULTIPLY + ROUND)
    ) u_out_control (
        .clk(clk), .rst(rst),
        .in_valid(read_valid), .in_index(read_index), .out_valid(out_valid), .out_index(out_index)
    );

    lutsmith_pass_butterflies #(
        .SIZE_BITS(SIZE_BITS), .LANE_BITS(LANE_BITS), .PARTS(PARTS), .FOURIER(FOURIER),
        .WIDTH(IN_WIDTH), .RANKS(RANKS),
        .FIRST_SPAN_BITS(FIRST_SPAN_BITS), .SECOND_SPAN_BITS(SECOND_SPAN_BITS)
    ) u_butterflies (
        .clk(clk), .rst(rst),
        .in_valid(in_valid), .in_index(in_index), .in_data(in_data), .out_data(early_sums)
    );

    lutsmith_delay #(.WIDTH(LANES * PARTS * SUM), .CYCLES(READY - BUTTERFLIES)) u_wait (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in(early_sums), .out(sums)
    );

    genvar lane, part;
    generate
        for (lane = 0; lane < LANES; lane = lane + 1) begin : g_lane
            localparam integer LANE = lane;
            // The angle is 0 in a block's first quarter, and at the start of each other one.
            localparam ONLY_FIRST_QUARTER = LANES >= BLOCK && LANE % BLOCK < QUARTER;
            localparam ONLY_STARTS = LANES >= QUARTER && LANE % QUARTER == 0;
            localparam TURNS = BLOCK_BITS == 0 || ONLY_FIRST_QUARTER || ONLY_STARTS ? 0 : 1;
            localparam EXACT = TURNS != 0 ? PRODUCT : SUM;

            wire [PARTS*SUM-1:0]   sum = sums[lane*PARTS*SUM +: PARTS*SUM];
            wire [2*TWIDDLE-1:0]   word = rom_data[lane*2*TWIDDLE +: 2*TWIDDLE];
            wire [PARTS*EXACT-1:0] exact;

            if (TURNS != 0) begin : g_twiddle
                wire [TWIDDLE-1:0] cosine, sine;
                lutsmith_twiddle_reader #(
                    .BLOCK_BITS(BLOCK_BITS), .LANE_BITS(LANE_BITS),
                    .WIDTH(TWIDDLE), .OCTANT(OCTANT)
                ) u_reader (
                    .clk        (clk),
                    .index      (read_index[BLOCK_BITS-1:0] | LANE[BLOCK_BITS-1:0]),
                    .rom_address(rom_address[lane*SIZE_BITS +: BLOCK_BITS]),
                    .rom_data   (word),
                    .cosine     (cosine),
                    .sine       (sine)
                );
                if (BLOCK_BITS < SIZE_BITS) begin : g_short_address
                    localparam SPARE = SIZE_BITS - BLOCK_BITS;
                    assign rom_address[lane*SIZE_BITS+BLOCK_BITS +: SPARE] = {SPARE{1'b0}};
                end
                lutsmith_twiddle_multiplier #(.WIDTH(SUM), .TWIDDLE_WIDTH(TWIDDLE)) u_multiplier (
                    .clk(clk), .in(sum), .cosine(cosine), .sine(sine), .out(exact)
                );
            end else begin : g_no_twiddle
                wire unused = &{1'b0, word};
                assign rom_address[lane*SIZE_BITS +: SIZE_BITS] = {SIZE_BITS{1'b0}};
                lutsmith_delay #(.WIDTH(PARTS * SUM), .CYCLES(MULTIPLY)) u_delay (
                    .clk(clk), .clear(1'b0), .enable(1'b1), .in(sum), .out(exact)
                );
            end

            for (part = 0; part < PARTS; part = part + 1) begin : g_part
                lutsmith_round_to_even #(
                    .IN_WIDTH(EXACT), .OUT_WIDTH(OUT_WIDTH),
                    .SHIFT(RANKS - 1 + TURNS * FRACTION_BITS)
                ) u_round (
                    .clk(clk),
                    .in (exact[part*EXACT +: EXACT]),
                    .out(out_data[(lane*PARTS+part)*OUT_WIDTH +: OUT_WIDTH])
                );
            end
        end
    endgenerate
endmodule
`default_nettype wire
