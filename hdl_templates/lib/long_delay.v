// Delays a word by 2**DEPTH_BITS cycles: in registers up to 4 cycles, and in a RAM from 8.
//
// The RAM's output has a register of its own, so a slow block RAM does not limit the clock.
// Reset restarts the RAM's address, which spoils the words that are on their way.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_long_delay #(
    parameter WIDTH      = 8,
    parameter DEPTH_BITS = 3
) (
    input  wire             clk,
    input  wire             rst,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
    generate
        if (DEPTH_BITS < 3) begin : g_registers
            wire unused = rst;
            lutsmith_delay #(.WIDTH(WIDTH), .CYCLES(1 << DEPTH_BITS)) u_delay (
                .clk(clk), .clear(1'b0), .enable(1'b1), .in(in), .out(out)
            );
        end else begin : g_ram
            localparam [DEPTH_BITS-1:0] ONE = 1;
            localparam [DEPTH_BITS-1:0] READ_CYCLES = 2;

            reg  [DEPTH_BITS-1:0] address;
            wire [WIDTH-1:0]      read_data;
            reg  [WIDTH-1:0]      registered;

            always @(posedge clk) begin
                address    <= rst ? {DEPTH_BITS{1'b0}} : address + ONE;
                registered <= read_data;
            end

            // A word is read READ_CYCLES before it is overwritten.
            lutsmith_ram #(.WIDTH(WIDTH), .DEPTH(1 << DEPTH_BITS)) u_ram (
                .clk          (clk),
                .write        (1'b1),
                .write_address(address),
                .write_data   (in),
                .read         (1'b1),
                .read_address (address + READ_CYCLES),
                .read_data    (read_data)
            );
            assign out = registered;
        end
    endgenerate
endmodule
`default_nettype wire
