// The exact butterflies of one pass of a transform: one rank, or two.
//
// The ranks have the spans 2**FIRST_SPAN_BITS and 2**SECOND_SPAN_BITS. Between two ranks of a
// Fourier transform, the entries whose index has both of those bits set are multiplied by -j.
// Each rank adds one bit to the values, and takes span / lanes + 1 cycles, rounded down. The
// step between two ranks takes 1 cycle. See lutsmith_burst_delay for `in_valid` and `in_index`.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_pass_butterflies #(
    parameter SIZE_BITS        = 4,
    parameter LANE_BITS        = 0,
    parameter PARTS            = 2,
    parameter FOURIER          = 1,
    parameter WIDTH            = 8,
    parameter RANKS            = 2,
    parameter FIRST_SPAN_BITS  = 3,
    parameter SECOND_SPAN_BITS = 2
) (
    input  wire                                          clk,
    input  wire                                          rst,
    input  wire                                          in_valid,
    input  wire [SIZE_BITS-1:0]                          in_index,
    input  wire [(PARTS*WIDTH << LANE_BITS)-1:0]         in_data,
    output wire [(PARTS*(WIDTH+RANKS) << LANE_BITS)-1:0] out_data
);
    localparam LANES = 1 << LANE_BITS;
    localparam ENTRY = PARTS * (WIDTH + 1);  // after the first rank

    wire [LANES*ENTRY-1:0] halfway;

    lutsmith_butterfly_rank #(
        .LANE_BITS(LANE_BITS), .PARTS(PARTS), .WIDTH(WIDTH), .SPAN_BITS(FIRST_SPAN_BITS)
    ) u_first (
        .clk(clk), .rst(rst), .second_half(in_index[FIRST_SPAN_BITS]), .in(in_data), .out(halfway)
    );

    genvar lane;
    generate
        if (RANKS == 1) begin : g_one_rank
            wire unused = &{1'b0, in_valid, in_index};
            assign out_data = halfway;
        end else begin : g_two_ranks
            wire                   valid;
            wire [SIZE_BITS-1:0]   index;
            wire                   unused = &{1'b0, valid, index};
            wire [LANES*ENTRY-1:0] turned;
            reg                    second_half;

            lutsmith_burst_delay #(
                .SIZE_BITS(SIZE_BITS), .LANE_BITS(LANE_BITS),
                .DELAY((1 << FIRST_SPAN_BITS) / LANES + 1)
            ) u_control (
                .clk(clk), .rst(rst),
                .in_valid(in_valid), .in_index(in_index), .out_valid(valid), .out_index(index)
            );

            if (FOURIER != 0) begin : g_fourier
                for (lane = 0; lane < LANES; lane = lane + 1) begin : g_lane
                    localparam integer LANE = lane;
                    wire [SIZE_BITS-1:0] entry = index | LANE[SIZE_BITS-1:0];
                    lutsmith_quarter_turn #(.WIDTH(WIDTH + 1)) u_turn (
                        .clk (clk),
                        .turn(entry[FIRST_SPAN_BITS] && entry[SECOND_SPAN_BITS]),
                        .in  (halfway[lane*ENTRY +: ENTRY]),
                        .out (turned[lane*ENTRY +: ENTRY])
                    );
                end
            end else begin : g_hadamard
                lutsmith_delay #(.WIDTH(LANES * ENTRY), .CYCLES(1)) u_no_turn (
                    .clk(clk), .clear(1'b0), .enable(1'b1), .in(halfway), .out(turned)
                );
            end

            always @(posedge clk) second_half <= index[SECOND_SPAN_BITS];

            lutsmith_butterfly_rank #(
                .LANE_BITS(LANE_BITS), .PARTS(PARTS),
                .WIDTH(WIDTH + 1), .SPAN_BITS(SECOND_SPAN_BITS)
            ) u_second (
                .clk(clk), .rst(rst), .second_half(second_half), .in(turned), .out(out_data)
            );
        end
    endgenerate
endmodule
`default_nettype wire
