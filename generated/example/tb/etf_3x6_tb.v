// etf_3x6_tb: sends 256 vectors through etf_3x6, twice, and compares every beat with the
// golden model's. The second pass has idle cycles and back-pressure.
// It prints PASS, or prints FAIL and exits with a status other than 0.
//
// From the bundle's folder, either of:
//   $ iverilog -o tb.vvp tb/*.v rtl/*.v && vvp tb.vvp
//   $ verilator --binary --top-module etf_3x6_tb tb/*.v rtl/*.v && obj_dir/Vetf_3x6_tb

`timescale 1ns / 1ps
`default_nettype none

module etf_3x6_tb;

    localparam BEATS_IN  = 1, WORDS_IN  = 256;
    localparam BEATS_OUT = 1, WORDS_OUT = 256;
    localparam PATIENCE  = 110;  // cycles with no output
    localparam WIDTH_IN  = 24, WIDTH_OUT = 48;

    // The top bit marks a word that its file did not give, also in simulators that have no x.
    reg [WIDTH_IN:0]  stimulus [0:WORDS_IN-1];
    reg [WIDTH_OUT:0] expected [0:WORDS_OUT-1];

    reg clk = 1'b0, rst = 1'b1, y_valid = 1'b0, x_ready = 1'b1;
    integer sent = 0, taken = 0, errors = 0, quiet = 0, seed = 1;

    wire y_ready, x_valid, x_last;
    wire [WIDTH_IN-1:0]  y_data = stimulus[sent % WORDS_IN][WIDTH_IN-1:0];
    wire [WIDTH_OUT-1:0] x_data;
    wire [WIDTH_OUT-1:0] x_expected = expected[taken % WORDS_OUT][WIDTH_OUT-1:0];
    wire y_last = sent % BEATS_IN == BEATS_IN - 1;
    wire accepted = y_valid && y_ready;

    etf_3x6 dut (
        .clk(clk),
        .rst(rst),
        .s_axis_tdata(y_data),
        .s_axis_tvalid(y_valid),
        .s_axis_tready(y_ready),
        .s_axis_tlast(y_last),
        .m_axis_tdata(x_data),
        .m_axis_tvalid(x_valid),
        .m_axis_tready(x_ready),
        .m_axis_tlast(x_last)
    );

    // The vectors are looked for in +vectors=FOLDER; else here, in tb/ and in ../tb/.
    localparam PATH_BITS = 8 * 900;
    reg [PATH_BITS-1:0] folder;

    function holds_vectors(input [PATH_BITS-1:0] place);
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
        stimulus[WORDS_IN-1][WIDTH_IN] = 1'b1;
        expected[WORDS_OUT-1][WIDTH_OUT] = 1'b1;
        $readmemh({folder, "/etf_3x6_stimulus.hex"}, stimulus);
        $readmemh({folder, "/etf_3x6_expected.hex"}, expected);
        if (stimulus[WORDS_IN-1][WIDTH_IN] || expected[WORDS_OUT-1][WIDTH_OUT]) begin
            $display("FAIL: the vectors are missing or cut short; give +vectors=FOLDER");
            $fatal(1);
        end
    end

    always #5 clk = !clk;

    always @(posedge clk) begin
        rst <= 1'b0;
        if (!rst) begin
            if (accepted) sent <= sent + 1;
            if (accepted || !y_valid)
                y_valid <= sent + (accepted ? 1 : 0) < 2 * WORDS_IN
                    && (sent < WORDS_IN || $random(seed) % 4 != 0);
            x_ready <= taken < WORDS_OUT || $random(seed) % 3 != 0;

            quiet <= quiet + 1;
            if (x_valid !== 1'b0 && x_ready) begin
                if (x_valid !== 1'b1 || x_data !== x_expected
                        || x_last !== (taken % BEATS_OUT == BEATS_OUT - 1)) begin
                    if (errors < 10)
                        $display("vector %0d, beat %0d: expected %h, actual %h, last %b",
                            taken / BEATS_OUT, taken % BEATS_OUT, x_expected, x_data, x_last);
                    errors <= errors + 1;
                end
                taken <= taken + 1;
                quiet <= 0;
            end

            if (quiet > PATIENCE || taken > 2 * WORDS_OUT) begin
                if (errors == 0 && taken == 2 * WORDS_OUT) begin
                    $display("PASS: %0d vectors", taken / BEATS_OUT);
                    $finish;
                end else begin
                    $display("FAIL: %0d wrong beats; %0d of %0d came", errors, taken, 2 * WORDS_OUT);
                    $fatal(1);
                end
            end
        end
    end

endmodule

`default_nettype wire
