// Whether the middle one of 2 * REACH + 1 unsigned keys is greater than all the others.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_peak #(
    parameter REACH = 1,
    parameter WIDTH = 8
) (
    input  wire [(2*REACH+1)*WIDTH-1:0] keys,
    output wire                         is_peak
);
    wire [WIDTH-1:0] middle = keys[REACH*WIDTH +: WIDTH];
    wire [2*REACH:0] is_above;
    wire             unused = &middle;
    genvar i;
    generate
        for (i = 0; i <= 2 * REACH; i = i + 1) begin : g_key
            assign is_above[i] = i == REACH || middle > keys[i*WIDTH +: WIDTH];
        end
    endgenerate
    assign is_peak = &is_above;
endmodule
`default_nettype wire
