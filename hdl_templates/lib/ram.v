// A memory with a write port, and a read port that answers in one cycle. It fits block RAM.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_ram #(
    parameter WIDTH        = 1,
    parameter DEPTH        = 2,
    parameter ADDRESS_BITS = DEPTH > 1 ? $clog2(DEPTH) : 1
) (
    input  wire                    clk,
    input  wire                    write,
    input  wire [ADDRESS_BITS-1:0] write_address,
    input  wire [WIDTH-1:0]        write_data,
    input  wire                    read,
    input  wire [ADDRESS_BITS-1:0] read_address,
    output reg  [WIDTH-1:0]        read_data
);
    // The core never uses what it reads from a word that is being written.
    (* no_rw_check *) reg [WIDTH-1:0] words [0:DEPTH-1];

    always @(posedge clk) begin
        if (write) words[write_address] <= write_data;
        if (read) read_data <= words[read_address];
    end
endmodule
`default_nettype wire
