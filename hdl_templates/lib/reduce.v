// Adds up the values, magnitudes or squares of a beat's TERMS words, modulo 2^OUT_BITS.
// It takes a cycle, CYCLES more for squares, and one for each level of the adder tree.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_reduce #(
    parameter TERMS       = 2,
    parameter IN_BITS     = 8,
    parameter OUT_BITS    = 18,
    parameter MAGNITUDES  = 0,
    parameter SQUARES     = 0, IN_LOGIC = 0, CYCLES = 1,  // the last two as in `multiply`
    parameter ACCUMULATES = 0  // 1: also add up a vector's beats, which takes one more cycle
) (
    input  wire                     clk,
    input  wire [TERMS*IN_BITS-1:0] values,
    input  wire                     last,     // with the values: this is the vector's last beat,
    input  wire [TERMS-1:0]         padding,  // and these of its words lie beyond the vector
    input  wire                     valid,    // a cycle before the result: it takes in a beat,
    input  wire                     first,    // which is the vector's first
    output wire [OUT_BITS-1:0]      result
);
    localparam EXACT_BITS = SQUARES != 0 ? 2 * IN_BITS : IN_BITS + MAGNITUDES;
    localparam TERM_BITS  = EXACT_BITS < OUT_BITS ? EXACT_BITS : OUT_BITS;

    wire [TERMS*TERM_BITS-1:0] terms;
    wire [OUT_BITS-1:0]        of_beat;
    reg  [OUT_BITS-1:0]        of_vector;
    genvar i;
    generate
        for (i = 0; i < TERMS; i = i + 1) begin : g_term
            wire [IN_BITS-1:0] value = last && padding[i] ? 0 : values[i*IN_BITS +: IN_BITS];
            if (SQUARES != 0) begin : g_square
                reg [IN_BITS-1:0] held;
                always @(posedge clk) held <= value;
                lutsmith_multiply #(
                    .A_BITS(IN_BITS), .B_BITS(IN_BITS), .OUT_BITS(TERM_BITS), .IN_LOGIC(IN_LOGIC),
                    .CYCLES(CYCLES)
                ) u_square (
                    .clk(clk), .enable(1'b1), .a(held), .b(held),
                    .product(terms[i*TERM_BITS +: TERM_BITS]));
            end else if (MAGNITUDES != 0) begin : g_magnitude
                lutsmith_magnitude #(.IN_BITS(IN_BITS), .OUT_BITS(TERM_BITS)) u_magnitude (
                    .clk(clk), .enable(1'b1), .value(value),
                    .result(terms[i*TERM_BITS +: TERM_BITS]));
            end else begin : g_value
                reg [IN_BITS-1:0] held;
                always @(posedge clk) held <= value;
                assign terms[i*TERM_BITS +: TERM_BITS] = held;
            end
        end
    endgenerate

    lutsmith_adder_tree #(.TERMS(TERMS), .IN_BITS(TERM_BITS), .OUT_BITS(OUT_BITS)) u_tree (
        .clk(clk), .terms(terms), .total(of_beat));

    always @(posedge clk) if (valid) of_vector <= (first ? 0 : of_vector) + of_beat;
    assign result = ACCUMULATES != 0 ? of_vector : of_beat;
endmodule
`default_nettype wire
