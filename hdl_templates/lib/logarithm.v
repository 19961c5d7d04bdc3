// About 2^MANTISSA_BITS * log2(value): the place of the leading one, then the bits below it.
// A value of 1 or less gives 0. A window on the value is halved until it starts with that one.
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
    localparam HALVINGS = IN_BITS > 3 ? $clog2(IN_BITS - 1) : 1;

    wire [IN_BITS-2:0] digits = CAN_BE_NEGATIVE != 0 && value[IN_BITS-1] ? 0 : value[IN_BITS-2:0];
    genvar h;
    generate
        for (h = 0; h <= HALVINGS; h = h + 1) begin : g_halved
            localparam SIZE = 2 ** (HALVINGS - h), KEPT = SIZE + MANTISSA_BITS;
            wire [KEPT-1:0] window;  // SIZE bits that hold the leading one, and the mantissa's
            wire [h:0]      place;   // the top bits of the leading one's place
            if (h == 0) begin : g_whole
                assign window = {{(SIZE-IN_BITS+1){1'b0}}, digits, {MANTISSA_BITS{1'b0}}};
                assign place  = 1'b0;
            end else begin : g_half
                wire [KEPT+SIZE-1:0] wider   = g_halved[h-1].window;
                wire                 is_high = wider[KEPT +: SIZE] != 0;
                wire [KEPT-1:0]      half    = is_high ? wider[SIZE +: KEPT] : wider[KEPT-1:0];
                wire [h+KEPT:0]      found   = {g_halved[h-1].place, is_high, half};
                reg  [h+KEPT:0]      held;
                always @(posedge clk) if (enable) held <= found;
                assign {place, window} = (HALVINGS - h) % HALVINGS_A_CYCLE == 0 ? held : found;
            end
        end
    endgenerate

    // The shift drops the leading one itself.
    wire [OUT_BITS+HALVINGS+MANTISSA_BITS+1:0] level =
        {{OUT_BITS{1'b0}}, g_halved[HALVINGS].place, g_halved[HALVINGS].window << 1};
    wire unused = &level;
    assign result = level[OUT_BITS:1];
endmodule
`default_nettype wire
