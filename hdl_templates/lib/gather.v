// A buffer that is written in order, and read in any order: the front of an engine that gathers.
//
// A word of the memory holds READ_PARTS entries, and each of the ENTRIES that are read in a cycle
// has its own copy of the memory. `picks` has a field {present, word, place in the word} for each.
// A read takes two cycles. It gives zeros where `present` is 0, and in a cycle that reads nothing.
// Slots and lists are as in lutsmith_buffer. On both data buses the snapshot varies fastest.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_gather #(
    parameter VALUES = 2, SNAPSHOTS = 1, BITS = 8, SLOTS = 1,
    parameter SLOT_BITS   = SLOTS > 1 ? $clog2(SLOTS) : 1,
    parameter WRITE_LANES = 1, WRITE_BITS = BITS, WRITE_PARTS = 1,  // a word is so many beats
    parameter READ_LANES  = 1, READ_BITS  = BITS, READ_PARTS  = 1,  // and so many entries
    parameter ENTRIES     = 1,  // an entry has READ_LANES values of each snapshot
    parameter MASK_BITS   = 1,  // or one for each word of a beat, if they are written separately
    parameter WRITE_STEPS = 1, READ_STEPS = 1,
    parameter [WRITE_STEPS-1:0]           WRITE_ACTIVE = 1,
    parameter [WRITE_STEPS*SLOT_BITS-1:0] WRITE_SLOTS = 0, WRITE_MASKS = 0,
    parameter [READ_STEPS-1:0]            READ_ACTIVE = 1,
    parameter [READ_STEPS*SLOT_BITS-1:0]  READ_SLOTS = 0, READ_MASKS = 0,
    parameter WRITE_STEP_BITS = WRITE_STEPS > 1 ? $clog2(WRITE_STEPS) : 1,
    parameter READ_STEP_BITS  = READ_STEPS > 1 ? $clog2(READ_STEPS) : 1,
    parameter WORD_BITS  = $clog2((VALUES - 1) / WRITE_LANES / WRITE_PARTS + 1),
    parameter PLACE_BITS = $clog2(READ_PARTS),
    parameter PICK_BITS  = 1 + WORD_BITS + PLACE_BITS
) (
    input  wire                                              clk,
    input  wire                                              rst,
    input  wire                                              write, read,
    input  wire [WRITE_STEP_BITS-1:0]                        write_step,
    input  wire [READ_STEP_BITS-1:0]                         read_step,
    input  wire [SLOT_BITS-1:0]                              write_frame, read_frame,
    input  wire [MASK_BITS-1:0]                              mask,
    input  wire [WRITE_LANES*SNAPSHOTS*WRITE_BITS-1:0]       in,
    input  wire [ENTRIES*PICK_BITS-1:0]                      picks,
    output wire [ENTRIES*READ_LANES*SNAPSHOTS*READ_BITS-1:0] out
);
    localparam DEPTH        = SLOTS << WORD_BITS;
    localparam ADDRESS_BITS = DEPTH > 1 ? $clog2(DEPTH) : 1;
    localparam WRITE_WIDTH  = WRITE_LANES * SNAPSHOTS * BITS, BANK = WRITE_WIDTH / MASK_BITS;
    localparam READ_WIDTH   = READ_LANES * SNAPSHOTS * BITS;
    localparam WRITE_TOP    = WRITE_PARTS > 1 ? $clog2(WRITE_PARTS) - 1 : 0;
    localparam PLACE_TOP    = READ_PARTS > 1 ? PLACE_BITS - 1 : 0;

    wire                    writes, reads;
    wire [2:0]              unused;
    wire [ADDRESS_BITS-1:0] write_address;
    wire [WRITE_TOP:0]      write_part;
    wire [SLOT_BITS-1:0]    read_slot;
    lutsmith_cursor #(
        .BEATS((VALUES - 1) / WRITE_LANES + 1), .PARTS(WRITE_PARTS), .SLOT_BITS(SLOT_BITS),
        .ADDRESS_BITS(ADDRESS_BITS), .STEPS(WRITE_STEPS), .ACTIVE(WRITE_ACTIVE),
        .FIRST_SLOTS(WRITE_SLOTS), .FRAME_MASKS(WRITE_MASKS)
    ) u_writing (
        .clk(clk), .rst(rst), .valid(write), .step(write_step), .frame(write_frame),
        .is_active(writes), .is_last(unused[0]), .address(write_address), .part(write_part));
    // A cursor over a vector of one beat gives only the slot.
    lutsmith_cursor #(
        .BEATS(1), .SLOT_BITS(SLOT_BITS), .ADDRESS_BITS(SLOT_BITS), .STEPS(READ_STEPS),
        .ACTIVE(READ_ACTIVE), .FIRST_SLOTS(READ_SLOTS), .FRAME_MASKS(READ_MASKS)
    ) u_reading (
        .clk(clk), .rst(rst), .valid(read), .step(read_step), .frame(read_frame),
        .is_active(reads), .is_last(unused[1]), .address(read_slot), .part(unused[2]));

    wire [WRITE_WIDTH-1:0]        written;
    wire [ENTRIES*READ_WIDTH-1:0] gathered;
    lutsmith_reshape #(.IN_BITS(WRITE_BITS), .OUT_BITS(BITS), .INNER(WRITE_LANES * SNAPSHOTS))
        u_written (.in(in), .out(written));
    lutsmith_reshape #(
        .IN_BITS(BITS), .OUT_BITS(READ_BITS), .INNER(ENTRIES * READ_LANES * SNAPSHOTS)
    ) u_out (.in(gathered), .out(out));

    genvar entry, i;
    generate
        for (entry = 0; entry < ENTRIES; entry = entry + 1) begin : g_entry
            wire [PICK_BITS-1:0]               pick = picks[entry*PICK_BITS +: PICK_BITS];
            wire [SLOT_BITS+PICK_BITS-1:0]     slot = {{PICK_BITS{1'b0}}, read_slot} << WORD_BITS;
            wire [SLOT_BITS+PICK_BITS-1:0]     address =
                slot | {{SLOT_BITS{1'b0}}, pick << 1 >> 1 + PLACE_BITS};
            wire [WRITE_PARTS*WRITE_WIDTH-1:0] word;
            wire [READ_WIDTH-1:0]              places [0:READ_PARTS-1];
            wire                               unused_bits = &{address, word};
            reg  [PLACE_TOP:0]                 place;
            reg                                is_present;
            reg  [READ_WIDTH-1:0]              value;

            for (i = 0; i < WRITE_PARTS * MASK_BITS; i = i + 1) begin : g_bank
                localparam PART = i / MASK_BITS;
                lutsmith_ram #(.WIDTH(BANK), .DEPTH(DEPTH)) u_ram (
                    .clk(clk),
                    .write(writes && write_part == PART[WRITE_TOP:0] && mask[i%MASK_BITS]),
                    .write_address(write_address), .write_data(written[i%MASK_BITS*BANK +: BANK]),
                    .read(1'b1), .read_address(address[ADDRESS_BITS-1:0]),
                    .read_data(word[i*BANK +: BANK]));
            end
            for (i = 0; i < READ_PARTS; i = i + 1) begin : g_place
                assign places[i] = word[i*READ_WIDTH +: READ_WIDTH];
            end

            always @(posedge clk) begin
                place      <= pick[PLACE_TOP:0];
                is_present <= reads && pick[PICK_BITS-1];
                value      <= is_present ? places[READ_PARTS > 1 ? place : 0] : 0;
            end
            assign gathered[entry*READ_WIDTH +: READ_WIDTH] = value;
        end
    endgenerate
endmodule
`default_nettype wire
