// etf_3x6_stage1_estimate_product: a constant matrix times a vector.
//
// Lane i of the result is row i's exact sum >>> 3, 3 cycles later, from 8 adders.
// Every value is two's complement, and as wide as its range. A name ends in its pipeline stage.

`timescale 1ns / 1ps
`default_nettype none

module etf_3x6_stage1_estimate_product (
    input  wire         clk,
    input  wire         enable,
    input  wire [11:0]  y,         // 3 x 4 bits: input_y
    output wire [23:0]  result     // 6 x 4 bits
);

    // Stage 1
    reg  [3:0]   y0_s1;
    reg  [3:0]   y1_s1;
    reg  [3:0]   y2_s1;

    always @(posedge clk) if (enable) begin
        y0_s1 <= y[3:0];
        y1_s1 <= y[7:4];
        y2_s1 <= y[11:8];
    end

    // Stage 2
    reg  [3:0]   y2_s2;
    reg  [4:0]   add0_s2;        // y0 + y1
    reg  [5:0]   add1_s2;        // y0 - 2 y1
    reg  [6:0]   add2_s2;        // 5 y0
    reg  [5:0]   add3_s2;        // y0 + 2 y1

    always @(posedge clk) if (enable) begin
        y2_s2 <= y2_s1;
        add0_s2 <= {y0_s1[3], y0_s1} + {y1_s1[3], y1_s1};
        add1_s2 <= {{{2{y0_s1[3]}}, y0_s1[3:1]} - {y1_s1[3], y1_s1}, y0_s1[0]};
        add2_s2 <= {{{3{y0_s1[3]}}, y0_s1[3:2]} + {y0_s1[3], y0_s1}, y0_s1[1:0]};
        add3_s2 <= {{{2{y0_s1[3]}}, y0_s1[3:1]} + {y1_s1[3], y1_s1}, y0_s1[0]};
    end

    // Stage 3
    reg  [6:0]   add2_s3;
    reg  [5:0]   add3_s3;
    reg  [5:0]   add4_s3;        // y0 + y1 + 2 y2
    reg  [5:0]   add5_s3;        // y0 - 2 y1 + y2
    reg  [5:0]   add6_s3;        // y0 - 2 y1 - y2
    reg  [5:0]   add7_s3;        // y0 + y1 - 2 y2

    always @(posedge clk) if (enable) begin
        add2_s3 <= add2_s2;
        add3_s3 <= add3_s2;
        add4_s3 <= {{add0_s2[4], add0_s2[4:1]} + {y2_s2[3], y2_s2}, add0_s2[0]};
        add5_s3 <= {{2{y2_s2[3]}}, y2_s2} + add1_s2;
        add6_s3 <= add1_s2 - {{2{y2_s2[3]}}, y2_s2};
        add7_s3 <= {{add0_s2[4], add0_s2[4:1]} - {y2_s2[3], y2_s2}, add0_s2[0]};
    end

    assign result = {
        add7_s3[5:2],                                // row 5
        add6_s3[5:2],                                // row 4
        add5_s3[5:2],                                // row 3
        add4_s3[5:2],                                // row 2
        add3_s3[5:2],                                // row 1
        add2_s3[6:3]                                 // row 0
    };

    // Bits that no result depends on
    wire unused = &{
        add2_s3[2:0], add3_s3[1:0], add4_s3[1:0], add5_s3[1:0],
        add6_s3[1:0], add7_s3[1:0],
        1'b0
    };

endmodule
`default_nettype wire
