// The matrix-vector unit. In each cycle it multiplies a tile of ROWS x COLUMNS weights by a chunk
// of the operand, for each snapshot. A group of rows adds up all its chunks, and its sums then
// leave LANES at a time. Each list gives step 0 first. A name that ends in _s2 holds its value two
// cycles after the chunk was issued. On every bus the snapshot varies fastest, and a tile lies row
// after row. A group needs at least ROWS / LANES chunks. Its first sums come 5 + RELAYS + CYCLES +
// $clog2(COLUMNS) cycles after its last chunk was issued, and one more if CHOICE_BITS > 0.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_matvec #(
    parameter ROWS        = 2, COLUMNS = 2, SNAPSHOTS = 1,
    parameter LANES       = ROWS,  // a divisor of ROWS
    parameter WEIGHT_BITS = 8, OPERAND_BITS = 8, SUM_BITS = 18,
    parameter ACCUMULATES = 1,  // 0 if no group has more than one chunk
    parameter IN_LOGIC    = 0, CYCLES = 1,  // as in `multiply`
    parameter DSPS        = 0,  // with IN_LOGIC, so many multipliers take a DSP block after all
    parameter RELAYS      = 0,  // 1: each multiplier has input registers of its own
    parameter COMPLEX     = 0,  // 1: a tile holds a and b of each block [a, -b; b, a]; needs RELAYS
    parameter TILE_BITS   = 4,  // the width of a tile's number in the ROM
    parameter CHOICE_BITS = 0,  // a word of the ROM holds 2^CHOICE_BITS tiles
    parameter STEPS       = 1,
    // A matrix lies in the ROM group after group. A mirrored step reads its transpose from there.
    parameter [STEPS*TILE_BITS-1:0] FIRST_TILES = 0, CHUNK_STRIDES = 1, GROUP_STRIDES = 1,
    parameter [STEPS-1:0]           MIRRORED = 0,
    parameter STEP_BITS   = STEPS > 1 ? $clog2(STEPS) : 1,
    parameter TILE_WIDTH  = ROWS * COLUMNS * WEIGHT_BITS / (1 + COMPLEX)
) (
    input  wire                                      clk,
    input  wire [STEP_BITS-1:0]                      step,
    input  wire                                      step_starts, group_starts, group_ends,
    output wire [TILE_BITS-CHOICE_BITS-1:0]          address_s1,
    input  wire [(TILE_WIDTH<<CHOICE_BITS)-1:0]      weights_s2,
    input  wire [COLUMNS*SNAPSHOTS*OPERAND_BITS-1:0] operand_s2,
    output wire [LANES*SNAPSHOTS*SUM_BITS-1:0]       sums
);
    localparam TILE_STAGE = CHOICE_BITS > 0 ? 4 : 3;
    localparam TREE_STAGE = TILE_STAGE + RELAYS + CYCLES + $clog2(COLUMNS);
    localparam SUMS = ROWS * SNAPSHOTS, TERMS = COLUMNS / (1 + COMPLEX);
    localparam EXACT_BITS = WEIGHT_BITS + OPERAND_BITS + COMPLEX;
    localparam TERM_BITS  = EXACT_BITS < SUM_BITS ? EXACT_BITS : SUM_BITS;

    // Each chunk moves on to its tile. A group's first chunk has a stride of its own.
    wire [TILE_BITS-1:0] first_tile, chunk_stride, group_stride;
    wire                 mirrored, is_mirrored, restarts, unloads;
    reg  [TILE_BITS-1:0] tile_s1;
    lutsmith_select #(.WIDTH(TILE_BITS), .COUNT(STEPS), .CYCLES(0)) u_first_tile (
        .clk(clk), .index(step), .choices(FIRST_TILES), .chosen(first_tile));
    lutsmith_select #(.WIDTH(TILE_BITS), .COUNT(STEPS), .CYCLES(0)) u_chunk_stride (
        .clk(clk), .index(step), .choices(CHUNK_STRIDES), .chosen(chunk_stride));
    lutsmith_select #(.WIDTH(TILE_BITS), .COUNT(STEPS), .CYCLES(0)) u_group_stride (
        .clk(clk), .index(step), .choices(GROUP_STRIDES), .chosen(group_stride));
    lutsmith_select #(.COUNT(STEPS), .CYCLES(0)) u_mirrored (
        .clk(clk), .index(step), .choices(MIRRORED), .chosen(mirrored));
    always @(posedge clk)
        if (step_starts) tile_s1 <= first_tile;
        else tile_s1 <= tile_s1 + (group_starts ? group_stride : chunk_stride);
    assign address_s1 = tile_s1[TILE_BITS-1:CHOICE_BITS];

    // The operand and the flags wait for the weights, and for the adder trees.
    reg  [(TILE_WIDTH<<CHOICE_BITS)-1:0]      weights_s3;
    wire [TILE_WIDTH-1:0]                     tile;
    wire [COLUMNS*SNAPSHOTS*OPERAND_BITS-1:0] chunk;
    always @(posedge clk) weights_s3 <= weights_s2;
    lutsmith_delay #(.WIDTH(COLUMNS * SNAPSHOTS * OPERAND_BITS), .CYCLES(TILE_STAGE - 2)) u_chunk (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in(operand_s2), .out(chunk));
    lutsmith_delay #(.CYCLES(TILE_STAGE)) u_is_mirrored (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in(mirrored), .out(is_mirrored));
    lutsmith_delay #(.CYCLES(TREE_STAGE)) u_restarts (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in(group_starts), .out(restarts));
    lutsmith_delay #(.CYCLES(TREE_STAGE + 1)) u_unloads (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in(group_ends), .out(unloads));

    // The array of multipliers, and for each row an adder tree and an accumulator.
    wire [TERMS*TERM_BITS-1:0] terms [0:SUMS-1];
    wire [SUMS*SUM_BITS-1:0]   totals;
    genvar i, c;
    generate
        if (CHOICE_BITS == 0) begin : g_one_tile
            assign tile = weights_s3;
        end else begin : g_several_tiles
            // `select` counts from the top, and a word holds its first tile lowest.
            reg [CHOICE_BITS-1:0] choice_s2, choice_s3;
            always @(posedge clk) {choice_s3, choice_s2} <= {choice_s2, tile_s1[CHOICE_BITS-1:0]};
            lutsmith_select #(.WIDTH(TILE_WIDTH), .COUNT(2 ** CHOICE_BITS)) u_tile (
                .clk(clk), .index(~choice_s3), .choices(weights_s3), .chosen(tile));
        end

        for (i = 0; i < SUMS; i = i + 1) begin : g_row
            localparam ROW = i / SNAPSHOTS, SNAPSHOT = i % SNAPSHOTS;
            for (c = 0; c < TERMS; c = c + 1) begin : g_column
                localparam WEIGHT = (ROW * TERMS + c) * WEIGHT_BITS;
                localparam MIRROR = MIRRORED != 0 ? (c * TERMS + ROW) * WEIGHT_BITS : WEIGHT;
                localparam VALUE  = (c * (1 + COMPLEX) * SNAPSHOTS + SNAPSHOT) * OPERAND_BITS;
                if (COMPLEX == 0) begin : g_real
                    wire [WEIGHT_BITS-1:0] weight = MIRRORED != 0 && is_mirrored
                        ? tile[MIRROR +: WEIGHT_BITS] : tile[WEIGHT +: WEIGHT_BITS];
                    wire [OPERAND_BITS-1:0] value;
                    if (RELAYS == 0) begin : g_direct
                        assign value = chunk[VALUE +: OPERAND_BITS];
                    end else begin : g_relay
                        // `keep` stops synthesis from merging the equal registers of all rows.
                        reg [OPERAND_BITS-1:0] relay;
                        (* keep *) always @(posedge clk) relay <= chunk[VALUE +: OPERAND_BITS];
                        assign value = relay;
                    end
                    lutsmith_multiply #(
                        .A_BITS(WEIGHT_BITS), .A_DELAY(RELAYS), .B_BITS(OPERAND_BITS),
                        .OUT_BITS(TERM_BITS), .CYCLES(CYCLES),
                        .IN_LOGIC(i * TERMS + c < DSPS ? 0 : IN_LOGIC)
                    ) u_product (
                        .clk(clk), .enable(1'b1), .a(weight), .b(value),
                        .product(terms[i][c*TERM_BITS +: TERM_BITS]));
                end else if (ROW % 2 == 0) begin : g_complex
                    // (a + ib)(x + iy) is a(x + y) - (a + b)y, plus i times a(x + y) + (b - a)x.
                    localparam NEXT_ROW = TERMS * WEIGHT_BITS, NEXT_PART = SNAPSHOTS * OPERAND_BITS;
                    wire signed [WEIGHT_BITS-1:0]  a = tile[WEIGHT +: WEIGHT_BITS];
                    wire signed [WEIGHT_BITS-1:0]  b = tile[WEIGHT+NEXT_ROW +: WEIGHT_BITS];
                    wire signed [OPERAND_BITS-1:0] x = chunk[VALUE +: OPERAND_BITS];
                    wire signed [OPERAND_BITS-1:0] y = chunk[VALUE+NEXT_PART +: OPERAND_BITS];
                    reg  signed [WEIGHT_BITS-1:0]  late_a;
                    reg  signed [WEIGHT_BITS:0]    a_plus_b, b_less_a;
                    reg  signed [OPERAND_BITS-1:0] late_x, late_y;
                    reg  signed [OPERAND_BITS:0]   x_plus_y;
                    reg  signed [TERM_BITS-1:0]    common, real_rest, imaginary_rest, re, im;
                    wire unused = &{is_mirrored, MIRROR == 0};
                    (* keep *) always @(posedge clk) begin
                        {late_x, late_y} <= {x, y};
                        x_plus_y <= x + y;
                    end
                    always @(posedge clk) begin
                        late_a         <= a;
                        a_plus_b       <= a + b;
                        b_less_a       <= b - a;
                        common         <= late_a * x_plus_y;
                        real_rest      <= a_plus_b * late_y;
                        imaginary_rest <= b_less_a * late_x;
                        {re, im}       <= {common - real_rest, common + imaginary_rest};
                    end
                    assign terms[i][c*TERM_BITS +: TERM_BITS]           = re;
                    assign terms[i+SNAPSHOTS][c*TERM_BITS +: TERM_BITS] = im;
                end
            end

            wire [SUM_BITS-1:0] of_chunk;
            reg  [SUM_BITS-1:0] total;
            lutsmith_adder_tree #(.TERMS(TERMS), .IN_BITS(TERM_BITS), .OUT_BITS(SUM_BITS)) u_tree (
                .clk(clk), .terms(terms[i]), .total(of_chunk));
            always @(posedge clk) total <= (ACCUMULATES == 0 || restarts ? 0 : total) + of_chunk;
            assign totals[i*SUM_BITS +: SUM_BITS] = total;
        end
    endgenerate

    // A group's sums wait here for their turn. The top beat needs no multiplexer.
    localparam BEAT = LANES * SNAPSHOTS * SUM_BITS, QUEUE = SUMS * SUM_BITS;
    reg  [QUEUE-1:0]      queue;
    wire [BEAT+QUEUE-1:0] moved = {totals[QUEUE-1 -: BEAT], queue};
    always @(posedge clk) queue <= ROWS == LANES || unloads ? totals : moved[BEAT +: QUEUE];
    assign sums = moved[BEAT-1:0];
endmodule
`default_nettype wire
