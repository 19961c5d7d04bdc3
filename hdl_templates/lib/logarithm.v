// About 2^MANTISSA_BITS * log2(value): the place of the leading one, then the bits below it.
// A value of 1 or less gives 0. A window on the signed value is halved until it starts with that
// one. That takes $clog2(IN_BITS - 1) halvings, at least one, and HALVINGS_A_CYCLE share a cycle.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_logarithm #(
    parameter IN_BITS          = 8,
    parameter OUT_BITS         = 4,
    parameter MANTISSA_BITS    = 0,
    parameter CAN_BE_NEGATIVE  = 1,
    parameter HALVINGS_A_CYCLE = 2
) (
    input  wire                clk,
    input  wire                enable,
    input  wire [IN_BITS-1:0]  value,
    output wire [OUT_BITS-1:0] result
);
    localparam HALVINGS = IN_BITS > 3 ? $clog2(IN_BITS - 1) : 1, SPAN = 2 ** HALVINGS;

    wire [IN_BITS-2:0] digits = CAN_BE_NEGATIVE != 0 && value[IN_BITS-1] ? 0 : value[IN_BITS-2:0];
    wire [SPAN+MANTISSA_BITS-1:0] whole = {{(SPAN-IN_BITS+1){1'b0}}, digits, {MANTISSA_BITS{1'b0}}};
    wire [HALVINGS-1:0]           found_place;
    wire [MANTISSA_BITS:0]        found_bits;  // the leading one, and those below it

    genvar h, i;
    generate
        if (HALVINGS > 2 && HALVINGS_A_CYCLE >= HALVINGS) begin : g_at_once
            // A chain of halvings would be slow, so neighbours compete in a tree: the upper wins
            // if it holds a one. Node n has the children 2n and 2n + 1.
            for (i = 2 * SPAN - 1; i > 0; i = i - 1) begin : g_node
                wire                            has_one;
                wire [HALVINGS+MANTISSA_BITS:0] best;
                if (i >= SPAN) begin : g_digit
                    localparam PLACE = i - SPAN;
                    assign has_one = whole[PLACE+MANTISSA_BITS];
                    assign best    = {PLACE[HALVINGS-1:0], whole[PLACE +: MANTISSA_BITS+1]};
                end else begin : g_pair
                    assign has_one = g_node[2*i+1].has_one || g_node[2*i].has_one;
                    assign best    = g_node[2*i+1].has_one ? g_node[2*i+1].best : g_node[2*i].best;
                end
            end
            reg [HALVINGS+MANTISSA_BITS:0] held;
            always @(posedge clk) if (enable) held <= g_node[1].best;
            assign {found_place, found_bits} = held;
            wire unused = g_node[1].has_one;
        end else begin : g_pipelined
            for (h = 0; h <= HALVINGS; h = h + 1) begin : g_halved
                localparam SIZE = SPAN >> h, KEPT = SIZE + MANTISSA_BITS;
                wire [KEPT-1:0] window;  // SIZE bits that hold the leading one, and the mantissa's
                wire [h:0]      place;   // the top bits of the leading one's place
                if (h == 0) begin : g_whole
                    assign {place, window} = {1'b0, whole};
                end else begin : g_half
                    wire [KEPT+SIZE-1:0] wider   = g_halved[h-1].window;
                    wire                 is_high = wider[KEPT +: SIZE] != 0;
                    wire [KEPT-1:0]      half    = is_high ? wider[SIZE +: KEPT] : wider[KEPT-1:0];
                    wire [h+KEPT:0]      next    = {g_halved[h-1].place, is_high, half};
                    reg  [h+KEPT:0]      held;
                    always @(posedge clk) if (enable) held <= next;
                    assign {place, window} = (HALVINGS - h) % HALVINGS_A_CYCLE == 0 ? held : next;
                end
            end
            wire unused;
            assign {unused, found_place} = g_halved[HALVINGS].place;
            assign found_bits = g_halved[HALVINGS].window;
        end
    endgenerate

    // The shift drops the leading one itself.
    wire [OUT_BITS+HALVINGS+MANTISSA_BITS:0] level =
        {{OUT_BITS{1'b0}}, found_place, found_bits << 1};
    wire unused_bits = &level;
    assign result = level[OUT_BITS:1];
endmodule
`default_nettype wire
