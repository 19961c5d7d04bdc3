// The sum of the squares of some signed values. It takes CYCLES + $clog2(VALUES) cycles.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_energy #(
    parameter VALUES    = 2,
    parameter BITS      = 8,
    parameter MAGNITUDE = 0,  // 1: a single value's magnitude, which sorts as its square does
    parameter IN_LOGIC  = 0, CYCLES = 1,  // of the multipliers
    parameter OUT_BITS  = MAGNITUDE != 0 ? BITS : 2 * BITS - 1 + $clog2(VALUES)
) (
    input  wire                   clk,
    input  wire                   enable,
    input  wire [VALUES*BITS-1:0] values,
    output wire [OUT_BITS-1:0]    energy
);
    localparam LEAVES = 2 ** $clog2(VALUES);

    // A tree in which node n adds up nodes 2n and 2n + 1.
    genvar n;
    generate
        for (n = 2 * LEAVES - 1; n > 0; n = n - 1) begin : g_node
            wire [OUT_BITS-1:0] total;
            if (n < LEAVES) begin : g_sum
                reg [OUT_BITS-1:0] sum;
                always @(posedge clk) if (enable) sum <= g_node[2*n].total + g_node[2*n+1].total;
                assign total = sum;
            end else if (n - LEAVES >= VALUES) begin : g_padding
                assign total = 0;
            end else if (MAGNITUDE != 0) begin : g_magnitude
                lutsmith_magnitude #(.IN_BITS(BITS), .OUT_BITS(OUT_BITS)) u_magnitude (
                    .clk(clk), .enable(enable), .value(values), .result(total));
            end else begin : g_square
                wire [BITS-1:0] value = values[(n-LEAVES)*BITS +: BITS];
                lutsmith_multiply #(
                    .A_BITS(BITS), .B_BITS(BITS), .OUT_BITS(OUT_BITS), .IN_LOGIC(IN_LOGIC),
                    .CYCLES(CYCLES)
                ) u_square (.clk(clk), .enable(enable), .a(value), .b(value), .product(total));
            end
        end
    endgenerate
    assign energy = g_node[1].total;
endmodule
`default_nettype wire
