// etf_3x6_stage1_estimate: a value looked up in a table, 1 cycle later.

`timescale 1ns / 1ps
`default_nettype none

module etf_3x6_stage1_estimate (
    input  wire         clk,
    input  wire         enable,
    input  wire [3:0]   value,
    output wire [4:0]   result
);

    wire [3:0]   index = value;
    wire [3:0]   address = index;

    wire [4:0]   data;

    etf_3x6_stage1_estimate_table u_table (.address(address), .data(data));

    reg  [4:0]   entry;

    always @(posedge clk) if (enable) begin
        entry <= data;
    end

    assign result = entry;

endmodule

`default_nettype wire
