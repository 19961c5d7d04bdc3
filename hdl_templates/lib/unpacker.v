// Splits each beat of a stream into WORDS beats, the lowest bits first. Only the last of them can
// have out_last.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_unpacker #(
    parameter WIDTH = 8,
    parameter WORDS = 2
) (
    input  wire                   clk,
    input  wire                   rst,
    input  wire [WORDS*WIDTH-1:0] in_data,
    input  wire                   in_valid, in_last,
    output wire                   in_ready,
    output wire [WIDTH-1:0]       out_data,
    output reg                    out_valid,
    output wire                   out_last,
    input  wire                   out_ready
);
    localparam LAST = WORDS - 1, TOP = WORDS > 1 ? $clog2(WORDS) - 1 : 0;

    reg  [WORDS*WIDTH-1:0] words;
    reg  [TOP:0]           count;
    reg                    is_last;
    wire                   ends = WORDS == 1 || count == LAST[TOP:0];
    assign in_ready = !out_valid || (out_ready && ends);
    assign out_data = words[WIDTH-1:0];
    assign out_last = is_last && ends;

    always @(posedge clk) begin
        if (in_ready) begin
            {words, is_last, out_valid} <= {in_data, in_last, in_valid};
            count <= 0;
        end else if (out_ready) begin
            words <= words >> WIDTH;
            count <= count + 1'b1;
        end
        if (rst) out_valid <= 1'b0;
    end
endmodule
`default_nettype wire
