// A multiplexer. The choices are listed from left to right, so index 0 selects the top word.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_select #(
    parameter WIDTH      = 1,
    parameter COUNT      = 2,
    parameter CYCLES     = 1,  // 0 or 1
    parameter INDEX_BITS = COUNT > 1 ? $clog2(COUNT) : 1
) (
    input  wire                   clk,
    input  wire [INDEX_BITS-1:0]  index,
    input  wire [COUNT*WIDTH-1:0] choices,
    output wire [WIDTH-1:0]       chosen
);
    wire [WIDTH-1:0] words [0:COUNT-1];
    genvar i;
    generate
        for (i = 0; i < COUNT; i = i + 1) begin : g_choice
            assign words[i] = choices[(COUNT-1-i)*WIDTH +: WIDTH];
        end
        if (CYCLES == 0) begin : g_wire
            assign chosen = words[index];
            wire unused = clk;
        end else begin : g_register
            reg [WIDTH-1:0] word;
            always @(posedge clk) word <= words[index];
            assign chosen = word;
        end
    endgenerate
endmodule
`default_nettype wire
