// Keeps the CELLS * DEPTH greatest of the unsigned keys that it is offered, in order.
//
// Each cell holds DEPTH ranks in a small memory. An offered key meets one rank a cycle; the greater
// key stays, and the other goes on. So offers must be DEPTH cycles apart, and `done` follows the
// last offer after CELLS * DEPTH cycles. Then `best` is the greatest key, and each `take` moves it
// on to the next. Ranks that no key has reached hold 0.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_sorter #(
    parameter WIDTH = 8, CELLS = 2, DEPTH = 2
) (
    input  wire             clk,
    input  wire             clear,  // needed before each series of offers
    input  wire             offer, last,
    input  wire [WIDTH-1:0] key,
    output wire             done,
    input  wire             take,
    output wire [WIDTH-1:0] best
);
    localparam PLACE_BITS = DEPTH > 1 ? $clog2(DEPTH) : 1, LAST_PLACE = DEPTH - 1;
    localparam CELL_BITS  = CELLS > 1 ? $clog2(CELLS) : 1;

    wire [CELLS:0]       offers, lasts;
    wire [WIDTH-1:0]     offered [0:CELLS];
    wire [WIDTH-1:0]     heads [0:CELLS-1];
    reg  [CELL_BITS-1:0] taken_cells;
    wire                 unused = &offered[CELLS];
    assign {offers[0], lasts[0], offered[0]} = {offer, last, key};
    assign done = offers[CELLS] && lasts[CELLS];
    assign best = heads[taken_cells];

    genvar c;
    generate
        for (c = 0; c < CELLS; c = c + 1) begin : g_cell
            reg  [WIDTH-1:0]      ranks [0:DEPTH-1];
            reg  [WIDTH-1:0]      loser;
            reg  [PLACE_BITS-1:0] counter;
            reg                   is_empty, goes_on, passes, has_last;
            wire [PLACE_BITS-1:0] place      = DEPTH > 1 ? counter : 0;
            wire [WIDTH-1:0]      held       = ranks[place];
            wire [WIDTH-1:0]      challenger = DEPTH > 1 && goes_on ? loser : offered[c];
            wire is_busy = offers[c] || goes_on;
            wire at_end  = place == LAST_PLACE[PLACE_BITS-1:0];
            wire wins    = is_empty || challenger > held;
            always @(posedge clk) if (is_busy && wins) ranks[place] <= challenger;
            always @(posedge clk) begin
                loser <= is_empty ? 0 : wins ? held : challenger;
                if (offers[c]) has_last <= lasts[c];
                if (is_busy || take) counter <= at_end ? 0 : counter + 1'b1;
                {goes_on, passes} <= {is_busy && !at_end, is_busy && at_end};
                if (is_busy && at_end) is_empty <= 1'b0;
                if (clear) {is_empty, goes_on, passes, counter} <= {3'b100, {PLACE_BITS{1'b0}}};
            end
            assign {offers[c+1], lasts[c+1], offered[c+1]} = {passes, has_last, loser};
            assign heads[c] = held;
        end
    endgenerate

    always @(posedge clk)
        if (clear) taken_cells <= 0;
        else if (take && g_cell[0].at_end) taken_cells <= taken_cells + 1'b1;
endmodule
`default_nettype wire
