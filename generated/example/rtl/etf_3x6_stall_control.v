// The AXI4-Stream handshake of a pipeline that takes a vector a clock. A flag for each stage says
// that it holds a vector, and the whole pipeline stops while its last stage waits for the sink.
`timescale 1ns / 1ps
`default_nettype none

module etf_3x6_stall_control #(
    parameter CYCLES  = 1,
    parameter COUNTED = 0  // 1: a vector's tlast travels beside it; 0: every vector leaves with one
) (
    input  wire clk,
    input  wire rst,
    input  wire in_valid, in_last,
    output wire in_ready,
    output wire out_valid, out_last,
    input  wire out_ready,
    output wire enable  // of every register of the pipeline
);
    assign enable   = out_ready || !out_valid;
    assign in_ready = enable && !rst;

    etf_3x6_delay #(.CYCLES(CYCLES)) u_valid (
        .clk(clk), .clear(rst), .enable(enable), .in(in_valid), .out(out_valid));
    generate
        if (COUNTED != 0) begin : g_counted
            etf_3x6_delay #(.CYCLES(CYCLES)) u_last (
                .clk(clk), .clear(1'b0), .enable(enable), .in(in_last), .out(out_last));
        end else begin : g_framed
            assign out_last = 1'b1;
            wire unused = in_last;
        end
    endgenerate
endmodule
`default_nettype wire
