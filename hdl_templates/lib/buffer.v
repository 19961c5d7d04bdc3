// Carries vectors from one writer to one reader, which may differ in their lanes. Each side goes
// through a vector in order. A read takes two cycles, and lanes beyond the vector read as zero.
// The memory has a slot for each vector that can be alive at once; `cursor` explains the lists.
// A slot has 2**WORD_BITS words. If the reader follows closely, that may be less than a vector.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_buffer #(
    parameter VALUES = 2, SNAPSHOTS = 1, BITS = 8, SLOTS = 1,
    parameter SLOT_BITS   = SLOTS > 1 ? $clog2(SLOTS) : 1,
    parameter WRITE_LANES = 1, WRITE_BITS = BITS, WRITE_PARTS = 1,  // a word is so many beats
    parameter READ_LANES  = 1, READ_BITS  = BITS, READ_PARTS  = 1,
    parameter WORD_BITS   = $clog2((VALUES - 1) / WRITE_LANES / WRITE_PARTS + 1),
    parameter MASK_BITS   = 1,  // more splits a beat into that many parts, each with a write enable
    parameter ZERO_IF_IDLE = 0,  // 1: a cycle that reads nothing gives zeros
    parameter WRITE_STEPS = 1, READ_STEPS = 1,
    parameter [WRITE_STEPS-1:0]           WRITE_ACTIVE = 1,
    parameter [WRITE_STEPS*SLOT_BITS-1:0] WRITE_SLOTS = 0, WRITE_MASKS = 0,
    parameter [READ_STEPS-1:0]            READ_ACTIVE = 1,
    parameter [READ_STEPS*SLOT_BITS-1:0]  READ_SLOTS = 0, READ_MASKS = 0,
    parameter WRITE_STEP_BITS = WRITE_STEPS > 1 ? $clog2(WRITE_STEPS) : 1,
    parameter READ_STEP_BITS  = READ_STEPS > 1 ? $clog2(READ_STEPS) : 1
) (
    input  wire                                        clk,
    input  wire                                        rst,
    input  wire                                        write, read,
    input  wire [WRITE_STEP_BITS-1:0]                  write_step,
    input  wire [READ_STEP_BITS-1:0]                   read_step,
    input  wire [SLOT_BITS-1:0]                        write_frame, read_frame,
    input  wire [MASK_BITS-1:0]                        mask,
    input  wire [WRITE_LANES*SNAPSHOTS*WRITE_BITS-1:0] in,
    input  wire                                        enable,  // low stalls the read pipeline
    output wire [READ_LANES*SNAPSHOTS*READ_BITS-1:0]   out
);
    localparam WRITE_BEATS  = (VALUES - 1) / WRITE_LANES + 1;
    localparam READ_BEATS   = (VALUES - 1) / READ_LANES + 1;
    localparam DEPTH        = SLOTS << WORD_BITS;
    localparam ADDRESS_BITS = DEPTH > 1 ? $clog2(DEPTH) : 1;
    localparam WRITE_WIDTH  = WRITE_LANES * SNAPSHOTS * BITS, BANK = WRITE_WIDTH / MASK_BITS;
    localparam READ_WIDTH   = READ_LANES * SNAPSHOTS * BITS;
    localparam WRITE_TOP    = WRITE_PARTS > 1 ? $clog2(WRITE_PARTS) - 1 : 0;
    localparam READ_TOP     = READ_PARTS > 1 ? $clog2(READ_PARTS) - 1 : 0;

    wire                    writes, reads, unused_last, is_last;
    wire [ADDRESS_BITS-1:0] write_address, read_address;
    wire [WRITE_TOP:0]      write_part;
    wire [READ_TOP:0]       read_part;
    lutsmith_cursor #(
        .BEATS(WRITE_BEATS), .PARTS(WRITE_PARTS), .SLOT_BITS(SLOT_BITS), .KEPT_BITS(WORD_BITS),
        .ADDRESS_BITS(ADDRESS_BITS), .STEPS(WRITE_STEPS), .ACTIVE(WRITE_ACTIVE),
        .FIRST_SLOTS(WRITE_SLOTS), .FRAME_MASKS(WRITE_MASKS)
    ) u_writing (
        .clk(clk), .rst(rst), .valid(write), .step(write_step), .frame(write_frame),
        .is_active(writes), .is_last(unused_last), .address(write_address), .part(write_part));
    lutsmith_cursor #(
        .BEATS(READ_BEATS), .PARTS(READ_PARTS), .SLOT_BITS(SLOT_BITS), .KEPT_BITS(WORD_BITS),
        .ADDRESS_BITS(ADDRESS_BITS), .STEPS(READ_STEPS), .ACTIVE(READ_ACTIVE),
        .FIRST_SLOTS(READ_SLOTS), .FRAME_MASKS(READ_MASKS)
    ) u_reading (
        .clk(clk), .rst(rst), .valid(read), .step(read_step), .frame(read_frame),
        .is_active(reads), .is_last(is_last), .address(read_address), .part(read_part));

    wire [WRITE_WIDTH-1:0]                        written;
    wire [WRITE_PARTS*WRITE_WIDTH+READ_WIDTH-1:0] word;
    wire [READ_WIDTH-1:0]                         parts [0:READ_PARTS-1];
    reg  [READ_TOP:0]                             fetched_part;
    reg                                           was_read, was_last;
    wire [READ_WIDTH-1:0] fetched = parts[READ_PARTS > 1 ? fetched_part : 0];
    wire                  unused  = &word;
    always @(posedge clk)
        if (enable) {fetched_part, was_read, was_last} <= {read_part, reads, is_last};
    assign word[WRITE_PARTS*WRITE_WIDTH +: READ_WIDTH] = 0;

    lutsmith_reshape #(.IN_BITS(WRITE_BITS), .OUT_BITS(BITS), .INNER(WRITE_LANES * SNAPSHOTS))
        u_written (.in(in), .out(written));
    genvar i;
    generate
        for (i = 0; i < WRITE_PARTS * MASK_BITS; i = i + 1) begin : g_bank
            localparam PART = i / MASK_BITS;
            lutsmith_ram #(.WIDTH(BANK), .DEPTH(DEPTH)) u_ram (
                .clk(clk), .write(writes && write_part == PART[WRITE_TOP:0] && mask[i%MASK_BITS]),
                .write_address(write_address), .write_data(written[i%MASK_BITS*BANK +: BANK]),
                .read(enable), .read_address(read_address), .read_data(word[i*BANK +: BANK]));
        end
        for (i = 0; i < READ_PARTS; i = i + 1) begin : g_part
            assign parts[i] = word[i*READ_WIDTH +: READ_WIDTH];
        end
        for (i = 0; i < READ_LANES * SNAPSHOTS; i = i + 1) begin : g_lane
            localparam IS_PADDING = (READ_BEATS - 1) * READ_LANES + i / SNAPSHOTS >= VALUES;
            wire is_blank = (ZERO_IF_IDLE != 0 && !was_read) || (IS_PADDING && was_last);
            reg [BITS-1:0] value;
            always @(posedge clk) if (enable) value <= is_blank ? 0 : fetched[i*BITS +: BITS];
            assign out[i*READ_BITS +: READ_BITS] = {{(READ_BITS-BITS){value[BITS-1]}}, value};
        end
    endgenerate
endmodule
`default_nettype wire
