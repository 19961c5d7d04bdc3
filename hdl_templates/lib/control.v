// The AXI4-Lite slave of a reloadable core. Writing 1 to CONTROL pauses the core. The words written
// to DATA then fill the memories in order, once the vectors under way have finished. Writing 0
// resumes. From the first word to the last the design is incomplete: no vector is admitted, not
// even after a reset. A memory's word takes one write for each 32-bit part, the top part first.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_control #(
    parameter [31:0] IDENTITY = 0,
    parameter MEMORIES = 1, ADDRESS_BITS = 1, DATA_BITS = 1,  // the widths suit the largest memory
    parameter PART_BITS = DATA_BITS > 64 ? $clog2((DATA_BITS + 31) / 32) : 1,
    parameter [MEMORIES*ADDRESS_BITS-1:0] LAST_ADDRESSES = 0,  // memory 0 first
    parameter [MEMORIES*PART_BITS-1:0]    LAST_PARTS = 0
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire [11:0]             awaddr, araddr,
    input  wire [31:0]             wdata,
    input  wire [3:0]              wstrb,
    input  wire                    awvalid, wvalid, bready, arvalid, rready,
    output wire                    awready, wready, arready,
    output reg                     bvalid, rvalid,
    output reg  [1:0]              bresp, rresp,
    output reg  [31:0]             rdata,
    input  wire                    empty,  // no vector is under way
    output wire                    paused,
    output wire [MEMORIES-1:0]     load_write,
    output reg  [ADDRESS_BITS-1:0] load_address,
    output reg  [DATA_BITS-1:0]    load_data
);
    localparam [11:0] ADDRESS_IDENTITY = 12'd0;
    localparam [11:0] ADDRESS_STATUS   = 12'd4;
    localparam [11:0] ADDRESS_CONTROL  = 12'd8;
    localparam [11:0] ADDRESS_CHECKSUM = 12'd12;
    localparam [11:0] ADDRESS_DATA     = 12'd16;
    localparam [1:0]  OKAY = 2'd0, SLVERR = 2'd2;
    localparam SELECT_BITS = MEMORIES > 1 ? $clog2(MEMORIES) : 1, LAST_MEMORY = MEMORIES - 1;

    // A reset leaves the memories as they are, and so it leaves what is known of them too.
    reg        is_incomplete, is_stored, load_valid;
    reg [31:0] checksum;
    initial {is_incomplete, is_stored, load_valid, checksum} = 0;

    // A write is decoded in one cycle and taken in the next. Writes are three cycles apart or more.
    reg        pause, is_full, takes, is_control, is_data, was_empty;
    reg [31:0] data;
    wire is_whole = wstrb == 4'hf;
    wire waits    = awaddr == ADDRESS_DATA && pause && !was_empty;
    wire rewinds  = takes && is_control && wdata[0] && !rst;
    wire resumes  = takes && is_control && !wdata[0] && !is_incomplete;
    wire stores   = takes && is_data && pause && !is_full && !rst;
    assign {awready, wready} = {takes, takes};
    assign paused = pause || is_incomplete;

    always @(posedge clk) begin
        is_control <= is_whole && awaddr == ADDRESS_CONTROL;
        is_data    <= is_whole && awaddr == ADDRESS_DATA;
        takes      <= awvalid && wvalid && !takes && !bvalid && !waits && !rst;
        {was_empty, is_stored, data} <= {empty, stores, wdata};
        if (rst || resumes) pause <= 1'b0;
        else if (rewinds) pause <= 1'b1;
        if (rst) bvalid <= 1'b0;
        else if (takes || bready) bvalid <= takes;
        if (takes) bresp <= rewinds || resumes || stores ? OKAY : SLVERR;
    end

    // Where the next write goes: which memory, which word, and which part of that word.
    reg  [SELECT_BITS-1:0]  memory, load_memory;
    reg  [ADDRESS_BITS-1:0] address;
    reg  [PART_BITS-1:0]    part;
    wire [ADDRESS_BITS-1:0] last_address;
    wire [PART_BITS-1:0]    last_part;
    wire [DATA_BITS+31:0]   gathered = {load_data, data}, unused = gathered;
    wire word_ends   = is_stored && (DATA_BITS <= 32 || part == last_part);
    wire memory_ends = word_ends && address == last_address;
    wire design_ends = memory_ends && memory == LAST_MEMORY[SELECT_BITS-1:0];

    lutsmith_select #(.WIDTH(ADDRESS_BITS), .COUNT(MEMORIES)) u_last_address (
        .clk(clk), .index(memory), .choices(LAST_ADDRESSES), .chosen(last_address));
    lutsmith_select #(.WIDTH(PART_BITS), .COUNT(MEMORIES)) u_last_part (
        .clk(clk), .index(memory), .choices(LAST_PARTS), .chosen(last_part));

    always @(posedge clk) begin
        if (rewinds || word_ends) part <= 0;
        else if (is_stored) part <= part + 1'b1;
        if (rewinds || memory_ends) address <= 0;
        else if (word_ends) address <= address + 1'b1;
        if (rewinds) memory <= 0;
        else if (memory_ends) memory <= memory + 1'b1;
        if (rewinds) is_full <= 1'b0;
        else if (design_ends) is_full <= 1'b1;
        if (is_stored) is_incomplete <= !design_ends;
        if (is_stored) load_data <= gathered[DATA_BITS-1:0];
        {load_valid, load_memory, load_address} <= {word_ends, memory, address};
    end

    // The checksum is the CRC-32 of the words, each with its lowest byte first, as zlib has it.
    // Row n of this matrix marks the bits of checksum ^ data whose parity gives the new bit n.
    function [1023:0] crc_matrix(input [31:0] polynomial);
        integer    column, row;
        reg [31:0] effect;
        begin
            effect = polynomial;
            for (column = 31; column >= 0; column = column - 1) begin
                for (row = 0; row < 32; row = row + 1) crc_matrix[32*row+column] = effect[row];
                effect = (effect >> 1) ^ (effect[0] ? polynomial : 32'd0);
            end
        end
    endfunction
    localparam [1023:0] CRC_MATRIX  = crc_matrix(32'hedb88320);
    localparam [31:0]   CRC_OF_ZERO = 32'h2144df1c;

    wire [31:0] mixed = checksum ^ data;
    wire [31:0] parities;
    genvar i;
    generate
        for (i = 0; i < 32; i = i + 1) begin : g_parity
            assign parities[i] = ^(mixed & CRC_MATRIX[32*i +: 32]);
        end
        for (i = 0; i < MEMORIES; i = i + 1) begin : g_memory
            localparam NUMBER = i;
            assign load_write[i] = load_valid && load_memory == NUMBER[SELECT_BITS-1:0];
        end
    endgenerate

    always @(posedge clk)
        if (rewinds) checksum <= 32'd0;
        else if (is_stored) checksum <= parities ^ CRC_OF_ZERO;

    // Reads.
    wire is_asked = arvalid && arready;
    assign arready = !rvalid && !rst;

    always @(posedge clk) begin
        if (is_asked)
            case (araddr)
                ADDRESS_IDENTITY: {rresp, rdata} <= {OKAY, IDENTITY};
                ADDRESS_STATUS:   {rresp, rdata} <= {OKAY, 29'd0, is_incomplete, !empty, paused};
                ADDRESS_CONTROL:  {rresp, rdata} <= {OKAY, 31'd0, pause};
                ADDRESS_CHECKSUM: {rresp, rdata} <= {OKAY, checksum};
                default:          {rresp, rdata} <= {SLVERR, 32'd0};
            endcase
        if (rst) rvalid <= 1'b0;
        else if (is_asked || rready) rvalid <= is_asked;
    end
endmodule
`default_nettype wire
