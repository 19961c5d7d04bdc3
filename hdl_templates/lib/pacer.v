// From the cycle after `start`, counts ITEMS items that take TURNS cycles each.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_pacer #(
    parameter ITEMS = 4, TURNS = 2,
    parameter ITEM_BITS = ITEMS > 1 ? $clog2(ITEMS) : 1
) (
    input  wire                 clk,
    input  wire                 rst,
    input  wire                 start,
    output reg                  busy,
    output reg  [ITEM_BITS-1:0] item,
    output wire                 first_turn, last_turn, last_item  // last_turn is low unless busy
);
    localparam TURN_BITS = TURNS > 1 ? $clog2(TURNS) : 1;
    localparam LAST_TURN = TURNS - 1, LAST_ITEM = ITEMS - 1;

    reg [TURN_BITS-1:0] turn;
    assign first_turn = turn == 0;
    assign last_turn  = busy && turn == LAST_TURN[TURN_BITS-1:0];
    assign last_item  = item == LAST_ITEM[ITEM_BITS-1:0];

    always @(posedge clk) begin
        turn <= !busy || last_turn ? 0 : turn + 1'b1;
        if (!busy) item <= 0;
        else if (last_turn) item <= item + 1'b1;
        busy <= !rst && (start || (busy && !(last_turn && last_item)));
    end
endmodule
`default_nettype wire
