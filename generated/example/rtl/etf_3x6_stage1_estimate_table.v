// etf_3x6_stage1_estimate_table: a table at a signed address, as logic.

`timescale 1ns / 1ps
`default_nettype none

module etf_3x6_stage1_estimate_table (
    input  wire [3:0]   address,
    output wire [4:0]   data
);

    reg  [4:0]   stored;

    always @* begin
        case (address)
            4'b1000: stored = -5'sd15;
            4'b1001: stored = -5'sd15;
            4'b1010: stored = -5'sd11;
            4'b1011: stored = -5'sd7;
            4'b1100: stored = -5'sd3;
            4'b1101: stored = -5'sd2;
            4'b1110: stored = -5'sd1;
            4'b0001: stored = 5'sd1;
            4'b0010: stored = 5'sd2;
            4'b0011: stored = 5'sd3;
            4'b0100: stored = 5'sd7;
            4'b0101: stored = 5'sd11;
            4'b0110: stored = 5'sd15;
            4'b0111: stored = 5'sd15;
            default: stored = 5'sd0;
        endcase
    end

    assign data = stored;

endmodule
`default_nettype wire
