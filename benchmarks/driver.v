// Streams ../beats.bin through the core `TOP at full rate, and writes what comes out to ../beats.hex.
// It prints the cycles at which the first vector went in and the first and last two came out.
`timescale 1ns / 1ps

`ifdef VERILATOR
module driver (input wire clk);  // driver.cpp is a faster clock than a delay
`else
module driver;
    reg clk = 1'b0;
    always #5 clk = !clk;
`endif
    localparam PIECE = 256, PIECES = (`OUT_WIDTH + PIECE - 1) / PIECE;  // %h limits a word's width

    reg rst = 1'b1, y_valid = 1'b0;
    reg  [(`IN_WIDTH + 7) / 8 * 8 - 1:0] y_data, next;
    wire [`OUT_WIDTH-1:0] x_data;
    wire [PIECES*PIECE-1:0] x_padded = x_data;
    wire y_ready, x_valid, x_last, loaded;
    integer source, sink, vectors, piece, beat_in = 0, beat_out = 0, done = 0, quiet = 0;
    reg [63:0] cycle = 0;
    reg started = 1'b0;

`ifdef CONTROL_BITS
    // First the writes of ../image.txt, one at a time.
    reg [31:0] address, word, next_address, next_word;
    reg awvalid = 1'b0, wvalid = 1'b0, busy = 1'b0, finished = 1'b0;
    wire awready, wready, bvalid;
    wire [1:0] bresp;
    integer image, fields;
    initial image = $fopen("../image.txt", "r");
    assign loaded = finished;
    always @(posedge clk) if (!rst && !finished) begin
        if (awready) awvalid <= 1'b0;
        if (wready) wvalid <= 1'b0;
        if (bvalid) busy <= 1'b0;
        if (bvalid && bresp != 0) $display("fault: the write to %h was refused", address);
        if (!busy) begin
            fields = $fscanf(image, "%h %h", next_address, next_word);
            {address, word} <= {next_address, next_word};
            {awvalid, wvalid, busy, finished} <= fields == 2 ? 4'b1110 : 4'b0001;
        end
    end
    wire progress = x_valid || bvalid;
`else
    assign loaded = 1'b1;
    wire progress = x_valid;
`endif

    `TOP core (
        .clk(clk), .rst(rst),
`ifdef CONTROL_BITS
        .s_axil_awaddr(address[`CONTROL_BITS-1:0]), .s_axil_awvalid(awvalid), .s_axil_awready(awready),
        .s_axil_wdata(word), .s_axil_wvalid(wvalid), .s_axil_wready(wready), .s_axil_wstrb(4'b1111),
        .s_axil_bvalid(bvalid), .s_axil_bresp(bresp), .s_axil_bready(1'b1),
        .s_axil_awprot(3'd0), .s_axil_arprot(3'd0), .s_axil_araddr(address[`CONTROL_BITS-1:0]),
        .s_axil_arvalid(1'b0), .s_axil_rready(1'b0),
`endif
`ifdef AXIS
        .s_axis_tdata(y_data), .s_axis_tvalid(y_valid), .s_axis_tready(y_ready),
        .s_axis_tlast(beat_in == `IN_BEATS - 1),
        .m_axis_tdata(x_data), .m_axis_tvalid(x_valid), .m_axis_tready(1'b1), .m_axis_tlast(x_last)
    );
`else
        .in_data(y_data[`IN_WIDTH-1:0]), .in_valid(y_valid), .out_data(x_data), .out_valid(x_valid)
    );
    assign {y_ready, x_last} = 2'b11;
`endif

    initial begin
        if (!$value$plusargs("vectors=%d", vectors)) $finish;
        source = $fopen("../beats.bin", "rb");
        sink = $fopen("../beats.hex", "w");
    end

    integer bytes;
    always @(posedge clk) begin
        cycle <= cycle + 1;
        rst <= cycle < 2;
        quiet <= !rst && progress ? 0 : quiet + 1;
        if (!rst && loaded && (y_ready || !y_valid)) begin
            bytes = $fread(next, source);
            y_data <= next;
            y_valid <= bytes > 0;
        end
        if (y_valid && y_ready) begin
            if (!started) $display("in %0d", cycle);
            started <= 1'b1;
            beat_in <= (beat_in + 1) % `IN_BEATS;
        end
        if (!rst && x_valid) begin
            for (piece = PIECES - 1; piece >= 0; piece = piece - 1)
                $fwrite(sink, "%h", x_padded[piece*PIECE +: PIECE]);
            if (x_last !== (beat_out == `OUT_BEATS - 1)) $display("fault: tlast is out of place");
            beat_out <= (beat_out + 1) % `OUT_BEATS;
            if (x_last && (done == 0 || done >= vectors - 2)) $display("out %0d", cycle);
            if (x_last) done <= done + 1;
        end
        if (quiet > `PATIENCE || done > vectors) begin
            $fclose(sink);
            $finish;
        end
    end
endmodule
