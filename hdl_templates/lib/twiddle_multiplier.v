// Multiplies a complex entry a + jb by the twiddle c - js, exactly, with three multipliers:
//
//   real      = c*(a + b) + b*(s - c)
//   imaginary = c*(a + b) - a*(s + c)
//
// The real part is in the low half of each word. |c| + |s| must be below 2**(TWIDDLE_WIDTH-1).
// Each multiplier fits an 18x18 DSP if both widths are at most 18. The latency is 4 cycles.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_twiddle_multiplier #(
    parameter WIDTH         = 18,
    parameter TWIDDLE_WIDTH = 16
) (
    input  wire                               clk,
    input  wire [2*WIDTH-1:0]                 in,
    input  wire [TWIDDLE_WIDTH-1:0]           cosine,
    input  wire [TWIDDLE_WIDTH-1:0]           sine,
    output reg  [2*(WIDTH+TWIDDLE_WIDTH)-1:0] out
);
    localparam PRODUCT = WIDTH + TWIDDLE_WIDTH;
    localparam DSP_WIDTH = 18;

    wire [WIDTH-1:0] a = in[0 +: WIDTH];
    wire [WIDTH-1:0] b = in[WIDTH +: WIDTH];
    wire [WIDTH:0]   a_plus_b = {a[WIDTH-1], a} + {b[WIDTH-1], b};

    // Cycles 1 and 2: the three products.
    wire [PRODUCT-1:0] a_product, b_product, shared_product;

    lutsmith_multiply #(
        .A_BITS(WIDTH), .A_DELAY(1), .B_BITS(TWIDDLE_WIDTH), .B_DELAY(1)
    ) u_a (
        .clk(clk), .enable(1'b1), .a(a), .b(sine + cosine),
        .product(a_product)
    );
    lutsmith_multiply #(
        .A_BITS(WIDTH), .A_DELAY(1), .B_BITS(TWIDDLE_WIDTH), .B_DELAY(1)
    ) u_b (
        .clk(clk), .enable(1'b1), .a(b), .b(sine - cosine),
        .product(b_product)
    );

    generate
        if (WIDTH == DSP_WIDTH) begin : g_split
            // a + b is one bit too wide for a DSP, so an adder takes the product of its lowest bit.
            wire [PRODUCT-1:0]       high;
            wire [TWIDDLE_WIDTH-1:0] low;
            lutsmith_multiply #(
                .A_BITS(WIDTH), .A_DELAY(1), .B_BITS(TWIDDLE_WIDTH), .B_DELAY(1)
            ) u_shared (
                .clk(clk), .enable(1'b1), .a(a_plus_b[WIDTH:1]), .b(cosine),
                .product(high)
            );
            lutsmith_delay #(.WIDTH(TWIDDLE_WIDTH), .CYCLES(2)) u_low (
                .clk(clk), .clear(1'b0), .enable(1'b1),
                .in(cosine & {TWIDDLE_WIDTH{a_plus_b[0]}}), .out(low)
            );
            assign shared_product = (high << 1) + {{WIDTH{low[TWIDDLE_WIDTH-1]}}, low};
        end else begin : g_whole
            wire unused_sign;
            lutsmith_multiply #(
                .A_BITS(WIDTH + 1), .A_DELAY(1), .B_BITS(TWIDDLE_WIDTH), .B_DELAY(1)
            ) u_shared (
                .clk(clk), .enable(1'b1), .a(a_plus_b), .b(cosine),
                .product({unused_sign, shared_product})
            );
        end
    endgenerate

    // Cycles 3 and 4: their sums.
    reg [PRODUCT-1:0] a_term, b_term, shared_term;

    always @(posedge clk) begin
        {a_term, b_term, shared_term} <= {a_product, b_product, shared_product};
        out <= {shared_term - a_term, shared_term + b_term};
    end
endmodule
`default_nettype wire
