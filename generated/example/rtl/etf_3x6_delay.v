// A delay line: a shift register of CYCLES stages.
`timescale 1ns / 1ps
`default_nettype none

module etf_3x6_delay #(
    parameter WIDTH  = 1,
    parameter CYCLES = 1,  // 0 gives a wire
    parameter TAPS   = 1   // how many of the last stages come out, with the oldest on top
) (
    input  wire                  clk,
    input  wire                  clear,
    input  wire                  enable,
    input  wire [WIDTH-1:0]      in,
    output wire [TAPS*WIDTH-1:0] out
);
    generate
        if (CYCLES == 0) begin : g_wire
            assign out = in;
            wire unused = &{clk, clear, enable};
        end else begin : g_line
            reg  [CYCLES*WIDTH-1:0]     line;
            wire [(CYCLES+1)*WIDTH-1:0] stages = {line, in};
            always @(posedge clk)
                if (clear) line <= 0;
                else if (enable) line <= stages[CYCLES*WIDTH-1:0];
            assign out = stages[(CYCLES+1)*WIDTH-1 -: TAPS*WIDTH];
        end
    endgenerate
endmodule
`default_nettype wire
