// A radix-2 butterfly: the exact sum and difference of two signed values, with no register.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_butterfly #(
    parameter WIDTH = 8
) (
    input  wire [WIDTH-1:0] first,
    input  wire [WIDTH-1:0] second,
    output wire [WIDTH:0]   sum,
    output wire [WIDTH:0]   difference
);
    assign sum        = {first[WIDTH-1], first} + {second[WIDTH-1], second};
    assign difference = {first[WIDTH-1], first} - {second[WIDTH-1], second};
endmodule
`default_nettype wire
