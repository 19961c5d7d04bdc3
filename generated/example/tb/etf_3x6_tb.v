// etf_3x6_tb: sends 256 vectors through etf_3x6, twice, and compares every beat with the
// golden model's. The second pass has idle cycles and back-pressure. It prints PASS or FAIL.
//
// From the bundle's folder:
//   iverilog -o tb.vvp tb/*.v rtl/*.v && cd rtl && vvp ../tb.vvp +vectors=../tb

`timescale 1ns / 1ps
`default_nettype none

module etf_3x6_tb;

    localparam BEATS_IN  = 1, WORDS_IN  = 256;
    localparam BEATS_OUT = 1, WORDS_OUT = 256;
    localparam PATIENCE  = 110;  // cycles with no output

    reg  [23:0] stimulus [0:WORDS_IN-1];
    reg  [47:0] expected [0:WORDS_OUT-1];

    reg clk = 1'b0, rst = 1'b1, in_valid = 1'b0, out_ready = 1'b1;
    integer sent = 0, taken = 0, errors = 0, quiet = 0, seed = 1;

    wire in_ready, out_valid, out_last;
    wire [23:0] in_data = stimulus[sent % WORDS_IN];
    wire [47:0] out_data;
    wire accepted = in_valid && in_ready;

    etf_3x6 dut (
        .clk(clk),
        .rst(rst),
        .s_axis_tdata(in_data),
        .s_axis_tvalid(in_valid),
        .s_axis_tready(in_ready),
        .s_axis_tlast(sent % BEATS_IN == BEATS_IN - 1),
        .m_axis_tdata(out_data),
        .m_axis_tvalid(out_valid),
        .m_axis_tready(out_ready),
        .m_axis_tlast(out_last)
    );

    // The vectors are looked for in +vectors=FOLDER; else here, in tb/ and in ../tb/.
    reg [8*900-1:0] folder;

    function holds_vectors(input [8*900-1:0] place);
        integer file;
        begin
            file = $fopen({place, "/etf_3x6_expected.hex"}, "r");
            holds_vectors = file != 0;
            if (file != 0) $fclose(file);
        end
    endfunction

    initial begin
        if (!$value$plusargs("vectors=%s", folder))
            folder = holds_vectors(".") ? "." : holds_vectors("tb") ? "tb" : "../tb";
        $readmemh({folder, "/etf_3x6_stimulus.hex"}, stimulus);
        $readmemh({folder, "/etf_3x6_expected.hex"}, expected);
        if (^{stimulus[WORDS_IN-1], expected[WORDS_OUT-1]} === 1'bx) begin
            $display("FAIL: the vectors were not found; give +vectors=FOLDER");
            $finish;
        end
    end

    always #5 clk = !clk;

    always @(posedge clk) begin
        rst <= 1'b0;
        if (!rst) begin
            if (accepted) sent <= sent + 1;
            if (accepted || !in_valid)
                in_valid <= sent + (accepted ? 1 : 0) < 2 * WORDS_IN
                    && (sent < WORDS_IN || $random(seed) % 4 != 0);
            out_ready <= taken < WORDS_OUT || $random(seed) % 3 != 0;

            quiet <= quiet + 1;
            if (out_valid !== 1'b0 && out_ready) begin
                if (out_data !== expected[taken % WORDS_OUT]
                        || out_last !== (taken % BEATS_OUT == BEATS_OUT - 1)) begin
                    if (errors < 10)
                        $display("vector %0d, beat %0d: expected %h, actual %h, last %b",
                            taken / BEATS_OUT, taken % BEATS_OUT, expected[taken % WORDS_OUT],
                            out_data, out_last);
                    errors <= errors + 1;
                end
                taken <= taken + 1;
                quiet <= 0;
            end

            if (quiet > PATIENCE || taken > 2 * WORDS_OUT) begin
                if (errors == 0 && taken == 2 * WORDS_OUT)
                    $display("PASS: %0d vectors", taken / BEATS_OUT);
                else
                    $display("FAIL: %0d wrong beats; %0d of %0d came", errors, taken, 2 * WORDS_OUT);
                $finish;
            end
        end
    end

endmodule

`default_nettype wire
