// One side of a buffer: whether a beat concerns the buffer, and where in it the beat belongs.
// A vector takes BEATS beats, in order, and a word of the memory holds PARTS of them. A step uses
// the slot FIRST_SLOTS[step] | (frame & FRAME_MASKS[step]). Each list gives step 0 first.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_cursor #(
    parameter BEATS = 2, PARTS = 1, SLOT_BITS = 1, ADDRESS_BITS = 2,
    parameter KEPT_BITS = $clog2((BEATS - 1) / PARTS + 1),  // of the word's number, in the address
    parameter STEPS = 1,
    parameter [STEPS-1:0]           ACTIVE = 1,
    parameter [STEPS*SLOT_BITS-1:0] FIRST_SLOTS = 0, FRAME_MASKS = 0,
    parameter STEP_BITS = STEPS > 1 ? $clog2(STEPS) : 1,
    parameter PART_BITS = PARTS > 1 ? $clog2(PARTS) : 1
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire                    valid,
    input  wire [STEP_BITS-1:0]    step,
    input  wire [SLOT_BITS-1:0]    frame,
    output wire                    is_active, is_last,
    output wire [ADDRESS_BITS-1:0] address,
    output wire [PART_BITS-1:0]    part
);
    localparam LAST_WORD = (BEATS - 1) / PARTS, FINAL_PART = (BEATS - 1) % PARTS;
    localparam LAST_PART = PARTS - 1, WORD_BITS = LAST_WORD > 0 ? $clog2(LAST_WORD + 1) : 1;
    localparam KEPT_TOP  = KEPT_BITS > 0 ? KEPT_BITS - 1 : 0;

    wire                 is_ours;
    wire [SLOT_BITS-1:0] first_slot, frame_mask;
    lutsmith_select #(.COUNT(STEPS), .CYCLES(0)) u_is_ours (
        .clk(clk), .index(step), .choices(ACTIVE), .chosen(is_ours));
    lutsmith_select #(.WIDTH(SLOT_BITS), .COUNT(STEPS), .CYCLES(0)) u_first_slot (
        .clk(clk), .index(step), .choices(FIRST_SLOTS), .chosen(first_slot));
    lutsmith_select #(.WIDTH(SLOT_BITS), .COUNT(STEPS), .CYCLES(0)) u_frame_mask (
        .clk(clk), .index(step), .choices(FRAME_MASKS), .chosen(frame_mask));

    reg  [WORD_BITS-1:0]           word;
    reg  [PART_BITS-1:0]           parts_done;
    wire [SLOT_BITS+KEPT_TOP:0]    place = {first_slot | (frame & frame_mask), word[KEPT_TOP:0]};
    wire unused    = &place;
    wire word_ends = part == LAST_PART[PART_BITS-1:0];
    assign is_active = valid && is_ours;
    assign part      = PARTS > 1 ? parts_done : 0;
    assign is_last   = part == FINAL_PART[PART_BITS-1:0]
                    && (LAST_WORD == 0 || word == LAST_WORD[WORD_BITS-1:0]);
    assign address   = place[(KEPT_BITS > 0 ? 0 : 1) +: ADDRESS_BITS];

    always @(posedge clk)
        if (rst || (is_active && is_last)) {word, parts_done} <= 0;
        else if (is_active && word_ends) {word, parts_done} <= {word + 1'b1, {PART_BITS{1'b0}}};
        else if (is_active) parts_done <= parts_done + 1'b1;
endmodule
`default_nettype wire
