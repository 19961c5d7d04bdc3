// Runs one engine's part of the timetable. A step is issued in groups of rows, and a group takes
// a cycle for each chunk of the operand. DELAY + 1 cycles after its last chunk, the group's TURNS
// beats are announced to the engine's pipeline, one a cycle. Each list gives step 0 first.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_sequencer #(
    parameter INTERVAL = 4, ROUNDS = 1, FRAME_BITS = 1,  // as in the scheduler
    parameter STEPS    = 1,
    parameter [STEPS*32-1:0] STARTS = 0,  // in cycles after the vector's admission
    parameter [STEPS*32-1:0] CHUNKS = 1, BEATS = 1,  // of a group, and of the whole step
    parameter CHUNK_BITS = 0, BEAT_BITS = 0,  // that count the most of either; 0 if that is one
    parameter TURNS      = 1,
    parameter DELAY      = 0,
    parameter PHASE_BITS = INTERVAL > 1 ? $clog2(INTERVAL) : 1,
    parameter STEP_BITS  = STEPS > 1 ? $clog2(STEPS) : 1
) (
    input  wire                         clk,
    input  wire                         rst,
    input  wire [PHASE_BITS-1:0]        phase,
    input  wire [ROUNDS-1:0]            live,
    input  wire [ROUNDS*FRAME_BITS-1:0] frames,
    output reg                          issue_valid, step_starts,  // the chunk that is issued
    output wire                         group_starts, group_ends,
    output reg  [STEP_BITS-1:0]         issue_step,
    output reg  [FRAME_BITS-1:0]        issue_frame,
    output reg                          valid,                     // the beat that is announced
    output wire                         first, last,
    output reg  [STEP_BITS-1:0]         step,
    output reg  [FRAME_BITS-1:0]        frame
);
    localparam CHUNK_TOP = CHUNK_BITS > 0 ? CHUNK_BITS - 1 : 0, LAST_TURN = TURNS - 1;
    localparam BEAT_TOP  = BEAT_BITS > 0 ? BEAT_BITS - 1 : 0, TURN_TOP = $clog2(TURNS + 1) - 1;

    // When each step starts and ends within a round, and how long its counts are.
    wire [STEPS-1:0]   starts, ends;
    wire [CHUNK_TOP:0] last_chunks [0:STEPS-1];
    wire [BEAT_TOP:0]  last_beats [0:STEPS-1];
    genvar s;
    generate
        for (s = 0; s < STEPS; s = s + 1) begin : g_step
            localparam AT = (STEPS - 1 - s) * 32, NUMBER = s;
            localparam LAST_CHUNK = CHUNKS[AT +: 32] - 1, LAST_BEAT = BEATS[AT +: 32] - 1;
            localparam START = STARTS[AT +: 32] % INTERVAL, ROUND = STARTS[AT +: 32] / INTERVAL;
            localparam END   = (START + (LAST_BEAT / TURNS + 1) * (LAST_CHUNK + 1)) % INTERVAL;
            assign starts[s]      = phase == START[PHASE_BITS-1:0];
            assign ends[s]        = phase == END[PHASE_BITS-1:0];
            assign last_chunks[s] = LAST_CHUNK[CHUNK_TOP:0];
            assign last_beats[s]  = LAST_BEAT[BEAT_TOP:0];

            // What to issue, if this step or an earlier one of the list starts now.
            wire [STEP_BITS+FRAME_BITS:0] order;
            wire [STEP_BITS+FRAME_BITS:0] own = !starts[s] ? 0
                : {live[ROUND], NUMBER[STEP_BITS-1:0], frames[ROUND*FRAME_BITS +: FRAME_BITS]};
            if (s == 0) begin : g_first
                assign order = own;
            end else begin : g_later
                assign order = own | g_step[s-1].order;
            end
        end
    endgenerate

    // The chunks of a group are counted as they are issued, and its beats as they are announced.
    reg  [CHUNK_TOP:0]              chunk;
    reg  [BEAT_TOP:0]               beat;
    reg  [TURN_TOP:0]               turn;
    wire                            is_summed;
    wire [STEP_BITS+FRAME_BITS-1:0] summed;
    wire                            unused = &{live, frames};
    assign group_starts = CHUNK_BITS == 0 || chunk == 0;
    assign group_ends   = issue_valid && (CHUNK_BITS == 0 || chunk == last_chunks[issue_step]);
    assign first        = BEAT_BITS == 0 || beat == 0;
    assign last         = BEAT_BITS == 0 || beat == last_beats[step];

    lutsmith_delay #(.CYCLES(DELAY)) u_is_summed (
        .clk(clk), .clear(rst), .enable(1'b1), .in(group_ends), .out(is_summed));
    lutsmith_delay #(.WIDTH(STEP_BITS + FRAME_BITS), .CYCLES(DELAY)) u_summed (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in({issue_step, issue_frame}), .out(summed));

    always @(posedge clk) begin
        step_starts <= starts != 0;
        if (ends != 0) issue_valid <= 1'b0;
        if (starts != 0) {issue_valid, issue_step, issue_frame} <= g_step[STEPS-1].order;
        if (issue_valid) chunk <= group_ends ? 0 : chunk + 1'b1;

        if (TURNS == 1 || is_summed) {step, frame} <= summed;
        turn  <= is_summed ? 0 : turn + 1'b1;
        valid <= is_summed || (TURNS > 1 && valid && !last && turn != LAST_TURN[TURN_TOP:0]);
        if (valid) beat <= last ? 0 : beat + 1'b1;
        if (rst) {issue_valid, chunk, valid, beat} <= 0;
    end
endmodule
`default_nettype wire
